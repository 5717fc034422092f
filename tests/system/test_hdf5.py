"""HDF5's less usual ways: data kept in other files, user blocks, and numbers of odd widths."""

import os
import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
from h5py import h5d, h5p, h5s, h5t

import forms
from recordings import assert_fits, info, recording
from support import refused, voxclust, write_minc

DATA = recording(12, 2, 5, 7)
AXES = ["--axes", "tzyx"]
HALVES = np.split(DATA, 2)


def put(path, **objects):
    with h5py.File(path, "w") as file:
        file.update(objects)


def join(path, *sources, name="all"):
    """Each source is a file and a dataset, and gives an equal share of the frames."""
    layout, n = h5py.VirtualLayout(DATA.shape, DATA.dtype), len(DATA) // len(sources)
    for i, source in enumerate(sources):
        layout[i * n:(i + 1) * n] = h5py.VirtualSource(*source, shape=(n, *DATA.shape[1:]))
    with h5py.File(path, "a") as file:
        file.create_virtual_dataset(name, layout)


def join_numbered(path, *patterns):
    """Each numbered source is one frame, and the patterns take turns."""
    frame, start = (1, *DATA.shape[1:]), (0, 0, 0)
    space = h5s.create_simple((0, *frame[1:]), (h5s.UNLIMITED, *frame[1:]))
    properties = h5p.create(h5p.DATASET_CREATE)
    for i, pattern in enumerate(patterns):
        space.select_hyperslab((i, *start), (h5s.UNLIMITED, 1, 1, 1), (len(patterns), 1, 1, 1),
                               frame)
        properties.set_virtual(space, pattern.encode(), b"part", h5s.create_simple(frame))
    with h5py.File(path, "w") as file:
        h5d.create(file.id, b"all", h5t.NATIVE_UINT16, space, dcpl=properties)


# Each of these makes an input, one of whose files is in/far, and gives its words.

def virtual():
    put("in/near", part=HALVES[0])
    put("in/far", part=HALVES[1])
    join("in/a.h5", ("near", "part"), ("/moved/since/far", "part"))
    return ["in/a.h5", *AXES]


def nested():
    virtual()
    join("b.h5", ("in/a.h5", "all"))
    return ["b.h5", *AXES]


def virtual_within_one_file():
    virtual()
    join("in/a.h5", (".", "all"), name="again")
    return ["in/a.h5", "--dataset", "again", *AXES]


def linked():
    put("in/far", part=DATA)
    put("in/a.h5", movie=h5py.ExternalLink("far", "part"))
    return ["in/a.h5", *AXES]


def linked_on_the_way():
    put("in/last", **{"day/part": DATA})
    put("in/far", step=h5py.ExternalLink("last", "/"))
    put("in/a.h5", outside=h5py.ExternalLink("far", "step"), short=h5py.SoftLink("/outside/day"))
    return ["in/a.h5", "--dataset", "short/part", *AXES]


def linked_timestamps():
    put("in/far", clock=np.arange(12.0))
    put("in/a.h5", **{"series/data": DATA, "series/timestamps": h5py.ExternalLink("far", "clock")})
    return ["in/a.h5", *AXES]


