"""`traces` against `fit` on one recording, and what the search for holes adds to a fit.

BENCH_SHAPE takes another T,Z,Y,X for the tissue."""

import os

from harness import race, run, sh, target, warm
from pagecache import evict

SHAPE = os.environ.get("BENCH_SHAPE", "2400,16,200,256")
FIT = "voxclust fit --quiet in.mnc out"
TRACES = "voxclust traces --quiet --clobber in.mnc cells"


def traces():
    sh(f"voxclust simulate --quiet --tissue --shape {SHAPE} in.mnc")
    print(sh("voxclust cells in.mnc cells | grep '^cells:'"))
    for cache, before in ("warm", lambda: warm("in.mnc")), ("cold", lambda: evict("in.mnc")):
        print(f"## {os.path.getsize('in.mnc') / 1e9:.2f} GB, from a {cache} cache")
        times = race({"fit": FIT, "traces": TRACES}, before)
        target("traces over fit", times["traces"].seconds / times["fit"].seconds, most=1)


def holes():
    print("\n## A recording without holes")
    times = race({"fit": FIT, "with --keep-zeros": f"{FIT} --keep-zeros"}, lambda: warm("in.mnc"))
    target("fit over one that keeps zeros",
           times["fit"].seconds / times["with --keep-zeros"].seconds, most=1.05)


run(traces, holes)
