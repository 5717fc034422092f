"""docs/python.md: its code runs, and gives what the page says."""

import re

import numpy as np

from support import SOURCE, agreement, read_minc, shell


def test_the_code_of_the_page():
    page = (SOURCE / "docs" / "python.md").read_text()
    seen = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page, re.M | re.S):
        if language == "sh":
            shell(code)
        else:
            exec(code, seen)

    labels, curves, k = seen["labels"], seen["curves"], seen["model"]["k"]
    assert labels.shape == (6, 20, 30) and np.array_equal(labels, seen["stored"])
    assert list(np.bincount(labels.ravel())[1:]) == list(seen["clusters"]["voxels"])
    assert curves.shape == (200, k) and seen["selection"]["criterion"].idxmin() == k
    assert np.allclose(curves.index, seen["times"])

    recording = seen["recording"]
    assert np.allclose(seen["mean"], recording.mean(axis=0, dtype=float), rtol=1e-5)
    assert np.array_equal(seen["distance"], read_minc("out/distance.mnc"))
    assert np.allclose(seen["centre"], curves[f"cluster_{seen['largest']}"], rtol=1e-6)
    members = seen["coefficients"][:][labels.ravel() == seen["largest"]]
    assert np.allclose(seen["average"], members.mean(axis=0, dtype=float))

    # The store rounds by 1% of a standard error, so the curve moves far less than the noise.
    times, series = seen["times"], recording[:, 3, 10, 15].astype(float)
    series -= np.polyfit(times, series, 1)[0] * (times - times.mean())
    design = seen["BSpline"](seen["knots"], np.eye(seen["d"]), 3)(times)
    expected = design @ np.linalg.lstsq(design, series, rcond=None)[0]
    assert np.abs(seen["fitted"] - expected).max() < 0.05 * np.std(series - expected)

    assert agreement("out/labels.mnc", "piped/labels.mnc") > 0.99

    assert np.allclose(seen["first_activity"], seen["activity"]["assembly_1"], atol=1e-5)
    assert np.array_equal(seen["first_voxels"], read_minc("found/labels.mnc") == 1)
