"""A run that is killed, interrupted or crowded by another loses nothing and spoils nothing."""

import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from faults import (contents, inodes, killed, published, recording, replaced, started, stopped,
                    with_fault, write_recording)
from support import THOROUGH, call, files, heavy, refused, voxclust, write_minc

FIT = ("fit", "brain.mnc", "store")
RUN = ("run", "-k", 3, "--sample", 256, "brain.mnc", "out")
RAW = ("--shape", "16,3,64,64", "--type", "uint16")
AT_THIRD_SEAL = "write 4 kill seals/2.0"  # created, written, synced, and about to be renamed


@heavy
def test_kills_at_random_all_resume_to_the_same_store():
    """test_faults.py kills a smaller fit at every one of its writes."""
    write_recording(chunks=8)
    voxclust(*FIT, env=with_fault("write 0", VOXCLUST_TRACE="trace"))
    right, n_calls = files("store"), len(Path("trace").read_text().splitlines())
    moments, progress = random.Random(1), []
    while len(progress) < (100 if THOROUGH else 25):
        shutil.rmtree("store")
        with stopped(f"write {moments.randint(1, n_calls)} stop", *FIT, "--threads", 3) as process:
            process.send_signal(signal.SIGCONT)
            time.sleep(moments.uniform(0, 0.001))
            process.kill()
            if process.wait() == 0:
                continue
        sealed = [path.name for path in Path("store").glob("seals/*.0")]
        before = inodes("store")
        voxclust(*FIT, "--threads", moments.randint(1, 4), env=with_fault())
        assert files("store") == right
        assert not replaced("store", before) & {f"coefficients/{name}" for name in sealed}
        progress.append(len(sealed))
    assert len(set(progress)) >= 3


def test_a_resumed_fit_reads_only_what_is_left():
    write_recording()
    killed(AT_THIRD_SEAL, *FIT, "--threads", 1)
    assert "unfinished, with 2 of its 3 chunks" in refused("cluster", "store", "out")
    assert "1 of 3 written by this run" in voxclust(*FIT).stdout
    before = inodes("store")
    assert "0 of 3 written by this run" in voxclust(*FIT).stdout
    assert not replaced("store", before)


@pytest.mark.parametrize("finished", [False, True])
def test_other_options_or_input_are_refused(finished):
    write_recording()
    Path("times.txt").write_text("\n".join(str(t * t) for t in range(16)))
    voxclust(*FIT) if finished else killed(AT_THIRD_SEAL, *FIT)
    before = files("store")
    for options, blamed in [("--basis 5", "basis"), ("--basis-type fourier", "basis"),
                            ("--detrend none", "--detrend"), ("--exact", "--exact"),
                            ("--frames 1:15", "--frames"), ("--times times.txt", "times")]:
        message = refused(*FIT, *options.split())
        assert blamed in message and "give --clobber" in message
    write_recording(seed=1)
    assert "a different input" in refused(*FIT)
    assert files("store") == before


def test_a_twin_of_equal_size_and_date_is_another_input():
    for seed, name in enumerate(["brain.mnc", "twin.mnc"]):
        write_recording(name, seed=seed)
        os.utime(name, (1e9, 1e9))
    voxclust(*FIT)
    assert "a different input" in refused("fit", "twin.mnc", "store")


def test_the_same_bytes_read_as_another_type_are_another_input():
    write_recording().tofile("raw")
    killed(AT_THIRD_SEAL, "fit", *RAW, "raw", "store")
    assert "a different input" in refused("fit", *RAW, "--type", "int16", "raw", "store")


def test_a_pipe_starts_again_and_must_bring_the_same_voxels():
    data, other = (recording((16, 3, 64, 64), seed).tobytes() for seed in (0, 1))
    voxclust("fit", *RAW, "-", "right", stdin=data)
    killed(AT_THIRD_SEAL, "fit", *RAW, "--threads", 1, "-", "store", stdin=data)
    assert "different input" in refused("fit", *RAW, "--threads", 1, "-", "store", stdin=other)
    voxclust("fit", *RAW, "-", "store", stdin=data)
    assert files("store") == files("right")
    assert "--clobber" in refused("fit", *RAW, "-", "store", stdin=other)


