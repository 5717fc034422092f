"""Two ranks of one thread against one, and the bytes that they exchange. BENCH_SHAPE sets the size.

Times are of the whole mpirun command, with the recording in the page cache. Two separate jobs at
once show how much this machine's second core adds when nothing is shared."""

import os
import shlex

from harness import field, race, run, sh, target, warm
from launcher import mpirun

SHAPE = os.environ.get("BENCH_SHAPE", "2400,64,128,256")


def job(n_ranks, words):
    return f"{shlex.join(mpirun())} --bind-to none -n {n_ranks} voxclust-mpi {words} --threads 1"


def speed_up(words):
    pair = f"{job(1, f'{words} out/a')} & {job(1, f'{words} out/b')} && wait $!"
    print(f"\n{words}:")
    one, two, both = race({"1 rank": job(1, f"{words} out"), "2 ranks": job(2, f"{words} out"),
                           "2 separate jobs": f"bash -c {shlex.quote(pair)}"},
                          lambda: warm("in.mnc", "store")).values()
    print(f"- two ranks: {one.seconds / two.seconds:.2f} times as fast; two separate jobs: "
          f"{2 * one.seconds / both.seconds:.2f} times the work")
    return one.seconds / two.seconds


def main():
    sh(f"voxclust simulate --quiet --shape {SHAPE} in.mnc && voxclust fit --quiet in.mnc store")
    speed_up("fit in.mnc")
    speed_up("cluster store")
    target("speed-up of run", speed_up("run in.mnc"), least=1.7)
    for options in "", "-k 50", "-k 8 --model gmm":
        summary = sh(job(2, f"cluster --clobber {options} store out"))
        print(f"- exchanged by cluster {options}: {field(summary, 'exchanged')}")


run(main)
