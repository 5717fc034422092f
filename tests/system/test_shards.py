"""fit --shard."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import nibabel
import numpy as np
import pytest

import sharing
from faults import with_fault
from sharing import (CLUSTER, FIT, N_CHUNKS, assert_same_results, chunks, damage_slice,
                     killed_at_rename, n_sealed, traced)
from support import call, coefficients, read_minc, refused, voxclust, write_minc

alone = sharing.alone


def shard(i, n, recording, *options):
    return ["fit", *FIT, "--shard", f"{i}/{n}", *options, recording, "store"]


def all_at_once(commands):
    running = [subprocess.Popen(["voxclust", *map(str, words), "--quiet"], stderr=subprocess.PIPE)
               for words in commands]
    assert [(p.communicate()[1], p.returncode) for p in running] == [(b"", 0)] * len(running)


def assert_as_one_process(alone):
    assert chunks("store") == chunks(alone / "out/store")
    voxclust("verify", "store")
    voxclust("cluster", *CLUSTER, "store", "out")
    assert_same_results("out", alone / "out")


@pytest.mark.parametrize("order", [(1,), (3, 1, 2), (4, 7, 1, 6, 2, 5, 3)], ids=len)
def test_shards_in_any_order_give_what_one_process_does(alone, order):
    for i in order:
        voxclust(*shard(i, len(order), alone / "brain.mnc", "--threads", 1 + i % 3))
    assert_as_one_process(alone)
    assert coefficients("store").shape == (15 * 61 * 66, 10)


@pytest.mark.parametrize("n", [3, 7, N_CHUNKS + 5])
def test_shards_at_once_do_too_even_if_some_have_no_chunk(alone, n):
    all_at_once(shard(i + 1, n, alone / "brain.mnc") for i in range(n))
    assert_as_one_process(alone)


def test_a_task_that_the_scheduler_started_twice_does_no_harm(alone):
    all_at_once(shard(i, 2, alone / "brain.mnc") for i in (1, 1, 2, 2))
    assert_as_one_process(alone)


@pytest.mark.parametrize("axes, options", [
    ("zspace,yspace,xspace,time", {}),
    ("zspace,time,yspace,xspace", {}),
    ("time,zspace,yspace,xspace", {"chunks": (8, 4, 16, 16), "compression": "gzip"})])
def test_shards_may_cut_across_any_layout(alone, axes, options):
    order = [["time", "zspace", "yspace", "xspace"].index(axis) for axis in axes.split(",")]
    write_minc("brain.mnc", read_minc(alone / "brain.mnc").transpose(order), axes, **options)
    voxclust("fit", *FIT, "brain.mnc", "whole")
    all_at_once(shard(i + 1, 7, "brain.mnc") for i in range(7))
    assert chunks("store") == chunks("whole")


def test_shards_take_a_series_of_files_and_a_selection(alone):
    samples = read_minc(alone / "brain.mnc")
    for i, part in enumerate(np.split(samples, 4)):
        nibabel.save(nibabel.Nifti1Image(part.T, np.eye(4)), f"part{i}.nii")
    words = ["--roi", "2:7,:,10:49", "--frames", "3:35", *(f"part{i}.nii" for i in range(3))]
    voxclust("fit", *FIT, *words, "part3.nii", "whole")
    all_at_once(shard(i + 1, 3, "part3.nii", *words) for i in range(3))
    assert chunks("store") == chunks("whole")


@pytest.mark.parametrize("rename", [1, 2, 5, "a seal"])
def test_a_killed_shard_runs_again(alone, rename):
    words = shard(2, 3, alone / "brain.mnc", "--threads", 1)
    if rename == "a seal":  # its last, once synced; strace would count each thread's renames apart
        assert call("voxclust", *words, env=with_fault("write 4 kill seals/9.0")).returncode == -9
    else:
        assert call(*killed_at_rename(rename), "voxclust", *words).returncode == -9
    for i in 3, 1:
        voxclust(*shard(i, 3, alone / "brain.mnc"))
    assert refused("cluster", "store", "out").endswith("--shard for 2/3")
    left = N_CHUNKS - n_sealed("store")
    assert 0 < left < 5 if rename == "a seal" else left == 5
    assert f" {left} of {N_CHUNKS} written" in voxclust(*words).stdout
    assert_as_one_process(alone)


def test_a_finished_shard_writes_nothing(alone):
    for i in 1, 2:
        voxclust(*shard(i, 2, alone / "brain.mnc"))
    lines = traced(["-e", "trace=/^rename"], *shard(1, 2, alone / "brain.mnc"))
    assert [line for line in lines if "rename" in line] == []


def test_missing_shards_are_named(alone):
    for i in 1, 3, 4, 6:
        voxclust(*shard(i, 7, alone / "brain.mnc"))
    assert refused("cluster", "store", "out").endswith("--shard for 2/7, 5/7, 7/7")
    assert "2/7, 5/7, 7/7" in refused("verify", "store")
    assert not Path("out").exists()


def test_a_plain_fit_or_another_division_finishes_what_shards_began(alone):
    voxclust(*shard(2, 7, alone / "brain.mnc"))
    voxclust(*shard(3, 3, alone / "brain.mnc"))
    assert " 8 of 15 written" in voxclust("fit", *FIT, alone / "brain.mnc", "store").stdout
    assert_as_one_process(alone)


def test_a_shard_maps_reads_and_prefetches_only_its_share(alone):
    recording = alone / "brain.mnc"
    lines = traced(["-P", recording, "-e", "trace=mmap,read,pread64,fadvise64"],
                   *shard(2, 3, recording, "--threads", 1))

    def total(pattern):
        return sum(int(found[1]) for line in lines if (found := re.search(pattern, line)))

    share = 5 * 4096 * 40 * 2
    slack = 40 * os.sysconf("SC_PAGESIZE") + 65536  # each frame's first page, and the header
    assert share <= total(r"mmap\(\w+, (\d+)") + total(r"read(?:64)?\(.* = (\d+)$") < share + slack
    assert total(r"fadvise64\(.*, (\d+), POSIX_FADV_WILLNEED") <= share


def test_a_shard_inflates_only_its_share(alone):
    write_minc("brain.mnc", read_minc(alone / "brain.mnc"), chunks=(40, 1, 61, 66),
               compression="gzip")
    for z in 4, 11:  # the middle shard has slices 5 to 10
        damage_slice("brain.mnc", z)
    voxclust(*shard(2, 3, "brain.mnc"))
    for i in 1, 3:
        assert "brain.mnc" in refused(*shard(i, 3, "brain.mnc"))
    assert n_sealed("store") >= 5


def test_shards_rely_only_on_what_nfs_promises(alone):
    """No locks, links, appending or shared maps: each file is its writer's own until renamed."""
    drafts = []
    for i in 1, 2, 3:
        lines = traced(["-e", "trace=%file,flock,fcntl,mmap", "-e", "inject=flock:error=ENOLCK"],
                       *shard(i, 3, alone / "brain.mnc"))
        lines = [line for line in lines if "/store" in line]
        unsafe = r"\b(sym)?link(at)?\(|mmap\(|SETLK|O_APPEND|O_TMPFILE|RENAME_[A-Z]"
        assert [line for line in lines if re.search(unsafe, line)] == []
        drafts += [re.search(r'"(.*?)"', line)[1] for line in lines
                   if re.search("O_WRONLY|O_RDWR", line) and '".zattrs' not in line]
    assert len(drafts) == len(set(drafts)) > 3 * N_CHUNKS
    assert all(name.endswith(".partial") for name in drafts)
    assert_as_one_process(alone)


