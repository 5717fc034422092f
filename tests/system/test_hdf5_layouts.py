"""Recordings that are many datasets: NWB's series, BigDataViewer, Imaris, and a file for each
plane."""

import datetime
import os
import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import forms
from recordings import assert_fits, info, recording
from support import peer, refused, voxclust
from test_arrays import assert_fits_by_name, save_mmap

CHANNELS = recording(12, 2, 3, 5, 7)
DATA = CHANNELS[:, 0]
TIMES = np.cumsum(np.tile([0.5, 0.625, 0.75], 4))


def steps_of(*words):
    """Of z, y and x, as `info` words them."""
    found = info(*words)
    return [found[name].split("steps of ")[1].split(",")[0]
            for name in ("zspace", "yspace", "xspace") if name in found]


# ---- NWB ----

def nwb(path="a.nwb"):
    file = h5py.File(path, "w")
    file.attrs.update(neurodata_type="NWBFile", nwb_version="2.7.0")
    return file


def add_series(file, name, data, kind="TwoPhotonSeries", times=TIMES, origin=None, emission=np.nan,
               conversion=1.0, **storage):
    """`data` is time by y by x, or time by z by y by x. `times` may be a start and a rate."""
    series = file.create_group(f"acquisition/{name}" if name[0] != "/" else name)
    series.attrs["neurodata_type"] = kind
    series.create_dataset("data", data=np.moveaxis(data.T, -1, 0), **storage)
    series["data"].attrs["conversion"] = conversion
    if len(times) == 2:
        series.create_dataset("starting_time", data=times[0]).attrs["rate"] = times[1]
    else:
        series["timestamps"] = times
    if "Photon" in kind:
        plane = file.require_group("general/optophysiology")
        plane = plane.create_group("Field" + "abcdefghijklmnopqrstuvwxyz"[len(plane)])
        plane["light/emission_lambda"], plane["grid_spacing"] = emission, [1.5e-6, 2e-6]
        if origin is not None:
            plane.create_dataset("origin_coords", data=origin).attrs["unit"] = "micrometers"
        series["imaging_plane"] = h5py.SoftLink(plane.name)
    return series


def add_camera(file, name="Camera"):
    add_series(file, name, recording(30, 4, 4), "ImageSeries", np.arange(30.0))


def add_external(file, name, paths, starts, **options):
    series = add_series(file, name, np.zeros((0, 0, 0), "u1"), **options)
    series["external_file"] = paths
    series["external_file"].attrs["starting_frame"] = starts
    return series


def save_pages(path, pages):
    Path(path).parent.mkdir(exist_ok=True, parents=True)
    tifffile.imwrite(path, pages.reshape(-1, *pages.shape[-2:]), metadata=None,
                     photometric="minisblack")


@pytest.mark.parametrize("storage", [{}, {"chunks": (5, 4, 3), "compression": 1}])
def test_nwb_series_are_stacked_by_their_depths(storage):
    with nwb() as file:
        for name, z in zip("abc", [1, 2, 0]):
            add_series(file, name, DATA[:, z], times=TIMES + z / 16, origin=[9, 9, 5 * z - 7],
                       **storage)
        add_camera(file)
    assert "warning" not in assert_fits_by_name(["a.nwb"], DATA, times=TIMES).stderr
    assert steps_of("a.nwb") == ["5 um", "2 um", "1.5 um"]
    assert "/acquisition/Camera" in info("a.nwb")["left out"]
    assert_fits_by_name(["a.nwb", "--dataset", "acquisition/b"], DATA[:, 2:], times=TIMES)


def test_nwb_planes_and_channels_as_neuroconv_names_them():
    with nwb() as file:
        for c, z in np.ndindex(2, 3):
            add_series(file, f"TwoPhotonSeriesChannel{c + 1}Plane{9 + z}",
                       CHANNELS[:, c, z] * (z + 1), times=(3.0, 4.0), origin=[1, 2],
                       conversion=1 / (z + 1))
    assert "2 channels" in refused("info", "a.nwb")
    result = assert_fits_by_name(["a.nwb", "--channel", 2], CHANNELS[:, 1])
    assert "stacked by the planes in their names" in result.stderr
    assert info("a.nwb", "--channel", 1)["times"].startswith("3 to 5.75")


