"""The copying reader gives the mapped reader's store, wherever the bytes come from."""

import ctypes
import os
import re
import shlex
import signal
import struct
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from faults import recording, stopped
from pagecache import evict, forbid_cachestat
from sharing import traced
from support import files, linux_only, peak_memory, refused, shell, slow, voxclust, write_minc

SHAPE = (300, 5, 61, 67)  # two batches, of frames that end inside a block of the disk


@pytest.fixture(autouse=True)
def copying(monkeypatch):
    monkeypatch.setenv("VOXCLUST_READER", "copy")


def with_reader(name):
    return dict(os.environ, VOXCLUST_READER=name)


def has_direct_reads(path):
    """Asks the system, by statx(2), so that a broken reader cannot excuse itself."""
    at_fdcwd, statx_dioalign, info = -100, 0x2000, ctypes.create_string_buffer(256)
    ctypes.CDLL(None).statx(at_fdcwd, path.encode(), 0, statx_dioalign, info)
    return 0 < max(struct.unpack_from("2I", info, 152)) <= 4096


def fit_traced(*options):
    """Fits brain.mnc to `store`, and gives the trace of the direct reads. Skips without any."""
    if not has_direct_reads("brain.mnc"):
        pytest.skip("this kernel or file system has no direct reads")
    trace = "\n".join(traced(["-s", "99", "-e", "trace=/^io_", *options],
                             "fit", "brain.mnc", "store"))
    assert "io_setup" in trace
    return trace


@pytest.fixture
def right():
    write_minc("brain.mnc", recording(SHAPE))
    voxclust("fit", "brain.mnc", "right", env=with_reader("map"))
    evict("brain.mnc")
    return files("right")


@pytest.mark.parametrize("options", ["--threads 1", "--threads 5", "--memory 56M --basis 8",
                                     "--roi 1:3,7:40,: --frames 11:290", "--mask mask.mnc",
                                     "--basis-type fourier --basis 9", "--shard 2/3"])
def test_from_the_cache_the_disk_or_both_on_any_threads(options):
    write_minc("brain.mnc", recording(SHAPE))
    mask = np.zeros(SHAPE[1:], np.uint8)
    mask[0, 3:9] = mask[4, 50:] = 1
    write_minc("mask.mnc", mask, axes="zspace,yspace,xspace")
    voxclust("fit", *options.split(), "brain.mnc", "right", env=with_reader("map"))
    for store, evicted in ("cached", None), ("both", (4 << 20, 4 << 20)), ("cold", (0, 0)):
        if evicted:
            evict("brain.mnc", *evicted)
        voxclust("fit", *options.split(), "brain.mnc", store)
        assert files(store) == files("right"), store


@pytest.mark.parametrize("dtype", ["u1", ">i2", "<f4", ">f8"])
def test_types_of_sample(dtype):
    write_minc("brain.mnc", (recording((20, 3, 61, 67)) // 8).astype(dtype))
    voxclust("fit", "brain.mnc", "right", env=with_reader("map"))
    evict("brain.mnc")
    voxclust("fit", "brain.mnc", "store")
    assert files("store") == files("right")


@pytest.mark.parametrize("fault", ["io_setup:error=EAGAIN", "io_submit:error=EAGAIN:when=2",
                                   "io_submit:error=EINVAL", "io_getevents:error=EINTR:when=2",
                                   "io_getevents:error=EPERM:when=2"])
@linux_only("direct reads")
def test_ordinary_reads_stand_in_for_direct_ones(fault, right):
    assert "INJECTED" in fit_traced("-e", f"inject={fault}")
    assert files("store") == right


@slow
@linux_only("direct reads")
def test_a_large_cold_file_is_read_directly_and_once(monkeypatch):
    monkeypatch.delenv("VOXCLUST_READER")
    data = np.tile(recording((2, 65, 128, 128)), (16, 1, 1, 1))
    write_minc("brain.mnc", data)
    evict("brain.mnc")
    requests = re.findall(r"aio_nbytes=(\d+)", fit_traced())
    # The header's pages bring a few frames' first windows into the cache.
    assert 0.9 * data.nbytes < sum(map(int, requests)) <= data.nbytes + 8192 * len(requests)
    assert "contiguous, copied;" in voxclust("info", "brain.mnc").stdout
    assert "contiguous, mapped" in voxclust("info", "brain.mnc", env=with_reader("map")).stdout
    assert peak_memory("fit", "--memory", "64M", "brain.mnc", "small") <= 64
    assert files("small") == files("store")
    Path("brain.mnc").read_bytes()
    assert "copied from the cache" in voxclust("info", "--memory", "1G", "brain.mnc").stdout
    voxclust("fit", "brain.mnc", "timed")
    assert files("timed") == files("store")


@slow
@linux_only("view of the page cache")
@pytest.mark.parametrize("slowed, chosen",
                         [("mmap", "copied from the cache"), ("pread64", "mapped")])
def test_a_cached_file_gets_the_reader_that_proves_faster(slowed, chosen, monkeypatch):
    monkeypatch.delenv("VOXCLUST_READER")
    write_minc("brain.mnc", np.tile(recording((2, 65, 128, 128)), (16, 1, 1, 1)))
    only = ["-P", os.path.abspath("brain.mnc"), "-e", f"trace={slowed}"]
    strace = ["strace", "-f", "-o", "trace", *only, "-e", f"inject={slowed}:delay_enter=5ms"]
    shown = shell(f"{shlex.join(strace)} voxclust info --threads 2 brain.mnc").stdout
    assert f"contiguous, {chosen};" in shown


@linux_only("view of the page cache")
@pytest.mark.parametrize("cold, chosen", [(False, "copied from the cache"), (True, "copied")])
def test_a_cache_that_cannot_be_counted_is_probed(cold, chosen):
    write_minc("brain.mnc", recording(SHAPE))
    if not has_direct_reads("brain.mnc"):
        pytest.skip("this file system may not answer probes")
    if cold:
        evict("brain.mnc")
    shown = subprocess.check_output(["voxclust", "info", "brain.mnc"], text=True,
                                    preexec_fn=forbid_cachestat)
    assert f"contiguous, {chosen};" in shown


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize("axes", ["time,zspace,yspace,xspace", "zspace,time,yspace,xspace",
                                  "zspace,yspace,xspace,time"])
def test_a_file_that_shrinks_costs_no_finished_chunk(axes, cold):
    order = ["time,zspace,yspace,xspace".split(",").index(axis) for axis in axes.split(",")]
    write_minc("brain.mnc", recording((16, 64, 64, 64)).transpose(order), axes)
    with h5py.File("brain.mnc") as file:
        image = file["minc-2.0/image/0/image"]
        end = image.id.get_offset() + image.nbytes
    if cold:
        evict("brain.mnc")
    with stopped("write 1 stop store/times/0", "fit", "brain.mnc", "store") as process:
        os.truncate("brain.mnc", end - 2)
        process.send_signal(signal.SIGCONT)
        assert process.wait() == 1
        [message] = process.stderr.read().decode().splitlines()
    assert "brain.mnc shrank" in message
    assert 0 < len(list(Path("store").glob("seals/*.0"))) < 64


def test_an_unknown_reader(right):
    assert "VOXCLUST_READER takes map or copy, not 'fast'" in refused(
        "fit", "brain.mnc", "store", code=2, env=with_reader("fast"))
