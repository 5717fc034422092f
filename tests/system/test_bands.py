"""`run` says when its clusters are bands of brightness, and only then."""

from pathlib import Path

import numpy as np
import pytest

from support import model, read_minc, voxclust

TISSUE = "--tissue --shape 400,4,24,32 --assemblies 2"
PHANTOM = "--shape 120,4,24,32"


def run(scene, *options):
    voxclust("simulate", *scene.split(), "in.mnc")
    summary = voxclust("run", "--basis", 30, "-k", "2:10", *options, "in.mnc", "out").stdout
    return summary, Path("out/report.html").read_text()


@pytest.mark.parametrize("options", [[], ["--detrend", "none"]])
def test_bands_of_brightness_get_advice(options):
    summary, page = run(TISSUE, *options)
    labels, mean = read_minc("out/labels.mnc").ravel(), read_minc("out/mean.mnc").ravel()
    explained = (np.bincount(labels, mean)[1:] / np.bincount(labels)[1:])[labels - 1]
    share = model("out")["bands"]
    assert share == pytest.approx(explained.var() / mean.var(), abs=0.006)
    assert f"follow the mean image ({share:.0%}" in summary and "voxclust assemblies" in summary
    assert 'id="bands"' in page
    voxclust("report", "out")
    assert Path("out/report.html").read_text() == page


@pytest.mark.parametrize("scene, options", [
    (PHANTOM, []), (f"{PHANTOM} --noise 8", []), (f"{PHANTOM} --background 0.9", []),
    (TISSUE, ["--metric", "correlation"]), (TISSUE, ["-k", 1]),
    (f"{PHANTOM} --spread 4", ["--metric", "correlation"])])
def test_other_clusters_get_none(scene, options):
    summary, page = run(scene, *options)
    assert model("out")["bands"] is None
    assert "mean image" not in summary and 'id="bands"' not in page