def test_nwb_volumes_in_two_colours():
    with nwb() as file:
        for c, emission in enumerate([510, 590]):
            add_series(file, "AB"[c], CHANNELS[:, c], "OnePhotonSeries", emission=emission)
    assert "(510 nm, 590 nm)" in refused("info", "a.nwb")
    assert_fits_by_name(["a.nwb", "--channel", 2], CHANNELS[:, 1], times=TIMES)


def test_nwb_fields_of_view_are_positions():
    with nwb() as file:
        for c, z in np.ndindex(2, 3):
            add_series(file, f"s{c}{z}", CHANNELS[:, c, z], origin=[900 * c, 0, 10 * z + c])
    assert "2 positions" in assert_fits_by_name(["a.nwb"], DATA, times=TIMES).stderr
    assert_fits_by_name(["a.nwb", "--position", 2], CHANNELS[:, 1], times=TIMES)


@pytest.mark.parametrize("second, problem", [
    ({"origin": [0, 0, 0]}, "not at different depths"),
    ({"origin": [0, 0, 5], "times": TIMES + 60}, "not recorded together"),
    ({"origin": [0, 0, 5], "data": DATA[:, 1, :4]}, "unlike")])
def test_nwb_series_that_are_no_volume(second, problem):
    with nwb() as file:
        add_series(file, "trial1", DATA[:, 0], origin=[0, 0, 0])
        add_series(file, "trial2", **{"data": DATA[:, 1], **second})
    assert problem in refused("info", "a.nwb")


def test_nwb_that_stopped_in_mid_volume():
    with nwb() as file:
        for z, n in enumerate([12, 11, 11]):
            add_series(file, f"s{z}", DATA[:n, z], times=TIMES[:n], origin=[0, 0, z])
    assert "stops early" in assert_fits_by_name(["a.nwb"], DATA[:11], times=TIMES[:11]).stderr


def test_nwb_camera_is_never_taken_for_the_brain():
    with nwb() as file:
        add_camera(file, "EyeTracking")
    assert "no series from a microscope" in refused("info", "a.nwb")
    voxclust("info", "a.nwb", "--dataset", "acquisition/EyeTracking")
    with nwb() as file:
        add_camera(file, "Movie")
    assert "does not say that" in voxclust("info", "a.nwb").stderr
    with h5py.File("a.nwb", "r+") as file:
        add_external(file, "Brain", ["gone.tif"], [0])
    assert "gone.tif, which is missing" in refused("info", "a.nwb")
    assert "other files" in refused("info", "a.nwb", "--axes", "txy")
    with h5py.File("a.nwb", "r+") as file:
        del file["acquisition/Brain"]
    assert "no series from a microscope" in refused("info", "a.nwb")
    with h5py.File("a.nwb", "r+") as file:
        add_series(file, "Brain", DATA)
    assert_fits_by_name(["a.nwb"], DATA, times=TIMES)


@pytest.mark.parametrize("names, starts", [
    (["raw/b.tif", "raw/a.tif"], [0, 5]), (["D:\\lab\\raw\\b.tif", "/moved/raw/a.tif"], [0]),
    (np.array([b"./raw/b.tif", b"../in/raw/a.tif"]), [1, 6])])
def test_nwb_external_files(names, starts):
    save_pages("in/raw/b.tif", DATA[:5, 0])
    save_pages("in/raw/a.tif", DATA[5:, 0])
    with nwb("in/a.nwb") as file:
        add_external(file, "Brain", names, starts, conversion=0.5)
        add_camera(file)
    assert_fits(["in"], DATA[:, 0] / 2, times=TIMES)
    assert steps_of("in/a.nwb", "--dataset", "acquisition/Brain") == ["2 um", "1.5 um"]


