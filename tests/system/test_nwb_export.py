"""voxclust export to NWB: read back by h5py, and validated and read by pynwb."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from faults import with_fault
from support import (SANITIZED, files, model, peak_memory, peer, read_minc, refused, thorough,
                     voxclust, write_minc)

TISSUE = ("--tissue", "--assemblies", 2, "--members", 0.5, "--rate", 0.05, "--decay", 4)
START = ("--session-start", "2024-05-17T09:30+02:00")
ALL = (*START, "--description", "at rest", "--device", "light sheet", "--indicator", "GCaMP6s",
       "--location", "tectum", "--excitation", 488, "--emission", 510, "--subject", "007",
       "--species", "Danio rerio", "--sex", "U", "--age", "P6D", "--experimenter", "Ångström, A")
OPHYS = "processing/ophys/"
CELLS = OPHYS + "ImageSegmentation/PlaneSegmentation"
PLANE = "general/optophysiology/ImagingPlane"
TIMES = np.cumsum(np.tile([0.5, 0.6], 80))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Assemblies of a volume, of one slice that is stored by columns at uneven times, and of a
    table."""
    folder = tmp_path_factory.mktemp("made")
    voxclust("simulate", *TISSUE, "--shape", "160,3,30,40", "--spacing", "4,2,1.5", "tissue.mnc",
             cwd=folder)
    write_minc(folder / "slice.mnc", read_minc(folder / "tissue.mnc")[:, 1].swapaxes(1, 2),
               "time,xspace,yspace", TIMES)
    events = [f"{onset},1,{name}\n" for onset, name in zip(range(2, 20, 2), ["1e3", "007"] * 5)]
    (folder / "light.csv").write_text("onset,duration,name\n" + "".join(events))
    voxclust("assemblies", "tissue.mnc", "volume", "--regressors", "light.csv", cwd=folder)
    voxclust("cells", "slice.mnc", "slice", cwd=folder)
    voxclust("assemblies", "--table", "volume/traces.npy", "table", cwd=folder)
    assert model(folder / "volume")["k"] == 2
    return folder


@pytest.fixture(autouse=True)
def beside_copies(made, in_empty_folder):
    shutil.copytree(made, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("store"))


def exported(outdir, *options):
    voxclust("export", "--clobber", outdir, "a.nwb", *START, *options)
    return h5py.File("a.nwb", "r")


def assert_same_table(group, path):
    table = pd.read_csv(path, dtype={"regressor": str}, float_precision="round_trip")
    assert list(group.attrs["colnames"][:table.shape[1]]) == list(table)
    assert list(group["id"]) == list(range(1, len(table) + 1))
    for name, column in table.items():
        found = group[name].asstr()[:] if column.dtype == object else group[name][:]
        np.testing.assert_array_equal(found, column)


def painted(cells, column, shape):
    """The map of cells that the masks make, as x by y by z."""
    mask, ends = cells[column][:], cells[column + "_index"][:].astype(int)
    image = np.zeros(shape, int)
    places = tuple(mask[axis] for axis in "xyz"[:len(shape)])
    image[places] = np.repeat(cells["id"], np.diff(ends, prepend=0))
    assert (mask["weight"] == 1).all() and len(mask) == np.count_nonzero(image)
    return image


def test_volume():
    full = np.load("volume/traces.npy") + np.float32(1)
    np.save("volume/traces-full.npy", full)
    with exported("volume") as file:
        cells = file[CELLS]
        assert_same_table(cells, "volume/cells.csv")
        for name, table in [("Assemblies", "assemblies"), ("Responses", "responses"),
                            ("CellResponses", "cell-responses"), ("Events", "regressor-events"),
                            ("TrialMeans", "trial-means")]:
            assert_same_table(file[OPHYS + name], f"volume/{table}.csv")
        assert set(file[OPHYS + "Responses/regressor"]) == {b"007", b"1e3"}
        assert (painted(cells, "voxel_mask", (40, 30, 3)) == read_minc("volume/cells.mnc").T).all()
        assert (cells["reference_images/mean/data"][0] == read_minc("volume/mean.mnc").T).all()
        np.testing.assert_allclose(file[PLANE]["grid_spacing"], [1.5e-6, 2e-6, 4e-6])

        activity = pd.read_csv("volume/activity.csv").to_numpy()
        for name, data in [("DfOverF/Fitted", np.load("volume/traces.npy").T),
                           ("DfOverF/Measured", full.T), ("AssemblyActivity", activity[:, 1:])]:
            series = file[OPHYS + name]
            assert (series["data"][:] == data.astype("f4")).all()
            start = series["starting_time"]
            np.testing.assert_allclose(start[()] + np.arange(160) / start.attrs["rate"],
                                       activity[:, 0])


