"""voxclust-mpi."""

import os
import re
import shutil
from pathlib import Path

import pytest

import sharing
from launcher import mpirun
from sharing import (CLUSTER, FIT, N_CHUNKS, NO_LEAK_CHECK, assert_same_results, chunks,
                     damage_slice, killed_at_rename, n_sealed, strace)
from support import BUILD, SANITIZED, call, heavy, read_minc, tool, voxclust, write_minc

alone = sharing.alone
pytestmark = pytest.mark.skipif(not (BUILD / "voxclust-mpi").exists(), reason="built without MPI")


def launch(*commands, **parameters):
    """Runs a job with one rank for each list of words. A hang fails the test."""
    words = [word for command in commands for word in (":", "-n", 1, *command)][1:]
    return call(*mpirun(**parameters), "--timeout", 300, *words,
                env={**os.environ, "ASAN_OPTIONS": NO_LEAK_CHECK})


def job(n, *words, **parameters):
    result = launch(*[["voxclust-mpi", *words]] * n, **parameters)
    assert result.returncode == 0, result.stderr
    return result


def complaints(result, code=1):
    assert result.returncode == code, result.stderr
    return [line for line in result.stderr.splitlines() if line.startswith("voxclust")]


def test_plain_voxclust_does_not_link_mpi():
    assert "libmpi" in tool("ldd", BUILD / "voxclust-mpi").stdout
    for path in BUILD / "voxclust", BUILD / ".libs/libvoxclust.so":
        assert "libmpi" not in tool("ldd", path).stdout


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_ranks_give_what_one_process_does(alone, n):
    result = job(n, "run", *FIT, *CLUSTER, alone / "brain.mnc", "out")
    assert chunks("out/store") == chunks(alone / "out/store")
    assert_same_results("out", alone / "out")
    assert re.findall(r"^ranks: +(\d+)", result.stdout, re.M) == [str(n)]
    assert result.stderr == ""


def test_the_stages_apart_over_tcp(alone):
    over_tcp = {"btl": "self,tcp", "btl_tcp_if_include": "lo"}
    job(2, "fit", *FIT, "--threads", 2, alone / "brain.mnc", "store", **over_tcp)
    assert chunks("store") == chunks(alone / "out/store")
    assert job(3, "cluster", *CLUSTER, "--threads", 2, "-quiet", "store", "out",
               **over_tcp).stdout == ""
    assert_same_results("out", alone / "out")


@pytest.mark.parametrize("options", [
    "--preset paper --starts 2 -k 2:12",
    "--detrend residual --alpha 0 --metric plain -k 5",
    "--model gmm -k 5:8",
    "--mask auto --dff --baseline 10 -k 6",
], ids=lambda options: options.split()[1])
@heavy
def test_other_methods_agree_too(alone, options):
    words = ["run", *FIT, "--sample", 2048, *options.split(), alone / "brain.mnc"]
    warnings = voxclust(*words, "one").stderr
    assert job(3, *words, "many").stderr == warnings
    assert_same_results("many", "one")


@pytest.mark.parametrize("shape", [pytest.param("40,2,20,20", id="1 chunk"),
                                   pytest.param("8,130,128,128", id="520 chunks", marks=heavy)])
def test_fewer_chunks_than_ranks_or_more_than_stripes(shape):
    voxclust("simulate", "--shape", shape, "--populations", 2, "brain.mnc")
    words = ["run", "-k", 2, "--sample", 512, "brain.mnc"]
    voxclust(*words, "one")
    job(3, *words, "many")
    assert_same_results("many", "one")


def test_clobber_replaces_results_and_nothing_else_does(alone):
    voxclust("run", "--basis", 6, "-k", 2, "--sample", 512, alone / "brain.mnc", "out")
    words = ["voxclust-mpi", "run", *FIT, *CLUSTER, alone / "brain.mnc", "out"]
    [message] = complaints(launch(words, words))
    assert "--clobber" in message
    job(2, *words[1:], "--clobber")
    assert chunks("out/store") == chunks(alone / "out/store")
    assert_same_results("out", alone / "out")


def test_unlike_machines_settle_on_what_all_can_do(alone):
    words = ["cluster", *CLUSTER, alone / "out/store"]
    old_processor = ["env", "VOXCLUST_KERNELS=plain"]
    tool(*old_processor, "voxclust", *words, "one")
    result = launch(["voxclust-mpi", *words, "many", "--threads", 3],
                    [*old_processor, "voxclust-mpi", *words, "many", "--threads", 2])
    assert "plain kernels, 2 threads" in result.stdout, result.stderr
    assert_same_results("many", "one")


def test_each_rank_fits_only_its_share(alone):
    words = ["voxclust-mpi", "fit", *FIT, alone / "brain.mnc", "store"]
    assert launch(words, [*strace("-e", "trace=/^rename"), *words], words).returncode == 0
    assert sorted(re.findall(r'"seals/(\d+)(?:\.0)?"', Path("trace").read_text())) == list("56789")


