"""The sample that the search uses."""

import numpy as np
import pytest

from support import model, voxclust, write_minc


@pytest.mark.parametrize("d, voxels, options, expected", [
    (256, 16500, (), "d = 256 the search samples only 16,384 voxels"),
    (256, 16384, (), None), (256, 16500, ("--sample", 500), None), (128, 16500, (), None)])
def test_says_when_a_large_basis_shrinks_the_sample(d, voxels, options, expected):
    write_minc("a.mnc", np.random.default_rng(1).integers(256, size=(d, 1, 1, voxels), dtype="u1"))
    messages = voxclust("run", "--basis", d, "-k", 1, *options, "a.mnc", "out").stderr
    said = [text for text in model("out")["warnings"] if "samples only" in text]
    assert len(said) == messages.count("samples only") == (1 if expected else 0)
    assert all(expected in text and "--sample 32768" in text for text in said)
