"""voxclust export to OME-Zarr: read back by zarr, by ome-zarr and by voxclust itself."""

import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

from faults import fault_server
from recordings import recording
from support import (agreement, files, peak_memory, peer, read_minc, refused, slow, thorough,
                     voxclust, write_minc)
from zarrs import amend, image

OUT = "a.ome.zarr"
SCALE, PLACE = [4, -2, 1.5], [10, 20, -30]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Assemblies of a recording that has a place, and an axis that runs backwards."""
    folder = tmp_path_factory.mktemp("made")
    voxclust("simulate", "--tissue", "--assemblies", 2, "--members", 0.5, "--rate", 0.05, "--decay",
             4, "--shape", "160,3,30,40", "--spacing", "4,2,1.5", "tissue.mnc", cwd=folder)
    image(f"{folder}/in", read_minc(folder / "tissue.mnc"), "0.4", "tzyx",
          [1, *(step / 1000 for step in SCALE)], [0, *(start / 1000 for start in PLACE)],
          ["second"] + ["millimeter"] * 3)
    voxclust("assemblies", "in", "found", cwd=folder)
    return folder


@pytest.fixture
def found(made, in_empty_folder):
    shutil.copytree(made / "found", "found", ignore=shutil.ignore_patterns("store"))
    return "found"


def levels(path):
    """Each level's array, scale and translation; and the axes."""
    group = zarr.open_group(path, "r")
    pyramid, = group.attrs["multiscales"]
    return [(group[level["path"]][...],
             *(move[move["type"]] for move in level["coordinateTransformations"]))
            for level in pyramid["datasets"]], pyramid["axes"]


def test_the_mean_and_both_label_volumes(found):
    assert "warning" not in voxclust("export", found, OUT).stderr
    assert zarr.open_group(f"{OUT}/labels", "r").attrs["labels"] == ["cells", "assemblies"]
    for path, name, dtype in (("", "mean", "f4"), ("/labels/cells", "cells", "u2"),
                              ("/labels/assemblies", "labels", "u2")):
        ((array, scale, translation),), axes = levels(OUT + path)
        assert array.dtype == dtype and array.max() >= 2
        np.testing.assert_array_equal(array, read_minc(f"found/{name}.mnc"))
        assert scale + translation == pytest.approx(SCALE + PLACE)
        assert axes == [{"name": a, "type": "space", "unit": "micrometer"} for a in "zyx"]
    label = zarr.open_group(f"{OUT}/labels/assemblies", "r").attrs["image-label"]
    assert [colour["label-value"] for colour in label["colors"]] == [1, 2]
    figure = Path("found/figure-assemblies.svg").read_text()
    assert all("#" + bytes(colour["rgba"][:3]).hex() in figure for colour in label["colors"])


def test_voxclust_reads_it(found):
    voxclust("export", found, OUT)
    assert agreement(f"{OUT}/labels/cells", "found/cells.mnc") == 1
    # Only a store shows the geometry that was read, and it takes frames that differ.
    frames = [OUT, f"{OUT}/labels/cells", f"{OUT}/labels/assemblies", f"{OUT}/0"]
    Path("frames.txt").write_text("\n".join(frames))
    voxclust("fit", "--list", "frames.txt", "store")
    axes = json.loads(Path("store/.zattrs").read_text())["geometry"]["axes"]
    assert [a[key] for key in ("step", "start") for a in axes] == pytest.approx(SCALE + PLACE)
    assert [a["units"] for a in axes] == ["um"] * 3


READ = """
import json, sys
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
print(json.dumps({node.zarr.basename(): [
    node.data[0].compute().tolist(), node.metadata["axes"],
    node.metadata["coordinateTransformations"], len(node.metadata.get("color", ()))]
    for node in Reader(parse_url(sys.argv[1]))() if node.data}))
"""


def test_ome_zarr_reads_it(found):
    voxclust("export", found, OUT)
    nodes = json.loads(peer(READ, OUT).stdout)
    assert {name: node[3] for name, node in nodes.items()} == {OUT: 0, "cells": 0, "assemblies": 2}
    for name, file in (OUT, "mean"), ("cells", "cells"), ("assemblies", "labels"):
        values, axes, ((scale, translation),), _ = nodes[name]
        np.testing.assert_array_equal(values, read_minc(f"found/{file}.mnc"))
        assert [(a["name"], a["unit"]) for a in axes] == [(a, "micrometer") for a in "zyx"]
        assert scale["scale"] + translation["translation"] == pytest.approx(SCALE + PLACE)


def quarters(array):
    """The four voxels that make each one of the next level, with NaN beyond the edge."""
    odd = [(0, 0)] * (array.ndim - 2) + [(0, length % 2) for length in array.shape[-2:]]
    padded = np.pad(array.astype(float), odd, constant_values=np.nan)
    return np.stack([padded[..., y::2, x::2] for y in (0, 1) for x in (0, 1)])