@pytest.mark.parametrize("words, code, text", [
    ("run missing.mnc out", 1, "missing.mnc"),
    ("run --bogus in out", 2, "bogus"),
    ("fit --shard 1/2 {brain} store", 2, "--shard is for plain voxclust"),
    ("fit --like {brain} - store", 1, "a pipe or gzip stream")])
def test_what_all_ranks_get_wrong_is_said_once(alone, words, code, text):
    words = ["voxclust-mpi", *words.format(brain=alone / "brain.mnc").split()]
    [message] = complaints(launch(words, words, words), code)
    assert text in message
    assert os.listdir() == []


def test_help_and_other_commands_need_no_launcher():
    assert "--basis" in tool("voxclust-mpi", "fit", "--help").stdout
    assert tool("voxclust-mpi", "--version").stdout == voxclust("--version").stdout
    result = call("voxclust-mpi", "verify", "store")
    assert result.returncode == 2 and "run|fit|cluster" in result.stderr


def test_a_rank_that_fails_ends_the_job_with_its_message(alone):
    write_minc("brain.mnc", read_minc(alone / "brain.mnc"), chunks=(40, 1, 61, 66),
               compression="gzip")
    damage_slice("brain.mnc", 13)
    words = ["voxclust-mpi", "fit", *FIT, "brain.mnc", "store"]
    assert re.match(r"voxclust fit: rank 2 on \S+: .*brain.mnc",
                    complaints(launch(words, words, words))[0])


def test_it_does_not_wait_for_a_rank_that_is_busy(alone):
    words = ["voxclust-mpi", "fit", *FIT, alone / "brain.mnc", "store"]
    slow = strace("-e", "trace=fsync", "-e", "inject=fsync:delay_enter=3s:when=12+")
    full = ["strace", "-f", "-o", "full", "-e", "trace=fsync", "-e", "inject=fsync:error=ENOSPC"]
    message = complaints(launch([*slow, *words], [*full, *words]))[0]
    assert re.match(r"voxclust fit: rank 1 on \S+: .*No space left", message)
    assert n_sealed("store") < N_CHUNKS // 2


def test_a_damaged_chunk_is_named_by_the_rank_that_meets_it(alone):
    shutil.copytree(alone / "out/store", "store")
    Path("store/coefficients/1.0").write_bytes(b"damaged")
    words = ["voxclust-mpi", "cluster", *CLUSTER, "store", "out"]
    assert re.match(r"voxclust cluster: rank 1 .*coefficients/1.0",
                    complaints(launch(words, words))[0])


def test_ranks_with_different_options_do_not_hang(alone):
    first, second = (["voxclust-mpi", "cluster", "-k", k, alone / "out/store", "out"]
                     for k in (3, 4))
    [message] = complaints(launch(first, second))
    assert "same options" in message


def test_the_same_command_resumes_a_fit_after_a_rank_is_killed(alone):
    words = ["voxclust-mpi", "run", *FIT, *CLUSTER, alone / "brain.mnc", "out"]
    assert launch(words, [*killed_at_rename(16), *words]).returncode != 0
    left = N_CHUNKS - n_sealed("out/store")
    assert 0 < left < N_CHUNKS
    assert f" {left} of {N_CHUNKS} written" in job(2, *words[1:]).stdout
    assert chunks("out/store") == chunks(alone / "out/store")
    assert_same_results("out", alone / "out")


def test_an_interrupted_clustering_resumes_on_any_number_of_ranks(alone):
    words = ["voxclust-mpi", "cluster", *CLUSTER, "--threads", 1, alone / "out/store", "out"]
    in_the_passes = strace("-e", "trace=pwrite64", "-e", "inject=pwrite64:signal=TERM:when=1")
    assert "again to resume" in launch([*in_the_passes, *words], words).stderr
    assert "resumed:" in job(3, *words[1:]).stdout
    assert_same_results("out", alone / "out")


@pytest.mark.skipif(SANITIZED, reason="sanitizers take memory of their own")
def test_each_rank_stays_within_the_least_memory_that_it_asks_for():
    voxclust("simulate", "--shape", "100,12,128,128", "brain.mnc")
    words = ["voxclust-mpi", "run", "--basis", 60, "-k", 7, "--sample", 2048, "brain.mnc", "out"]
    [message] = complaints(launch(*[[*words, "--memory", "60M"]] * 2))
    budget = int(re.search(r"needs --memory (\d+)M", message)[1])
    timed = ["/usr/bin/time", "-a", "-o", "peaks", "-f", "%M", *words, "--memory", f"{budget}M"]
    result = launch(timed, timed)
    assert result.returncode == 0, result.stderr
    peaks = [int(peak) / 1024 for peak in Path("peaks").read_text().split()]
    assert len(peaks) == 2 and max(peaks) <= budget
