"""Blank frames and moving borders are missing samples, and all other zeros are counts."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr

from faults import killed
from launcher import mpirun
from recordings import assert_fits, design, least_squares
from sharing import chunks
from support import (BUILD, agreement, coefficients, files, heavy, model, read_minc, refused, table,
                     thorough, tool, voxclust, write_minc)

SHAPE = (80, 2, 20, 24)
UNEVEN = (60, 3, 53, 71)  # its chunks end in mid row


def quadrants(shape, seed=1, photons=120):
    """Counts of four populations with transients, and each voxel's population."""
    random = np.random.default_rng(seed)
    _, y, x = np.indices(shape[1:])
    populations = 1 + 2 * (2 * y >= shape[2]) + (2 * x >= shape[3])
    since = np.arange(shape[0]) - random.uniform(0, shape[0], (4, 5, 1))
    activity = np.where(since > 0, np.exp(-np.abs(since) * 16 / shape[0]), 0).sum(axis=1)
    light = photons * random.uniform(0.9, 1.1, (4, 1)) * (1 + 0.4 * activity)
    return random.poisson(light.T[:, populations - 1]).astype("u2"), populations


def borders(shape, reach=3, seed=2):
    """Where registration leaves nothing. Each plane drifts in its own way."""
    random = np.random.default_rng(seed)
    phase = np.linspace(0, 9, shape[0])[:, None] + random.uniform(0, 6, (2, 1, shape[1]))
    dy, dx = np.rint(reach * (0.7 * np.sin(phase) + random.uniform(-0.3, 0.3, phase.shape)))
    y, x = np.indices(shape[2:])
    y, x = y - dy[..., None, None], x - dx[..., None, None]
    return (y < 0) | (y >= shape[2]) | (x < 0) | (x >= shape[3])


def at(*places):
    def holes(shape):
        empty = np.zeros(shape, bool)
        for place in places:
            empty[place] = True
        return empty
    return holes


def ragged(shape):
    """A strip that narrows from row to row, as after a shear."""
    t, _, y, x = np.indices(shape)
    return (t % 3 == 0) & (x < (t % 5 + 1) * (2 - y / shape[2]))


HOLES = {
    "borders": borders,
    "ragged": ragged,
    "frames": at([0, 17, 40, 41, 42, -1]),
    "run": at(np.s_[30:42]),
    "start": at(np.s_[:9]),
    "plane": at(np.s_[11, 0], np.s_[25:37, 1]),
    "both": lambda shape: borders(shape) | at([5, 20, 21, 22, 23, 50])(shape),
}


def write(data, empty, fill=0, dtype="u2", name="in.mnc"):
    write_minc(name, np.where(empty, fill, data).astype(dtype))
    return np.where(empty, np.nan, data)


def assert_curves(expected, d, tolerance=0.01):
    """Each voxel's curve is the least-squares one at the frames that it has. Left aside are the
    few whose frames hardly determine it, since the fit then adds a penalty."""
    x = design(np.arange(len(expected), dtype=float), d)
    present = np.isfinite(expected).reshape(len(x), -1)
    determined = np.linalg.cond(np.einsum("tv,ti,tj->vij", present, x, x)) < 5000
    error = x @ (coefficients("store") - least_squares(expected, d=d)).T
    assert np.abs(error[present & determined]).max() < tolerance and determined.mean() > 0.9


@pytest.mark.parametrize("holes", HOLES)
def test_zeros_in_holes_are_left_out_of_the_fit(holes):
    empty = HOLES[holes](UNEVEN)
    expected = write(quadrants(UNEVEN)[0], empty)
    summary = voxclust("fit", "--exact", "--basis", 4, "in.mnc", "store").stdout
    assert f"{empty.sum():,} zeros in blank frames" in summary
    assert_curves(expected, 4)
    store = zarr.open("store", mode="r")
    series = expected.reshape(len(expected), -1)
    np.testing.assert_allclose(store["summary"][:, 0], np.nanmean(series, axis=0), atol=0.01)
    np.testing.assert_array_equal(store["series"][...], series[:, store.attrs["series_voxels"]].T)


@heavy
@pytest.mark.parametrize("dtype, scale", [("u1", 0.5), ("i2", -9), (">u4", 500), ("f4", 1e-3)])
def test_any_type_has_holes(dtype, scale):
    data = (quadrants(SHAPE)[0] * float(scale)).astype(dtype)
    expected = write(data, HOLES["both"](SHAPE), dtype=dtype)
    voxclust("fit", "--exact", "--basis", 4, "in.mnc", "store")
    assert_curves(expected, 4, 0.01 * abs(scale))