def test_the_store_is_whole_even_if_no_shard_saw_that_it_was_last(alone):
    """An NFS client may not yet see the chunks that another has written."""
    for i in 1, 2:
        voxclust(*shard(i, 2, alone / "brain.mnc"))
        os.rename("store", f"view{i}")
    for i in 1, 2:
        shutil.copytree(f"view{i}", "store", dirs_exist_ok=True)
    assert_as_one_process(alone)


@pytest.mark.parametrize("name", [".zattrs", "coefficients/.zarray"])
def test_a_header_that_goes_stale_is_read_again(alone, name):
    """NFS does not keep a file for its readers when another client replaces it."""
    voxclust(*shard(1, 2, alone / "brain.mnc"))
    lines = traced(["-P", f"store/{name}", "-e", "inject=pread64:error=ESTALE:when=1"],
                   *shard(2, 2, alone / "brain.mnc"))
    assert any("ESTALE" in line for line in lines)
    assert_as_one_process(alone)


def test_shards_of_different_fits_do_not_mix(alone):
    voxclust(*shard(1, 2, alone / "brain.mnc"))
    before = chunks("store")
    assert "--detrend" in refused(*shard(2, 2, alone / "brain.mnc", "--detrend", "none"))
    assert "--clobber" in refused(*shard(2, 2, alone / "brain.mnc", "--clobber"), code=2)
    assert chunks("store") == before


def test_a_pipe_or_gzip_stream_cannot_be_sharded(alone):
    samples = read_minc(alone / "brain.mnc")
    nibabel.save(nibabel.Nifti1Image(samples.T, np.eye(4)), "brain.nii.gz")
    raw = ["--shape", "40,15,61,66", "--type", "uint16"]
    for words in ["-", *raw], ["/dev/stdin", *raw], ["brain.nii.gz"]:
        message = refused(*shard(1, 2, *words), stdin=samples.tobytes())
        assert "cannot be sharded: a pipe or gzip stream" in message
    assert not Path("store").exists()


@pytest.mark.parametrize("value", ["0/3", "4/3", "1/0", "2", "1/", "/2", "1/2/3", "-1/2", "a/b"])
def test_a_wrong_shard_is_a_wrong_call(alone, value):
    assert "I/N" in refused("fit", "--shard", value, alone / "brain.mnc", "store", code=2)
