"""The units in a TIFF's description, and what is said when it cannot be believed."""

import numpy as np
import pytest
import tifffile
import zarr

from forms import save_tiff
from recordings import info, recording
from support import voxclust

PAGES = recording(24, 4, 6)


def ome(attributes="", sizes='SizeT="8" SizeZ="3"', order="XYZCT"):
    return ('<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image Name="Pixels 1">'
            f'<Pixels\nDimensionOrder="{order}" {sizes} {attributes}/></Image></OME>')


def imagej(lines="", sizes="images=24\nslices=3\nframes=8"):
    return f"ImageJ=1.54\n{sizes}\n{lines}\n"


def save(description, path="a.tif", pages=PAGES, **options):
    text = description if isinstance(description, bytes) else description.encode()
    return save_tiff(path, pages, description=text, metadata=None, **options)


@pytest.mark.parametrize("dialect, units", [
    (lambda unit: ome(f'TimeIncrement="3" TimeIncrementUnit="{unit}"'),
     {"s": 1, "ms": 1e-3, "Ms": 1e6, "das": 10, "ds": 0.1, "as": 1e-18, "ns": 1e-9, "d": 86400,
      "h": 3600, "hs": 100, "min": 60, "\u03bcs": 1e-6, "&#181;s": 1e-6, "&#x3BC;s": 1e-6}),
    (lambda unit: imagej(f"finterval=3\ntunit={unit}").encode("latin-1"),
     {"Sec": 1, "msec": 1e-3, "microseconds": 1e-6, "\xb5sec": 1e-6, "minutes": 60, "hr": 3600}),
], ids=["OME", "ImageJ"])
def test_frame_interval_becomes_seconds(dialect, units):
    for unit, seconds in units.items():
        assert info(*save(dialect(unit)))["times"].endswith(f"steps of {3 * seconds:g}"), unit


def test_unknown_unit_of_time_gets_a_warning():
    result = voxclust("info", *save(imagej("finterval=3\ntunit=beats")))
    assert "'beats'" in result.stderr and "0 to 21," in result.stdout


def sizes(**axes):
    return " ".join(
        f"PhysicalSize{axis}='2'" + (f" PhysicalSize{axis}Unit='{unit}'" if unit else "")
        for axis, unit in axes.items())


@pytest.mark.parametrize("description, steps", [
    (ome(sizes(X="nm", Y="\u00c5", Z="")), ["2000 nm", "0.2 nm", "2 nm"]),
    (ome(sizes(X="", Y="thou", Z="mm")), ["2000 um", "50.8 um", "2 um"]),
    (ome(sizes(X="\u212b", Y="pm", Z="in")), ["50800 um", "2e-06 um", "0.0002 um"]),
    (ome(sizes(X="cm", Y="cm", Z="cm")), ["2 cm", "2 cm", "2 cm"]),
    (ome(sizes(X="pixel", Y="pixel", Z="nm")), ["2 nm", "2 pixel", "2 pixel"]),
    (ome(sizes(Z="nm")), ["2 nm", "1", "1"]),
    (imagej("unit=micron\nyunit=nm\nzunit=millimetre\nspacing=2"),
     ["2000 um", "0.001 um", "1 um"]),
    (imagej("unit=nm\nzunit=\\u00B5m"), ["1000 nm", "1 nm", "1 nm"]),
], ids=range(8))
def test_each_axis_has_its_own_unit(description, steps):
    found = info(*save(description))
    assert [found[f"{axis}space"].split("steps of ")[1] for axis in "zyx"] == steps


def test_exported_labels_have_the_true_voxel_size():
    voxclust("run", "-k", 2, *save(ome(sizes(X="nm", Y="nm", Z=""))), "out")
    with tifffile.TiffFile("out/labels.tif") as file:
        assert (file.imagej_metadata["spacing"], file.imagej_metadata["unit"]) == (2000, "nm")
    np.testing.assert_array_equal(zarr.open("out/store", mode="r")["times"], np.arange(8))


@pytest.mark.parametrize("description", [
    imagej(sizes="images=24\nchannels=2\nframes=50"),
    imagej(sizes="images=6\nchannels=2\nframes=3"),
    ome(sizes='SizeT="50" SizeC="2"'),
    ome(sizes='SizeT="12" SizeC="2"', order="sideways"),
    '{"shape": [12, 2, 4, 7], "axes": "TCYX"}',
    '{"shape": [12, 4, 6, 2], "axes": "TYXC"}',
    '{"shape": [12, 2, 4, 6], "axes": "QCYX"}',
], ids=range(7))
def test_channels_that_are_set_aside_get_a_warning(description):
    assert "a.tif describes 2 channels" in voxclust("info", *save(description)).stderr
    assert not voxclust("info", "a.tif", "--axes", "tc2yx", "--channel", 2).stderr


def test_any_file_of_a_series_may_lose_its_channels():
    save(imagej(sizes="images=24\nchannels=2\nframes=12"), "t1.tif")
    for name in "t2.tif", "t3.tif":
        save(imagej(sizes="images=24\nchannels=2\nframes=50"), name)
    words = ["t1.tif", "t2.tif", "t3.tif", "--axes", "tyx", "--channel", 1]
    warnings = voxclust("info", *words).stderr
    assert warnings.count("describes 2 channels") == 1 and "t2.tif" in warnings


def test_a_series_of_single_planes_may_be_of_several_channels():
    words = [save(ome(sizes='SizeT="2" SizeC="2"'), f"p{i}.tif", PAGES[i])[0] for i in range(4)]
    assert "p0.tif describes 2 channels" in voxclust("info", *words).stderr