def test_a_piped_run_that_was_killed_after_fitting_resumes():
    data, other = (recording((16, 3, 64, 64), seed).tobytes() for seed in (0, 1))
    command = ("run", *RAW, "-k", 3, "--sample", 256, "-")
    voxclust(*command, "right", stdin=data)
    killed("write 1 kill labels.mnc", *command, "out", stdin=data)
    assert "different input" in refused(*command, "out", stdin=other)
    voxclust(*command, "out", stdin=data)
    assert contents("out") == contents("right")


@pytest.mark.parametrize("clobber", [(), ("--clobber",)])
def test_a_run_that_was_killed_after_fitting_does_not_fit_again(clobber):
    write_recording()
    killed("write 1 kill labels.mnc", *RUN, *clobber)
    assert not Path("out/labels.mnc").exists()
    assert "0 of 3 written by this run" in voxclust(*RUN, *clobber).stdout


@pytest.mark.parametrize("options", ["-k 2:5", "-k 2:4 --preset paper --starts 2"])
def test_clustering_resumes_after_every_round(options):
    write_recording()
    voxclust(*FIT)
    command = ("cluster", "--sample", 256, *options.split(), "store")
    voxclust(*command, "right", env=with_fault())
    # Each run saves one more round, and dies as it begins to save the next.
    dying = with_fault("write 5 kill .voxclust-checkpoint.", VOXCLUST_HURRY="1")
    for n_kills in range(200):
        result = call("voxclust", *command, "out", env=dying)
        if result.returncode != -signal.SIGKILL:
            break
    assert result.returncode == 0 and "resumed" in result.stdout and n_kills >= 3
    assert contents("out") == contents("right")


def test_a_checkpoint_serves_only_the_same_store_and_options():
    write_recording()
    write_recording("other.mnc", seed=1)
    voxclust(*FIT)
    voxclust("fit", "other.mnc", "other")
    command = ("cluster", "-k", 3, "--sample", 256)
    killed("write 1 kill labels.mnc", *command, "store", "saved", VOXCLUST_HURRY="1")
    for rest, resumes in [("store", True), ("other", False), ("--seed 2 store", False),
                          ("--alpha 0.1 store", False), ("--metric plain store", False)]:
        shutil.copytree("saved", "out")
        summary = voxclust(*command, *rest.split(), "out", env=with_fault()).stdout
        assert ("resumed" in summary) == resumes
        shutil.rmtree("out")


@pytest.mark.parametrize("moment", ["1 interrupt coefficients/0.0", "5 interrupt out/scratch"])
def test_ctrl_c_says_how_to_go_on(moment):
    write_recording()
    voxclust(*RUN[:-1], "right")
    result = call("voxclust", *RUN, "--threads", 1, env=with_fault(f"write {moment}"))
    assert result.returncode == -signal.SIGINT
    assert result.stderr == "voxclust run: interrupted; run the same command again to resume\n"
    fitting = "coefficients" in moment
    assert len(list(Path("out/store").glob("seals/*.0"))) == (1 if fitting else 3)
    assert not Path("out/labels.mnc").exists()
    assert ("2 of 3 written" if fitting else "resumed") in voxclust(*RUN).stdout
    assert contents("out") == contents("right")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_wait_for_a_silent_pipe(number):
    with started("fit", *RAW, "-", "store", stdin=subprocess.PIPE) as process:
        while process.poll() is None and not Path("store/times/0").exists():
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait(timeout=60) == -number
        assert b"interrupted" in process.stderr.read()