def test_slice_in_another_order_at_uneven_times():
    with exported("slice", "--spacing", "2,1.5") as file:
        cells = file[CELLS]
        image = painted(cells, "pixel_mask", (40, 30))
        assert (image == read_minc("slice/cells.mnc")).all()
        centres = [np.argwhere(image == cell).mean(axis=0) for cell in cells["id"]]
        np.testing.assert_allclose(centres, np.c_[cells["x"], cells["y"]], atol=1.5)  # weighted
        assert (file[OPHYS + "SummaryImages/mean"][:] == read_minc("slice/mean.mnc")).all()
        np.testing.assert_allclose(file[PLANE]["grid_spacing"], [1.5e-6, 2e-6])
        assert (file[OPHYS + "DfOverF/Fitted/timestamps"][:] == TIMES).all()
        assert "Assemblies" not in file[OPHYS]


def test_table_needs_a_rate():
    assert "--rate" in refused("export", "table", "a.nwb", *START, code=2)
    with exported("table", "--rate", 2.5) as file:
        assert_same_table(file[OPHYS + "Cells"], "table/cells.csv")
        series = file[OPHYS + "Fluorescence/Fitted"]
        assert file[series["rois"].attrs["table"]] == file[OPHYS + "Cells"]
        assert series["starting_time"].attrs["rate"] == 2.5


def test_names_stay_as_given_and_events_follow_the_rate():
    long, traces = "é" * 250, np.load("volume/traces.npy")
    names = ["-45", *(f"N{i}" for i in range(1, len(traces)))]
    pd.DataFrame(traces.T, columns=names).to_csv("in.csv", index_label="frame")
    Path("in.tsv").write_text(f"onset\tduration\tname\n20\t2\t-45\n100\t4\t{long}\n")
    voxclust("assemblies", "--table", "in.csv", "first")
    voxclust("assemblies", "--regressors", "in.tsv", "first", "named")
    assert list(pd.read_csv("named/cells.csv").name) == ["'-45", *names[1:]]
    with exported("named", "--rate", 4, "--indicator", "GCaMP6s") as file:
        events = file[OPHYS + "Events"]
        assert list(file[OPHYS + "Cells/cell_name"].asstr()) == names
        assert list(events["regressor"].asstr()) == ["-45", long]
        assert list(events["onset"]) == [5, 25] and list(events["duration"]) == [0.5, 1]
        assert list(file[OPHYS + "TrialMeans/lag"]) == list(
            pd.read_csv("named/trial-means.csv").lag / 4)
        assert file[PLANE]["indicator"][()] == b"GCaMP6s"


def test_nothing_is_made_up_silently():
    assert "--session-start" in refused("export", "volume", "a.nwb", code=2)
    warnings = voxclust("export", "volume", "a.nwb", *START).stderr
    assert all(word in warnings for word in ALL[2:-2:2])
    with h5py.File("a.nwb") as file:
        assert file[PLANE]["indicator"][()] == b"unknown" and "subject" not in file["general"]
        assert np.isnan(file[PLANE]["excitation_lambda"][()])
    assert "warning" not in voxclust("export", "volume", "b.nwb", *ALL).stderr


@pytest.mark.parametrize("given, written", [
    ("2024-02-29 23:05Z", "2024-02-29T23:05:00+00:00"),
    ("2024-05-17T09:30:07.25-0330", "2024-05-17T09:30:07.25-03:30"),
    ("2024-05-17T09:30:07+09", "2024-05-17T09:30:07+09:00")])
def test_forms_of_the_start(given, written):
    with exported("volume", "--session-start", given) as file:
        assert file["session_start_time"].asstr()[()] == written


