"""Zarr 2 and 3 and OME-Zarr as recordings and as masks."""

import json
import os
import shutil
import signal
import struct
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import tifffile
import zarr

from faults import stopped
from recordings import assert_fits, info, recording
from support import call, peer, refused, shell, slow, voxclust
from zarrs import (BIG, BLOSC, CRC32C, GZIP, LITTLE, ZSTD, amend, array2, array3, codec, group,
                   image, moves, put, sharded, transposed)

DATA = recording(12, 3, 7, 10)
CHUNKS, SHARDS, INNER = (5, 2, 4, 6), (8, 2, 4, 12), (4, 1, 2, 6)
VERSIONS = pytest.mark.parametrize("version", ["0.4", "0.5"])


def axes_of(store):
    header = json.loads(Path(store, ".zattrs").read_text())
    return [(a["name"][0], a["start"], a["step"], a["units"]) for a in header["geometry"]["axes"]]


# ---- Arrays ----

@pytest.mark.parametrize("options", [
    {}, {"compressor": None, "order": "F", "dimension_separator": "/"},
    {"compressor": numcodecs.Blosc("zstd", 3, numcodecs.Blosc.BITSHUFFLE)},
    {"compressor": numcodecs.Zstd(), "filters": [numcodecs.Delta("<u2")], "order": "F"},
    {"compressor": numcodecs.Zlib(), "filters": [numcodecs.Shuffle(2)]},
    {"compressor": numcodecs.GZip()}, {"compressor": numcodecs.LZ4()}], ids=range(7))
def test_version_2(options):
    assert assert_fits(array2("a", DATA, CHUNKS, **options), DATA).stderr.count("warning") == 0


@pytest.mark.parametrize("chunks, options", [
    (CHUNKS, {"codecs": [LITTLE], "separator": "."}),
    (CHUNKS, {"codecs": [BIG, GZIP, CRC32C], "keys": "v2", "separator": "."}),
    (CHUNKS, {"codecs": [transposed(2, 0, 3, 1), transposed(1, 2, 0, 3), LITTLE, BLOSC]}),
    (SHARDS, {"codecs": [sharded(INNER)], "keys": "v2"}),
    (SHARDS, {"codecs": [sharded(INNER, [transposed(3, 0, 1, 2), BIG], [BIG], "start")]}),
    (SHARDS, {"codecs": [transposed(1, 2, 3, 0), sharded((1, 2, 6, 4), location="start")]}),
    ((1, 1, 7, 10), {}), ((20, 4, 8, 11), {})], ids=range(8))
def test_version_3_on_threads(chunks, options):
    assert_fits([*array3("a", DATA, chunks, **options), "--threads", 3], DATA)


@pytest.mark.parametrize("dtype", "u1 i1 >u2 i2 u4 >i4 >u8 i8 f2 >f2 >f4 f8 bool".split())
def test_each_type_with_its_fill_value(dtype):
    fill = {"u": 200, "i": -77, "f": -0.3, "b": True}[np.dtype(dtype).kind]
    data = (DATA % (2 if dtype == "bool" else 100)).astype(dtype)
    data[0], data[5:10] = 0, fill  # no voxel is constant, which would make it background
    assert_fits([*array2("a", data, CHUNKS, fill_value=fill), "--keep-zeros"], data, tolerance=5e-4)
    assert "8 of 24 absent" in info("a")["layout"]


@pytest.mark.parametrize("dtype, fill", [("f4", "NaN"), ("f2", "0x7e00"), ("f8", float("nan"))])
def test_absent_shards_and_chunks_may_be_missing_samples(dtype, fill):
    data = recording(24, 2, 4, 12).astype(dtype)
    data[4:8, 0] = data[12:16] = np.nan
    array3("a", data, (4, 2, 4, 12), [sharded(INNER)], fill="NaN")
    amend("a/zarr.json", fill_value=fill)
    assert not Path("a/c/3").exists()
    assert_fits(["a"], data, d=4)


def test_json_as_python_and_windows_write_it():
    array3("a", DATA.astype("u8"), CHUNKS)
    amend("a/zarr.json", fill_value=2 ** 64 - 1,
          attributes={"range": [-np.inf, np.inf], "note": 'NaN "NaN" \\\0', "id": -10 ** 30})
    put("a/zarr.json", b"\xef\xbb\xbf" + Path("a/zarr.json").read_bytes())
    assert_fits(["a"], DATA)


