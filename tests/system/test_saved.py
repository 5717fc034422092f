"""Saved models: assign, and cluster --from."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from support import files, model, read_minc, refused, table, voxclust, write_minc

SETTINGS = [(), ("--preset", "paper", "--starts", 2), ("--metric", "correlation"),
            ("--dff", "--offset", 100, "--baseline", 10), ("--model", "gmm"),
            ("--model", "gmm", "--covariance", "shared", "--metric", "columns"),
            ("--model", "gmm", "--covariance", "spherical", "--dff")]


@pytest.fixture(autouse=True)
def store(in_empty_folder):
    voxclust("simulate", "--shape", "60,2,32,32", "--populations", 4, "--noise", 4, "brain.mnc")
    voxclust("fit", "brain.mnc", "store")


def assert_same_volumes(first, second):
    """Posteriors are summed in another order, which may move their last bit."""
    for name in {"labels.mnc", *(path.name for path in Path(first).glob("*.mnc"))}:
        np.testing.assert_allclose(read_minc(f"{first}/{name}"), read_minc(f"{second}/{name}"),
                                   rtol=0, atol=1e-6 * (name == "confidence.mnc"))


@pytest.mark.parametrize("options", SETTINGS)
def test_a_saved_model_gives_its_own_results_again(options):
    voxclust("cluster", "-k", "3:7", "--sample", 1500, *options, "store", "out")
    shutil.copy("out/model.json", "alone.json")
    voxclust("assign", "alone.json", "store", "assigned")
    voxclust("assign", "assigned", "store", "twice")
    voxclust("cluster", "--from", "out", "-k", model("out")["k"], "store", "taken")
    for other in "assigned", "twice", "taken":
        assert_same_volumes("out", other)
        assert model(other)["centres"] == model("out")["centres"]


def test_takes_another_k_without_searching():
    voxclust("cluster", "-k", "2:12", "store", "out")
    sweep, first = np.load("out/sweep.npy"), table("out/selection.csv")
    assert sweep.shape == (sum(range(2, 13)), 15) and model("out")["k"] == 5
    for k in 9, 3:
        voxclust("cluster", "--clobber", "--from", "out/model.json", "-k", k, "store", "out")
        rows = table("out/selection.csv")
        assert np.array_equal(np.unique(read_minc("out/labels.mnc")), np.arange(1, k + 1))
        assert [row["criterion"] for row in rows] == [row["criterion"] for row in first]
        assert [int(row["k"]) for row in rows if row["chosen"] == "1"] == [k]
        assert sum(float(row["seconds"]) for row in rows) == 0
        assert np.array_equal(np.load("out/sweep.npy"), sweep)


def test_a_sweep_serves_only_its_own_store_and_settings():
    voxclust("cluster", "-k", "2:6", "store", "out")
    voxclust("fit", "--exact", "brain.mnc", "other")
    voxclust("assign", "out", "other", "assigned")
    take = ("cluster", "--from", "out")
    assert "needs -k N" in refused(*take, "-k", "2:4", "store", "new", code=2)
    voxclust(*take, "store", "same")
    assert model("same")["centres"] == model("out")["centres"]
    assert "from 2 to 6, not 7" in refused(*take, "-k", 7, "store", "new")
    assert "--alpha" in refused(*take, "-k", 3, "--alpha", 0.2, "store", "new")
    assert "another store" in refused(*take, "-k", 3, "other", "new")
    assert "no sweep" in refused("cluster", "--from", "assigned", "-k", 3, "other", "new")
    np.save("out/sweep.npy", np.load("out/sweep.npy") * 2)
    assert "sweep.npy is damaged" in refused(*take, "-k", 3, "store", "new")
    assert not os.path.exists("new")


@pytest.mark.parametrize("options", [(), ("--model", "gmm"), ("--dff",)])
def test_labels_keep_their_meaning_in_another_recording(options):
    """It has another shape, lacks a cluster, and its clock starts later and jitters."""
    voxclust("cluster", "-k", 5, *options, "store", "out")
    labels = read_minc("out/labels.mnc")
    chosen = labels != 2
    times = 1000 + 0.5 * np.arange(60) + np.random.default_rng(1).uniform(-0.01, 0.01, 60)
    write_minc("other.mnc", read_minc("brain.mnc")[:, chosen][:, None, None, ::-1], times=times)
    voxclust("fit", "other.mnc", "other")
    voxclust("assign", "out/model.json", "other", "new")
    assert np.mean(read_minc("new/labels.mnc").ravel()[::-1] == labels[chosen]) > 0.995
    assert len(table("new/clusters.csv")) == 5 and int(table("new/clusters.csv")[1]["voxels"]) < 5
    assert [float(row["time"]) for row in table("new/curves.csv")] == list(times)
    voxclust("smooth", "other", "new")


@pytest.mark.parametrize("options", [(), ("--baseline", 20), ("--model", "gmm")])
@pytest.mark.parametrize("gain", [1 / 64, 64])
def test_a_dff_model_does_not_mind_the_brightness(options, gain):
    """A power of two changes no digit, so the labels must be the very same."""
    data = read_minc("brain.mnc").astype("f4")
    data *= np.geomspace(0.02, 1, data[0].size, dtype="f4").reshape(data[0].shape)
    for name, factor in ("first", 1), ("second", gain):
        write_minc(f"{name}.mnc", data * np.float32(factor))
        voxclust("fit", "--exact", f"{name}.mnc", name)
    voxclust("cluster", "--dff", "-k", 5, *options, "first", "out")
    voxclust("assign", "out", "second", "new")
    assert np.array_equal(read_minc("new/labels.mnc"), read_minc("out/labels.mnc"))
    assert model("new")["dff"]["floor"] == gain * model("out")["dff"]["floor"]
    voxclust("smooth", "--beta", 0, "second", "new")
    assert np.array_equal(read_minc("new/labels-smooth.mnc"), read_minc("out/labels.mnc"))


def test_from_minds_an_option_that_has_its_default_value():
    voxclust("cluster", "-k", "2:3", "--dff", "--offset", 50, "--seed", 2, "--alpha", 0.1,
             "--starts", 2, "--metric", "plain", "--baseline", 10, "--model", "gmm",
             "--covariance", "diagonal", "store", "out")
    for option in [("--offset", 0), ("--seed", 1), ("--alpha", 0.05), ("--starts", 1),
                   ("--metric", "curve"), ("--baseline", "mean"), ("--model", "kmeans"),
                   ("--covariance", "full")]:
        message = refused("cluster", "--from", "out", *option, "store", "b")
        assert f"{option[0]} is not as" in message
    voxclust("cluster", "-k", "2:3", "--dff", "store", "plain")
    voxclust("cluster", "--from", "plain", "--offset", 0, "--seed", 1, "store", "same")


def test_report_refuses_an_edited_model():
    voxclust("cluster", "-k", 3, "store", "out")
    Path("out/model.json").write_text(json.dumps({**model("out"), "seed": 5}))
    before = files("out")
    assert "checksum" in refused("report", "store", "out")
    assert files("out") == before


def test_curves_are_those_of_the_new_store():
    voxclust("cluster", "-k", 2, "--alpha", 0, "store", "out")
    write_minc("other.mnc", read_minc("brain.mnc") + np.uint16(7), times=0.5 * np.arange(60))
    voxclust("fit", "other.mnc", "other")
    voxclust("assign", "out", "other", "new")
    for old, new in zip(table("out/clusters.csv"), table("new/clusters.csv")):
        assert float(new["level"]) == pytest.approx(float(old["level"]) + 7, abs=0.1)


def test_refuses_another_basis():
    voxclust("cluster", "-k", 3, "store", "out")
    np.savetxt("slow.txt", np.arange(60))
    for options in [("--basis", 14), ("--detrend", "none"), ("--basis-type", "fourier"),
                    ("--frames", "0:58", "--basis", 15), ("--times", "slow.txt")]:
        voxclust("fit", "--clobber", *options, "brain.mnc", "other")
        assert "basis of other" in refused("assign", "out/model.json", "other", "new")
    assert not os.path.exists("new")


def test_refuses_a_damaged_model():
    voxclust("cluster", "-k", 3, "store", "out")
    saved, text = model("out"), Path("out/model.json").read_text()
    for content, message in [(text[:len(text) // 2], "cut short"), ("", "not a model"),
                             (json.dumps({**saved, "k": 2}), "checksum"),
                             (json.dumps({**saved, "format_version": 2}), "newer voxclust")]:
        Path("bad.json").write_text(content)
        assert message in refused("assign", "bad.json", "store", "new")
    assert "not a model" in refused("assign", "brain.mnc", "store", "new")
    assert "--clobber" in refused("assign", "out", "store", "out")


def test_clobber_spares_files_that_belong_to_no_results():
    os.mkdir("out")
    Path("out/labels.nii.gz").write_text("an atlas")
    assert "move it" in refused("cluster", "--clobber", "-k", 2, "store", "out")
    assert Path("out/labels.nii.gz").read_text() == "an atlas"


@pytest.mark.parametrize("text", ['{"format": "layers-model"}', '{"loss": NaN}', "[1, 2]"])
def test_clobber_spares_the_model_of_another_program(text):
    os.mkdir("out")
    Path("out/model.json").write_text(text)
    assert "move it" in refused("cluster", "--clobber", "-k", 2, "store", "out")
    assert Path("out/model.json").read_text() == text


def test_clobber_replaces_a_damaged_model():
    voxclust("cluster", "-k", 2, "store", "out")
    os.truncate("out/model.json", 100)
    voxclust("cluster", "--clobber", "-k", 3, "store", "out")
    assert model("out")["k"] == 3


@pytest.mark.parametrize("name", ["labels.nii.gz", "labels-smooth.tif", "regressors.csv",
                                  "activity.csv", "confidence.mnc", "covariances.npy"])
def test_clobber_spares_a_file_that_the_model_does_not_account_for(name):
    voxclust("cluster", "-k", 2, "store", "out")
    Path("out", name).write_text("converted and retouched")
    assert f"{name} exists" in refused("cluster", "--clobber", "-k", 3, "store", "out")
    assert Path("out", name).read_text() == "converted and retouched" and model("out")["k"] == 2


def test_clobber_removes_the_optional_files_of_the_old_model():
    Path("light.txt").write_text("\n".join(str(i % 7) for i in range(60)))
    voxclust("cluster", "-k", 2, "store", "plain")
    for options in [("--dff", "--model", "gmm", "--regressors", "light.txt"),
                    ("--metric", "correlation")]:
        voxclust("cluster", "--clobber", "-k", 2, *options, "store", "out")
        voxclust("smooth", "store", "out")
        voxclust("cluster", "--clobber", "-k", 2, "store", "out")
        assert sorted(os.listdir("out")) == sorted(os.listdir("plain"))


def test_from_takes_a_detail_without_the_option_that_it_belongs_to():
    voxclust("cluster", "-k", "2:3", "--model", "gmm", "--dff", "--offset", -20, "store", "out")
    details = ("--covariance", "full"), ("--baseline", "mean"), ("--offset", -20)
    voxclust("cluster", "--from", "out", *sum(details, ()), "store", "again")
    assert model("again")["dff"]["offset"] == -20
    voxclust("cluster", "-k", "2:3", "store", "plain")
    for detail in details:
        message = refused("cluster", "--from", "plain", *detail, "store", "other")
        assert f"{detail[0]} is not as in the sweep" in message


def test_a_store_is_not_made_among_results():
    voxclust("cluster", "-k", 2, "store", "out")
    assert "out holds results" in refused("fit", "--clobber", "brain.mnc", "out", code=2)
    voxclust("cluster", "-k", 2, "store", "outer/store")
    assert "outer/store holds results" in refused("run", "brain.mnc", "outer", code=2)
