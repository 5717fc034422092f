"""The main job, with no options, on two real recordings."""

import os

import nibabel
import numpy as np
import pytest

from support import agreement, model, read_minc, sample, shell, slow, table, tool, voxclust


@pytest.mark.parametrize("name, n_constant", [("fish.mnc", 4762), ("mouse.mnc", 66)])
@slow
def test_file_and_pipe_give_the_same_labels(name, n_constant):
    path = sample(name)
    summary = voxclust("run", path, "file").stdout
    shell(f"mincextract -float '{path}' | voxclust run --like '{path}' - pipe")
    assert f"{len(os.sched_getaffinity(0))} thread" in summary
    assert agreement("file/labels.mnc", "pipe/labels.mnc", "--zero") == 1

    k, labels, recording = model("file")["k"], nibabel.load("file/labels.mnc"), read_minc(path)
    sizes = np.bincount(labels.get_fdata().astype(int).ravel())
    assert labels.shape == recording.shape[1:]
    assert sizes[0] == n_constant and 2 < k < 50
    assert list(sizes[1:]) == [int(row["voxels"]) for row in table("file/clusters.csv")]
    assert float(tool("mincstats", "-quiet", "-max", "file/labels.mnc").stdout) == k
    assert tool("mincinfo", "-vardims", "image", "file/labels.mnc").stdout.split() == [
        "zspace", "yspace", "xspace"]
    np.testing.assert_allclose(read_minc("file/mean.mnc"), recording.mean(axis=0), rtol=1e-5)
