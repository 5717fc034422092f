"""Each form of input at one size and at ten times that, in frames and in slices.

Memory must stay within one small budget, and time must grow about linearly. Arguments name the
forms to run, or "chunks" or "missing"; the default is all.
"""

import os
import shlex
import shutil
import sys

import numpy as np

from harness import HERE, REPEATS, measure, race, run, target

sys.path.append(str(HERE.parent / "system"))
import forms  # noqa: E402

BUDGET = 96
SIZES = [(60, 5, 128, 128), (600, 5, 128, 128), (60, 50, 128, 128)]


def recording(shape):
    """Noise of 6 bits, which compresses about as well as a camera's."""
    return np.random.default_rng(1).integers(1000, 1064, shape, dtype=np.uint16)


def fit(save, data):
    os.mkdir("form")
    os.chdir("form")
    script = f"voxclust fit --quiet --basis 15 --memory {BUDGET}M " + shlex.join(
        map(str, save(data))) + " out 2>warnings"
    results = sorted(measure(script) for _ in range(REPEATS))
    os.chdir("..")
    shutil.rmtree("form")
    return results[len(results) // 2]._replace(mebibytes=max(r.mebibytes for r in results))


def compare(savers, sizes):
    data, slowest, largest = [recording(shape) for shape in sizes], 0, 0
    print("\n| Form | " + " | ".join(" x ".join(map(str, shape)) for shape in sizes) + " |")
    print("| --- " * (len(sizes) + 1) + "|")
    for name, save in savers.items():
        results = [fit(save, d) for d in data]
        print(f"| {name} | " + " | ".join(f"{r.seconds:.2f} s, {r.mebibytes:.0f} MiB"
                                          for r in results) + " |", flush=True)
        slowest = max(slowest, max(r.seconds for r in results) / results[0].seconds)
        largest = max(largest, *(r.mebibytes for r in results))
    print()
    target("the most that time grows at ten times the size", slowest, most=15)
    target("the highest peak in MiB", largest, most=BUDGET)


def tiny_chunks(data):
    return forms.rewritten(data, chunks=(1, 1, 1, 32))


def missing_samples():
    """Each frame is shifted by up to 12 pixels, so a sixth of the voxels lack samples."""
    data = recording((1000, 4, 256, 256)).astype("f4")
    data.tofile("whole.raw")
    shifts = np.random.default_rng(2).integers(-12, 13, (len(data), 2))
    for frame, (dy, dx) in zip(data, shifts):
        frame[:, np.s_[:dy] if dy >= 0 else np.s_[dy:]] = np.nan
        frame[:, :, np.s_[:dx] if dx >= 0 else np.s_[dx:]] = np.nan
    data.tofile("bands.raw")
    results = race({name: f"voxclust fit --shape 1000,4,256,256 {name}.raw out"
                    for name in ("whole", "bands")})
    target("time with bands of missing samples, over time without",
           results["bands"].seconds / results["whole"].seconds, most=2)


def main():
    names = sys.argv[1:] or [*forms.FORMS, "chunks", "missing"]
    if savers := {name: save for name, save in forms.FORMS.items() if name in names}:
        compare(savers, SIZES)
    if "chunks" in names:
        compare({"100,000 and 1,000,000 chunks": tiny_chunks},
                [(100, 5, 50, 128), (1000, 5, 50, 128)])
    if "missing" in names:
        missing_samples()


run(main)
