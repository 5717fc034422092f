"""docs/guide.md: its commands lead from a microscope's folder to the right figure and NWB file."""

import re
import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd

import microscopes
from support import SOURCE, examples_in, read_minc, shell, slow

SIMULATE, COMMANDS = re.split(r"(?m)^(?=voxclust info)", examples_in(SOURCE / "docs" / "guide.md"))
DRIVEN = {"flash": 1, "tap": 3}  # the guide's events are at these planted assemblies' transients
SVG = "{http://www.w3.org/2000/svg}"


def simulate_with_truth():
    shell(f"{SIMULATE.strip()} --true-cells cells.mnc --true-table cells.csv --true-traces dff.npy")


def planted_cells(masks):
    """For each mask of x, y and z, the row of the true table that most of its voxels belong to."""
    truth = read_minc("cells.mnc").astype(int)
    return [np.bincount(truth[m["z"], m["y"], m["x"]])[1:].argmax() for m in masks]


def check_nwb():
    """Gives the found assembly that each kind of event drives."""
    with h5py.File("fish7.nwb") as file:
        ophys = file["processing/ophys"]
        cells = ophys["ImageSegmentation/PlaneSegmentation"]
        assert file["session_start_time"].asstr()[()] == "2024-05-17T09:30:00+02:00"
        assert file["general/subject/subject_id"].asstr()[()] == "fish7"
        assert np.allclose(cells["imaging_plane/grid_spacing"][:] * 1e6, [2, 2, 5])
        assert ophys["DfOverF/Measured/starting_time"].attrs["rate"] == 2

        rows = planted_cells(np.split(cells["voxel_mask"][:], cells["voxel_mask_index"][:-1]))
        truth = pd.read_csv("cells.csv")
        assert sorted(rows) == list(np.flatnonzero(truth["active"]))
        pairs = set(zip(truth["assembly"][rows], cells["assembly"]))
        found_for = dict(pairs)
        assert len(pairs) == len(set(found_for.values())) == 4 and found_for[0] == 0

        # A trace that belonged to another cell, or to other frames, would be near 0 for most.
        measured = pd.DataFrame(ophys["DfOverF/Measured/data"][:])
        assert measured.corrwith(pd.DataFrame(np.load("dff.npy")[rows].T)).min() > 0.7

        responses = ophys["Responses"]
        called = responses["q"][:] < 0.05
        driven = {name: found_for[planted] for name, planted in DRIVEN.items()}
        assert sorted(zip(responses["regressor"].asstr()[:][called],
                          responses["assembly"][:][called])) == sorted(driven.items())
    return driven


def middle_of(band):
    """The height of the line halfway between a band's edges."""
    y = np.array([point.split(",")[1] for point in band.get("points").split()], float)
    upper, lower = np.split(y, 2)
    return -(upper + lower[::-1]) / 2


def check_trials_figure(driven):
    """Each band is its pair's mean over trials, and is highest under the event that drives it."""
    figure = ElementTree.parse("found/figure-trials.svg")
    names = [title.text for title in figure.iterfind(f"{SVG}text/{SVG}title")]
    assert names == list(driven)
    peaks = {}
    for (assembly, name), rows in pd.read_csv("found/trial-means.csv").groupby(
            ["assembly", "regressor"]):
        bands = figure.findall(f"{SVG}g[@data-cluster='{assembly}']/{SVG}polygon")
        drawn = middle_of(bands[names.index(name)])
        assert np.corrcoef(drawn, rows["mean"])[0, 1] > 0.99  # points are rounded to 0.1 pixel
        peaks[assembly, name] = drawn.max()
    assert len(peaks) == 6
    for name, assembly in driven.items():
        assert max(names, key=lambda other: peaks[assembly, other]) == name


@slow
def test_from_a_microscopes_folder():
    simulate_with_truth()
    counts = read_minc("scan/brain.mnc").astype(np.uint16)
    shutil.rmtree("scan")
    microscopes.thorimage_raw("scan", counts[:, None])  # the same rate and voxels, with flyback
    shell(COMMANDS)
    check_trials_figure(check_nwb())
    for name in re.findall(r"figure-\w+\.svg", (SOURCE / "docs" / "guide.md").read_text()):
        assert ElementTree.parse(f"found/{name}").getroot().tag == f"{SVG}svg"
    assert pd.read_csv("pooled/assemblies.csv")["recordings"].max() == 2


@slow
def test_with_no_recording():
    simulate_with_truth()
    shell(COMMANDS)
    check_trials_figure(check_nwb())
