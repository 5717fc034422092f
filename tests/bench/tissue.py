"""How well `assemblies` does with no options on the tissues of tests/system/tissues.py.

BENCH_CASES names some of them. BENCH_ANALYSE names a Python file whose method is scored beside
ours. Its analyse(store, shape, radius) is given a store without detrending and a cell's radii in
voxels, and gives an object with each voxel's `cells` and `labels`."""

import os
import runpy
import time
from pathlib import Path

from harness import measure, run, sh, target
from scoring import count, read_cells, score, score_volumes
from support import read_minc
from tissues import ARTEFACTS, CASES, CORTEX, SILENT, UNGROUPED, UNGROUPED_SEEDS, plant

OTHER = os.environ.get("BENCH_ANALYSE") and Path(os.environ["BENCH_ANALYSE"]).resolve()
RADII = 1, 2, 2
COMMAND = "voxclust assemblies --quiet tissue.mnc out"


def chosen(cases):
    names = os.environ.get("BENCH_CASES", " ".join(cases)).split()
    return {name: options for name, options in cases.items() if name in names}


def print_heading():
    print("| Case | Method | Score | k | True k | Active cells found | Cells "
          "| Silent voxels labelled | Time (s) |\n" + "| --- " * 9 + "|")


def print_row(case, method, s, seconds):
    print(f"| {case} | {method} | {s.f1:.3f} | {s.k} | {s.true_k} | {s.found:.1%} | {s.n_cells} | "
          f"{s.silent:.2%} | {seconds:.1f} |", flush=True)
    return s


def ours(case, truth):
    seconds = measure(COMMAND).seconds
    return print_row(case, "voxclust", score("out", truth), seconds)


def other(case, truth):
    analyse, start = runpy.run_path(OTHER)["analyse"], time.perf_counter()
    sh("voxclust fit --quiet --clobber --detrend none tissue.mnc store")
    found = analyse("store", shape=truth.cells.shape, radius=RADII)
    seconds = time.perf_counter() - start
    return print_row(case, OTHER.name, score_volumes(truth, found.cells, found.labels), seconds)


def table():
    print_heading()
    scores = {}
    for case, options in chosen(CASES).items():
        truth = plant(options)
        scores[case] = ours(case, truth), OTHER and other(case, truth)
    print()
    for case, (s, theirs) in scores.items():
        if theirs and s.true_k > 0:
            target(f"{case}: score", s.f1, least=theirs.f1)
        target(f"{case}: error in k", abs(s.k - s.true_k), most=2)
        target(f"{case}: active cells found", s.found, least=0.75 if case == "dim" else 0.9)
        target(f"{case}: silent voxels labelled", s.silent, most=0.01)


def harder():
    """Tissue with all that a real recording adds. It has no targets."""
    movie = f"--shape 1200,256,256 {CORTEX} --assemblies 4"
    print()
    print_heading()
    for case, options in chosen({"neuropil": "--seed 401 --neuropil 0.1",
                                 "artefacts": f"--seed 402 {ARTEFACTS}",
                                 "cortex": f"--seed 403 {movie}",
                                 "cortex-artefacts": f"--seed 404 {movie} {ARTEFACTS}"}).items():
        ours(case, plant(options))
    print()


def ungrouped():
    for case, options in chosen(UNGROUPED).items():
        seeds = []
        for seed in UNGROUPED_SEEDS:
            sh(f"voxclust simulate --quiet --clobber --tissue {options} --seed {seed} tissue.mnc")
            sh(f"{COMMAND} --clobber")
            seeds += [seed] if read_minc("out/labels.mnc").any() else []
        target(f"{case}: tissues of {len(UNGROUPED_SEEDS)} with a false assembly, {seeds}",
               len(seeds), most=2)


def silent():
    for case, options in chosen(SILENT).items():
        plant(options)
        sh(f"{COMMAND} --clobber")
        target(f"{case}: cells", count(read_cells("out")), most=0)


run(table, harder, ungrouped, silent)
