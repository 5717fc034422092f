"""A 3 GB volume whose coefficients take 1.6 GB, within 256 MiB."""

import os

from harness import field, race, recovery, run, sh, target


def main():
    sh("voxclust simulate --quiet --shape 400,100,200,200 --truth truth.mnc in.mnc")
    labels = set()
    for memory, threads in (256, 2), (256, 1), (4096, 3):
        name = f"--memory {memory}M --threads {threads}"
        result = race({name: f"voxclust run {name} in.mnc out"}, repeats=1)[name]
        target("peak in MiB", result.mebibytes, most=memory)
        labels.add(sh("mincextract -double out/labels.mnc | cksum"))
    print(f"- {os.path.getsize('in.mnc') / 1e9:.1f} GB; store {field(result.output, 'store')}")
    target("different label volumes", len(labels), most=1)
    target("adjusted Rand index", recovery("truth.mnc", "out"), least=0.99)


run(main)
