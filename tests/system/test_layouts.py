"""A contiguous file is read by one of several routes, according to the sizes of its runs."""

import numpy as np
import pytest

from support import coefficients, voxclust, write_minc


@pytest.mark.parametrize("frames", [16, 33, 200])
@pytest.mark.parametrize("rows, columns", [(8, 8), (23, 89), (32, 64), (64, 64), (65, 127)])
def test_time_inside_space_gives_what_time_first_does(frames, rows, columns):
    """Slices and rows lie on both sides of a page, and their series on both sides of a block."""
    data = np.random.default_rng(1).integers(100, 999, (frames, 7, rows, columns), dtype="u2")
    write_minc("first.mnc", data)
    write_minc("inside.mnc", data.transpose(1, 0, 2, 3), axes="zspace,time,yspace,xspace")
    for name in "first", "inside":
        voxclust("fit", "--basis", 4, f"{name}.mnc", name)
    assert np.isfinite(coefficients("first")).all()
    assert np.array_equal(coefficients("inside"), coefficients("first"))
