#!/usr/bin/env python3
"""Reproduces Tables 1 and 2 of Nguyen et al. (2017), and prints them beside the published figures.

Exits with 1 if a cell is lower than chance allows: three standard errors of the difference, plus
0.001 for rounding. docs/paper.md describes the studies.
"""

import argparse
import csv
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
PUBLISHED = SOURCE / "tests" / "reference" / "paper_ari.csv"

SEED = 2017
FIT = "--basis 10 --detrend none"
CLUSTER = "-k 5 --metric plain"
METHODS = {
    "gmm": "--alpha 0 --model gmm",
    "kmeans": "--alpha 0",
    "alpha_0.25": "--alpha 0.25",
    "alpha_0.5": "--alpha 0.5",
}


def parse_arguments(rows):
    built = Path(os.environ.get("VOXCLUST_BUILD", SOURCE / "build")) / "voxclust"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="STUDY,M,N", help="only these rows (all 32)")
    parser.add_argument("--method", action="append", choices=METHODS, help="only this column")
    parser.add_argument("--repetitions", type=int, default=50, metavar="N", help="(50)")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), metavar="N",
                        help="repetitions to run at once (all cores)")
    parser.add_argument("--scores", type=Path, metavar="FILE",
                        help="keep every score in this file, and reuse those that it holds")
    parser.add_argument("--program", default=built if built.exists() else "voxclust",
                        metavar="FILE", help="(build/voxclust, or else the installed one)")
    args = parser.parse_args()
    for name in args.rows:
        if name not in rows:
            parser.error(f"the tables have no row {name}; the first is {next(iter(rows))}")
    if not 2 <= args.repetitions <= 1000 or args.jobs < 1:
        parser.error("--repetitions takes a number from 2 to 1000, and --jobs one from 1 up")
    if not shutil.which(args.program):
        parser.error(f"cannot find {args.program}; run ./quickstart build, or give --program")
    args.program = os.path.abspath(shutil.which(args.program))
    args.rows = args.rows or list(rows)
    args.methods = [method for method in METHODS if method in (args.method or METHODS)]
    return args


def repeat_once(program, row, repetition, methods):
    """Draws one data set, and gives each method's adjusted Rand index on it."""
    study, m, n = row.split(",")
    seed = f"{SEED}{int(m):04}{int(n):04}{repetition:03}"
    with tempfile.TemporaryDirectory() as folder:
        def voxclust(line):
            words = [program, *line.split(), "--quiet", "--threads", "1"]
            result = subprocess.run(words, cwd=folder, capture_output=True, text=True)
            if result.returncode != 0:
                sys.exit(f"{row}, seed {seed}: voxclust {line}\n{result.stderr.strip()}")
            return result.stdout

        voxclust(f"simulate --study {study} --shape {m},{n} --seed {seed} --truth truth.mnc y.mnc")
        voxclust(f"fit {FIT} y.mnc store")
        for method in methods:
            voxclust(f"cluster {CLUSTER} {METHODS[method]} store {method}")
        return [float(voxclust(f"compare truth.mnc {method}/labels.mnc")) for method in methods]


def collect_scores(args):
    """Gives the scores by row, repetition and method."""
    scores = {}
    if args.scores and args.scores.exists():
        with open(args.scores, newline="") as file:
            scores = {(row, int(r), method): float(x) for row, r, method, x in csv.reader(file)}
    work = [(row, r, [method for method in args.methods if (row, r, method) not in scores])
            for row in args.rows for r in range(args.repetitions)]
    work = [item for item in work if item[2]]
    pool = ThreadPoolExecutor(args.jobs)
    try:
        with open(args.scores or os.devnull, "a", newline="", buffering=1) as file:
            results = pool.map(lambda item: repeat_once(args.program, *item), work)
            for done, ((row, r, methods), found) in enumerate(zip(work, results), 1):
                for method, score in zip(methods, found):
                    scores[row, r, method] = score
                    csv.writer(file).writerow([row, r, method, score])
                if sys.stderr.isatty():
                    print(f"{done} of {len(work)} data sets", end="\r", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return scores


def compare(scores, published, method):
    """Gives a cell's text, its gain over the published mean, and how far it may fall below that."""
    mean, error = statistics.mean(scores), statistics.stdev(scores) / math.sqrt(len(scores))
    their_mean, their_error = float(published[method]), float(published[method + "_se"])
    gain, allowance = mean - their_mean, 3 * math.hypot(error, their_error) + 0.001
    mark = " LOW" if gain < -allowance else ""
    return f"{mean:.3f} ({error:.4f}){mark} | {their_mean:.3f} ({their_error:.4f})", gain, allowance


def main():
    with open(PUBLISHED, newline="") as file:
        rows = {"{study},{m},{n}".format(**row): row for row in csv.DictReader(file)}
    args = parse_arguments(rows)
    scores = collect_scores(args)

    print(f"Mean adjusted Rand index over {args.repetitions} repetitions (standard error)\n")
    print("| study | m | n |", *(f"{method} | published |" for method in args.methods))
    print("|" + " --- |" * (3 + 2 * len(args.methods)))
    cells = []
    for row in args.rows:
        print("|", row.replace(",", " | "), "|", end="")
        for method in args.methods:
            ours = [scores[row, r, method] for r in range(args.repetitions)]
            text, gain, allowance = compare(ours, rows[row], method)
            cells.append((gain + allowance, gain, allowance, f"{row} {method}"))
            print("", text, "|", end="")
        print()
    n_low = sum(cell[0] < 0 for cell in cells)
    _, gain, allowance, name = min(cells)
    print(f"\n{n_low} of {len(cells)} cells are lower than chance allows.")
    print(f"Least margin: {name} differs by {gain:+.4f}, and may by {-allowance:+.4f}.")
    return 1 if n_low else 0


if __name__ == "__main__":
    sys.exit(main())