@pytest.mark.parametrize("kind", ["bspline", "fourier"])
def test_zeros_give_what_nan_gives_even_beside_it(kind):
    data, frames = quadrants(SHAPE)[0].astype("f4"), HOLES["frames"](SHAPE)
    data[:, 1, 9, 9] = 4095  # is constant, whatever frames it lacks
    data[borders(SHAPE, 2)] = np.nan
    write(data, frames & (data > 0), 0, "f4", "zeros.mnc")
    write(data, frames, np.nan, "f4", "nan.mnc")
    for name in "zeros", "nan":
        result = voxclust("fit", "--exact", "--basis", 5, "--basis-type", kind, f"{name}.mnc", name)
        assert "1 constant" in result.stdout
    np.testing.assert_allclose(coefficients("zeros"), coefficients("nan"), rtol=1e-3, atol=0.05)
    summaries = [zarr.open(name, mode="r")["summary"][...] for name in ("zeros", "nan")]
    np.testing.assert_allclose(*summaries, rtol=2e-3, atol=1e-3)


def test_dropped_frames_are_found_in_a_dim_recording():
    expected = write(quadrants(SHAPE, photons=0.4)[0], at([3, 30], np.s_[50, 1])(SHAPE))
    assert_fits(["in.mnc"], expected, tolerance=1e-4)


def dim(photons, gain=1):
    return lambda shape: quadrants(shape, photons=photons)[0] * gain


def dim_edges(shape):
    data = quadrants(shape)[0]
    data[:, :, :2], data[..., -3:] = dim(0.03)(shape)[:, :, :2], dim(0.5)(shape)[..., -3:]
    return data


def brain_on_zeros(shape):
    """Its rim is dim enough to have zeros of its own."""
    y, x = np.indices(shape[2:])
    radius = np.hypot(y / shape[2] - 0.5, x / shape[3] - 0.5)
    light = np.broadcast_to(np.clip(400 * (0.4 - radius), 0, None), shape)
    return np.random.default_rng(1).poisson(light).astype("u2")


def stray_zeros(shape):
    data = quadrants(shape)[0]
    data[5, 0, 4, 0] = data[6, 0, 9] = data[7, 1, 5:15, 5:15] = data[8, 0, 3:6, :3] = 0
    return data


@heavy
@pytest.mark.parametrize("make", [dim(0.004), dim(0.05, 64), dim(0.7), dim(3), dim_edges,
                                  brain_on_zeros, stray_zeros])
@pytest.mark.parametrize("shape", [UNEVEN, pytest.param((900, 2, 16, 700), marks=thorough),
                                   pytest.param((3000, 2, 20, 24), marks=thorough)])
def test_other_zeros_are_counts(make, shape):
    write_minc("in.mnc", make(shape))
    summary = voxclust("fit", "in.mnc", "store").stdout
    assert "holes" not in summary and "missing" not in summary
    voxclust("fit", "--keep-zeros", "in.mnc", "kept")
    for array in "coefficients", "summary", "series":
        assert files(f"store/{array}") == files(f"kept/{array}")


def test_keep_zeros_counts_them_all():
    data = np.nan_to_num(write(quadrants(SHAPE)[0], HOLES["both"](SHAPE)))
    assert "holes" not in assert_fits(["--keep-zeros", "in.mnc"], data).stdout
    assert "a different --keep-zeros" in refused("fit", "--exact", "--basis", 6, "in.mnc", "store")


@heavy
def test_the_store_is_the_same_however_it_is_made():
    data = np.where(HOLES["both"](UNEVEN), 0, quadrants(UNEVEN)[0]).astype("u2")
    write_minc("in.mnc", data)
    write_minc("bands.mnc", data, chunks=(7, 1, 5, 71), compression="gzip", compression_opts=1)
    summary = voxclust("fit", "in.mnc", "whole").stdout
    holes = next(line for line in summary.splitlines() if line.startswith("holes"))
    right = chunks("whole")

    for shard in 3, 1, 2:
        last = voxclust("fit", "--shard", f"{shard}/3", "--threads", shard, "in.mnc", "shards")
    assert chunks("shards") == right and holes in last.stdout
    killed("write 4 kill seals/1.0", "fit", "--threads", 1, "in.mnc", "resumed")
    assert holes in voxclust("fit", "in.mnc", "resumed").stdout and chunks("resumed") == right

    voxclust("fit", "--memory", "47M", "bands.mnc", "bands")
    voxclust("fit", "--like", "in.mnc", "--type", "uint16", "-", "pipe", stdin=data.tobytes())
    voxclust("fit", "--roi", "1:2,40:52,60:70", "in.mnc", "region")
    for store in "bands", "pipe", "region":
        found = coefficients(store)
        fitted = np.isfinite(found[:, 0]) | (store != "region")
        np.testing.assert_array_equal(found[fitted], coefficients("whole")[fitted])
    assert fitted.sum() > 250