def test_results_are_replaced_only_with_clobber_and_only_ours():
    write_recording()
    voxclust(*RUN)
    Path("kept").mkdir()
    theirs = ["kept/data", "out/notes.partial", "out/labels-edited.mnc.txt", "out/store/README"]
    for name in theirs:
        Path(name).write_text("mine")
    Path("out/store/series/link").symlink_to(Path("kept").resolve())
    before = files("out")
    assert "give --clobber" in refused(*RUN)
    assert files("out") == before
    voxclust(*RUN, "--basis", 5, "--clobber")
    assert files("out")["store/.zattrs"] != before["store/.zattrs"]
    assert all(Path(name).read_text() == "mine" for name in theirs)


def test_clobber_spares_a_folder_that_is_not_a_store():
    write_recording()
    Path("store/summary").mkdir(parents=True)
    Path("store/summary/thesis.tex").write_text("mine")
    assert "not a voxclust store's" in refused(*FIT, "--clobber")
    assert files("store") == {"summary/thesis.tex": b"mine"}


def test_clobber_with_bad_input_leaves_the_old_results():
    data = write_recording()
    voxclust(*RUN)
    before = files("out")
    assert "too short" in refused("run", "--clobber", *RAW, "-", "out", stdin=data.tobytes()[:-2])
    assert files("out") == before
    assert "brighter than" in refused("run", "--clobber", *RAW, "--dff", "--offset", 1e6, "-",
                                      "out", stdin=data.tobytes())
    assert files("out") == before
    write_minc("brain.mnc", data[:, :1, :1, :1].repeat(9, axis=3))
    assert "distinct" in refused(*RUN, "--clobber")
    assert published(files("out")) == before


def test_clobber_keeps_its_fit_when_the_clustering_refuses_an_option():
    write_recording()
    voxclust(*RUN)
    again = (*RUN, "--clobber", "--basis", 5, "--dff")
    messages = call("voxclust", *again, "--offset", 1e6).stderr
    assert "brighter than the --offset" in messages and "still the old store" in messages
    assert "0 of 3 written by this run" in voxclust(*again).stdout
    assert published(files("out")) == files("out")


def test_a_killed_clobber_keeps_the_old_store_and_resumes_the_new():
    write_recording()
    voxclust(*FIT)
    voxclust("fit", "--basis", 5, "brain.mnc", "right")
    before, again = files("store"), (*FIT, "--basis", 5, "--clobber", "--threads", 1)
    killed(AT_THIRD_SEAL, *again)
    assert published(files("store")) == before
    killed("write 1 kill .voxclust-new/summary", *again)
    assert "1 of 3 written" in voxclust(*again).stdout
    assert files("store") == files("right")


def test_a_store_that_is_half_replaced_says_so():
    write_recording()
    voxclust(*FIT)
    killed("write 1 kill store/./summary", *FIT, "--clobber")
    assert "half replaced; run the same fit command" in refused("verify", "store")
    voxclust(*FIT, "--clobber")
    voxclust("verify", "store")


@pytest.mark.parametrize("first, moment", [(FIT, "coefficients/1.0"), (RUN, "labels.mnc")])
def test_a_second_writer_is_turned_away(first, moment):
    write_recording()
    voxclust(*first[:-1], "right")
    with stopped(f"write 1 stop {moment}", *first) as process:
        for options in [(), ("--clobber",), ("--basis", 5, "--clobber")]:
            assert "another voxclust is writing" in refused(*first, *options)
        process.send_signal(signal.SIGCONT)
        assert process.wait() == 0
    look = files if first is FIT else contents
    assert look(first[-1]) == look("right")


@pytest.mark.parametrize("moment", ["1 stop .zattrs", "2 stop summary/0.0", "4 stop seals/0.0"])
def test_two_writers_of_one_shard_do_no_harm(moment):
    write_recording()
    voxclust("fit", "brain.mnc", "right")
    with stopped(f"write {moment}", *FIT, "--shard", "1/2") as process:
        assert "another voxclust is writing" in refused(*FIT, "--clobber")
        voxclust(*FIT, "--shard", "1/2")
        voxclust(*FIT, "--shard", "2/2")
        process.send_signal(signal.SIGCONT)
        assert process.wait() == 0
    assert files("store") == files("right")