def test_nwb_external_volumes():
    for n, part in enumerate(np.split(DATA, 3)):
        save_pages(f"{n}.tif", part)
        np.save(f"{n}.npy", part)
    with nwb() as file:
        add_external(file, "Brain", ["0.tif", "1.tif", "2.tif"], [0, 4, 8])
    assert "has 12 images where" in refused("info", "a.nwb")
    assert_fits(["a.nwb", "--slices", 3], DATA, times=TIMES)
    with h5py.File("a.nwb", "r+") as file:
        file["acquisition/Brain/dimension"] = [7, 5, 3]
    assert_fits(["a.nwb"], DATA, times=TIMES)
    os.remove("1.tif")
    kept = np.r_[:4, 8:12]
    assert "1.tif" in assert_fits(["a.nwb"], DATA[kept], times=TIMES[kept], d=4).stderr
    with nwb() as file:
        add_external(file, "Brain", ["0.npy", "1.npy", "2.npy"], [0, 4, 8], times=(0.0, 2.0))
    assert_fits(["a.nwb"], DATA)


def test_nwb_external_video():
    Path("a.avi").write_bytes(b"RIFF")
    with nwb() as file:
        add_external(file, "Miniscope", ["a.avi"], [0], kind="OnePhotonSeries")
    assert "convert that to TIFF" in refused("info", "a.nwb")


PYNWB = """
import datetime
import numpy as np
import pynwb
from pynwb import image, ophys
data, times = np.load("data.npy"), np.load("times.npy")
for kind in "planes", "external":
    nwb = pynwb.NWBFile("at rest", kind, datetime.datetime.now(datetime.timezone.utc))
    device = nwb.create_device("microscope")
    nwb.add_acquisition(image.ImageSeries(name="Movie", data=data[:, 0], unit="n.a.", rate=30.0))
    first = None
    for z in range(3 if kind == "planes" else 1):
        plane = nwb.create_imaging_plane(
            f"Field{'cab'[z]}", ophys.OpticalChannel(f"light{z}", "green", 510.0), "tectum", device,
            920.0, "GCaMP6s", "tectum", grid_spacing=[1.5, 2.0], grid_spacing_unit="micrometers",
            origin_coords=[0, 0, 4e-6 * z])
        frames = (dict(data=pynwb.H5DataIO(data[:, z].swapaxes(1, 2), compression="gzip"))
                  if kind == "planes" else
                  dict(external_file=["a.tif", "b.tif"], starting_frame=[0, 5], format="external"))
        series = ophys.TwoPhotonSeries(name="cab"[z], imaging_plane=plane, unit="n.a.",
                                       timestamps=first or times, **frames)
        nwb.add_acquisition(series)
        first = first or series
    with pynwb.NWBHDF5IO(kind + ".nwb", "w") as io:
        io.write(nwb)
"""


def test_nwb_by_pynwb():
    np.save("data.npy", DATA)
    np.save("times.npy", TIMES)
    peer(PYNWB)
    save_pages("a.tif", DATA[:5, 0])
    save_pages("b.tif", DATA[5:, 0])
    assert_fits_by_name(["planes.nwb"], DATA, times=TIMES)
    assert steps_of("planes.nwb") == ["4 um", "2 um", "1.5 um"]
    assert_fits(["external.nwb"], DATA[:, 0], times=TIMES)


# ---- BigDataViewer ----

