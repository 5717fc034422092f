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
    check_responses(seen)
    check_pool(seen)


def check_responses(seen):
    """The page's events are at the transients of two of the three planted assemblies."""
    cells, driven, tuning, response = (seen[n] for n in ("cells", "driven", "tuning", "response"))
    assert list(seen["assemblies"]["cells"]) == list(np.bincount(cells["assembly"])[1:])
    for _, measured in seen["first_measured"].items():
        assert seen["activity"].corrwith(measured).idxmax() == "assembly_1"

    assert sorted(driven["regressor"]) == ["-45", "045"] and driven["assembly"].is_unique
    for assembly, name in zip(driven["assembly"], driven["regressor"]):
        assert (tuning[cells["assembly"] == assembly].idxmax(axis=1) == name).all()
    assert 0 < response["mean"].idxmax() < 5 and response["trials"].max() == 6


def check_pool(seen):
    cells_in, shared = seen["cells_in"], seen["shared_traces"]
    assert list(cells_in.sum(axis=1)) == list(seen["pooled"]["cells"])
    assert list(seen["in_all"]) == list(cells_in.index[cells_in.all(axis=1)]) != []
    assert [len(shared[path]) for path in ("left", "right")] == list(cells_in.loc[1])
    assert np.corrcoef([rows.mean(axis=0) for rows in shared.values()])[0, 1] > 0.8
