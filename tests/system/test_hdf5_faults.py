"""Fault injection in the layouts that are stored in HDF5, and in the export to NWB."""

import itertools
import os
import re

import pytest

from faults import fault_server
from support import files, thorough, voxclust
from test_hdf5_layouts import (CHANNELS, DATA, add_external, add_series, nwb, save_bdv, save_imaris,
                               save_pages)
from test_nwb_export import START, TISSUE

CAUSES = {"memory": "memory", "write": "No space left|Input/output", "read": "Input/output"}


def bigdataviewer():
    save_bdv(CHANNELS[:4], [""], range(4), per_file=2)
    return "info ../in/fish.h5"


def imaris():
    save_imaris(CHANNELS[:4, :1], compression=1)
    return "info ../a.ims"


def nwb_planes():
    with nwb() as file:
        for z in range(2):
            add_series(file, f"s{z}", DATA[:, z], origin=[0, 0, z], compression=1)
    return "info --mask auto ../a.nwb"


def nwb_external():
    save_pages("a.tif", DATA[:, 0])
    with nwb() as file:
        add_external(file, "Brain", ["a.tif"], [0])
    return "info ../a.nwb"


def export():
    voxclust("simulate", *TISSUE, "--shape", "160,1,30,40", "a.mnc")
    voxclust("assemblies", "a.mnc", "found")
    return f"export --threads 2 ../found a.nwb {' '.join(START)}"


@thorough
@pytest.mark.parametrize("scene, kind", [
    *itertools.product([bigdataviewer, imaris, nwb_planes, nwb_external], ["memory", "read"]),
    *itertools.product([export], CAUSES)])
def test_every_call(scene, kind):
    command = scene()
    os.mkdir("now")
    with fault_server() as run:
        for n in itertools.count(1):
            outcome = run("now", command, f"{kind} {n} once")
            if not outcome.struck:
                break
            assert (outcome.blocks, outcome.files) == (0, 0), n
            if outcome.status != 0:
                assert (outcome.status, len(outcome.errors)) == (1, 1), n
                assert re.search(CAUSES[kind], outcome.errors[0]), n
            assert set(files("now")) <= {"a.nwb"}, n
            if os.path.exists("now/a.nwb"):
                os.remove("now/a.nwb")
    assert n > 5 and outcome.status == 0