def raw_storage():
    Path("in/near").write_bytes(HALVES[0].tobytes())
    Path("in/far").write_bytes(b"head" + HALVES[1].tobytes())
    pieces = [("in/near", 0, DATA.nbytes // 2), ("in/far", 4, h5py.h5f.UNLIMITED)]
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("movie", DATA.shape, DATA.dtype, external=pieces)
    return ["a.h5", *AXES]


def member_of_a_series():
    put("in/t1.h5", movie=HALVES[0])
    put("in/far", part=HALVES[1])
    put("in/t2.h5", movie=h5py.ExternalLink("far", "part"))
    return ["in/t1.h5", "in/t2.h5", *AXES]


def minc2_scale():
    write_minc("in/a.mnc", DATA)
    put("in/far", top=65535.0)
    with h5py.File("in/a.mnc", "r+") as file:
        del file["minc-2.0/image/0/image-max"]
        file["minc-2.0/image/0/image-max"] = h5py.ExternalLink("far", "top")
    return ["in/a.mnc"]


@pytest.mark.parametrize("make", [
    virtual, nested, virtual_within_one_file, linked, linked_on_the_way, linked_timestamps,
    raw_storage, member_of_a_series, minc2_scale])
def test_other_file_that_changes_or_goes(make):
    os.mkdir("in")
    words = make()
    assert_fits(words, DATA)
    again = ["fit", "--exact", "--basis", 6, *words, "store"]
    voxclust(*again)
    os.utime("in/far", (1, 1))
    assert "one that has changed since" in refused(*again)
    os.remove("in/far")
    assert "far, which is missing" in refused("info", *words)


def test_source_that_does_not_hold_its_part():
    os.mkdir("in")
    words = virtual()
    put("in/far", other=HALVES[1])
    assert "part in /moved/since/far, which has no such dataset" in refused("info", *words)
    put("in/far", part=HALVES[1][:-1])
    assert "more data from part in /moved/since/far than there are" in refused("info", *words)
    words = raw_storage()
    os.truncate("in/far", DATA.nbytes // 2)
    assert "in/far, which is truncated" in refused("info", *words)


def test_sources_are_looked_for_where_hdf5_looks():
    os.makedirs("in/parts")
    words = virtual()
    os.rename("in/far", "in/parts/far")
    assert_fits(words, DATA, env={**os.environ, "HDF5_VDS_PREFIX": "${ORIGIN}/parts"})
    os.rename("in/parts/far", "far")
    assert_fits(words, DATA)


def test_numbered_sources():
    for t in range(len(DATA)):
        put(f"{'ab'[t % 2]}%{t // 2}.h5", part=DATA[t:t + 1])
    join_numbered("all.h5", "a%%%b.h5", "b%%%b.h5")
    assert_fits(["all.h5", *AXES], DATA)
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))}
    assert "ulimit -n" in refused("info", "all.h5", "--dataset", "all", **limit)
    os.remove("a%5.h5")
    assert "a%5.h5, which is missing" in refused("info", "all.h5")
    join_numbered("all.h5", "b%%%b.h5")
    os.remove("b%4.h5")
    assert "b%4.h5, which is missing" in refused("info", "all.h5")


def test_circles():
    join("a.h5", (".", "all"))
    assert "form a circle" in refused("info", "a.h5")
    put("a.h5", movie=h5py.ExternalLink("a.h5", "movie"))
    assert "leads in a circle" in refused("info", "a.h5", "--dataset", "movie")


@pytest.mark.parametrize("size", [512, 4096, 1 << 20])
@pytest.mark.parametrize("options", [{}, {"compression": 1}])
def test_user_block(size, options):
    with h5py.File("a.h5", "w", userblock_size=size) as file:
        file.create_dataset("movie", data=DATA, **options)
    assert_fits(["a.h5", *AXES], DATA)
    assert_fits([*forms.gzipped(["a.h5"]), *AXES], DATA)


def test_user_block_that_was_added_later():
    write_minc("a.mnc", DATA)
    Path("a.mnc").write_bytes(bytes(8192) + Path("a.mnc").read_bytes())
    assert_fits(["a.mnc"], DATA)
    assert_fits(forms.gzipped(["a.mnc"]), DATA)


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("base, size, precision, offset", [
    (h5t.STD_U16LE, 2, 11, 0), (h5t.STD_U16BE, 2, 12, 3), (h5t.STD_I16BE, 2, 10, 6),
    (h5t.STD_I32LE, 3, 24, 0), (h5t.STD_U64LE, 8, 14, 41)], ids=range(5))
def test_integers_of_odd_widths(base, size, precision, offset, chunked):
    data = DATA.astype("i4") - (1500 if base.get_sign() == h5t.SGN_2 else 0)
    kind, properties = base.copy(), h5p.create(h5p.DATASET_CREATE)
    kind.set_precision(precision)
    kind.set_offset(offset)
    kind.set_size(size)
    if chunked:
        properties.set_chunk((5, 1, 3, 4))
        properties.set_shuffle()
        properties.set_deflate(1)
    with h5py.File("a.h5", "w") as file:
        dataset = h5d.create(file.id, b"movie", kind, h5s.create_simple(data.shape), properties)
        dataset.write(h5s.ALL, h5s.ALL, data)
    assert "converted by HDF5" in info("a.h5")["layout"]
    assert_fits(["a.h5", *AXES], data)
