"""Stage 1 against NumPy, the disk, ISA-L and mincextract: 1,935 frames of 16 bits, and d = 100."""

import os

from harness import BUILD, fastest, measure, ours, peer, race, run, sh, target, warm
from pagecache import evict

DD = "dd if=in.mnc of=/dev/null status=none"


def make(shape, options=""):
    sh(f"voxclust simulate --quiet --clobber --shape {shape} {options} in.mnc")
    return f"{os.path.getsize('in.mnc') / 1e9:.2f} GB"


def forced(reader, script):
    return f"VOXCLUST_READER={reader} {script}"


def cached():
    print(f"## Contiguous, {make('1935,64,128,128')}, from the cache")
    warm("in.mnc")
    tile = min((measure(peer("numpy", "in.mnc", 100, n)["numpy"]), n) for n in (512, 2048, 8192))[1]
    fit = ours("fit", "fit in.mnc out")
    size = sh(f"{fit['fit']} --quiet && du -sm out").split()[0]
    times = race({**fit, "mapped": forced("map", fit["fit"]),
                  "d = 256": "voxclust fit --basis 256 in.mnc out",
                  f"only writing and syncing {size} MiB":
                      f"dd if=/dev/zero of=zeros bs=1M count={size} conv=fsync status=none",
                  **peer("numpy", "in.mnc", 100, tile)}, lambda: warm("in.mnc"))
    target(f"times as fast as NumPy at its best tile, {tile}",
           fastest(times, "numpy").seconds / times["fit"].seconds, least=6)


def plain_reads():
    pieces = f"seq 0 64 {os.path.getsize('in.mnc') >> 22}"  # of 64 blocks of 4 MiB
    return {"read": f"{DD} bs=4M", "read, direct": f"{DD} bs=64M iflag=direct",
            "read, four direct at once":
                f"{pieces} | xargs -P4 -I@ {DD} bs=4M iflag=direct skip=@ count=64"}


def race_the_disk(shape, scripts):
    print(f"\n## Contiguous, {make(shape)}, from a cold cache")
    times = race({**scripts, **plain_reads()}, before=lambda: evict("in.mnc"))
    os.remove("in.mnc")
    target("times the best plain read", times["fit"].seconds / fastest(times, "read").seconds,
           most=1.1)


def cold():
    fit = ours("fit", "fit in.mnc out")
    race_the_disk("1935,64,128,128", {**fit, "mapped": forced("map", fit["fit"])})


def large():
    race_the_disk("1935,512,128,128", {"fit": "voxclust fit --quiet in.mnc out"})


def deflated():
    print(f"\n## Deflated, 1.01 GB in {make('1935,16,128,128', '--compress 4')}")
    sh(f"make -s -C '{BUILD}' bench-inflate >&2")
    times = race({**ours("fit", "fit in.mnc out"), "inflating": "bench-inflate in.mnc"},
                 lambda: warm("in.mnc"))
    target("times inflating alone", times["fit"].seconds / times["inflating"].seconds, most=1.25)


def piped():
    print(f"\n## Through mincextract, 1.01 GB in {make('1935,16,128,128', '--compress 4')}")
    times = race({**ours("fit", "fit in.mnc out"),
                  "mincextract": "mincextract -float in.mnc >/dev/null",
                  "mincextract into cat": "mincextract -float in.mnc | cat >/dev/null",
                  "mincextract into fit":
                      "mincextract -float in.mnc | voxclust fit --like in.mnc - out"})
    target("times as fast as mincextract", times["mincextract"].seconds / times["fit"].seconds,
           least=4)
    target("a pipe into fit over one into cat",
           times["mincextract into fit"].seconds / times["mincextract into cat"].seconds, most=1.1)


run(cached, cold, large, deflated, piped)
