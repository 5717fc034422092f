"""voxclust assemblies --table: cells that another program found."""

import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from launcher import mpirun
from sharing import NO_LEAK_CHECK
from support import BUILD, peak_memory, refused, slow, table, tool, voxclust
from traces import assemblies_in, planted

TRACES, LABELS = planted()
N_CELLS, N_FRAMES = TRACES.shape
NAMES = [f"C{i:03}" for i in range(N_CELLS)]
SECONDS = np.arange(N_FRAMES) / 4


def group(path, *options, outdir="out"):
    return voxclust("assemblies", *options, "--table", path, outdir)


def refusal(path, *options):
    return refused("assemblies", *options, "--table", path, "out")


def write(rows, header=None, labels=None, separator=",", path="t.csv"):
    lines = [[f"{value:.4f}" for value in row] for row in rows]
    if labels is not None:
        lines = [[label, *line] for label, line in zip(labels, lines)]
    lines = lines if header is None else [header, *lines]
    Path(path).write_text("".join(separator.join(map(str, line)) + "\n" for line in lines))


def edit_line(number, change):
    lines = Path("t.csv").read_text().splitlines()
    lines[number - 1] = change(lines[number - 1])
    Path("t.csv").write_text("\n".join(lines))


def assert_planted():
    np.testing.assert_array_equal(assemblies_in("out"), LABELS)
    assert np.load("out/traces.npy").shape == TRACES.shape


def times():
    return [float(row["time"]) for row in table("out/activity.csv")]


# ---- .npy ----

@pytest.mark.parametrize("dtype, order, version", [
    ("<f4", "C", 1), (">f8", "F", 2), ("<f2", "F", 3), (">f4", "C", 1), ("<i2", "C", 1),
    (">i4", "C", 1), ("<i8", "F", 1), ("i1", "C", 1), ("u1", "C", 1), (">u2", "F", 1)])
def test_curves_come_back_in_the_tables_units(dtype, order, version):
    frames = np.linspace(0, 1, N_FRAMES)
    curves = np.cos(np.pi * np.outer(np.arange(40, 70, 2), frames)) * np.sin(np.pi * frames) ** 2
    curves = 100 * curves + (120 if "u" in dtype else -10)
    with open("t.npy", "wb") as file:
        np.lib.format.write_array(file, curves.round().astype(dtype, order), (version, 0))
    group("t.npy")
    np.testing.assert_allclose(np.load("out/traces.npy"), curves, atol=1.5)  # rounding, and the fit


def test_snr_is_the_curve_over_the_noise():
    noise = np.random.default_rng(0).normal(0, 1, (3, 4000)) * [[0.1], [10], [1000]]
    np.save("t.npy", noise + np.sin(np.arange(4000) / 20) * np.sqrt(2) * [[1], [50], [2000]])
    group("t.npy")
    snr = [float(row["snr"]) for row in table("out/cells.csv")]
    np.testing.assert_allclose(snr, [10, 5, 2], rtol=0.05)


def test_missing_samples_are_bridged():
    holed = TRACES.copy()
    holed[np.random.default_rng(0).random(holed.shape) < 0.1] = np.nan
    holed[:, :5] = holed[:, 200:260] = np.nan
    holed[3, -1] = np.inf
    np.save("t.npy", holed)
    group("t.npy")
    assert_planted()
    assert np.isfinite(np.load("out/traces.npy")).all()


def test_constant_and_empty_rows_are_artefacts():
    np.save("t.npy", np.r_[TRACES, np.full((3, N_FRAMES), [[0.1], [np.nan], [0]])])
    assert f"3 of {N_CELLS + 3}, the first being cell {N_CELLS + 1}" in group("t.npy").stderr
    kinds = [row["kind"] for row in table("out/cells.csv")]
    assert kinds == ["soma"] * N_CELLS + ["artefact"] * 3
    np.testing.assert_array_equal(assemblies_in("out"), [*LABELS, 0, 0, 0])


