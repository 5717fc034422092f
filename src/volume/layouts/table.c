#include "volume/layouts/table.h"

/* Several makers also write OME-XML, but say more in their own files, so OME comes after them. */
const vx_layout vx_layouts[] = {
    {.describe = vx_prairie_describe, .leads = {"*.xml"}},
    {.describe = vx_thorimage_describe, .leads = {"Experiment.xml"}},
    {.describe = vx_micromanager_files_describe, .leads = {"metadata.txt"}},
    {.describe = vx_micromanager_stack_describe},
    {.describe = vx_ndtiff_describe, .leads = {"NDTiff.index", "Full resolution/NDTiff.index"}},
    {.describe = vx_suite2p_describe,
     .leads = {"plane0/ops.npy", "plane0/db.npy", "ops.npy", "db.npy"}},
    {.describe = vx_scanimage_describe},
    {.describe = vx_ome_describe, .leads = {"*.ome"}},
    {.describe = vx_nwb_describe, .obeys = VX_TAKES_DATASET | VX_TAKES_SLICES},
    {.describe = vx_bigdataviewer_describe, .leads = {"*.xml"}},
    {.describe = vx_imaris_describe},
    {0},
};