@pytest.mark.parametrize("option, value", [
    ("--session-start", "2024-05-17T09:30"), ("--session-start", "2023-02-29T09:30Z"),
    ("--age", "6 days"), ("--age", "P"), ("--age", "P6DP7D"), ("--sex", "male"),
    ("--species", "zebrafish"), ("--subject", "a/b"), ("--spacing", "1,1"),
    ("--spacing", "1,1,1,1")])
def test_wrong_metadata(option, value):
    assert option in refused("export", "volume", "a.nwb", *START, option, value, code=2)
    assert not list(Path().glob("a.nwb*"))


def test_only_our_own_file_is_replaced():
    exported("volume").close()
    assert "--clobber" in refused("export", "volume", "a.nwb", *START)
    with h5py.File("a.nwb", "r+") as file:
        file.create_group("specifications")  # as pynwb does whenever it writes
    os.rename("tissue.mnc", "b.nwb")
    for name in "a.nwb", "b.nwb":
        assert "another name" in refused("export", "--clobber", "volume", name, *START)


def test_wrong_names_and_damaged_results():
    assert ".nwb" in refused("export", "volume", "a.h5", *START, code=2)
    assert "holds no cells" in refused("export", ".", "a.nwb", *START)
    np.save("volume/traces-full.npy", np.zeros((3, 160), "f4"))
    assert "traces-full.npy is damaged" in refused("export", "volume", "a.nwb", *START)
    Path("slice/cells.csv").write_text("".join(open("slice/cells.csv").readlines()[:-1]))
    assert "another number of rows" in refused("export", "slice", "a.nwb", *START)
    assert not list(Path().glob("a.nwb*"))


@pytest.mark.skipif(SANITIZED, reason="preloads a library")
def test_full_disk_leaves_the_old_file():
    os.mkdir("out")
    words = ["export", "--clobber", "volume", "out/a.nwb", *ALL]
    voxclust(*words)
    before = files("out")
    for n in 1, 2, 3, 9, 20:
        assert "out" in refused(*words, env=with_fault(f"write {n} always .partial"))
        assert {name: data for name, data in files("out").items() if name == "a.nwb"} == before


@thorough
def test_many_cells_in_little_memory():
    voxclust("simulate", "--tissue", "--shape", "2200,6,160,200", "--members", 0, "--lone", 1,
             "--assemblies", 0, "b.mnc")
    voxclust("cells", "--basis", 60, "b.mnc", "many")
    assert peak_memory("export", "many", "b.nwb", *START, "--memory", "52M", "--threads", 4) < 52
    with h5py.File("b.nwb") as file:
        assert (file[OPHYS + "DfOverF/Fitted/data"][:] == np.load("many/traces.npy").T).all()
        image = painted(file[CELLS], "voxel_mask", (200, 160, 6))
        assert (image == read_minc("many/cells.mnc").T).all()


PYNWB = """
import warnings
import numpy as np
import pynwb
warnings.simplefilter("error")
for name in "volume", "slice", "table":
    with pynwb.NWBHDF5IO(name + ".nwb", "r") as io:
        assert pynwb.validate(io=io) == []
        nwb = io.read()
        assert nwb.session_start_time.isoformat() == "2024-05-17T09:30:00+02:00"
        assert (nwb.subject.subject_id, nwb.experimenter) == ("007", ("Ångström, A",))
        module = nwb.processing["ophys"]
        series = module["Fluorescence" if name == "table" else "DfOverF"]["Fitted"]
        assert (series.data[:] == np.load(name + "/traces.npy").T).all()
        cells = series.rois.table.to_dataframe()
        assert cells.loc[1, "cell"] == 1 and cells.loc[1, "kind"] in ("soma", "process", "artefact")
        print(series.get_timestamps()[2])
        if name != "table":
            assert [len(mask) for mask in cells.iloc[:, -1]] == list(cells["voxels"])
            assert series.rois.table.imaging_plane.indicator == "GCaMP6s"
        if name != "slice":
            assert module["AssemblyActivity"].data.shape == (160, len(module["Assemblies"]))
"""


def test_pynwb_validates_and_reads():
    for name in "volume", "slice", "table":
        voxclust("export", name, name + ".nwb", *ALL, *["--rate", 4] * (name == "table"))
    lines = [line.split() for line in peer(PYNWB).stdout.splitlines()]
    third_times = [model("volume")["basis"]["times"][2], TIMES[2], 0.5]
    assert [float(line[-1]) for line in lines] == third_times
