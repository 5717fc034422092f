"""cells and assemblies as commands: their inputs, files and refusals.

How well they find what was planted is for test_cells.py."""

import os
import re
import shutil
import signal
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pandas as pd
import pytest
import tifffile

from faults import flip_bit, inodes, killed, with_fault
from support import (BUILD, SANITIZED, call, files, heavy, model, peak_memory, read_minc, refused,
                     slow, thorough, voxclust, write_minc)
from test_ranks import job

SHAPE = (160, 3, 30, 40)
TISSUE = ("--tissue", "--assemblies", 2, "--members", 0.5, "--rate", 0.05, "--decay", 4)
SAVED = "model-cells.npy"
CELLS = {"cells.mnc", "mean.mnc", "cells.csv", "traces.npy", SAVED, "model.json", "report.html",
         "figure-traces.svg", "figure-raster.svg", "figure-map.svg", "figure-removed.svg",
         "removed.csv", "weights.mnc"}
ASSEMBLIES = CELLS | {"labels.mnc", "assemblies.csv", "activity.csv", "figure-assemblies.svg"}
OF_A_RECORDING = {"weights.mnc",
                  "cells.mnc", "labels.mnc", "mean.mnc", "removed.csv", "figure-map.svg",
                  "figure-removed.svg"}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """tissue.mnc, its assemblies in `one`, and in `cells` the cells of that store."""
    folder = tmp_path_factory.mktemp("made")
    voxclust("simulate", *TISSUE, "--shape", ",".join(map(str, SHAPE)), "tissue.mnc", cwd=folder)
    (folder / "summary").write_text(voxclust("assemblies", "tissue.mnc", "one", cwd=folder).stdout)
    voxclust("cells", "one/store", "cells", cwd=folder)
    assert model(folder / "one")["k"] == 2
    return folder


@pytest.fixture(autouse=True)
def beside_copies(made, in_empty_folder):
    shutil.copytree(made, ".", dirs_exist_ok=True)


def names(folder):
    return set(os.listdir(folder)) - {"store"}


def findings(folder):
    """All that two runs must agree on, whatever their commands."""
    found = {name: read_minc(Path(folder, name)).tobytes() if name.endswith(".mnc")
             else Path(folder, name).read_bytes() for name in names(folder) - {"report.html"}}
    found["model.json"] = {**model(folder), "command": 0, "checksum": 0}
    return found


def summary(text):
    return dict(re.findall(r"^(.*?): +(.*)", text, re.M))


def timed(text):
    return re.fullmatch(r"(?:(fit) [\d.]+ s, )?(?:(cells) [\d.]+ s, )?(?:(assemblies) [\d.]+ s, )?"
                        r"writing [\d.]+ s", summary(text)["timing"]).groups()


def noise(shape=(80, 2, 16, 16)):
    return np.random.default_rng(1).normal(100, 5, shape).astype("f4")


# ---- The files ----