@thorough
@pytest.mark.skipif(not (BUILD / "voxclust-mpi").exists(), reason="built without MPI")
def test_ranks_find_the_same_holes_and_clusters():
    write(quadrants(UNEVEN)[0], HOLES["both"](UNEVEN))
    voxclust("run", "-k", "2:6", "in.mnc", "alone")
    tool(*mpirun(), "-n", 2, "voxclust-mpi", "run", "-k", "2:6", "in.mnc", "ranks")
    assert chunks("ranks/store") == chunks("alone/store")
    assert model("ranks")["centres"] == model("alone")["centres"]


@thorough
def test_a_pipe_that_spills():
    shape = (24, 2, 300, 400)
    empty = at(np.s_[[0, 9]], np.s_[4:7, :, :2], np.s_[14:19, 1, :, -3:])(shape)
    data = np.where(empty, 0, quadrants(shape)[0]).astype("u2")
    words = ["--shape", "24,2,300,400", "--type", "uint16", "--basis", 12, "--threads", 1, "-"]
    assert "more while fitting" in voxclust("info", "--memory", "56M", *words).stdout
    summary = voxclust("fit", "--memory", "56M", *words, "small", stdin=data.tobytes()).stdout
    voxclust("fit", *words, "large", stdin=data.tobytes())
    assert files("small") == files("large") and f"{empty.sum():,} zeros" in summary


@pytest.mark.parametrize("holes, fill, options", [
    ("borders", 0, ""), ("run", np.nan, ""),
    *(pytest.param(holes, fill, options, marks=thorough) for holes in HOLES
      for fill, options in [(np.nan, "--seed 2"), (0, "--model gmm --covariance shared")])])
def test_holes_make_no_clusters(holes, fill, options):
    data, populations = quadrants(SHAPE)
    empty = HOLES[holes](SHAPE)
    write(data, empty, fill, "f4")
    voxclust("run", *options.split(), "in.mnc", "out")
    always = ~empty[~empty.all(axis=(2, 3)).any(axis=1)].any(axis=0)
    write_minc("truth.mnc", (populations * always).astype("u1"), "zspace,yspace,xspace")
    assert len(model("out")["centres"]) == 4 and read_minc("out/labels.mnc")[always].all()
    assert agreement("out/labels.mnc", "truth.mnc") > 0.99
    curves = np.array([list(row.values())[1:] for row in table("out/curves.csv")], float)
    assert data.min() < curves.min() and curves.max() < data.max()


def test_the_list_of_missing_samples_is_guarded():
    write(quadrants(UNEVEN)[0], HOLES["frames"](UNEVEN))
    voxclust("fit", "in.mnc", "store")
    right, path = files("store"), Path("store/summary/1.missing")
    sound = path.read_bytes()
    flipped = sound[:14] + bytes([sound[14] ^ 1]) + sound[15:]
    for damaged in flipped, sound[:-1], sound + b"\0", right["summary/0.missing"], b"", None:
        path.unlink() if damaged is None else path.write_bytes(damaged)
        assert "1 of its 3 chunks" in refused("verify", "store")
    assert "1.missing is missing" in refused("cluster", "store", "out")
    shutil.rmtree("out", ignore_errors=True)
    voxclust("fit", "in.mnc", "store")
    assert files("store") == right


def test_a_store_without_lists_is_read_and_gains_them():
    write(quadrants(SHAPE)[0], HOLES["frames"](SHAPE), np.nan, "f4")
    voxclust("fit", "in.mnc", "store")
    right = files("store")
    for name in "0.missing", ".missing":  # as release 1.0 left it
        Path("store/summary", name).unlink()
    assert "are sound" in voxclust("verify", "store").stdout
    assert "false cells" in voxclust("cells", "store", "out").stderr
    voxclust("fit", "in.mnc", "store")
    assert files("store") == right


def test_the_list_is_as_the_manual_describes_it():
    write(quadrants((200, 1, 8, 8))[0], at(np.s_[150:152])((200, 1, 8, 8)))
    voxclust("fit", "in.mnc", "store")
    runs = bytes([64, 0, 150 % 128 + 128, 1, 2, 48, 0])
    assert Path("store/summary/0.missing").read_bytes()[:-4] == (128).to_bytes(8, "little") + runs
