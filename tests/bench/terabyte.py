"""A sparse MINC file of the whole brain as doubles, 958 GB, through both readers.

Three stretches of voxels hold signal: the first, the middle and the last. The rest are holes, so
this measures the walk and its memory, and neither the disk nor the work of compressing noise."""

import os

import h5py
import numpy as np

from harness import race, run, sh, target
from pagecache import evict
from support import files, read_minc, write_minc

SHAPE = tuple(map(int, os.environ.get("BENCH_SHAPE", "4800,300,130,640").split(",")))
N_FRAMES, N_VOXELS = SHAPE[0], int(np.prod(SHAPE[1:]))
STRETCH, PAGE = 4096, os.sysconf("SC_PAGESIZE")
STARTS = [0, N_VOXELS // 2, N_VOXELS - STRETCH]


def make_file():
    """Gives the planted labels, and where the samples begin."""
    sh(f"voxclust simulate --quiet --shape {N_FRAMES},3,64,64 --truth truth.mnc signal.mnc")
    write_minc("in.mnc", np.zeros((1, 1, 1, 1)))
    with h5py.File("in.mnc", "r+") as file:
        group = file["minc-2.0/image/0"]
        attributes = dict(group.pop("image").attrs)
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        layout.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        offset = h5py.h5d.create(group.id, b"image", h5py.h5t.IEEE_F64LE,
                                 h5py.h5s.create_simple(SHAPE), layout).get_offset()
        group["image"].attrs.update(attributes)
        for name, length in zip(("time", "zspace", "yspace", "xspace"), SHAPE):
            file[f"minc-2.0/dimensions/{name}"].attrs["length"] = np.uint32(length)
    with open("in.mnc", "r+b") as file:
        for f, frame in enumerate(read_minc("signal.mnc")):
            for start, samples in zip(STARTS, frame):
                file.seek(offset + 8 * (f * N_VOXELS + start))
                file.write(samples.astype("<f8").tobytes())
    return read_minc("truth.mnc").ravel(), offset


def check_windows(offset):
    """A window begins up to a page early, but its samples must follow the last window's exactly."""
    with open("maps") as log:
        calls = [line.split("(", 1)[1].replace(")", " ").split(", ") for line in log
                 if "PROT_READ, MAP_SHARED" in line]
    begins, ends = np.array(sorted((int(c[5].split()[0], 0), int(c[5].split()[0], 0) + int(c[1]))
                                   for c in calls)).T
    overlaps = np.r_[offset, ends[:-1]] - begins
    print(f"- {len(calls):,} windows mapped {(ends - begins).sum():,} bytes")
    target("bytes never mapped", -overlaps[overlaps < 0].sum() + offset +
           8 * N_FRAMES * N_VOXELS - ends[-1], most=0)
    target("most bytes that a window shares with the last", overlaps.max(), most=PAGE - 1)


def walk(reader, trace=""):
    evict("in.mnc")
    script = f"VOXCLUST_READER={reader} {trace} voxclust run in.mnc out"
    result = race({reader: script}, repeats=1)[reader]
    print(result.output)
    target("peak in MiB", result.mebibytes, most=2048)
    return files("out/store")


def main():
    truth, offset = make_file()
    os.sync()
    print(f"{os.path.getsize('in.mnc'):,} bytes, {os.stat('in.mnc').st_blocks * 512:,} on disk")
    copied = walk("copy")
    mapped = walk("map", "strace -f --seccomp-bpf -e trace=mmap -P $PWD/in.mnc -o maps")
    target("files in which the stores differ", len(copied.items() ^ mapped.items()), most=0)
    check_windows(offset)
    labels = read_minc("out/labels.mnc").ravel()
    found = np.concatenate([labels[start:start + STRETCH] for start in STARTS])
    target("holes with a label", np.count_nonzero(labels) - np.count_nonzero(found), most=0)
    target("pairs of planted and found labels, over the populations",
           len(set(zip(truth, found))) / len(set(truth)), most=1)
    target("populations not found", len(set(truth)) - len(set(found) - {0}), most=0)


run(main)