def test_the_files_agree_with_each_other():
    assert names("one") == ASSEMBLIES and names("cells") == CELLS
    cells, assemblies = pd.read_csv("one/cells.csv"), pd.read_csv("one/assemblies.csv")
    activity, traces = pd.read_csv("one/activity.csv"), np.load("one/traces.npy")
    image, recording = read_minc("one/cells.mnc"), read_minc("tissue.mnc")
    n = len(cells)
    assert list(cells) == "cell voxels x y z snr kind assembly correlation".split()
    assert list(assemblies) == "assembly cells coherence p stability".split()
    assert list(activity) == ["time", "assembly_1", "assembly_2"]
    assert (image.dtype, traces.dtype, traces.shape) == ("u4", "f4", (n, SHAPE[0]))
    assert list(cells.cell) == list(range(1, n + 1))
    assert list(cells.voxels) == list(np.bincount(image.ravel())[1:])
    assert np.array_equal(read_minc("one/labels.mnc"), np.r_[0, cells.assembly][image])
    assert list(assemblies.cells) == list(np.bincount(cells.assembly)[1:])
    assert np.array_equal(cells.correlation.isna(), cells.assembly == 0)
    assert np.allclose(read_minc("one/mean.mnc"), recording.mean(axis=0), rtol=1e-5)
    assert np.array_equal(activity.time, model("one")["basis"]["times"])
    for a in assemblies.assembly:
        assert np.allclose(activity[f"assembly_{a}"], traces[cells.assembly == a].mean(axis=0),
                           atol=1e-5)

    # Centres are weighted by brightness, so they lie only near the middles of their voxels.
    middles = np.array([np.argwhere(image == cell).mean(axis=0) for cell in cells.cell])
    assert np.abs(middles - cells[["z", "y", "x"]].to_numpy()).mean() < 0.4
    plain = np.array([recording[:, image == cell].mean(axis=1) for cell in cells.cell])
    likeness = np.corrcoef(traces, plain)[:n, n:]
    assert np.median(np.diag(likeness)) > 0.6 > np.median(likeness) + 0.3

    counts, said = model("one")["cells"], summary(Path("summary").read_text())
    assert (counts["count"], counts["somata"]) == (n, sum(cells.kind == "soma"))
    assert said["assemblies"] == f"2, with {sum(cells.assembly > 0)} of the cells"
    assert said["basis"] == "bspline, d = 40, detrend none"
    assert timed(Path("summary").read_text()) == ("fit", "cells", "assemblies")
    described = summary(voxclust("info", "one").stdout)
    assert [described[name] for name in ("cells", "assemblies")] == [said["cells"],
                                                                     said["assemblies"]]


def test_x_y_and_z_go_by_the_names_of_the_axes():
    write_minc("turned.mnc", read_minc("tissue.mnc"), "time,xspace,zspace,yspace")
    voxclust("cells", "turned.mnc", "out")
    cells, image = pd.read_csv("out/cells.csv"), read_minc("out/cells.mnc")
    middles = np.array([np.argwhere(image == cell).mean(axis=0) for cell in cells.cell])
    assert np.abs(middles - cells[["x", "z", "y"]].to_numpy()).mean() < 0.4


@pytest.mark.parametrize("suffix", ["tif", "nii.gz"])
def test_volumes_come_in_the_format_of_the_input_too(suffix):
    data, affine = read_minc("tissue.mnc"), np.diag([1.5, 1.5, 3, 1])
    if suffix == "tif":
        tifffile.imwrite("in.tif", data, imagej=True, metadata={"axes": "TZYX"})
    else:
        nibabel.save(nibabel.Nifti1Image(data.T, affine), "in.nii.gz")
    voxclust("cells", f"in.{suffix}", "out")
    shutil.rmtree("out/store")
    voxclust("assemblies", "out", "out")
    assert names("out") == ASSEMBLIES | {f"cells.{suffix}", f"labels.{suffix}"}
    for name in "cells", "labels":
        path = f"out/{name}.{suffix}"
        image = tifffile.imread(path) if suffix == "tif" else nibabel.load(path).dataobj[...].T
        assert image.any() and np.array_equal(image, read_minc(f"out/{name}.mnc"))
        assert suffix == "tif" or np.array_equal(nibabel.load(path).affine, affine)


def test_regressors_follow_the_frames_that_were_fitted():
    activity = pd.read_csv("one/activity.csv")
    activity[["assembly_2"]].rename(columns={"assembly_2": "light"}).to_csv("in.csv", index=False)
    voxclust("cells", "--frames", "20:159", "tissue.mnc", "out")
    voxclust("assemblies", "--regressors", "in.csv", "out", "out")
    found, late = pd.read_csv("out/regressors.csv"), pd.read_csv("out/activity.csv")
    expected = [np.corrcoef(late[f"assembly_{a}"], activity.assembly_2[20:])[0, 1]
                for a in found.assembly]
    assert np.allclose(found.light, expected, atol=1e-5) and max(expected) > 0.8
    assert "figure-regressors.svg" in names("out")


