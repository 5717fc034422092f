"""Wrong calls, and what every command has in common."""

import os

import pytest

from support import call, files, model, refused, voxclust

SMALL = ["--shape", "40,2,12,12", "--populations", 3]


@pytest.fixture
def recording():
    voxclust("simulate", *SMALL, "in.mnc")


@pytest.mark.parametrize("options, cause", [
    ("-k 0", "-k"), ("-k 9:3", "-k"), ("-k two", "two"), ("-k 99999", "4096"),
    ("--alpha 1", "--alpha"), ("--alpha -0.1", "--alpha"), ("--alpha nan", "--alpha"),
    ("--alpha 5%", "--alpha"), ("--basis 3", "--basis"), ("--basis 0", "--basis"),
    ("--metric euclid", "curve"), ("--detrend yes", "linear"), ("--preset fast", "paper"),
    ("--memory lots", "--memory"), ("--threads 0", "--threads"), ("--seed 1.5", "--seed"),
    ("--shard 1/2", "shard"), ("--sample 5", "--sample"),
])
def test_wrong_option_values(recording, options, cause):
    assert cause in refused("run", *options.split(), "in.mnc", "out", code=2)
    assert os.listdir() == ["in.mnc"]


@pytest.mark.parametrize("words",
                         ["", "run", "run in.mnc", "cluster a b c", "compare a", "run a b -k"])
def test_wrong_arguments(words):
    result = call("voxclust", *words.split())
    assert (result.returncode, result.stdout) == (2, "") and "voxclust" in result.stderr


@pytest.mark.parametrize("content, cause", [
    (None, "No such file"), (b"", "empty"), (b"time,value\n0,1\n" * 99, "MINC")])
def test_input_that_is_no_volume(content, cause):
    if content is not None:
        with open("in.mnc", "wb") as file:
            file.write(content)
    message = refused("run", "in.mnc", "out")
    assert "in.mnc" in message and cause in message
    assert not os.path.exists("out")


def test_options_in_every_spelling(recording):
    voxclust("run", "-k", 3, "--alpha", 0.1, "in.mnc", "a")
    voxclust("run", "in.mnc", "-alpha", 0.1, "b", "-k", "3:3", "-clobber")
    voxclust("run", "--alpha=0.1", "-k", 3, "--", "in.mnc", "-c")
    assert model("a")["alpha"] == 0.1
    assert model("a")["centres"] == model("b")["centres"] == model("-c")["centres"]


def test_results_are_replaced_only_with_clobber(recording):
    voxclust("run", "-k", 3, "in.mnc", "out")
    before = files("out")
    assert "--clobber" in refused("run", "-k", 4, "in.mnc", "out")
    assert files("out") == before
    voxclust("run", "--clobber", "-k", 4, "in.mnc", "out")
    assert model("out")["k"] == 4


def test_summary_and_quiet(recording):
    lines = voxclust("run", "in.mnc", "a").stdout.splitlines()
    summary = dict(line.split(":", 1) for line in lines)
    assert int(summary["k"]) == model("a")["k"] == len(summary["sizes"].split())
    assert {"why", "time", "memory"} <= set(summary)
    quiet = voxclust("run", "--quiet", "in.mnc", "b")
    assert quiet.stdout + quiet.stderr == ""


def test_a_full_standard_output_fails_the_command(recording):
    assert call("bash", "-c", "voxclust info in.mnc >/dev/full").returncode == 1


def test_a_forgotten_or_mistaken_folder(recording):
    voxclust("run", "-k", 3, "in.mnc", "out")
    before = files(".")
    assert "OUTDIR" in refused("run", "in.mnc", "out/mean.mnc", code=2)
    assert "STORE" in refused("fit", "in.mnc", "out/mean.mnc", code=2)
    assert "out/store" in refused("fit", "in.mnc", "out", code=2)
    assert "in its folder store" in refused("cluster", "out", "other")
    assert files(".") == before
