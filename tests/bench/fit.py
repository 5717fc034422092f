"""Stage 1 against NumPy, the disk and mincextract: 1,935 frames of 16 bits, and d = 100."""

import os

from harness import fastest, measure, ours, peer, race, run, sh, target, warm
from pagecache import evict

READ = "dd if=in.mnc of=/dev/null bs=4M status=none"


def contiguous():
    sh("voxclust simulate --quiet --shape 1935,64,128,128 in.mnc")
    print(f"## Contiguous, {os.path.getsize('in.mnc') / 1e9:.2f} GB, from the cache")
    warm("in.mnc")
    tile = min((measure(peer("numpy", "in.mnc", 100, n)["numpy"]), n) for n in (512, 2048, 8192))[1]
    fit = ours("fit", "fit in.mnc out")
    times = race({**fit, "copied": f"VOXCLUST_READER=copy {fit['fit']}",
                  **peer("numpy", "in.mnc", 100, tile)}, lambda: warm("in.mnc"))
    target(f"times as fast as NumPy at its best tile, {tile}",
           fastest(times, "numpy").seconds / times["fit"].seconds, least=4)

    print("\n## From a cold cache")
    times = race({**fit, "mapped": f"VOXCLUST_READER=map {fit['fit']}", "read": READ,
                  "direct read": f"{READ} iflag=direct"}, before=lambda: evict("in.mnc"))
    target("times a sequential read", times["fit"].seconds / times["read"].seconds, most=1.25)


def large():
    sh("voxclust simulate --quiet --clobber --shape 1935,512,128,128 in.mnc")
    print(f"\n## Contiguous, {os.path.getsize('in.mnc') / 1e9:.1f} GB, from a cold cache")
    times = race({"fit": "voxclust fit --quiet in.mnc out", "read": READ}, lambda: evict("in.mnc"))
    os.remove("in.mnc")
    target("times a sequential read", times["fit"].seconds / times["read"].seconds, most=1.25)


def deflated():
    sh("voxclust simulate --quiet --clobber --shape 1935,16,128,128 --compress 4 in.mnc")
    print(f"\n## Deflated, 1.01 GB in {os.path.getsize('in.mnc') / 1e9:.2f} GB")
    times = race({**ours("fit", "fit in.mnc out"),
                  "mincextract": "mincextract -float in.mnc >/dev/null",
                  "mincextract into cat": "mincextract -float in.mnc | cat >/dev/null",
                  "mincextract into fit":
                      "mincextract -float in.mnc | voxclust fit --like in.mnc - out"})
    target("times as fast as mincextract", times["mincextract"].seconds / times["fit"].seconds,
           least=4)
    target("a pipe into fit over one into cat",
           times["mincextract into fit"].seconds / times["mincextract into cat"].seconds, most=1.1)


run(contiguous, large, deflated)
