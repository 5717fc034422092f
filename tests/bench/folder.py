"""Folders of 20,000 and 200,000 plane files: as Prairie View writes them, and known by name alone.

They must open in seconds, within a small budget and few open files, and ten times the files must
cost at most eleven times the time. The peer only reads the same files.
"""

import io
import os

import numpy as np
import tifffile

from harness import race, run, target, warm

DEPTH, SIDE, BUDGET = 20, 64, 128
COUNTS = [int(n) for n in os.environ.get("BENCH_FILES", "20000 200000").split()]


def pages():
    for page in np.random.default_rng(1).integers(1000, 1064, (97, SIDE, SIDE), dtype=np.uint16):
        tifffile.imwrite(file := io.BytesIO(), page, metadata=None)
        yield file.getvalue()


def write(folder, count):
    """The XML lies outside the folder until it is wanted."""
    os.mkdir(folder)
    contents = list(pages())
    with open(f"{folder}.xml", "w") as xml:
        xml.write("<PVScan>\n")
        for t in range(count // DEPTH):
            xml.write('<Sequence type="TSeries ZSeries Element">\n')
            for z in range(DEPTH):
                name = f"scan_Cycle{t + 1:05}_z{z + 1:06}.tif"
                with open(f"{folder}/{name}", "wb") as file:
                    file.write(contents[(t * DEPTH + z) % len(contents)])
                xml.write(f'<Frame relativeTime="{t + z / 50}" absoluteTime="{t + z / 50}">'
                          f'<File channel="2" filename="{name}"/></Frame>\n')
            xml.write("</Sequence>\n")
        xml.write("</PVScan>\n")


def compare(layout):
    limited = f"prlimit --nofile=32 voxclust {{}} --quiet --memory {BUDGET}M"
    scripts = {}
    for n in COUNTS:
        scripts[f"info {n}"] = f"{limited.format('info')} f{n}"
        scripts[f"fit {n}"] = f"{limited.format('fit')} f{n} out"
    scripts["cat"] = f"find f{COUNTS[-1]} -name '*.tif' -exec cat {{}} + >/dev/null"
    print(f"\n## {layout}")
    results = race(scripts, before=lambda: warm(*(f"f{n}" for n in COUNTS)))
    few, many = (results[f"fit {n}"] for n in COUNTS)
    target("opening, over reading the files with cat",
           results[f"info {COUNTS[-1]}"].seconds / results["cat"].seconds, most=1)
    target("time at ten times the files", many.seconds / few.seconds, most=11)
    target("peak in MiB", max(result.mebibytes for result in results.values()), most=BUDGET)


def main():
    for n in COUNTS:
        write(f"f{n}", n)
    compare("By their names")
    for n in COUNTS:
        os.rename(f"f{n}.xml", f"f{n}/scan.xml")
    compare("Prairie View")


run(main)