@pytest.mark.parametrize("names, shape, n_levels", [
    ("zyx", (2, 3, 1027), 3), ("xzy", (3, 17, 515), 2), ("xy", (5, 1100), 3), ("x", (600,), 2),
    pytest.param("yxz", (531, 261, 3), 2, marks=thorough)])
def test_clusters_in_any_order_of_axes_and_their_pyramid(names, shape, n_levels):
    write_minc("a.mnc", recording(8, *shape), ",".join(["time", *(a + "space" for a in names)]))
    voxclust("run", "-k", 3, "--basis", 4, "a.mnc", "out")
    assert "--spacing gives it" in voxclust("export", "out", OUT).stderr
    assert all("unit" not in axis for axis in levels(OUT)[1])
    voxclust("export", "--clobber", "--spacing", "5,2,3", "out", OUT + "/")
    (means, axes), (labels, _) = levels(OUT), levels(f"{OUT}/labels/clusters")
    assert "".join(a["name"] for a in axes) == ("zyx" if "z" in names else "yx")
    assert len(means) == len(labels) == n_levels
    for pyramid, name in (means, "mean"), (labels, "labels"):
        ordered = read_minc(f"out/{name}.mnc").transpose(np.argsort(list(names))[::-1])
        np.testing.assert_array_equal(pyramid[0][0], np.atleast_2d(ordered))
    for n in range(1, n_levels):
        np.testing.assert_allclose(means[n][0], np.nanmean(quarters(means[n - 1][0]), 0), 1e-6)
        four = quarters(labels[n - 1][0])
        most = np.max([(four == label).sum(0) for label in range(4)], 0)
        np.testing.assert_array_equal((four == labels[n][0]).sum(0), most)
        assert means[n][1:] == labels[n][1:]
        assert (means[n][1][-1], means[n][2][-1]) == (3 * 2 ** n, np.mean(3 * np.arange(2 ** n)))


def test_smooth_labels_go_along():
    write_minc("a.mnc", recording(8, 2, 6, 7))
    voxclust("run", "-k", 3, "a.mnc", "out")
    voxclust("smooth", "out/store", "out")
    voxclust("export", "out", OUT)
    np.testing.assert_array_equal(levels(f"{OUT}/labels/clusters-smooth")[0][0][0],
                                  read_minc("out/labels-smooth.mnc"))


def paint():
    zarr.open(f"{OUT}/labels/cells/0", "r+")[0, 0, 0] = 999


def link():
    os.rename(OUT, "elsewhere")
    os.symlink("elsewhere", OUT)


@pytest.mark.parametrize("change", [
    paint, link, lambda: os.mkdir(f"{OUT}/labels/mine"), lambda: amend(f"{OUT}/.zattrs", note=1),
    lambda: image(OUT, recording(2, 2), "0.4", "yx")], ids=range(5))
def test_only_an_untouched_export_is_replaced(found, change):
    voxclust("export", found, OUT)
    assert "--clobber" in refused("export", found, OUT)
    Path(OUT, "labels/.DS_Store").touch()
    voxclust("export", "--clobber", found, OUT)
    assert sorted(os.listdir()) == [OUT, found]
    change()
    before = files(".")
    assert "was changed since" in refused("export", "--clobber", found, OUT)
    assert files(".") == before


def test_what_cannot_be_exported(found):
    voxclust("assemblies", "--table", "found/traces.npy", "table")
    assert "came from a table" in refused("export", "table", OUT)
    assert "no cells or clusters" in refused("export", ".", OUT)
    shutil.copy("found/mean.mnc", "found/labels.mnc")
    assert "found/labels.mnc is damaged" in refused("export", found, OUT)
    assert sorted(os.listdir()) == [found, "table"]


@thorough
@pytest.mark.parametrize("kind, action", [("memory", "once"), ("write", "once"), ("read", "once"),
                                          ("write", "kill")])
def test_every_call_may_fail(found, kind, action):
    os.mkdir("before")
    voxclust("export", "--spacing", "1,1,1", found, f"before/{OUT}")
    voxclust("export", found, OUT)
    old, new = files(f"before/{OUT}"), files(OUT)
    with fault_server() as run:
        for n in itertools.count(1):
            shutil.rmtree("now", ignore_errors=True)
            shutil.copytree("before", "now")
            outcome = run("now", f"export --quiet --clobber ../found {OUT}", f"{kind} {n} {action}")
            if not outcome.struck:
                break
            assert (outcome.blocks, outcome.files) == (0, 0)
            assert files(f"now/{OUT}") in ([new] if outcome.status == 0 else [old, new])
            if outcome.status == 1:
                assert os.listdir("now") == [OUT] and "changed since" not in outcome.errors[0]
    assert n > 15


@slow
@thorough
def test_volumes_larger_than_the_budget():
    voxclust("simulate", "--shape", "8,40,700,700", "a.mnc")
    voxclust("run", "-k", 3, "--basis", 4, "a.mnc", "out")
    assert peak_memory("export", "--memory", "64M", "out", OUT) <= 64
    np.testing.assert_array_equal(levels(OUT)[0][0][0], read_minc("out/mean.mnc"))
