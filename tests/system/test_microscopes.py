"""What microscopes and suite2p write is read by its own metadata, however it is named."""

import os
import shutil
from glob import glob
from pathlib import Path

import numpy as np
import pytest
import tifffile

import microscopes as m
from recordings import assert_reads, info
from support import coefficients, refused, voxclust

ONE, TWO, FLAT = m.counts(), m.counts(channels=2), m.counts(channels=2, depth=1)

# The data, the writer's options, and the file that may stand for all.
LAYOUTS = {
    "prairie": (m.prairie, TWO, dict(numbers=(1, 2)), "*Cycle00001_Ch2_000001*"),
    "prairie_stacks": (m.prairie, ONE, dict(pages=2, bidirectional=True), "scan-001.xml"),
    "prairie_timed": (m.prairie, FLAT, dict(numbers=(1, 2), pages=4, old=True), "*1_Ch1_000001*"),
    "thorimage_raw": (m.thorimage_raw, TWO, dict(slots=(0, 1)), "Image_*"),
    "thorimage_slots": (m.thorimage_raw, FLAT, dict(slots=(0, 1), all_slots=True), "*.xml"),
    "thorimage_tiffs": (m.thorimage_tiffs, ONE, {}, "ChanB_001_001_1_1.tif"),
    "scanimage": (m.scanimage, TWO, dict(saved=(1, 2), flyback=2, per_file=7), "*1_00001.tif"),
    "scanimage_repeats": (m.scanimage, ONE, dict(repeats=3, averaged=2, per_file=20), "*1_00001.*"),
    "scanimage_2016": (m.scanimage, ONE, dict(version=2016, flyback=1), "*.tif"),
    "scanimage_5": (m.scanimage, TWO, dict(version=5, saved=(1, 2), flyback=1), "*.tif"),
    "scanimage_3": (m.scanimage, FLAT, dict(version=3, saved=(1, 2)), "*.tif"),
    "scanimage_json": (m.scanimage, TWO, dict(version="json", saved=(1, 2), flyback=1), "*.tif"),
    "micromanager_2": (m.micromanager_files, TWO, {}, "metadata.txt"),
    "micromanager_1": (m.micromanager_files, TWO, dict(old=True), "img_000000000_GFP_000.tif"),
    "micromanager_stack": (lambda f, d: m.micromanager_stack(f, [d]), TWO, {}, "*Stack.ome.tif"),
    "ndtiff": (m.ndtiff, TWO, {}, "*.tif"),
    "suite2p": (m.suite2p, TWO, {}, "plane0/data.bin"),
    "suite2p_1": (m.suite2p, ONE, dict(new=True, tiffs=True), "plane0/db.npy"),
    "suite2p_tiffs": (m.suite2p, TWO, dict(tiffs=True, protocol=2), "plane0/reg_tif/file00000*"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_by_folder_first_file_and_all_files(name):
    write, data, options, first = LAYOUTS[name]
    times, channel = write("day/a", data, **options), data.shape[1]
    assert_reads(["day", "--channel", channel], data[:, -1], times)
    expected = coefficients("store")
    everything = [p for p in glob("day/a/**", recursive=True)
                  if os.path.isfile(p) and "References" not in p and "combined" not in p]
    for words in glob(f"day/a/{first}"), everything:
        voxclust("fit", "--clobber", "--exact", "--basis", 6, "--channel", channel, *words, "again")
        np.testing.assert_array_equal(coefficients("again"), expected)
    if channel > 1:
        assert "2 channels" in (line := refused("fit", "day/a", "other")) and "--channel" in line


def test_info_shows_what_was_understood():
    m.scanimage("a", TWO, saved=(1, 3), flyback=2)
    shown = info("a", "--channel", 1)
    assert shown["layout"].startswith("ScanImage, 36 planes in 1 file")
    assert [shown[key] for key in ("planes", "channels", "positions", "rate", "left out")] == [
        "3", "2 (1, 3), of which number 1 is read", "1", "4 frames a second",
        "2 flyback frames after each volume"]
    assert shown["zspace"] == "3 from 0 in steps of 6 um"


@pytest.mark.parametrize("write, z, x", [
    (m.prairie, 4, 1.5), (m.thorimage_raw, 5, 2), (m.micromanager_files, 2.5, 0.5)])
def test_sizes_of_voxels(write, z, x):
    write("a", ONE)
    shown = info("a")
    assert (shown["zspace"], shown["xspace"]) == (f"3 from 0 in steps of {z} um",
                                                  f"7 from 0 in steps of {x} um")


# Channels, positions and parts


def test_named_files_settle_the_channel_and_the_frames():
    times = m.prairie("a", TWO, numbers=(1, 2))
    assert_reads(glob("a/*_Ch2_*"), TWO[:, 1], times)
    assert_reads(glob("a/*Cycle0000[2-9]_Ch1_00000[23]*"), TWO[1:9, 0, 1:], times[1:9] + 0.02)
    assert_reads(glob("a/*00001_Ch2_000001*"), TWO[:, 1], times, "is of channel 2 of 2")
    assert "give --channel 2" in refused("info", *glob("a/*_Ch2_*"), "--channel", 1)


def test_channels_are_counted_among_those_saved():
    times = m.prairie("a", TWO, numbers=(2, 3))
    assert_reads(["a", "--channel", 2], TWO[:, 1], times, "2 means the microscope's channel 3")
    m.prairie("b", ONE, numbers=(2,))
    assert_reads(["b", "--channel", 2], ONE[:, 0], times)


def test_positions_are_never_joined():
    times = m.prairie("a", m.counts(24), sites=2)
    assert_reads(["a"], m.counts(24)[::2, 0], times[::2], "has 2 positions")
    assert_reads(["a", "--position", 2], m.counts(24)[1::2, 0], times[1::2])
    assert "no --position 3" in refused("info", "a", "--position", 3)
    other = m.counts(seed=2)
    times = m.micromanager_stack("b", [ONE, other])
    assert_reads(["b", "--position", 2], other[:, 0], times)
    for position, data in enumerate([ONE, other]):
        m.micromanager_files(f"c/Pos{position}", data, position=position)
    assert "choose one with --position" in refused("info", "c")
    assert_reads(["c", "--position", 2], other[:, 0], times)


def test_each_tile_has_all_its_channels():
    other = m.counts(channels=2, seed=2)
    m.thorimage_tiffs("a", TWO)
    times = m.thorimage_tiffs("a", other, tile=2)
    assert_reads(["a", "--position", 2, "--channel", 2], other[:, 1], times,
                 "2 means the microscope's channel 3")
    assert "no --position 3" in refused("info", "a", "--position", 3, "--channel", 1)


def test_another_position_is_another_store():
    m.micromanager_stack("a", [ONE, ONE])
    voxclust("fit", "a", "store")
    assert "--clobber" in refused("fit", "a", "--position", 2, "store")


def test_recordings_that_are_named_together_are_joined():
    times, later = m.prairie("run1", ONE), m.counts(seed=2)
    m.prairie("run2", later)
    assert_reads(glob("run?/*.tif"), np.r_[ONE, later][:, 0],
                 np.r_[times, times + times[-1] * 12 / 11])
    assert "joined along time" in voxclust("info", ".").stderr
    m.prairie("run3", m.counts(depth=2))
    assert "another shape" in refused("info", *glob("run?/*.tif"))


def test_a_new_acquisition_starts_a_new_volume():
    times, later = m.scanimage("a", ONE, lost=1), m.counts(seed=2)
    m.scanimage("a", later, acquisition=2)
    expected = np.r_[ONE, later][:, 0].astype(float)
    expected[11, 2] = np.nan
    assert_reads(["a"], expected, np.r_[times, times + 1.75], "lacks 1 of its planes")
    shutil.copy("a/fish_00001_00001.tif", "a/stack_00001.tif")
    assert "several recordings" in refused("info", "a")


def test_a_word_before_the_counter_does_not_override_the_header():
    times = m.scanimage("a", TWO, saved=(1, 2), per_file=20)
    for n in 1, 2:
        os.rename(f"a/fish_00001_0000{n}.tif", f"a/fish_Z_0000{n}.tif")
    assert_reads(["a", "--channel", 2], TWO[:, 1], times)


def test_explicit_axes_win():
    m.scanimage("a", ONE)
    assert_reads(["a", "--axes", "tyx"], ONE.reshape(36, 5, 7))
    assert_reads(["a/fish_00001_00001.tif", "--slices", 2], ONE.reshape(18, 2, 5, 7))


def test_one_plane_of_suite2p_and_its_flyback():
    times = m.suite2p("a", ONE, ignore_flyback=[2])
    assert_reads(["a"], ONE[:, 0, :2], times)
    assert info("a")["left out"] == "plane2, which is flyback"
    assert_reads(["a/plane1"], ONE[:, 0, 1], times)
    assert_reads(["a/plane1/data.bin"], ONE[:, 0, 1], times, "without the rest of its set")
    for path in glob("a/*/data.bin"):
        os.remove(path)
    assert "F.npy to assemblies --table" in refused("info", "a")


@pytest.mark.parametrize("tiffs", [False, True])
def test_several_folders_of_suite2p(tiffs):
    times, below = m.suite2p("a", ONE, tiffs=tiffs), "/reg_tif" * tiffs
    m.put("a/run.log", "text")
    assert_reads(glob(f"a/*{below}"), ONE[:, 0], times)
    assert_reads(glob("a/plane?/ops.npy"), ONE[:, 0], times)
    assert_reads(glob(f"a/plane[12]{below}"), ONE[:, 0, 1:], times)


def test_files_that_have_been_renamed_or_added():
    times = m.thorimage_raw("a", ONE)
    os.rename("a/Image_001_001.raw", "a/fish.raw")
    for name in "a", "a/fish.raw":
        assert_reads([name], ONE[:, 0], times)
    times = m.prairie("b", ONE)
    m.put("b/scan-001.companion.ome", m.ome())
    assert_reads(["b/scan-001.companion.ome"], ONE[:, 0], times)


# Recordings that stopped, or lack files


@pytest.mark.parametrize("write, last", [
    (m.prairie, "*00012_Ch2_000003*"), (m.thorimage_tiffs, "*_3_12.tif"), (m.scanimage, "*.tif"),
    (lambda f, d: m.thorimage_raw(f, d, flyback=0), "Image*"), (m.suite2p, "plane1/data.bin"),
    (lambda f, d: m.micromanager_stack(f, [d]), "*_1.ome.tif")])
def test_a_file_that_ends_in_mid_plane(write, last):
    times = write("a", ONE)
    m.cut(*glob(f"a/{last}"), 66)  # of 70 bytes of samples, or of 64 of text after them
    assert_reads(["a"], ONE[:11, 0], times[:11], "stops early: 11 whole frames")


def test_every_channel_ends_with_the_same_volume():
    times = m.scanimage("a", TWO, saved=(1, 2))
    m.cut("a/fish_00001_00001.tif", 66)
    assert_reads(["a", "--channel", 1], TWO[:11, 0], times[:11], "stops early")


def test_metadata_that_stops_short():
    times = m.prairie("a", ONE)
    m.cut("a/scan-001.xml", 600)
    assert_reads(["a"], ONE[:11, 0], times[:11], "stops early")
    m.micromanager_files("b", ONE)
    m.cut("b/metadata.txt", 600)
    assert_reads(["b"], ONE[:, 0], np.r_[times[:11], times[10] * 1.1])
    m.put("b/metadata.txt", "")
    assert_reads(["b"], ONE[:, 0], warning="has the time of no plane")


def test_missing_files_are_missing_samples():
    times, expected = m.prairie("a", ONE), ONE[:, 0].astype(float)
    for path in glob("a/*00004_Ch2_000002*") + glob("a/*Cycle00007*"):
        os.remove(path)
    expected[3, 1] = np.nan
    assert_reads(["a"], np.delete(expected, 6, 0), np.delete(times, 6), "Cycle00004_Ch2_000002")
    times = m.scanimage("b", ONE, per_file=4)
    os.remove("b/fish_00001_00002.tif")
    expected = ONE[:, 0].astype(float)
    expected.reshape(36, -1)[4:8] = np.nan
    assert_reads(["b"], expected, np.r_[times[:2], times[2] + 0.1, times[3:]], "lacks 4 of")


def test_what_the_settings_promise_and_is_not_there():
    m.suite2p("a", ONE, nplanes=4, nframes=15)
    warnings = voxclust("info", "a").stderr
    assert "only 3 of its 4 planes" in warnings and "12 whole frames of the 15 planned" in warnings
    times = m.thorimage_tiffs("b", ONE)
    for path in glob("b/*_5.tif"):
        os.remove(path)
    assert_reads(["b"], np.delete(ONE[:, 0], 4, 0), np.delete(times, 4), "lacks 1 of its frames")


def test_bad_files_are_named():
    m.prairie("a", ONE)
    m.save_pages(name := "a/scan-001_Cycle00003_Ch2_000001.ome.tif", [ONE[0, 0, 0, 1:]])
    assert f"{name} is 4 x 7 at 16 bits, and the first is 5 x 7" in refused("fit", "a", "store")
    for path in glob("a/*.tif"):
        os.remove(path)
    assert "missing or empty" in refused("info", "a")
    Path("a/CYCLE_000001_RAWDATA_000000").touch()
    assert "Ripping Utility" in refused("info", "a")


def test_a_changed_file_is_another_input():
    m.prairie("a", ONE)
    voxclust("fit", "a", "store")
    voxclust("fit", "a/scan-001.xml", "store")
    m.save_pages("a/scan-001_Cycle00003_Ch2_000001.ome.tif", [ONE[0, 0, 0]])
    assert "--clobber" in refused("fit", "a", "store")


# OME-TIFF, ImageJ and tifffile


def test_tiff_data_places_each_page_in_any_file():
    places = np.random.default_rng(1).permutation(list(np.ndindex(TWO.shape[:3]))).tolist()
    parts = {f"b\\{n}.ome.tif": places[n::3] for n in range(3)}
    text = m.ome(m.ome_image(TWO, *(m.tiff_data(place, page, name) for name, part in parts.items()
                                    for page, place in enumerate(part)), TimeIncrement=2))
    m.put("fish.companion.ome", text.encode("utf-16"))
    pointer = m.ome(m.tag("BinaryOnly", MetadataFile="../fish.companion.ome"))
    for name, part in parts.items():
        m.save_pages(name.replace("\\", "/"), [TWO[tuple(place)] for place in part], [pointer])
    for words in ["fish.companion.ome"], glob("b/*"), ["b"], ["b/0.ome.tif"], ["b/2.ome.tif"]:
        assert_reads([*words, "--channel", 2], TWO[:, 1], 2 * np.arange(12))


def test_a_renamed_file_with_images_and_times_of_its_own():
    times, other = m.uneven(12), m.counts(seed=2)
    planes = [m.tag("Plane", TheT=t, TheZ=z, DeltaT=1000 * times[t] + z, DeltaTUnit="ms")
              for t, z in np.ndindex(12, 3)]
    runs = [m.tiff_data((0, 0, 0), i, "old.tif", "urn:uuid:0", PlaneCount=36) for i in (0, 36)]
    images = [m.ome_image(ONE, run, *planes[::-1], order="XYTZC") for run in runs]
    pages = np.r_[ONE.swapaxes(0, 2), other.swapaxes(0, 2)].reshape(-1, 5, 7)
    m.save_pages("a.tif", pages, [m.ome(*images)])
    assert_reads(["a.tif"], ONE[:, 0], times, "has 2 positions")
    assert_reads(["a.tif", "--position", 2], other[:, 0], times)


def test_ome_with_fewer_pages_than_planned():
    m.save_pages("a.tif", ONE.reshape(-1, 5, 7)[:31], [m.ome(m.ome_image(ONE, m.tag("TiffData")))])
    assert_reads(["a.tif"], ONE[:10, 0], warning="10 whole frames of the 12 planned")


def test_positions_and_times_as_tifffile_writes_them():
    times = m.uneven(12)
    with tifffile.TiffWriter("a.ome.tif") as file:
        for data in TWO[::-1], TWO:
            file.write(data, photometric="minisblack", compression="zlib", metadata={
                "axes": "TCZYX", "Plane": {"DeltaT": np.repeat(times, 6).tolist()}})
    assert_reads(["a.ome.tif", "--position", 2, "--channel", 2], TWO[:, 1], times)


@pytest.mark.parametrize("order", ["zct", "TZC", "default"])
def test_imagej_order(order):
    axes = ["tcz".index(axis) for axis in {"default": "czt"}.get(order, order.lower())[::-1]]
    m.save_pages("a.tif", TWO.transpose(*axes, 3, 4).reshape(-1, 5, 7),
                 [f"ImageJ=1.53\nchannels=2\nslices=3\nframes=12\norder={order}\n"])
    assert_reads(["a.tif", "--channel", 2], TWO[:, 1])


@pytest.mark.parametrize("size", [5, 4, 1])
def test_blocks_that_tifffile_appended(size):
    for first in range(0, 12, size):
        tifffile.imwrite("a.tif", ONE[first:first + size, 0], append=True, photometric="minisblack",
                         metadata={"axes": "TZYX"})
    assert_reads(["a.tif"], ONE[:, 0])


# Limits, and what must never be run or loaded


@pytest.mark.parametrize("text, phrase", [
    ('<!DOCTYPE a [<!ENTITY e SYSTEM "secret">]><PVScan>&e;</PVScan>', "has a DOCTYPE"),
    ("<PVScan>" + "<a>" * 64, "limit of 64 levels"),
    ("<PVScan><a b='" + "c" * 5_000_000, "limit of 4.0 MiB"),
    ("<PVScan>\n<a></b>", "damaged at line 2"),
    ("<PVScan><Sequence><Frame><File channel='70000'/>", "past the limit"),
    ("<PVScan/>", "has no planes")], ids=range(6))
def test_bad_xml(text, phrase):
    m.put("a.xml", text)
    assert phrase in refused("info", "a.xml")


def test_a_pickle_is_not_run():
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    times = m.suite2p("a", ONE, trap=Trap())
    assert_reads(["a"], ONE[:, 0], times)
    assert not os.path.exists("sprung")
    np.load("a/plane0/ops.npy", allow_pickle=True)
    assert os.path.exists("sprung")
    m.cut("a/plane1/ops.npy", 30)
    assert "plane1/ops.npy is truncated" in refused("info", "a")
    m.put("a/plane1/ops.npy", b"\x93NUMPY\1\0\0\0" + b"N" * 70000)
    assert "limit of 65536 objects" in refused("info", "a")