def test_nothing_found_is_a_result():
    write_minc("noise.mnc", noise())
    said = summary(voxclust("assemblies", "noise.mnc", "out").stdout)
    assert "no cell" in said["finding"] and said["assemblies"].startswith("none")
    assert np.load("out/traces.npy").shape == (0, 80) and pd.read_csv("out/cells.csv").empty
    assert not read_minc("out/cells.mnc").any() and not read_minc("out/labels.mnc").any()
    voxclust("assemblies", "out", "again")
    assert findings("again") == findings("out")

    np.save("apart.npy", noise((30, 200)))
    said = summary(voxclust("assemblies", "--table", "apart.npy", "apart").stdout)
    assert said["assemblies"].startswith("none; no cells act together")
    assert list(pd.read_csv("apart/activity.csv")) == ["time"]


def test_report_draws_the_same_again():
    for folder in "one", "cells":
        before = files(folder)
        for path in Path(folder, "report.html"), *Path(folder).glob("*.svg"):
            path.unlink()
        assert voxclust("report", folder).stderr == ""
        assert files(folder) == before
    os.truncate("one/traces.npy", 1000)
    assert "one/traces.npy is damaged" in refused("report", "one")
    Path("cells/cells.csv").write_text(Path("cells/cells.csv").read_text().replace("soma", "x"))
    assert "cells/cells.csv has a cell that is" in refused("report", "cells")


# ---- The inputs ----

def test_a_store_a_pipe_and_finished_cells_give_what_the_recording_does():
    right = findings("one")
    assert timed(voxclust("assemblies", "one/store", "stored").stdout)[0] is None
    assert timed(voxclust("assemblies", "cells", "grouped").stdout) == (None, None, "assemblies")
    voxclust("assemblies", "one", "regrouped")
    assert findings("stored") == findings("grouped") == findings("regrouped") == right
    voxclust("assemblies", "--like", "tissue.mnc", "--type", "uint16", "-", "piped",
             stdin=read_minc("tissue.mnc").tobytes())
    assert {**findings("piped"), "model.json": 0} == {**right, "model.json": 0}


def test_cells_are_grouped_in_their_own_folder():
    voxclust("cells", "tissue.mnc", "out")
    store = inodes("out/store")
    voxclust("assemblies", "out", "./out/")
    assert findings("out") == findings("one")
    assert "give --clobber" in refused("assemblies", "--seed", 2, "out", "out")
    voxclust("assemblies", "--clobber", "--seed", 2, "--correlation", 0.7, "out", "out")
    assert (model("out")["seed"], model("out")["correlation"]) == (2, 0.7)
    assert inodes("out/store") == store


def test_a_store_with_the_defaults_of_fit_will_do():
    voxclust("fit", "tissue.mnc", "store")
    voxclust("assemblies", "store", "out")
    assert model("out")["k"] == 2


def test_a_table_gives_tables():
    traces = np.load("one/traces.npy")
    np.save("in.npy", 50 + traces + noise(traces.shape) / 500)
    np.savetxt("times.txt", np.arange(SHAPE[0]) / 4)
    voxclust("assemblies", "--table", "in.npy", "--times", "times.txt", "--basis", 50, "out")
    assert names("out") == ASSEMBLIES - OF_A_RECORDING
    cells = pd.read_csv("out/cells.csv")
    assert len(cells) == len(traces) and cells[["x", "y", "z"]].isna().all(axis=None)
    assert pd.read_csv("out/activity.csv").time.iloc[-1] == (SHAPE[0] - 1) / 4
    assert (model("out")["k"], model("out")["basis"]["size"]) == (2, 50)
    voxclust("assemblies", "out", "again")
    assert findings("again") == findings("out")


@pytest.mark.parametrize("text", ["4", "6um", "0.006 mm", "6µm"])
def test_a_diameter_is_turned_into_voxels_along_each_axis(text):
    voxclust("cells", "--diameter", text, "one/store", "out")
    calibration = model("out")["calibration"]
    assert calibration["given"] and np.allclose(calibration["diameter"], [2, 4, 4])


