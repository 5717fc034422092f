"""A small recording, and checks of its coefficients against least squares in NumPy."""

from collections import defaultdict

import numpy as np
import zarr

from support import coefficients, voxclust

BASIS = 6


def recording(*shape):
    """No two voxels are alike, so any that is misplaced shows."""
    return np.random.default_rng(1).integers(1000, 2000, shape, dtype=np.uint16)


DATA = recording(24, 5, 18, 37)


def design(times, d):
    """Cubic B-splines on even breakpoints, by the recursion of Cox and de Boor."""
    knots = np.pad(np.linspace(times[0], times[-1], d - 2), 3, "edge")
    span = np.minimum(np.searchsorted(knots, times, "right") - 1, d - 1)
    values = np.eye(d + 3)[span]
    for degree in (1, 2, 3):
        width = knots[degree:] - knots[:-degree]
        rising = (times[:, None] - knots[:-degree]) / np.where(width > 0, width, 1) * values
        values = rising[:, :-1] + (values - rising)[:, 1:]
    return values


def least_squares(data, times=None, d=BASIS):
    """With the default detrending. Each voxel is fitted at the times where it has a sample."""
    series = data.reshape(len(data), -1).astype(float)
    times = np.arange(len(data), dtype=float) if times is None else np.asarray(times, float)
    matrix, result = design(times, d), np.full((series.shape[1], d), np.nan)
    present = np.isfinite(series)
    alike = defaultdict(list)
    for voxel, pattern in enumerate(present.T):
        alike[pattern.tobytes()].append(voxel)
    for voxels in alike.values():
        pattern = present[:, voxels[0]]
        if pattern.sum() >= d:
            y, t = series[np.ix_(pattern, voxels)], times[pattern] - times[pattern].mean()
            y = y - np.outer(t, t @ y / (t @ t))
            result[voxels] = (np.linalg.pinv(matrix[pattern]) @ y).T
    return result


def fit(words, d=BASIS, **options):
    result = voxclust("fit", "--clobber", "--exact", "--basis", d, *words, "store", **options)
    return coefficients("store"), result


def assert_fits(words, data, chosen=None, times=None, d=BASIS, tolerance=5e-3, **options):
    """Sums are kept in float32, which costs a few units in the last place of values near 2000."""
    found, result = fit(words, d, **options)
    expected = least_squares(data, times, d)
    if chosen is not None:
        expected[~chosen.ravel()] = np.nan
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)
    return result


def info(*words, **options):
    lines = voxclust("info", *words, **options).stdout.splitlines()
    return {name: value.strip() for name, value in (line.split(":", 1) for line in lines)}


def assert_reads(words, data, times=None, warning=None):
    """Also that the times are these, but for a shift, and that there is no other warning."""
    result = assert_fits(words, data, times=times)
    found = zarr.open("store", mode="r")["times"][...]
    expected = np.arange(len(data)) if times is None else np.asarray(times)
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=1e-6)
    warnings = [line for line in result.stderr.splitlines() if ": warning: " in line]
    assert [warning in line for line in warnings] == ([True] if warning else []), warnings
