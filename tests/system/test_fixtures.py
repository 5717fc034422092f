"""Stores and models of format version 1 open for good. See tests/fixtures/README.md."""

import numpy as np
import pytest
from support import SOURCE, coefficients, model, read_minc, voxclust, write_minc

FIXTURES = SOURCE / "tests" / "fixtures" / "version-1"
STORE = FIXTURES / "store"
SHAPE = (2, 70, 31)

VOXELS = np.arange(np.prod(SHAPE)).reshape(SHAPE)
LABELS = np.zeros(SHAPE, int)
LABELS[1, 60:] = 1 + VOXELS[1, 60:] % 3  # these lie in both chunks


def recording():
    """Three waves on rising levels, with a jitter that needs no random numbers."""
    t, population = np.arange(24).reshape(-1, 1, 1, 1), 1 + VOXELS % 3
    jitter = (7919 * t + 31 * VOXELS) ** 2 % 1009 % 11 - 5
    return (1000 * population + 200 * np.sin(t * population / 6) + jitter).astype(np.uint16)


def test_the_store_is_sound_and_holds_its_recording():
    assert "all 2 chunks are sound" in voxclust("verify", STORE).stdout
    assert "2 x 70 x 31 voxels by 24 frames" in voxclust("info", STORE).stdout
    write_minc("brain.mnc", recording())
    voxclust("fit", "--basis", 6, "--roi", "1,60:69,:", "--exact", "brain.mnc", "store")
    # Standard errors are below 100, and the store was rounded by up to 1% of them.
    assert np.allclose(coefficients(STORE), coefficients("store"), 0, 1, equal_nan=True)


def test_the_store_is_clustered():
    voxclust("cluster", "-k", 3, STORE, "out")
    assert (read_minc("out/labels.mnc") == LABELS).all()
    assert np.allclose(model("out")["centres"], model(FIXTURES / "kmeans")["centres"], 0, 1)


@pytest.mark.parametrize("kind", ["kmeans", "gmm"])
def test_a_model_is_assigned_to_the_old_store_and_to_a_new_one(kind):
    voxclust("assign", FIXTURES / kind / "model.json", STORE, "old")
    assert (read_minc("old/labels.mnc") == LABELS).all()
    write_minc("brain.mnc", recording())
    voxclust("fit", "--basis", 6, "brain.mnc", "store")
    voxclust("assign", FIXTURES / kind / "model.json", "store", "new")
    assert (read_minc("new/labels.mnc") == 1 + VOXELS % 3).all()


@pytest.mark.parametrize("kind", ["kmeans", "gmm"])
def test_a_saved_sweep_is_taken_up(kind):
    voxclust("cluster", "--from", FIXTURES / kind, STORE, "out")
    assert (read_minc("out/labels.mnc") == LABELS).all()