# ---- The same answer ----

def least_budget(*words):
    return int(re.search(r"needs --memory (\d+)M", refused(*words, "--memory", "1M"))[1])


def test_threads_and_the_budget_change_nothing():
    voxclust("assemblies", "--threads", 3, "tissue.mnc", "three")
    words = "assemblies", "--threads", 1, "tissue.mnc", "small"
    budget = least_budget(*words) + 1  # for the cells themselves
    assert not os.path.exists("small")
    assert peak_memory(*words, "--memory", f"{budget}M") <= budget or SANITIZED
    words = "assemblies", "cells", "grouped"
    voxclust(*words, "--memory", f"{least_budget(*words)}M")
    assert findings("three") == findings("small") == findings("grouped") == findings("one")


@pytest.mark.skipif(not (BUILD / "voxclust-mpi").exists(), reason="built without MPI")
@heavy
def test_ranks_change_nothing():
    job(2, "cells", "tissue.mnc", "out")
    assert findings("out") == findings("cells")
    job(3, "assemblies", "out", "out")
    assert findings("out") == findings("one")


def store_of_three_tiles_abreast():
    voxclust("simulate", "--tissue", "--shape", "512,1,12,8400", "--cells", 300, "wide.mnc")
    voxclust("fit", "--basis", 256, "wide.mnc", "wide")
    return "cells", "--diameter", 5, "wide"


@slow
def test_tiles_loaded_together_are_as_those_loaded_alone():
    words = store_of_three_tiles_abreast()
    budget = least_budget(*words, "alone") + 1
    assert peak_memory(*words, "alone", "--memory", f"{budget}M") <= budget
    assert peak_memory(*words, "together", "--threads", 2) > budget + 30
    assert findings("together") == findings("alone")


@slow
@thorough
def test_a_batch_of_tiles_resumes_in_part_and_is_shared_among_ranks():
    words = store_of_three_tiles_abreast()
    voxclust(*words, "whole")
    call("voxclust", *words, "out", env=with_fault("write 1 interrupt cells.mnc"))
    os.remove("out/.voxclust-tiles/1")
    assert "2 of 3 tiles" in voxclust(*words, "out").stdout
    assert findings("out") == findings("whole")
    if (BUILD / "voxclust-mpi").exists():
        job(2, *words, "ranks")
        assert findings("ranks") == findings("whole")


def test_an_interrupted_run_resumes():
    words = "assemblies", "tissue.mnc", "out"
    result = call("voxclust", *words, env=with_fault("write 1 interrupt cells.mnc"))
    assert result.returncode == -signal.SIGINT and "again to resume" in result.stderr
    assert ".voxclust-tiles" in names("out") and not names("out") & ASSEMBLIES
    store = inodes("out/store")
    voxclust(*words, env=with_fault("write 0", VOXCLUST_TRACE="trace"))
    assert findings("out") == findings("one") and inodes("out/store") == store
    written = re.findall(r"^pwrite (\S+)", Path("trace").read_text(), re.M)
    assert written and not [path for path in written if ".voxclust-tiles" in path]


def test_grouping_in_place_survives_a_kill_while_the_files_are_swapped():
    killed("write 1 kill ./traces.npy", "assemblies", "cells", "cells")
    assert "model.json" not in names("cells")
    voxclust("assemblies", "cells", "cells")
    assert findings("cells") == findings("one")


# ---- Refusals ----

