"""Data that are hard on floating point and on 32-bit counts."""

import numpy as np
import pytest
import zarr
from faults import recording, with_fault
from support import coefficients, model, read_minc, slow, table, voxclust, write_minc


def run(data, out, *options):
    write_minc("brain.mnc", data)
    voxclust("run", *options, "brain.mnc", out, env=with_fault())
    return read_minc(f"{out}/labels.mnc").ravel()


def assert_finds(labels, populations):
    """Voxel v belongs to population v % populations."""
    assert sorted(labels[:populations]) == list(range(1, populations + 1))
    assert (labels == np.resize(labels[:populations], labels.size)).all()


def assert_labels_belong_to_the_centres(out):
    """Under --metric plain. The centres pass through float32, hence the tolerance."""
    points, centres = coefficients(f"{out}/store").astype(float), np.array(model(out)["centres"])
    labels = read_minc(f"{out}/labels.mnc").ravel().astype(int)
    distances = np.linalg.norm(points[:, None] - centres, axis=2)
    own, slack = distances[np.arange(labels.size), labels - 1], 1e-5 * np.abs(points).max()
    assert (own <= distances.min(axis=1) + slack).all()
    assert np.allclose(read_minc(f"{out}/distance.mnc").ravel(), own, rtol=0, atol=slack)
    sizes = [int(row["voxels"]) for row in table(f"{out}/clusters.csv")]
    assert sizes == list(np.bincount(labels, minlength=len(centres) + 1)[1:])


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_one_count_on_a_level_of_60000(dtype):
    frames, voxels = np.arange(2400)[:, None], np.arange(300)
    noise = np.random.default_rng(0).random((2400, 300)) < 0.1
    signal = (frames // 200 % 3 == voxels % 3) ^ noise
    signal = signal.reshape(2400, 1, 15, 20).astype(dtype)
    options = ("-k", "2:6", "--basis", 30)
    assert_finds(run(signal + 60000, "bright", *options), 3)
    run(signal, "dark", *options, "--exact")
    # Floats near 60,000 lie 1/256 apart.
    assert np.abs(coefficients("bright/store") - 60000 - coefficients("dark/store")).max() < 1 / 256


@pytest.mark.parametrize("metric", ["curve", "columns", "plain"])
@pytest.mark.parametrize("scale", [1e-23, 1e-20, 1e17, 1e20])
def test_tiny_and_huge_values(scale, metric):
    data = recording((40, 1, 15, 20)).astype(np.float32)
    options = ("-k", "2:6", "--metric", metric)
    labels = run(data, "unit", *options, "--exact")
    assert_finds(labels, 3)
    assert (run(data * np.float32(scale), "out", *options) == labels).all()
    # The standard errors are below 20, and rounding may take 1% of that.
    assert np.allclose(coefficients("out/store") / scale, coefficients("unit/store"), 0, 0.2)
    assert np.allclose(np.array(model("out")["centres"]) / scale, model("unit")["centres"], 0, 0.5)
    distance, unit = read_minc("out/distance.mnc"), read_minc("unit/distance.mnc")
    assert np.allclose(distance / (1 if metric == "columns" else scale), unit, 0, 0.05 * unit.max())
    assert np.allclose(read_minc("out/mean.mnc") / scale, read_minc("unit/mean.mnc"), 1e-5)


def test_one_huge_voxel_among_ordinary_ones():
    data = recording((40, 1, 15, 20)).astype(np.float32)
    data[:, 0, -1, -1] *= 1e20
    assert_finds(run(data, "out", "-k", 3)[:-1], 3)
    assert np.isfinite(read_minc("out/distance.mnc")).all()
    assert all(np.isfinite(float(v)) for row in table("out/curves.csv") for v in row.values())


def test_clusters_that_the_trimming_empties():
    """Five curves, repeated. Every distance is 0, so the kept tenth is all of the first."""
    data = recording((16, 1, 5, 1), populations=5).repeat(100, axis=3)
    labels = run(data, "out", "-k", 5, "--alpha", 0.9, "--metric", "plain")
    assert sorted(int(row["kept"]) for row in table("out/clusters.csv"))[0] == 0
    assert np.isfinite(model("out")["centres"]).all()
    assert all(np.isfinite(float(v)) for row in table("out/curves.csv") for v in row.values())
    assert len(set(labels)) == 5
    assert_labels_belong_to_the_centres("out")


@pytest.mark.parametrize("alpha, kept", [(0.05, 11875), (0.3, 8750), (0.9, 1250)])
def test_ties_at_the_trimming_cut(alpha, kept):
    """Ten curves, each 1,250 times and spread over four chunks."""
    data = np.tile(recording((16, 1, 1, 10), populations=2), (1, 1, 1250, 1))
    options = ("-k", 2, "--alpha", alpha, "--metric", "plain", "--sample", 256)
    labels = run(data, "out", *options, "--threads", 1)
    assert sum(int(row["kept"]) for row in table("out/clusters.csv")) == kept
    assert (run(data, "other", *options, "--threads", 4) == labels).all()
    assert model("other")["centres"] == model("out")["centres"]
    assert_labels_belong_to_the_centres("out")


@pytest.mark.parametrize("options", ["-k 7", "-k 2:5 --alpha 0", "-k 6 --preset paper"])
def test_labels_belong_to_the_centres_in_a_continuum(options):
    data = np.random.default_rng(0).normal(100, 10, (100, 2, 50, 50)).astype(np.float32)
    run(data, "out", *options.split(), "--metric", "plain", "--basis", 4, "--sample", 128)
    assert_labels_belong_to_the_centres("out")


@slow
def test_more_than_2_31_coefficients_and_offsets_past_4_gb():
    """A sparse file, of which only the first and the last 60 voxels are written and fitted."""
    frames, n = 128, 2 * 2049 * 4096
    data = recording((frames, 120))
    with open("raw", "wb") as file:
        for frame in range(frames):
            for voxel, values in ((0, data[frame, :60]), (n - 60, data[frame, 60:])):
                file.seek(2 * (frame * n + voxel))
                file.write(values.tobytes())
        assert file.tell() > 2**32 and (n - 60) * frames > 2**31
    mask = np.zeros(n, np.uint8)
    mask[:60] = mask[-60:] = 1
    write_minc("mask.mnc", mask.reshape(2, 2049, 4096), "zspace,yspace,xspace")
    options = ("--basis", frames, "--type", "uint16")
    voxclust("run", "-k", 3, "--shape", f"{frames},2,2049,4096", "--mask", "mask.mnc", *options,
             "raw", "out", env=with_fault())
    voxclust("fit", "--shape", f"{frames},120", *options, "-", "small", stdin=data.tobytes())
    stored = zarr.open("out/store", mode="r")["coefficients"]
    assert (np.concatenate([stored[:60], stored[-60:]]) == coefficients("small")).all()
    labels = read_minc("out/labels.mnc").ravel()
    assert np.count_nonzero(labels) == 120
    assert_finds(np.concatenate([labels[:60], labels[-60:]]), 3)
