"""Labels are written back in the input's format and space."""

import os

import nibabel
import numpy as np
import pytest
import tifffile

from forms import rawtominc, save_tiff
from recordings import DATA, info
from support import agreement, read_minc, tool, voxclust


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_labels_lie_in_the_same_space(kind):
    sform = np.array([[0.1, -2, 0.2, 30], [0, 0.3, 3, -8], [-1.5, 0, 0.1, 5], [0, 0, 0, 1]])
    image = kind(DATA.T, None)
    image.set_sform(sform, "mni")
    image.set_qform(np.diag([-1.5, 2, 3, 1]) + np.eye(4, k=3) * 7, "scanner")
    image.header.set_xyzt_units("micron")
    nibabel.save(image, "a.nii.gz")
    voxclust("run", "-k", 3, "a.nii.gz", "out")

    labels, minc = nibabel.load("out/labels.nii.gz"), nibabel.load("out/labels.mnc")
    assert type(labels) is kind and labels.header.get_xyzt_units()[0] == "micron"
    assert (labels.header["sform_code"], labels.header["qform_code"]) == (4, 1)
    np.testing.assert_allclose(labels.get_sform(), sform, atol=1e-5)
    np.testing.assert_allclose(labels.get_qform(), image.get_qform(), atol=1e-5)
    np.testing.assert_allclose(minc.affine[:, [2, 1, 0, 3]], sform, atol=1e-5)
    np.testing.assert_array_equal(np.asarray(labels.dataobj).T, read_minc("out/labels.mnc"))
    assert agreement("out/labels.nii.gz", "out/labels.mnc") == 1


def test_tiff_labels_keep_the_calibration():
    save_tiff("a.tif", DATA, imagej=True, resolution=(2, 4),
              metadata={"axes": "TZYX", "spacing": 5, "unit": "micron", "finterval": 0.25})
    assert info("a.tif")["times"] == "0 to 5.75, regular, in steps of 0.25"
    voxclust("run", "-k", 3, "a.tif", "out")
    with tifffile.TiffFile("out/labels.tif") as file:
        np.testing.assert_array_equal(file.asarray(), read_minc("out/labels.mnc"))
        assert file.series[0].axes == "ZYX" and file.pages[0].resolution == (2, 4)
        assert (file.imagej_metadata["spacing"], file.imagej_metadata["unit"]) == (5, "um")
    assert tool("mincinfo", "-attvalue", "xspace:step", "out/labels.mnc").stdout.split() == ["0.5"]

    voxclust("run", "-k", 3, "--clobber", *rawtominc("a.mnc", DATA), "out")
    assert not os.path.exists("out/labels.tif")
