"""The tissues that cells and assemblies are judged on, as options of `simulate --tissue`.

Their seeds were fixed before any was analysed; a poor score is no reason to change one."""

from scoring import TRUTH_OPTIONS, read_truth
from support import voxclust

CASES = {
    "usual": "--seed 101",
    "dim": "--seed 102 --photons 12 --dff 0.15",
    "loose": "--seed 103 --own 0.9",
    "fast": "--seed 104 --decay 3",
    "flicker": "--seed 105 --flicker 0.02",
    "shake": "--seed 106 --shake 0.1",
    "uneven": "--seed 107 --assemblies 12 --uneven 14 --members 0.485",  # 83 cells down to 6
    "forty": "--seed 108 --assemblies 40 --cells 1500 --shape 1200,10,100,136",
    "many": "--seed 109 --assemblies 150 --cells 8500 --shape 1200,20,160,240",
    "none": "--seed 110 --assemblies 0",
}

# Whatever is found in these is false: assemblies in the first three, and cells in the last two.
UNGROUPED = {
    "still": "--assemblies 0",
    "flicker": "--assemblies 0 --flicker 0.02",
    "shake": "--assemblies 0 --shake 0.1",
}
UNGROUPED_SEEDS = range(201, 241)
SILENT = {
    "resting": "--seed 301 --dff 0",
    "noise": "--seed 302 --dff 0 --haze 1 --cells 1 --diameter 1 --bleaching 0",
}

# Somata as a two-photon microscope sees them in cortex.
CORTEX = "--rings --diameter 12 --haze 0.5 --neuropil 0.1 --photons 20 --dff 0.3"
ARTEFACTS = "--edges 1.5 --stripes 0.1 --flashes 0.5"


def plant(options, output="tissue.mnc"):
    """Writes the recording, and gives its truth. Of an option given twice, the last counts."""
    voxclust("simulate", "--tissue", "--clobber", *TRUTH_OPTIONS, *options.split(), output)
    return read_truth()
