"""Stage 2 for k = 2..50 with d = 100, against faiss, scikit-learn and R: time, and quality.

The peers in Python are installed from conda-forge into BENCH_KMEANS, unless they are there. That
needs micromamba. BENCH_SHAPE takes another shape for faiss, and BENCH_SUBSET for scikit-learn."""

import itertools
import json
import os
import shlex
import statistics
from pathlib import Path

import numpy as np
import zarr
from sklearn.metrics import adjusted_rand_score

from harness import BUILD, HERE, REPEATS, conda, field, measure, race, run, sh, target
from support import read_minc

PEERS = Path(os.environ.get("BENCH_KMEANS", BUILD / "kmeans")).resolve()
PACKAGES = "faiss-cpu", "scikit-learn", "scikit-learn-intelex"
SHAPE = os.environ.get("BENCH_SHAPE", "400,64,128,128")
SUBSET = os.environ.get("BENCH_SUBSET", "400,2,128,128")

# The second solves the peers' own problem: the least sum of squares, with nothing trimmed.
DEFAULT, PLAIN = "voxclust", "voxclust --alpha 0 --metric plain"
OURS = {DEFAULT: "", PLAIN: "--alpha 0 --metric plain"}

# OpenMP's idle threads may spin against OpenBLAS's, which can double a peer's time.
THREADS = [f"OMP_WAIT_POLICY={policy} OPENBLAS_NUM_THREADS={n}"
           for policy in ("passive", "active") for n in (1, len(os.sched_getaffinity(0)))]

# The default of 100 runs would take hours.
TRIMKMEANS = """library(trimcluster); rows <- as.matrix(read.table("subset.txt")); set.seed(1)
took <- system.time(for (k in 2:50) trimkmeans(rows, k, trim = 0.05, runs = 1, maxit = 20))
cat("seconds:", took[["elapsed"]], "\\n")"""


def make_store(shape):
    sh(f"voxclust simulate --quiet --shape {shape} --populations 10 --rare 0.001 --clobber "
       "--truth truth.mnc - | "
       f"voxclust fit --quiet --clobber --shape {shape} --type uint16 - store")
    return np.ascontiguousarray(zarr.open("store", "r")["coefficients"][...])


def nearest(rows, centres):
    """Each row's nearest centre, and the sum of squares."""
    labels, total, centres = [], 0, np.array(centres, "f8")
    for part in np.array_split(rows, len(rows) // 4096 + 1):
        part = part.astype("f8")
        distances = (centres ** 2).sum(axis=1) - 2 * part @ centres.T
        labels.append(distances.argmin(axis=1))
        total += distances.min(axis=1).sum() + np.vdot(part, part)
    return np.concatenate(labels), total


def judge(result, rows, truth):
    """The k, sum of squares and adjusted Rand index of a run. A peer is told the planted k."""
    if result.is_dir():
        centres = json.loads((result / "model.json").read_text())["centres"]
        labels, squares = read_minc(result / "labels.mnc").ravel(), nearest(rows, centres)[1]
    else:
        centres = np.load(f"{result}.npz")[str(len(np.unique(truth)))]
        labels, squares = nearest(rows, centres)
    return len(centres), squares, adjusted_rand_score(truth, labels)


def spread(values, digits):
    ends = statistics.median(values), min(values), max(values)
    return "{0:.{3}f} ({1:.{3}f} to {2:.{3}f})".format(*ends, digits)


def tuned(name, n_starts):
    """A peer's script, with the setting of threads that is fastest on two values of k."""
    python = shlex.join([str(PEERS / "bin" / "python"), "-B", str(HERE / "cluster_peer.py")])
    script = f"{python} {name} {n_starts}"
    threads = min(THREADS, key=lambda t: measure(f"{t} {script} 1 rows.npy trial 14 38").seconds)
    print(f"- {name}, {n_starts}: {threads}", flush=True)
    return f"{threads} {script} $SEED rows.npy $RESULT"


def contest(shape, peers):
    """Races voxclust and the peers, each a name and a number of starts, with a new seed in each
    round. Gives each one's time, and its medians of k, sum of squares and adjusted Rand index."""
    conda(PEERS, *PACKAGES)
    rows, truth = make_store(shape), read_minc("truth.mnc").ravel()
    np.save("rows.npy", rows)
    print(f"\n{len(rows):,} voxels\n")
    scripts = {f"{name}, {n} start{'s' * (n > 1)}": tuned(name, n) for name, n in peers}
    for name, options in OURS.items():
        scripts[name] = f"voxclust cluster {options} --seed $SEED store $RESULT"
    folder = Path("-".join(name for name, _ in peers))
    folder.mkdir()
    results = {name: [folder / f"{i}-{seed}" for seed in range(REPEATS)]
               for i, name in enumerate(scripts)}
    turns = itertools.product(range(REPEATS), scripts)

    def next_turn():
        seed, name = next(turns)
        os.environ.update(SEED=str(seed + 1), RESULT=str(results[name][seed]))

    times = race(scripts, before=next_turn)
    planted = sum(np.var(rows[truth == t], axis=0, dtype="f8").sum() * (truth == t).sum()
                  for t in np.unique(truth))
    print("| | Version | Time over voxclust's | k | Sum of squares over the planted groups' | "
          "Adjusted Rand index |\n" + "| --- " * 6 + "|")
    qualities = {}
    for name, timed in times.items():
        ks, squares, indices = zip(*(judge(result, rows, truth) for result in results[name]))
        qualities[name] = [statistics.median(values) for values in (ks, squares, indices)]
        print(f"| {name} | {field(timed.output, 'version') or ''} | "
              f"{timed.seconds / times[DEFAULT].seconds:.1f} | {spread(ks, 0)} | "
              f"{spread(np.divide(squares, planted), 3)} | {spread(indices, 4)} |")
    print(flush=True)
    return times, qualities


def against_faiss():
    times, qualities = contest(SHAPE, [("faiss", 1), ("faiss", 5)])
    five = "faiss, 5 starts"
    target("times as fast as faiss with five starts",
           times[five].seconds / times[DEFAULT].seconds, least=5)
    target("sum of squares over its", qualities[PLAIN][1] / qualities[five][1], most=1)
    target("adjusted Rand index", qualities[DEFAULT][2], least=0.99)
    smallest = min(map(int, field(times[DEFAULT].output, "sizes").split()))
    planted = int(sh("mincstats -quiet -count -floor 9.5 -ceil 10.5 truth.mnc"))
    target(f"error in the size of the population of {planted}", abs(smallest - planted), most=10)


def against_sklearn():
    """One start each, as is their default. They would take minutes on the million voxels."""
    contest(SUBSET, [("kmeans", 1), ("intelex", 1), ("minibatch", 1)])


def against_r():
    rows = make_store("400,1,32,32")
    np.savetxt("subset.txt", rows)
    Path("trim.R").write_text(TRIMKMEANS)
    times = race({"trimkmeans": "Rscript trim.R", "cluster": "voxclust cluster store out"},
                 repeats=1)
    print(f"- times as fast as trimkmeans with one start, on only {len(rows)} voxels: "
          f"{times['trimkmeans'].seconds / times['cluster'].seconds:.0f}")


run(against_faiss, against_sklearn, against_r)
