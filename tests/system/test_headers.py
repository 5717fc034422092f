"""What MINC and NIfTI headers mean beyond the letter, and what of them reaches the results."""

import json
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io

import forms
from recordings import assert_fits, info, recording
from support import coefficients, files, refused, tool, voxclust, write_minc

DATA = recording(12, 4, 5, 3)
NAMES = ("time", "zspace", "yspace", "xspace")
POSITIONS = {"zspace": [9, 7, 2, -6], "xspace": [0.5, 1, 4]}


def as_signed(values, size):
    return np.array(values, f"u{size}").view(f"i{size}")


def save_minc1(path, stored, top, positions=(), **attributes):
    """The stored integers are unsigned, and the real range is from 0 to `top`."""
    with scipy.io.netcdf_file(path, "w") as file:
        for name, length in zip(NAMES[-stored.ndim:], stored.shape):
            file.createDimension(name, length)
        for name in positions:
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.spacing = positions[name], "irregular"
        file.createVariable("image-min", "d", ()).data[...] = 0
        file.createVariable("image-max", top.dtype, ()).data[...] = top
        file.variables["image-max"].signtype = "unsigned"
        image = file.createVariable("image", f"i{stored.itemsize}", NAMES[-stored.ndim:])
        image[:], image.signtype = stored.view(f"i{stored.itemsize}"), "unsigned"
        for name, value in attributes.items():
            setattr(image, name, value)
    return path


@pytest.mark.parametrize("size, width, most", [
    (1, 1, 250), (2, 2, 65000), (4, 4, 2**32 - 1), (4, 2, 40000)])
@pytest.mark.parametrize("attribute", ["valid_range", "valid_max"])
def test_unsigned_range_in_signed_attributes(size, width, most, attribute):
    stored = (DATA / 2000 * most).astype(f"u{size}")
    limits = as_signed([0, most] if attribute == "valid_range" else [most], width)
    save_minc1("a.mnc", stored, np.float64(2000), **{attribute: limits})
    assert_fits(["a.mnc"], stored * (2000 / most))


def test_unsigned_range_after_conversion_to_minc2():
    write_minc("a.mnc", DATA)
    with h5py.File("a.mnc", "r+") as file:
        file["minc-2.0/image/0/image"].attrs["valid_range"] = as_signed([0, 65535], 2)
    assert_fits(["a.mnc"], DATA)


def test_unsigned_image_max():
    assert_fits([save_minc1("a.mnc", DATA, as_signed(65535, 2))], DATA)


@pytest.mark.parametrize("kind, place, offsets", [
    (nibabel.Nifti1Image, 108, np.float32([-1, 100, 348, 351])),
    (nibabel.Nifti2Image, 168, np.int64([-1, 352, 540, 543]))])
def test_nifti_offset_within_the_header(kind, place, offsets):
    whole = kind(DATA.T, np.eye(4)).to_bytes()
    for offset in offsets:
        Path("a.nii").write_bytes(whole[:place] + offset.tobytes() + whole[place + offset.nbytes:])
        assert_fits(["a.nii"], DATA)
    assert_fits(forms.gzipped(["a.nii"]), DATA)


def test_nifti_whose_voxels_really_follow_the_header():
    header = nibabel.Nifti1Image(DATA.T, np.eye(4)).to_bytes()[:348]
    Path("a.nii").write_bytes(header[:108] + np.float32(348).tobytes() + header[112:]
                              + DATA.tobytes())
    assert_fits(["a.nii"], DATA)


def irregular(path, data=DATA, positions=POSITIONS):
    return save_minc1(path, data, np.float64(65535), positions)


def attribute(path, name):
    return tool("mincinfo", "-attvalue", name, path).stdout.strip()


@pytest.mark.parametrize("words", [
    ["a.mnc", "--roi", "1:2,:,:"], ["a.mnc", "a.mnc"],
    ["--like", "a.mnc", "--type", "uint16", "raw"]], ids=["region", "series", "like"])
def test_positions_and_spacetype_reach_the_results(words):
    tool("minc_modify_header", "-sinsert", "zspace:spacetype=callosal__", irregular("a.mnc"))
    DATA.tofile("raw")
    voxclust("fit", *words, "store")
    assert info("store")["zspace"] == ("4 from 9 in irregular steps, on average -5, "
                                       "spacetype callosal__")
    voxclust("cluster", "-k", 2, "store", "out")
    for name, positions in POSITIONS.items():
        assert attribute("out/labels.mnc", f"{name}:spacing") == "irregular"
        found = tool("mincinfo", "-varvalues", name, "out/mean.mnc").stdout.split()
        assert list(map(float, found)) == positions
    assert attribute("out/labels.mnc", "yspace:spacing") == "regular__"
    assert attribute("out/labels.mnc", "zspace:spacetype") == "callosal__"
    assert attribute("out/labels.mnc", "xspace:spacetype") == "native____"


def test_positions_that_were_never_written_get_a_warning():
    result = voxclust("info", irregular("a.mnc", positions={"zspace": [0, 0, 0, 0]}))
    assert "not a position for each slice" in result.stderr
    assert "4 from 0 in steps of 1" in result.stdout


def test_masks_and_files_are_placed_by_every_position():
    chosen = (DATA[0] > 1500).astype("u2")
    turned = {**POSITIONS, "zspace": POSITIONS["zspace"][::-1]}
    voxclust("fit", irregular("a.mnc"), "--mask", irregular("m.mnc", chosen[::-1], turned), "store")
    np.testing.assert_array_equal(np.isfinite(coefficients("store")[:, 0]), chosen.ravel())
    moved = {**POSITIONS, "zspace": [9, 4, 2, -6]}
    assert "other positions along zspace" in refused(
        "info", "a.mnc", "--mask", irregular("m.mnc", chosen, moved))
    assert "elsewhere along zspace" in voxclust(
        "info", "a.mnc", irregular("b.mnc", positions=moved)).stderr
    assert "matched slice by slice" in voxclust(
        "info", irregular("a.mnc", positions={"zspace": [0, 1, 5, 6]}),
        "--mask", irregular("m.mnc", chosen, {})).stderr


def test_a_store_takes_a_new_spacetype_and_keeps_its_chunks():
    DATA.tofile("raw")
    stores = []
    for space in "native____", "talairach_":
        tool("minc_modify_header", "-sinsert", f"xspace:spacetype={space}", irregular("like.mnc"))
        voxclust("fit", "--like", "like.mnc", "--type", "uint16", "raw", "store")
        stores.append(files("store"))
    before, after = (json.loads(store.pop(".zattrs"))["geometry"]["axes"][2] for store in stores)
    assert "spacetype" not in before and after == {**before, "spacetype": "talairach_"}
    assert stores[0] == stores[1]
    voxclust("verify", "store")
