"""What goes wrong around a sound file, and requests that the data cannot meet: one message each."""

import os
import resource
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
from faults import contents, recording, stopped, with_fault, write_recording
from support import SANITIZED, call, files, model, refused, voxclust, write_minc

RUN = ("run", "-k", 3, "--sample", 256, "brain.mnc", "out")


def halve(path):
    os.truncate(path, os.path.getsize(path) // 2)


def lose_the_last_voxel(path):
    os.truncate(path, os.path.getsize(path) - 2)


def overwrite(path):
    with open(path, "r+b") as file:
        file.write(bytes(4096))


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("change, blamed", [(halve, "shrank"), (lose_the_last_voxel, "shrank"),
                                            (overwrite, "changed")])
def test_a_file_that_changes_under_the_map(change, blamed, threads):
    recording((16, 3, 64, 64)).tofile("raw")
    with stopped("write 1 stop store/times/0", "run", "--shape", "16,3,64,64", "--type", "uint16",
                 "--threads", threads, "raw", "out") as process:
        change("raw")
        process.send_signal(signal.SIGCONT)
        assert process.wait() == 1
        [message] = process.stderr.read().decode().splitlines()
    assert f"raw {blamed}" in message
    assert not Path("out/labels.mnc").exists()
    assert call("voxclust", "verify", "out/store").returncode == 1


def test_a_drive_that_is_lost_midway_costs_only_the_rest():
    write_minc("brain.mnc", recording((16, 40, 64, 64)))
    voxclust("fit", "brain.mnc", "right", env=with_fault("read 0", VOXCLUST_TRACE="trace"))
    n_reads = Path("trace").read_text().count("brain.mnc")
    message = refused("fit", "brain.mnc", "store",
                      env=with_fault(f"read {n_reads - 2} always brain.mnc"))
    assert "brain.mnc" in message and "Input/output error" in message
    n_sealed = len(list(Path("store").glob("seals/*.0")))
    assert n_sealed > 0
    assert f"{40 - n_sealed} of 40 written" in voxclust("fit", "brain.mnc", "store").stdout
    assert files("store") == files("right")


def test_room_is_checked_before_starting():
    write_recording()
    cramped = with_fault("room 65536")
    message = refused(*RUN, env=cramped)
    assert "not enough disk space in out" in message and "64.0 KiB is free" in message
    assert not Path("out").exists()
    voxclust("fit", "brain.mnc", "store")
    assert "not enough disk space" in refused("cluster", "store", "out", env=cramped)


@pytest.mark.parametrize("moment", ["coefficients/1.0", "out/scratch", "labels.mnc", "model.json"])
def test_a_disk_that_fills(moment):
    write_recording()
    message = refused(*RUN, env=with_fault(f"write {1 if 'scr' in moment else 2} always {moment}"))
    assert "No space left on device" in message and " out" in message
    assert [path.name for path in Path("out").glob("[!.]*")] in ([], ["store"])
    voxclust(*RUN)
    voxclust(*RUN[:-1], "right")
    assert contents("out") == contents("right")


def test_a_parent_folder_that_cannot_be_made():
    write_recording()
    message = refused("fit", "brain.mnc", "a/b/store", env=with_fault("write 1 once"))
    assert "cannot create the folder a/b/store: No space left on device" in message


def test_a_limit_on_file_size():
    write_recording()
    limit = (resource.RLIMIT_FSIZE, (9000, 9000))
    message = refused(*RUN, preexec_fn=lambda: resource.setrlimit(*limit))
    assert "File too large" in message and "out/store/" in message


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_nothing_but_constant_voxels(dtype):
    write_minc("brain.mnc", recording((1, 2, 8, 8)).repeat(16, axis=0).astype(dtype))
    assert "brain.mnc has nothing to cluster: every voxel is constant" in refused(*RUN)
    assert not Path("out").exists()


def test_nothing_but_missing_samples():
    write_minc("brain.mnc", np.full((16, 2, 8, 8), np.nan, np.float32))
    assert "brain.mnc has nothing to cluster" in refused(*RUN)
    assert not Path("out").exists()


def test_fewer_distinct_curves_than_clusters():
    write_minc("brain.mnc", recording((16, 1, 1, 3)).repeat(50, axis=2))
    voxclust("fit", "brain.mnc", "store")
    for k in ("4", "4:9"):
        assert "store has only 3 distinct curves, too few for 4" in refused(
            "cluster", "-k", k, "store", "out")
        assert not Path("out").exists()
    result = voxclust("cluster", "-k", "2:9", "store", "out")
    assert "only 3 distinct curves, so k stops there" in result.stderr
    assert "wider -k" not in result.stderr
    assert model("out")["k"] == 3
    assert "for 151 clusters: 150" in refused("run", "-k", 151, "brain.mnc", "other")


def test_more_basis_functions_than_frames():
    write_recording()
    message = refused(*RUN, "--basis", 17)
    assert "brain.mnc has 16 frames to fit, too few for 17 basis functions" in message
    assert not Path("out").exists()


def within_little_memory():
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 28,) * 2)


LITTLE = dict(preexec_fn=within_little_memory, env=dict(os.environ, OPENBLAS_NUM_THREADS="1"))


@pytest.mark.parametrize("options, limit", [
    ("--shape 16777217,2", "16,777,216 frames"), ("--shape 8,4096,4096,4097", "68,719,476,736"),
    ("--shape 8,4294967296,4294967296,2", "limit"), ("--shape 9999,2 --basis 4097", "4096"),
    ("--shape 8,9999 -k 4097", "4096"), ("--shape 8,9999 -k 2:9223372036854775807", "4096")])
def test_limits_on_options(options, limit):
    assert limit in refused("run", *options.split(), "-", "out", code=2, **LITTLE)
    assert not Path("out").exists()


@pytest.mark.parametrize("shape", [(2**24 + 1, 1, 1, 2), (8, 4096, 4096, 4097), (2**15,) * 4])
def test_limits_on_a_recording(shape):
    write_minc("brain.mnc", np.zeros((1, 1, 1, 1), np.uint8), chunks=True, maxshape=(None,) * 4)
    with h5py.File("brain.mnc", "r+") as file:
        file["minc-2.0/image/0/image"].resize(shape)
        for axis, length in zip(("time", "zspace", "yspace", "xspace"), shape):
            file["minc-2.0/dimensions"][axis].attrs["length"] = np.uint32(length)
    assert "brain.mnc is past the limit" in refused(*RUN, **LITTLE)


def test_the_limit_on_metadata():
    write_recording()
    voxclust("fit", "brain.mnc", "store")
    os.truncate("store/.zattrs", 1 << 36)
    assert ".zattrs is larger than the 16 MiB allowed" in refused("verify", "store", **LITTLE)