def test_values_that_xarray_packed():
    array2("a", DATA, CHUNKS)
    amend("a/.zattrs", scale_factor=0.25, add_offset=-3)
    assert_fits(["a"], DATA / 4 - 3)


def test_axes_by_name_by_option_and_by_guess():
    stored = np.stack([DATA // 2, DATA // 3, DATA], -1).transpose(2, 4, 1, 0, 3)[:, :, None]
    names = ["height", "Channel", "camera", "z", "frame", "width"]
    array3("a", stored, (3, 2, 1, 2, 5, 4), names=names)
    assert "3 channels" in refused("info", "a")
    assert_fits(["a", "--channel", 3], DATA.transpose(0, 2, 1, 3))
    assert [axis[0] for axis in axes_of("store")] == list("yzx")
    array2("b", DATA, CHUNKS, names=None)
    assert "taken as tzyx" in assert_fits(["b"], DATA).stderr
    array2("c", np.moveaxis(DATA, 0, 3), CHUNKS, names=["z", "y", "x", "trial"])
    assert "'trial'" in refused("info", "c")
    assert_fits(["c", "--axes", "zyxt"], DATA)


def test_a_group_gives_its_one_image_or_asks_which():
    root = zarr.open_group("a", "w")
    root["mean"], root["times"] = DATA[0, 0], np.arange(12)
    root.create_group("raw/green")
    array2("a/raw/green/data", DATA, CHUNKS)
    assert_fits(["a"], DATA)
    assert info("a")["dataset"] == "/raw/green/data"
    array2("a/camera", DATA[:, 0], CHUNKS[1:], names="tyx")
    assert "(camera, raw/green/data); choose one with --dataset" in refused("info", "a")
    assert "no dataset red; it has camera, raw" in refused("info", "--dataset", "red", "a")
    assert_fits(["a", "--dataset", "/raw/green/"], DATA)


def test_several_are_joined_along_time():
    for n, part in enumerate(np.split(DATA, 3)):
        array3(f"t{n}.zarr", part, SHARDS, [sharded(INNER)])
    assert_fits(["t0.zarr", "t1.zarr/", "t2.zarr/zarr.json"], DATA)


# ---- OME-Zarr ----

@VERSIONS
def test_the_finest_level_with_its_geometry_and_times(version):
    image("a", np.stack([DATA // 2, DATA], 1), version, "tczyx", [100, 1, 0.004, 2, 0.25],
          [0, 0, 0.01, -3, 7], ["millisecond", None, "millimeter", "micrometer", "micrometer"],
          coordinateTransformations=moves([2.5, 1, 1, 1, 2], [1000, 0, 0, 0, 1]))
    assert_fits(["a", "--channel", 2], DATA)
    assert axes_of("store") == [("z", 10, 4, "um"), ("y", -3, 2, "um"), ("x", 15, 0.5, "um")]
    np.testing.assert_array_equal(zarr.open("store/times", "r"), 1 + np.arange(12) / 4)
    for words in ["a/1"], ["a", "--dataset", 1]:
        assert_fits([*words, "--channel", 2], DATA[..., ::2])
        assert axes_of("store")[2] == ("x", 15, 1, "um")


@pytest.mark.parametrize("version, names", [("0.4", [".zattrs", ".zgroup", "0/.zarray"]),
                                            ("0.5", ["zarr.json", "0/zarr.json"])])
def test_a_file_of_metadata_stands_for_its_folder(version, names):
    image("a", DATA, version, scale=[0.5, 1, 1, 1])
    for name in names:
        assert info(f"a/{name}")["times"] == info(name, cwd="a")["times"] == info("a")["times"]
    assert info("a")["times"].endswith("in steps of 0.5")


def test_axes_overrule_the_metadata_and_its_scale():
    image("a", DATA[:, 0], "0.5", "zyx", [5, 2, 2], units=["micrometer"] * 3)
    assert "no time axis" in refused("fit", "a", "store")
    assert_fits(["a", "--axes", "tyx"], DATA[:, 0])
    assert info("a", "--axes", "tyx")["times"].startswith("0 to 11")


def test_early_versions_have_five_axes_and_unannounced_folders():
    array2("a/0", DATA[:, None], (5, 1, 2, 4, 6), names=None, dimension_separator="/")
    amend("a/0/.zarray", dimension_separator=None)
    group("a", "0.4", multiscales=[{"version": "0.2", "datasets": [{"path": "0"}]}])
    assert assert_fits(["a"], DATA).stderr.count("warning") == 0


def series(version):
    group("a", version, **{"bioformats2raw.layout": 3})
    return ["0", "1"]


def listed_series(version):
    series(version)
    group("a/OME", version, series=["late", "early"])
    return ["late", "early"]


def plate(version):
    group("a", version, plate={"wells": [{"path": "B/2"}, {"path": "A/1"}]},
          **{"bioformats2raw.layout": 3})
    for well in "B/2", "A/1":
        group(f"a/{well}", version, well={"images": [{"path": "0"}]})
    return ["B/2/0", "A/1/0"]


@pytest.mark.parametrize("layout, version", [(series, "0.4"), (listed_series, "0.5"),
                                             (plate, "0.4"), (plate, "0.5")])
def test_positions_are_never_joined(layout, version):
    paths = layout(version)
    for path, data in zip(paths, (DATA, DATA[::-1])):
        image(f"a/{path}", data, version)
    warning = assert_fits(["a"], DATA).stderr
    assert "2 positions" in warning and "--position" in warning
    assert "warning" not in assert_fits(["a", "--position", 2], DATA[::-1]).stderr
    assert info("a", "--position", 2)["dataset"] == f"/{paths[1]}/0"
    assert "no --position 3" in refused("info", "a", "--position", 3)
    assert "no --position 2" in refused("info", f"a/{paths[0]}", "--position", 2)


def test_as_a_mask_and_as_labels():
    chosen = DATA[0] > 1500
    image("a", DATA, "0.4", scale=[1, 5, 2, 2])
    image("a/labels/brain", chosen[None].astype("u1"), "0.4")
    assert_fits(["a", "--mask", "a/labels/brain"], DATA, chosen)
    voxclust("run", "-k", 2, "a", "out")
    array3("labels", tifffile.imread("out/labels.tif"), (2, 4, 4), names=None)
    assert float(voxclust("compare", "labels", "out/labels.mnc").stdout) == 1


def test_a_store_is_not_taken_for_a_recording():
    voxclust("fit", *array3("a", DATA, CHUNKS), "done")
    assert "is a coefficient store" in refused("fit", "done", "store")
    assert "part of a coefficient store" in refused("fit", "done/coefficients", "store")


# ---- Reading little, and noticing changes ----

def bytes_read(*words):
    counts = shell(f"voxclust {' '.join(map(str, words))} >&2; cat /proc/$$/io; true").stdout
    return int(counts.split()[1])


@slow
def test_each_chunk_is_read_once_and_only_if_it_is_needed():
    data = recording(32, 8, 64, 128)
    array3("a", data, data.shape, [sharded((4, 2, 32, 64), [LITTLE])])
    start = bytes_read("info", "a")
    whole = bytes_read("fit", "--basis", 6, "--memory", "64M", "a", "whole") - start
    part = bytes_read("fit", "--basis", 6, "--roi", "2:3,:,:", "--frames", "0:15", "a", "part")
    assert (whole / data.nbytes, (part - start) / data.nbytes) == pytest.approx((1, 1 / 8), 0.05)


@pytest.mark.parametrize("change", [
    lambda: shutil.copy("a/0/c/0/0/0/0", "a/0/c/1/1/0/1"), lambda: os.remove("a/0/c/1/0/1/0"),
    lambda: amend("a/0/zarr.json", fill_value=1)], ids=["rewritten", "removed", "metadata"])
def test_a_store_is_not_reused_once_the_input_has_changed(change):
    image("a", DATA, "0.5")
    voxclust("fit", "a", "store")
    voxclust("fit", "a/zarr.json", "store")
    change()
    assert "--clobber" in refused("fit", "a", "store")


def test_a_chunk_that_vanishes_during_the_fit_does_not_pass_for_an_absent_one():
    array3("a", DATA, CHUNKS)
    with stopped("write 1 stop", "fit", "a", "store") as process:
        os.remove("a/c/1/0/1/0")
        process.send_signal(signal.SIGCONT)
        assert process.wait() == 1 and "a changed while it was being read" in str(
            process.stderr.read())


def test_a_recording_that_stopped_early():
    array3("a", DATA, CHUNKS)
    shutil.rmtree("a/c/2")
    assert "--frames 0:9" in call("voxclust", "info", "a").stderr
    assert_fits(["a", "--frames", "0:9"], DATA[:10])
    shutil.rmtree("a/c")
    assert "no chunks" in refused("info", "a")


# ---- Refusals ----

@pytest.mark.parametrize("members, phrase", [
    ({"codecs": [LITTLE, codec("numcodecs.bz2")]}, "the codec 'numcodecs.bz2'"),
    ({"codecs": [sharded(CHUNKS), ZSTD]}, "on whole shards 'zstd'"),
    ({"codecs": [sharded(CHUNKS, [sharded(CHUNKS)])]}, "inner codec 'sharding_indexed'"),
    ({"codecs": [sharded(CHUNKS, index=[LITTLE, GZIP])]}, "index codec 'gzip'"),
    ({"codecs": [sharded((2, 2, 4, 6))]}, "chunk_shape for its shards"),
    ({"codecs": [transposed(0, 1, 1, 2), LITTLE]}, "valid order"),
    ({"codecs": [LITTLE] + [GZIP] * 9}, "limit of 8 codecs"),
    ({"data_type": "complex64"}, "complex64"), ({"fill_value": "NaN"}, "fill_value"),
    ({"chunk_grid": codec("rectilinear")}, "chunk grid 'rectilinear'"),
    ({"chunk_grid": codec("regular", chunk_shape=[5, 0, 4, 6])}, "valid chunk_shape"),
    ({"chunk_grid": codec("regular", chunk_shape=[1024] * 4)}, "chunks past the limit"),
    ({"shape": [10 ** 5, 3, 10 ** 4, 10 ** 4]}, "limit of 67,108,864 files"),
    ({"storage_transformers": [codec("manifest")]}, "storage transformer 'manifest'"),
    ({"attributes": {"padding": " " * 2 ** 24}}, "allowed for metadata"),
    ({"offsets": {"must_understand": True}}, "extension 'offsets'"),
    ({"node_type": "Array"}, "node_type"), ({"zarr_format": 4}, "zarr_format '4'")], ids=range(18))
def test_metadata_that_is_refused(members, phrase):
    array3("a", DATA[:5], CHUNKS)
    amend("a/zarr.json", **members)
    assert phrase in refused("info", "a")


def test_filters_that_change_the_type_are_refused_by_name():
    for step in numcodecs.FixedScaleOffset(0, 1, "<u2", "u1"), numcodecs.Delta("<u2", "<i4"):
        array2("a", DATA, CHUNKS, filters=[step])
        assert f"codec '{step.codec_id}'" in refused("info", "a")


def test_lists_that_lead_outside_or_nowhere():
    for path, phrase in ("../b", "not within it"), (".", "not within it"), ("0", "not there"):
        group("a", "0.5", multiscales=[{"datasets": [{"path": path}]}])
        assert phrase in refused("info", "a")


@pytest.mark.parametrize("codecs, damage, phrase", [
    ([LITTLE], lambda b: b[:-2], "does not hold the 480 bytes"),
    ([LITTLE, ZSTD], lambda b: b[:-1], "not valid zstd"),
    ([LITTLE, BLOSC], lambda b: b[:-1], "not valid blosc"),
    ([LITTLE, GZIP], lambda b: b[:-8] + bytes(4) + b[-4:], "not valid gzip"),
    ([LITTLE, CRC32C], lambda b: b"\xff\xff" + b[2:], "not valid crc32c"),
    ([sharded((5, 1, 4, 6))], lambda b: b[:-1], "fails its checksum"),
    ([sharded((5, 1, 4, 6))], lambda b: b"", "is incomplete"),
    ([sharded((5, 1, 4, 6))], lambda b: b"?" + b[1:], "its chunk at byte 0 is not valid zstd"),
    ([sharded((5, 1, 4, 6), index=[LITTLE])], lambda b: b[:-8] + struct.pack("<Q", 2 ** 64 - 1),
     "past its end")], ids=range(9))
def test_a_damaged_file_is_named(codecs, damage, phrase):
    array3("a", DATA, CHUNKS, codecs)
    put("a/c/1/0/0/1", damage(Path("a/c/1/0/0/1").read_bytes()))
    message = refused("fit", "a", "store")
    assert "a/c/1/0/0/1 is damaged" in message and phrase in message


def test_a_link_to_a_chunk_that_was_not_fetched():
    array2("a", DATA, CHUNKS)
    os.rename("a/1.0.0.1", "kept")
    os.symlink("../kept", "a/1.0.0.1")
    assert_fits(["a"], DATA)
    os.remove("kept")
    assert "a/1.0.0.1 is a link to a file that is not there" in refused("info", "a")


# ---- As the reference libraries write them ----

WITH_ZARR_3 = """
import numpy as np, zarr
from zarr.codecs import (BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, ShardingCodec,
                         TransposeCodec, ZstdCodec, numcodecs)
data = np.load("data.npy")
at_start = ShardingCodec(chunk_shape=(5, 1, 2, 3), index_location="start")
for name, options in dict(
        usual={}, second={"zarr_format": 2}, half={"dtype": "f2", "fill_value": np.nan},
        shards={"shards": (10, 2, 8, 6), "compressors": BloscCodec(shuffle="bitshuffle")},
        start={"serializer": at_start, "compressors": None},
        turned={"filters": TransposeCodec(order=(3, 0, 2, 1)), "shards": (5, 4, 8, 12),
                "serializer": BytesCodec(endian="big"),
                "compressors": [GzipCodec(), Crc32cCodec()]},
        delta={"filters": numcodecs.Delta(dtype="<u2"),
               "compressors": [numcodecs.Shuffle(elementsize=2), numcodecs.LZ4()]},
        dots={"chunk_key_encoding": {"name": "default", "separator": "."},
              "compressors": ZstdCodec(checksum=True)}).items():
    options = {"dtype": data.dtype, "chunks": (5, 2, 4, 6), **options}
    zarr.create_array(name, shape=data.shape, **options)[...] = data
    print(name)
"""

WITH_OME_ZARR = """
import numpy as np, zarr
from ome_zarr import format, writer
data = np.load("data.npy")
axes = [{"name": "t", "type": "time", "unit": "second"}, {"name": "c", "type": "channel"},
        *({"name": name, "type": "space", "unit": "micrometer"} for name in "zyx")]
moves = [[{"type": "scale", "scale": [0.25, 1, 4, n, n]},
          {"type": "translation", "translation": [0, 0, 10, 20, 30]}] for n in (0.5, 1)]
for form in format.FormatV04(), format.FormatV05():
    root = zarr.create_group(form.version, zarr_format=form.zarr_format)
    writer.write_plate_metadata(root, ["A"], ["1", "2"], ["A/1", "A/2"], fmt=form)
    for column, values in ("1", data // 3), ("2", data):
        well = root.require_group("A").require_group(column)
        writer.write_well_metadata(well, ["0"], fmt=form)
        writer.write_image(values, well.require_group("0"), scale_factors=[2], fmt=form,
                           axes=axes, coordinate_transformations=moves)
"""


def test_written_by_zarr_3():
    np.save("data.npy", DATA)
    names = peer(WITH_ZARR_3).stdout.split()
    assert len(names) == 8
    for name in names:
        assert_fits([name], DATA)


def test_written_by_ome_zarr():
    np.save("data.npy", np.stack([DATA // 2, DATA], 1))
    peer(WITH_OME_ZARR)
    for version in "0.4", "0.5":
        assert_fits([version, "--position", 2, "--channel", 2], DATA)
        assert axes_of("store") == [("z", 10, 4, "um"), ("y", 20, 0.5, "um"), ("x", 30, 0.5, "um")]
        np.testing.assert_array_equal(zarr.open("store/times", "r"), np.arange(12) / 4)
