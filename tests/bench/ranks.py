#!/usr/bin/python3
"""Two ranks of one thread against one rank, and the bytes that the ranks exchange.

Times are of the whole mpirun command, with the recording in the page cache. The last column is
what this machine allows: twice the time of one rank, over that of two such jobs at once.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("VOXCLUST_BUILD", SOURCE / "build"))
TARGET = 1.7

sys.dont_write_bytecode = True
sys.path.insert(0, str(SOURCE / "tests" / "system"))
from launcher import mpirun  # noqa: E402


def timed(words, n_ranks, outputs):
    """Runs a job for each output folder, all at once. Gives the seconds and the last summary."""
    for output in outputs:
        shutil.rmtree(output, ignore_errors=True)
    os.sync()
    launch = [*mpirun(), "--bind-to", "none", "-n", str(n_ranks), BUILD / "voxclust-mpi"]
    start = time.perf_counter()
    jobs = [subprocess.Popen([*launch, *words, "--threads", "1", output], text=True,
                             stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
            for output in outputs]
    summaries = [job.communicate()[0] for job in jobs]
    seconds = time.perf_counter() - start
    if any(job.returncode for job in jobs):
        sys.exit(f"voxclust-mpi {words[0]} failed")
    return seconds, summaries[-1]


def measure(words, repeats):
    """Prints a row of the table. Gives the speed-up, and the summary of two ranks."""
    cases = (1, ["one"]), (1, ["one", "other"]), (2, ["two"])
    rounds = [[timed(words, *case) for case in cases] for _ in range(repeats)]
    one, pair, two = (statistics.median(r[i][0] for r in rounds) for i in range(len(cases)))
    print(f"| {words[0]} | {one:.2f} | {two:.2f} | {one / two:.2f} | {2 * one / pair:.2f} |",
          flush=True)
    return one / two, rounds[-1][-1][1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", default="2400,64,128,256", help="T,Z,Y,X (10 GB)")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", help="for the recording and the results")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        os.chdir(folder)
        subprocess.run([BUILD / "voxclust", "simulate", "--quiet", "--shape", options.shape,
                        "brain.mnc"], check=True)
        print(f"{options.shape}, median of {options.repeats}\n")
        print("| Command | 1 rank (s) | 2 ranks (s) | Speed-up | Machine's limit |")
        print("| --- | --- | --- | --- | --- |")
        measure(["fit", "brain.mnc"], options.repeats)
        os.rename("two", "store")
        measure(["cluster", "store"], options.repeats)
        speed_up, summary = measure(["run", "brain.mnc"], options.repeats)
        if Path("one/curves.csv").read_bytes() != Path("two/curves.csv").read_bytes():
            sys.exit("two ranks gave other curves than one")
    print()
    print(*(line for line in summary.splitlines() if line.startswith(("k:", "exchanged:"))),
          sep="\n")
    print(f"run: {speed_up:.2f} times as fast; the target of {TARGET} is",
          "met" if speed_up >= TARGET else "NOT met")
    return speed_up < TARGET


if __name__ == "__main__":
    sys.exit(main())