@pytest.mark.parametrize("words, phrase, code", [
    ("cells --basis 8 tissue.mnc", "too coarse", 1),
    ("cells --basis 100 tissue.mnc", "too fine", 1),
    ("cells --basis-type fourier tissue.mnc", "not local in time", 1),
    ("cells --frames 0:9 tissue.mnc", "too few frames", 1),
    ("cells --diameter 0 tissue.mnc", "--diameter takes", 2),
    ("cells --diameter 6yd tissue.mnc", "not '6yd'", 2),
    ("cells --diameter 6mm tissue.mnc", "wider than all of tissue.mnc", 1),
    ("cells --diameter 6nm tissue.mnc", "only 0.004 of a voxel", 1),
    ("cells --diameter 6um --shape 160,3,30,40 -", "no unit of length", 1),
    ("cells --mask auto one/store", "--mask is for a recording, and one/store is a store", 2),
    ("cells one", "type voxclust assemblies one OUTDIR", 1),
    ("assemblies --correlation 0 tissue.mnc", "--correlation takes", 2),
    ("assemblies --regressors summary tissue.mnc", "summary", 1),
    ("assemblies --diameter 4 cells", "found already", 2),
    ("assemblies --table one/traces.npy tissue.mnc", "takes the place of INPUT", 2),
    ("assemblies --table one/traces.npy --roi :", "is a table of cells", 2),
    ("assemblies --table absent.npy", "absent.npy", 1),
    ("assemblies one/store/seals", "part of a coefficient store", 1),
    ("cluster --from one one/store", "comes from voxclust assemblies", 1),
    ("assign cells/model.json one/store", "comes from voxclust cells", 1),
])
def test_a_refusal_comes_before_any_work(words, phrase, code):
    assert phrase in refused(*words.split(), "out", code=code)
    assert not os.path.exists("out")


def test_other_commands_explain_what_they_cannot_use():
    assert "comes from voxclust assemblies" in refused("smooth", "one/store", "one")
    assert "cells holds results" in refused("fit", "tissue.mnc", "cells", code=2)
    assert "such as cells/cells.mnc" in refused("compare", "cells", "one/labels.mnc")
    voxclust("run", "-k", 2, "--basis", 10, "tissue.mnc", "run")
    assert "is run/store" in refused("assemblies", "run", "out")
    assert "too coarse" in refused("assemblies", "run/store", "out")
    assert "too coarse" in summary(voxclust("info", "run/store").stdout)["cells"]
    assert "with d = 40" in summary(voxclust("info", "tissue.mnc").stdout)["cells"]


def test_changed_cells_are_not_grouped():
    with h5py.File("cells/cells.mnc", "a") as file:
        file["minc-2.0/image/0/image"][1] = 0
    assert "cells/cells.mnc is damaged" in refused("assemblies", "cells", "out")
    flip_bit(f"one/{SAVED}")
    assert f"one/{SAVED} is damaged" in refused("assemblies", "one", "out")


# ---- Ownership ----

def test_each_kind_of_result_replaces_another():
    Path("one/notes.txt").write_text("not ours")
    assert "give --clobber" in refused("cells", "one/store", "one")
    voxclust("cluster", "--clobber", "-k", 2, "one/store", "one")
    assert not names("one") & {"cells.mnc", "cells.csv", "traces.npy", SAVED, "assemblies.csv"}
    voxclust("cells", "--clobber", "one/store", "one")
    assert names("one") == CELLS | {"notes.txt"}
    Path("one/model.json").write_text("{ cut short")
    voxclust("cells", "--clobber", "one/store", "one")


def test_files_of_the_user_with_our_names_are_never_deleted():
    os.mkdir("out")
    for name in "out/cells.csv", "cells/assemblies.csv":
        Path(name).write_text("not ours")
    assert "out/cells.csv exists and is not" in refused("cells", "--clobber", "one/store", "out")
    assert "assemblies.csv exists and is not" in refused("assemblies", "cells", "cells")
    voxclust("cluster", "-k", 2, "one/store", "out")
    voxclust("cluster", "--clobber", "-k", 2, "one/store", "out")
    assert "out/cells.csv exists and is not" in refused("cells", "--clobber", "one/store", "out")
    assert Path("out/cells.csv").read_text() == "not ours"

    os.mkdir("theirs")
    table = shutil.copy("one/traces.npy", "theirs")
    assert "exists and is not" in refused("assemblies", "--clobber", "--table", table, "theirs")