@pytest.mark.parametrize("traces", [TRACES[0], TRACES[:2], TRACES[LABELS == 0]])
def test_no_assembly_is_a_result(traces):
    np.save("t.npy", traces)
    group("t.npy")
    assert table("out/assemblies.csv") == []
    assert list(assemblies_in("out")) == [0] * len(np.atleast_2d(traces))


@pytest.mark.parametrize("save, cause", [
    (lambda f: np.save(f, np.array([[1], [1, 2]], object)), "pickled Python objects"),
    (lambda f: pickle.dump(TRACES, f), "a Python pickle"),
    (lambda f: np.savez(f, TRACES), "an archive of arrays"),
    (lambda f: np.save(f, TRACES.astype(complex)), "type '<c16'"),
    (lambda f: np.save(f, np.zeros(50, "f4,f4")), "records with fields"),
    (lambda f: np.save(f, np.zeros((2, 3, 50))), "has 3 axes"),
    (lambda f: np.save(f, np.zeros((0, 50))), "has no cells"),
    (lambda f: np.save(f, TRACES[:, :30]), "too few frames"),
    (lambda f: (np.save(f, TRACES), f.truncate(5000)), "cut short")])
def test_an_unusable_array_is_refused(save, cause):
    with open("t.npy", "wb") as file:
        save(file)
    assert cause in refusal("t.npy")


@slow
@pytest.mark.parametrize("order", "CF")
def test_a_large_array_is_streamed(order):
    values = np.random.default_rng(0).integers(0, 200, (500, 40000), "u1")  # 153 MiB as doubles
    np.save("t.npy", np.asarray(values, order=order))
    assert peak_memory("assemblies", "--memory", "64M", "--basis", 200, "--table", "t.npy",
                       "out") < 64
    np.testing.assert_allclose(np.load("out/traces.npy", "r")[-1].mean(), values[-1].mean(), 1e-4)


# ---- Text ----

LAYOUTS = {
    "savetxt": lambda: np.savetxt("t.csv", TRACES),
    "names in a column": lambda: write(TRACES, labels=NAMES),
    "row numbers": lambda: write(TRACES, labels=range(1, N_CELLS + 1), separator="\t"),
    "pandas": lambda: write(TRACES, ["", *range(N_FRAMES)], range(N_CELLS)),
    "pandas without index": lambda: write(TRACES, range(N_FRAMES)),
    "times in a header": lambda: write(TRACES, ["cell", *SECONDS], NAMES),
    "ids of cells": lambda: write(TRACES, ["roi", *range(N_FRAMES)], range(900, 0, -7)),
    "named frames": lambda: write(TRACES, ["cell", *[f"t_{f}" for f in range(N_FRAMES)]], NAMES),
    "names in a header": lambda: write(TRACES.T, NAMES, separator=";"),
    "ImageJ": lambda: write(TRACES.T, [" ", *NAMES], range(1, N_FRAMES + 1)),
    "frames": lambda: write(TRACES.T, ["Frame", *NAMES], range(N_FRAMES)),
    "index and frames": lambda: write(TRACES.T, ["", "frame", *NAMES],
                                      [f"{f},{f + 1}" for f in range(N_FRAMES)]),
    "clock": lambda: write(TRACES.T, ["time", *NAMES],
                           [f"10:{f // 60:02}:{f % 60:02}" for f in range(N_FRAMES)])}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_labels_tell_which_way_time_runs(layout):
    LAYOUTS[layout]()
    assert group("t.csv").stderr == ""
    assert_planted()
    names = [row.get("name") for row in table("out/cells.csv")]
    if layout == "ids of cells":
        assert names == [str(900 - 7 * i) for i in range(N_CELLS)]
    else:
        assert names == (NAMES if NAMES[-1] in Path("t.csv").read_text() else [None] * N_CELLS)


@pytest.mark.parametrize("header", [["Time (s)", *NAMES], ["time", *range(N_CELLS)], None])
def test_a_column_of_times_is_used(header):
    write(TRACES.T, header, SECONDS)
    assert group("t.csv").stderr == ""
    assert_planted()
    np.testing.assert_allclose(times(), SECONDS)