def save_bdv(data, setups=("<channel>0</channel>", "<channel>1</channel>"), ids=range(12),
             points=None, per_file=0, chunks=(2, 4, 4), stem="in/fish"):
    """`data` has a setup for its second axis. With `per_file` the time points are partitioned."""
    Path(stem).parent.mkdir(exist_ok=True)
    name, partitions = Path(stem).name, {}
    with h5py.File(stem + ".h5", "w") as main:
        for n, s in np.ndindex(len(ids), len(setups)):
            path, part = f"t{ids[n]:05}/s{s:02}/0/cells", f"{name}-{n // max(per_file, 1):02}-00.h5"
            with h5py.File(Path(stem).with_name(part) if per_file else stem + ".h5", "a") as file:
                for each in main, file:
                    for key in "resolutions", "subdivisions":
                        each.require_dataset(f"s{s:02}/{key}", (2, 3), "f8")
                file.create_dataset(path, data=data[n, s].view("i2"), chunks=chunks, compression=1)
                file[path.replace("/0/", "/1/")] = data[n, s, :, ::2, ::2]
            if per_file:
                main[path] = h5py.ExternalLink(part, path)
                partitions[part] = f'<partition><path type="relative">{part}</path></partition>'
    views = "".join(f"<ViewSetup><id>{s}</id><size>7 5 3</size><voxelSize><unit>µm</unit>"
                    f"<size>1.5 2 {5 + s}</size></voxelSize><attributes>{attributes}</attributes>"
                    "</ViewSetup>" for s, attributes in enumerate(setups))
    Path(stem + ".xml").write_text(f"""<?xml version="1.0" encoding="UTF-8"?>
        <SpimData version="0.2"><BasePath type="relative">.</BasePath><SequenceDescription>
        <ImageLoader format="bdv.hdf5"><hdf5 type="relative">{name}.h5</hdf5>
        {"".join(partitions.values())}</ImageLoader>
        <ViewSetups>{views}<Attributes name="channel"><Channel><id>0</id><name>488</name></Channel>
        <Channel><id>1</id><name>561</name></Channel></Attributes></ViewSetups>
        <Timepoints>{points or f"<first>{ids[0]}</first><last>{ids[-1]}</last>"}</Timepoints>
        </SequenceDescription></SpimData>""", encoding="utf-8")


@pytest.mark.parametrize("words, per_file", [
    (["in/fish.xml"], 0), (["in/fish.h5"], 5), (["in"], 5), ("in/*.h5", 5), ("in/*", 0)])
def test_bigdataviewer(words, per_file):
    save_bdv(CHANNELS + 40000, per_file=per_file)
    words = sorted(Path().glob(words)) if isinstance(words, str) else words
    assert "(488, 561)" in refused("info", *words)
    # The last place of a float32 is 32 times as large here as near 2000.
    assert_fits([*words, "--channel", 2], CHANNELS[:, 1] + 40000, tolerance=0.05)
    assert steps_of(*words, "--channel", 2) == ["6 um", "2 um", "1.5 um"]


def test_bigdataviewer_without_its_xml_and_with_a_stated_type():
    data = CHANNELS.astype("i2") - 1500
    save_bdv(data)
    os.remove("in/fish.xml")
    with h5py.File("in/fish.h5", "r+") as file:
        file["s01"].attrs["dataType"] = "int16"
    assert_fits(["in/fish.h5", "--channel", 2], data[:, 1])
    assert info("in/fish.h5", "--dataset", "t00003/s00/1/cells")["shape"].startswith("3 x 4 voxels")


def test_bigdataviewer_tiles_are_positions():
    save_bdv(CHANNELS, ["<tile>4</tile><channel>0</channel>", "<tile>2</tile><channel>0</channel>"])
    assert "2 positions" in assert_fits(["in"], CHANNELS[:, 1]).stderr
    assert_fits(["in", "--position", 2], DATA)


@pytest.mark.parametrize("points", [
    "<integerpattern>20-26:2, 28,30 - 37:2</integerpattern>",
    "".join(f"<id>{t}</id>" for t in range(20, 37, 2))])
def test_bigdataviewer_reads_the_time_points_of_its_xml(points):
    save_bdv(CHANNELS, [""], range(18, 42, 2), points)
    assert "warning" not in assert_fits(["in"], DATA[1:10]).stderr


def test_bigdataviewer_that_lacks_something():
    save_bdv(CHANNELS, [""], per_file=2, points="<first>0</first><last>99</last>")
    os.remove("in/fish-02-00.h5")
    kept = np.r_[:4, 6:12]
    warnings = assert_fits(["in"], DATA[kept], times=kept).stderr
    assert "fish-02-00.h5" in warnings and "of the 100 planned" in warnings
    os.remove("in/fish.h5")
    assert "fish.h5, which is missing" in refused("info", "in/fish.xml")
    text = Path("in/fish.xml").read_text(encoding="utf-8")
    Path("in/fish.xml").write_text(text.replace("hdf5", "n5"), encoding="utf-8")
    assert "'bdv.n5'" in refused("info", "in/fish.xml")
    many = text.replace("<ViewSetups>", "<ViewSetups>" + "<ViewSetup/>" * 4096)
    Path("in/fish.xml").write_text(many, encoding="utf-8")
    assert "limit of 4,096 setups" in refused("info", "in/fish.xml")


