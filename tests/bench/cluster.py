"""Stage 2 for k = 2..50 on 1,048,576 voxels with d = 100, against faiss, scikit-learn and R."""

import json
from pathlib import Path

import numpy as np
import zarr

from harness import fastest, field, measure, ours, peer, race, recovery, run, sh, target

SUBSET = "400,1,32,32"

# The default of 100 runs would take hours.
TRIMKMEANS = """library(trimcluster); rows <- as.matrix(read.table("subset.txt")); set.seed(1)
took <- system.time(for (k in 2:50) trimkmeans(rows, k, trim = 0.05, runs = 1, maxit = 20))
cat("seconds:", took[["elapsed"]], "\\n")"""


def make_store(shape, name):
    sh(f"voxclust simulate --quiet --shape {shape} --populations 10 --rare 0.001 --clobber "
       f"--truth truth.mnc - | voxclust fit --quiet --shape {shape} --type uint16 - {name}")
    return np.ascontiguousarray(zarr.open(name, "r")["coefficients"][...])


def sum_of_squares(rows, centres):
    total = 0
    for part in np.array_split(rows, 64):
        part = part.astype("f8")
        nearest = ((centres ** 2).sum(axis=1) - 2 * part @ centres.T).min(axis=1)
        total += nearest.sum() + (part ** 2).sum()
    return total


def against_faiss():
    rows = make_store("400,64,128,128", "store")
    np.save("rows.npy", rows)
    times = race({**peer("faiss", "rows.npy"), **ours("cluster", "cluster store out")})
    seconds = times["cluster"].seconds
    target("times as fast as faiss", fastest(times, "faiss").seconds / seconds, least=5)
    target("adjusted Rand index", recovery("truth.mnc", "out"), least=0.99)
    smallest = min(map(int, field(times["cluster"].output, "sizes").split()))
    planted = int(sh("mincstats -quiet -count -floor 9.5 -ceil 10.5 truth.mnc"))
    target(f"error in the size of the population of {planted}", abs(smallest - planted), most=10)

    measure("voxclust cluster --alpha 0 --metric plain store out")
    model = json.loads(Path("out/model.json").read_text())
    target(f"sum of squares over faiss's at k = {model['k']}",
           sum_of_squares(rows, np.array(model["centres"])) /
           sum_of_squares(rows, np.load(f"faiss-{model['k']}.npy").astype("f8")), most=1)


def against_minibatch():
    np.save("rows.npy", make_store("400,16,128,128", "quarter"))
    times = race({**peer("minibatch", "rows.npy"), "cluster": "voxclust cluster quarter out"},
                 repeats=1)
    print("- times as fast as MiniBatchKMeans, on only 262,144 voxels: "
          f"{fastest(times, 'mini').seconds / times['cluster'].seconds:.1f}")


def against_r():
    rows = make_store(SUBSET, "subset")
    np.savetxt("subset.txt", rows)
    Path("trim.R").write_text(TRIMKMEANS)
    times = race({"trimkmeans": "Rscript trim.R", "cluster": "voxclust cluster subset out"},
                 repeats=1)
    print(f"- times as fast as trimkmeans with one start, on only {len(rows)} voxels: "
          f"{times['trimkmeans'].seconds / times['cluster'].seconds:.0f}")


run(against_faiss, against_minibatch, against_r)