def test_times_with_a_gap():
    np.save("t.npy", TRACES)
    seconds = SECONDS + 100 * (SECONDS > 70)
    np.savetxt("times.txt", seconds)
    group("t.npy", "--times", "times.txt")
    assert_planted()
    np.testing.assert_allclose(times(), seconds)
    np.savetxt("times.txt", seconds[1:])
    assert "599 times" in refusal("t.npy", "--clobber", "--times", "times.txt")


def test_smoothness_overrules_labels_that_only_suggest():
    write(TRACES.T, ["", *range(N_CELLS)], range(N_FRAMES))
    assert "each column is taken as a cell" in group("t.csv").stderr
    assert_planted()


@pytest.mark.parametrize("n_cells, n_frames", [(60, 200), (300, 100)])
def test_bare_numbers_that_look_transposed_get_a_warning(n_cells, n_frames):
    traces, labels = planted((n_cells // 4,) * 3, n_cells // 4, n_frames)
    np.save("right.npy", traces[np.argsort(labels)])  # like cells in blocks are not time
    assert group("right.npy").stderr == ""
    np.savetxt("wrong.txt", traces.T)
    assert "looks transposed" in group("wrong.txt", outdir="other").stderr
    assert len(assemblies_in("other")) == n_frames


def test_a_row_of_totals_is_no_cell():
    write([*TRACES, TRACES.sum(0)], ["cell", "NaN", *SECONDS[1:]], [*NAMES, "Total"])
    assert f"line {N_CELLS + 2}: the row 'Total' is left out" in group("t.csv").stderr
    assert_planted()


def test_empty_cells_are_missing_samples_and_not_ragged():
    write(TRACES.T, ["time", *NAMES], SECONDS)
    edit_line(9, lambda line: line.rsplit(",", 2)[0] + ",NA,")
    group("t.csv")
    assert_planted()


@pytest.mark.parametrize("line, change, cause", [
    (1, lambda text: text.rsplit(",", 1)[0], "line 1: the rows are ragged: this one has 599"),
    (7, lambda text: text + ",1", "line 7: the rows are ragged: this one has 601"),
    (1, lambda text: "about " + text, "above line 2: 'about "),
    (5, lambda text: text + "x", "line 5: '")])
def test_a_bad_row_is_named(line, change, cause):
    write(TRACES)
    edit_line(line, change)
    assert cause in refusal("t.csv")


# ---- Ranks ----

@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """A folder with t.npy, of more cells than a block of seeds, and in `out` its assemblies."""
    folder = tmp_path_factory.mktemp("many")
    np.save(folder / "t.npy", planted((20, 8, 5), 520, 400)[0])
    group(folder / "t.npy", "--threads", 1, outdir=folder / "out")
    assert len(table(folder / "out/assemblies.csv")) == 3
    return folder


def assert_same(many):
    for name in "cells.csv", "assemblies.csv", "activity.csv":
        assert Path("out", name).read_text() == (many / "out" / name).read_text()


@pytest.mark.skipif(not (BUILD / "voxclust-mpi").exists(), reason="built without MPI")
def test_ranks_find_what_one_process_does(many):
    tool(*mpirun(), "-n", 3, "voxclust-mpi", "assemblies", "--table", many / "t.npy", "out",
         env={**os.environ, "ASAN_OPTIONS": NO_LEAK_CHECK})
    assert_same(many)


def test_cells_that_are_sorted_by_brightness_lose_no_frames():
    write(TRACES + 100 * np.arange(1, N_CELLS + 1)[:, None])
    group("t.csv")
    assert np.load("out/traces.npy").shape == TRACES.shape


def test_the_budget_that_a_refusal_names_will_do():
    np.save("t.npy", TRACES)
    named = re.search(r"--memory (\d+M)", refusal("t.npy", "--memory", "1M"))[1]
    group("t.npy", "--memory", named)
    assert len(table("out/cells.csv")) == N_CELLS


def test_a_table_in_place_of_a_recording_gets_a_hint():
    np.save("t.npy", TRACES)
    assert "--table" in refused("assemblies", "t.npy", "out", code=2)
