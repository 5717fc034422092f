#include "report/pooled_tables.h"

#include <inttypes.h>

#include "regressors/frames.h"

void vx_print_recordings(vx_printer *p, const vx_contents *contents)
{
    const vx_pooled *pooled = contents->pooled;
    size_t n_shared = vx_pooled_count(pooled, 2);
    vx_print(p, "recording,path,cells,frames,interval,assemblies,shared,common\n");
    for (size_t i = 0; i < pooled->n; i++) {
        const vx_recording *r = &pooled->recordings[i];
        size_t shared = 0;
        for (size_t a = 0; a < r->k; a++)
            shared += r->parts[a].pooled <= n_shared;
        vx_print(p, "%zu", i + 1);
        vx_print_text_field(p, r->path);
        vx_print(p, ",%zu,%zu,%.6g,%zu,%zu,%.3g\n", r->n_cells, r->header.basis.n_frames,
                 vx_frame_interval(&r->header.basis), r->k, shared, r->common);
    }
}

void vx_print_assembly_recordings(vx_printer *p, const vx_contents *contents)
{
    const vx_pooled *pooled = contents->pooled;
    vx_print(p, "assembly,recording,cells,own_assembly,agreement\n");
    for (size_t a = 0; a < contents->assemblies->k; a++) {
        const vx_sharing *sharing = &pooled->joined.sharing[a];
        for (size_t i = 0; i < sharing->n_recordings; i++) {
            const struct vx_part_place at = sharing->parts[i];
            const vx_part *part = &pooled->recordings[at.recording].parts[at.part];
            vx_print(p, "%zu,%" PRIu32 ",%" PRIu64 ",%" PRIu32, a + 1, at.recording + 1,
                     part->own.n_cells, at.part + 1);
            vx_print_field(p, part->agreement, 4);
            vx_print(p, "\n");
        }
    }
}

void vx_print_pooled_cells(vx_printer *p, const vx_contents *contents)
{
    vx_print(p, "recording,cell,assembly\n");
    for (size_t i = 0; i < contents->pooled->n; i++) {
        const vx_recording *r = &contents->pooled->recordings[i];
        for (size_t cell = 0; cell < r->n_cells; cell++)
            vx_print(p, "%zu,%zu,%" PRIu32 "\n", i + 1, cell + 1,
                     r->labels[cell] > 0 ? r->parts[r->labels[cell] - 1].pooled : 0);
    }
}