def test_bigdataviewer_in_little_memory_and_few_open_files():
    data = recording(24, 1, 9, 150, 200)
    save_bdv(data, [""], range(24), per_file=1, chunks=(4, 32, 64))
    chosen = np.zeros(data.shape[2:], bool)
    chosen[3:, 70:101, 3:] = True
    assert_fits(["in", "--memory", "64M", "--threads", 5, "--frames", "3:17",
                 "--roi", "3:,70:100,3:"], data[3:18, 0], chosen,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24)))


# ---- Imaris ----

def save_imaris(data, times=TIMES, chunks=(4, 4, 8), unit="um", as_characters=True, **storage):
    start = datetime.datetime(2023, 12, 31, 23, 59, 57)

    def describe(path, **attributes):
        for key, value in attributes.items():
            text = str(value).encode("latin-1")
            file.require_group(path).attrs[key] = (np.frombuffer(text, "S1") if as_characters
                                                   else np.bytes_(text))

    with h5py.File("a.ims", "w") as file:
        for t, c in np.ndindex(data.shape[:2]):
            path = f"DataSet/ResolutionLevel 0/TimePoint {t}/Channel {c}"
            describe(path, **dict(zip(["ImageSizeZ", "ImageSizeY", "ImageSizeX"], data.shape[2:])))
            padded = np.pad(data[t, c], [(0, -n % m) for n, m in zip(data.shape[2:], chunks)])
            file.create_dataset(path + "/Data", data=padded, **storage)
            describe(f"DataSetInfo/Channel {c}", Name=["GFP", "RFP"][c])
            when = (start + datetime.timedelta(seconds=times[t])).isoformat(" ", "milliseconds")
            describe("DataSetInfo/TimeInfo", **{f"TimePoint{t + 1}": when})
        describe("DataSetInfo/Image", Unit=unit, ExtMin0=-1, ExtMax0="9,5", ExtMin1=0, ExtMax1=10,
                 ExtMin2=100, ExtMax2=100 + 5 * data.shape[2])


@pytest.mark.parametrize("options, unit", [
    ({"compression": 2}, " um"), ({"unit": "µm", "as_characters": False}, " um"),
    ({"unit": "mm", "chunks": (1, 5, 7)}, "000 um")])
def test_imaris(options, unit):
    save_imaris(CHANNELS, **options)
    assert "(GFP, RFP)" in refused("info", "a.ims")
    assert_fits(["a.ims", "--channel", 2], CHANNELS[:, 1], times=TIMES)
    assert steps_of("a.ims", "--channel", 1)[:2] == ["5" + unit, "2" + unit]


def test_imaris_of_one_slice_with_a_clock_that_stands():
    save_imaris(CHANNELS[:, :1, :1].astype("f4"), times=np.zeros(12))
    assert "warning" not in assert_fits(["."], DATA[:, 0]).stderr
    with h5py.File("a.ims", "r+") as file:
        file["DataSet/ResolutionLevel 0/TimePoint 0/Channel 0"].attrs["ImageSizeX"] = "-7"
    assert "no ImageSizeX" in refused("info", "a.ims")


# ---- A file for each plane ----

def test_planes_in_files_of_any_format():
    forms.save_hdf5("plane9.h5", DATA[:, 0], chunks=(5, 4, 4), compression=1)
    forms.save_hdf5("plane10.h5", DATA[:, 1].astype(">f4"))
    forms.save_hdf5("plane11.h5", DATA[:, 2])
    assert assert_fits(["."], DATA).stderr.count("taken as tyx") == 1


def test_planes_from_caiman():
    names = [save_mmap(DATA[:, z:z + 1], "C", f"plane{z}_") for z in range(3)]
    assert_fits_by_name(names, DATA)


def test_a_file_for_each_plane_of_each_frame_with_one_missing():
    for t, z in np.ndindex(DATA.shape[:2]):
        np.save(f"t{t}_z{z}.npy", DATA[t, z])
    os.remove("t5_z1.npy")
    data = DATA.astype(float)
    data[5, 1] = np.nan
    assert "lacks 1" in assert_fits(["."], data).stderr
