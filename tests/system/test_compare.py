"""voxclust compare tells labels apart exactly, however they are stored."""

import h5py
import numpy as np
import pytest

from forms import save_hdf5
from support import agreement, refused, write_minc

LABELS = np.random.default_rng(1).integers(1, 10, (3, 8, 9))
AXES = "zspace,yspace,xspace"


@pytest.mark.parametrize("dtype, first", [
    ("u4", 2**32 - 10), (">i4", -2**31), ("i8", 2**62), (">u8", 2**64 - 10), ("f8", 2**52),
    (">f4", -20), ("i1", -128)])
def test_neighbouring_labels_stay_apart(dtype, first):
    large = np.array([first + int(label) for label in LABELS.flat], dtype).reshape(LABELS.shape)
    assert agreement(*save_hdf5("a.h5", LABELS), *save_hdf5("b.h5", large)) == 1


def test_labels_that_differ_only_in_their_high_bits():
    assert agreement(*save_hdf5("a.h5", LABELS), *save_hdf5("b.h5", LABELS << 40)) == 1


def test_zero_of_either_sign_is_left_out():
    save_hdf5("a.h5", np.array([[1, 1, 2, 2], [1, 2, 1, 2]]))
    save_hdf5("b.h5", np.array([[7, 7, 8, 8], [0.0, -0.0, -0.1, 0.1]]))
    assert agreement("a.h5", "b.h5") == 1
    assert agreement("a.h5", "b.h5", "--zero") == pytest.approx(2 / 23, abs=1e-6)


def save_rescaled(path, steps):
    """As the MINC tools do, spreads the range of each slice over the stored integers."""
    labels = np.maximum(LABELS, np.array([1, 2, 3])[:, None, None])
    low = labels.min(axis=(1, 2), keepdims=True)
    write_minc(path, np.rint((labels - low) / (9 - low) * steps).astype("u1"), AXES)
    with h5py.File(path, "r+") as file:
        group = file["minc-2.0/image/0"]
        group["image"].attrs["valid_range"] = [0.0, steps]
        del group["image-min"], group["image-max"]
        group["image-min"], group["image-max"] = low.ravel().astype(float), 9.0
    return labels


def test_labels_that_were_scaled_slice_by_slice():
    assert agreement(*save_hdf5("a.h5", save_rescaled("b.mnc", 9)), "b.mnc") == 1
    save_rescaled("b.mnc", 5)
    assert "b.mnc is not a label volume" in refused("compare", "a.h5", "b.mnc")


@pytest.mark.parametrize("value", [0.4, np.nan, np.inf])
def test_other_values_are_refused(value):
    words = [*save_hdf5("a.h5", LABELS), *save_hdf5("b.h5", LABELS + value)]
    assert "b.h5 is not a label volume" in refused("compare", *words)
