"""Volumes that are used together must lie together."""

import nibabel
import numpy as np

from support import coefficients, refused, tool, voxclust


def save(path, data, step=(3, 3, 3), start=10, units="micron"):
    affine = np.diag([*step, 1.0])
    affine[:3, 3] = start
    image = nibabel.Nifti1Image(data, affine)
    image.header.set_xyzt_units(units, "sec")
    image.to_filename(path)


DATA = np.random.default_rng(1).integers(100, size=(6, 5, 4, 20)).astype("i2")


def test_files_that_run_opposite_ways_are_not_joined_or_compared():
    voxclust("simulate", "--shape", "20,4,12,14", "--truth", "truth.mnc", "run1.mnc")
    for source, flipped in ("run1.mnc", "run2.mnc"), ("truth.mnc", "flipped.mnc"):
        tool("mincreshape", "-xdirection", "-dimsize", "xspace=-1", source, flipped)
    assert "run2.mnc runs the other way along xspace" in refused("fit", "run1.mnc", "run2.mnc", "s")
    assert "opposite ways along xspace" in refused("compare", "truth.mnc", "flipped.mnc")
    save("a1.nii", DATA)
    save("a2.nii", DATA, step=(3, -3, 3))
    assert "the other way along yspace" in refused("fit", "a1.nii", "a2.nii", "s")


def test_files_that_lie_apart_earn_one_warning():
    for i, start in enumerate([10, 10, 12, 14]):
        save(f"a{i}.nii", DATA, start=start)
    assert "elsewhere" not in voxclust("fit", "a0.nii", "a1.nii", "together").stderr
    warnings = voxclust("fit", "a0.nii", "a1.nii", "a2.nii", "a3.nii", "apart").stderr
    assert warnings.count("elsewhere") == 1 and "a2.nii" in warnings


def test_a_mask_may_state_the_same_grid_in_other_units():
    chosen = DATA[..., 0] > 50
    save("in.nii", DATA)
    save("mask.nii", chosen.astype("u1"), step=(0.003,) * 3, start=0.01, units="mm")
    voxclust("fit", "--mask", "mask.nii", "in.nii", "store")
    assert list(np.isfinite(coefficients("store")[:, 0])) == list(chosen.T.ravel())
