"""--regressors and --decay, against NumPy's correlations with curves.csv."""

import os
import shutil

import numpy as np
import pytest
from support import refused, table, voxclust, write_minc

N = 120
TIMES = 0.5 * np.arange(N)
FLASH = (np.arange(N) % 30 // 5 == 2) * 1.0
SWIM = np.round(np.sin(TIMES / 4) + 2, 3)


def decayed(trace, decay):
    return np.convolve(trace - trace[0], np.exp(-TIMES / decay))[:N]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A recording of three populations, by rising level: quiet, after the flash, and swimming."""
    folder = tmp_path_factory.mktemp("regressors")
    curves = np.array([np.full(N, 100), 200 + 10 * decayed(FLASH, 2), 300 + 30 * SWIM])
    noise = np.random.default_rng(1).normal(size=(N, 3, 4, 10))
    write_minc(folder / "in.mnc", np.float32(curves.T[..., None, None] + noise), times=TIMES)
    voxclust("fit", "--basis", 40, "--detrend", "none", folder / "in.mnc", folder / "store")
    return folder


def save(header, *columns, separator=","):
    rows = [separator.join(str(cell) for cell in row) for row in zip(*columns)]
    with open("traces.csv", "w") as file:
        file.write("\n".join(([header] if header else []) + rows) + "\n")


def cluster(home, *options):
    return voxclust("cluster", "-k", 3, "--regressors", "traces.csv", *options, home / "store",
                    "out").stderr


def check(**traces):
    """The file has six decimals, and curves.csv nine digits."""
    curves, found = table("out/curves.csv"), table("out/regressors.csv")
    assert list(found[0]) == ["cluster", *traces]
    assert [row["cluster"] for row in found] == ["1", "2", "3"]
    for row in found:
        curve = np.array([float(frame["cluster_" + row["cluster"]]) for frame in curves])
        for name, trace in traces.items():
            known = ~np.isnan(trace)
            wanted = np.corrcoef(curve[known], trace[known])[0, 1]
            assert float(row[name]) == pytest.approx(wanted, abs=5e-6)
    return found


def test_each_population_follows_its_trace(home):
    save("flash,swim", FLASH, SWIM)
    assert cluster(home) == ""
    found = check(flash=FLASH, swim=SWIM)
    assert float(found[2]["swim"]) > 0.999 and float(found[1]["flash"]) < 0.7
    cluster(home, "--decay", 2, "--clobber")
    found = check(flash=decayed(FLASH, 2), swim=decayed(SWIM, 2))
    assert float(found[1]["flash"]) > 0.99
    voxclust("cluster", "-k", 3, "--clobber", home / "store", "out")
    assert not os.path.exists("out/regressors.csv")


def test_a_list_of_events(home):
    save("onset,duration,name", [5, 20, 35, 50], [2.5] * 4, ["flash"] * 4)
    assert cluster(home, "--decay", 2) == ""
    check(flash=decayed(FLASH, 2))


@pytest.mark.parametrize("header, columns", [
    ("onset,duration,name", [[0, 15, 30, 45], [0.5] * 4, ["flash"] * 4]),
    ("flash", [3 + (np.arange(N) % 30 == 0)])])
def test_a_pulse_in_the_first_frame_counts_as_any_other(home, header, columns):
    save(header, *columns)
    assert cluster(home, "--decay", 4) == ""
    check(flash=np.convolve(np.arange(N) % 30 == 0, np.exp(-TIMES / 4))[:N])
    assert "--decay is 4000, and the whole" in cluster(home, "--decay", 4000, "--clobber")


def test_decay_follows_irregular_times():
    voxclust("simulate", "--shape", f"{N},2,8,8", "--dropped", 0.3, "--times", "t.txt", "in.mnc")
    times, wanted = np.loadtxt("t.txt"), FLASH.copy()
    for f in range(1, N):
        left = np.exp(-(times[f] - times[f - 1]) / 3)
        wanted[f] = left * wanted[f - 1] + (1 - left) * FLASH[f]
    save("flash", FLASH)
    voxclust("run", "-k", 3, "--regressors", "traces.csv", "--decay", 3, "in.mnc", "out")
    check(flash=wanted)


@pytest.mark.parametrize("header, first", [
    ("Time (s)", TIMES), ("frame", range(N)), ("", range(N)), ('""', range(1, N + 1))])
def test_times_and_row_numbers_are_not_traces(home, header, first):
    save(header + ",flash,swim", first, FLASH, SWIM)
    assert cluster(home) == ""
    check(flash=FLASH, swim=SWIM)


def test_a_spreadsheet_with_words_and_truth_values(home):
    save("Fish 3\n\nphase;flash;T", ["rest"] * N, np.where(FLASH, "TRUE", "FALSE"),
         [str(x).replace(".", ",") for x in SWIM], separator=";")
    with open("traces.csv", "r+b") as file:
        text = file.read().decode().replace("\n", "\r\n")
        file.seek(0)
        file.write(text.encode("utf-16"))
    assert "column 1 (phase) holds no numbers" in cluster(home)
    check(flash=FLASH, T=SWIM)


@pytest.mark.parametrize("header, names", [
    ("", ["trace_1", "trace_2", "trace_3"]),
    ("a,a,cluster", ["a", "a_2", "cluster_3"]),
    ('"left, ""fast""",=1+1,ΔF %s', ['left, "fast"', "'=1+1", "ΔF %s"]),
])
def test_names(home, header, names):
    save(header, FLASH, SWIM, -SWIM)
    cluster(home)
    check(**dict(zip(names, [FLASH, SWIM, -SWIM])))


@pytest.mark.parametrize("header, is_plain", [("0,45,90", True), ("90,45,0", True), ("0,1", False)])
def test_headings_that_are_numbers(home, header, is_plain):
    traces = dict(zip(header.split(","), [FLASH, FLASH[::-1], np.roll(FLASH, 9)]))
    save("Fish 3\n" * is_plain + header, *traces.values())
    warnings = cluster(home)
    assert warnings == "" if is_plain else "line 1 is taken for headings" in warnings
    check(**traces)


@pytest.mark.parametrize("heading, unit", [("Time (ms)", 1e-3), ("timestamp_ms", 1e-3),
                                           ("time in min", 60), ("time_ms", 1)])
def test_times_with_a_unit_become_seconds_unless_they_fit_as_they_are(home, heading, unit):
    save(heading + ",swim", TIMES.repeat(2) / unit, SWIM.repeat(2))
    assert cluster(home) == ""
    check(swim=SWIM)


def test_a_few_codes_with_their_times_get_a_warning(home):
    save("time,stimulus", [0, 20, 40, 59.5], [1, 2, 1, 2])
    assert "straight lines join its 4 whole numbers; a list of events needs" in cluster(home)


def test_a_faster_trace_is_averaged_so_that_no_pulse_is_lost(home):
    times = np.arange(-20, 10 * N + 20) * 0.05 + 0.01
    pulses = np.zeros(len(times))
    pulses[20 + 10 * np.flatnonzero(FLASH) + 3] = 1
    save("time,flash", times, pulses)
    assert cluster(home) == ""
    check(flash=FLASH)


def test_a_slower_trace_is_interpolated(home):
    save("swim,time", SWIM[:101:4], TIMES[:101:4])
    assert "not known at 19 of the 120 frames" in cluster(home)
    check(swim=np.interp(TIMES, TIMES[:101:4], SWIM[:101:4], right=np.nan))


@pytest.mark.parametrize("rows", [slice(None), slice(20, 100)])
def test_a_table_may_cover_the_recording_or_only_the_fitted_frames(home, rows):
    save("flash,swim", FLASH[rows], SWIM[rows])
    voxclust("fit", "--frames", "20:99", home / "in.mnc", "store")
    voxclust("cluster", "-k", 3, "--regressors", "traces.csv", "store", "out")
    check(flash=FLASH[20:100], swim=SWIM[20:100])


def test_missing_samples_are_left_out(home):
    cells, wanted = list(SWIM), SWIM.copy()
    cells[0], cells[5:8], wanted[[0, 5, 6, 7]] = "nan", ["", "NA", "#N/A"], np.nan
    save("flash,swim", FLASH, cells)
    assert "'swim' is not known at 4 of the 120 frames" in cluster(home)
    check(flash=FLASH, swim=wanted)


def test_units_do_not_matter_but_a_flat_trace_has_no_correlation(home):
    save("huge,tiny,flat", SWIM * 1e300, SWIM * 1e-300, [0.1] * N)
    assert "'flat' does not vary" in cluster(home, "--decay", 1e-9)
    rows = table("out/regressors.csv")
    assert [row["flat"] for row in rows] == ["NaN"] * 3
    assert rows[2]["huge"] == rows[2]["tiny"] and float(rows[2]["huge"]) > 0.999


def test_times_that_look_wrong_get_a_warning(home):
    save("time,flash", TIMES + 1000, FLASH)
    assert "its times are not used" in cluster(home)
    check(flash=FLASH)
    shutil.rmtree("out")
    save("time,swim", TIMES[::2] * 1000, SWIM[::2])
    assert "in one unit" in cluster(home)


@pytest.mark.parametrize("header, columns, message", [
    ("flash", [FLASH[1:]], "119 rows (lines 2 to 120) for 120 frames"),
    ("", [[0, *FLASH], [0, *FLASH]], "121 rows (lines 1 to 121) for 120 frames"),
    ("flash", [[0, 1, "on", *FLASH[3:]]], "line 4: 'on' is not a number"),
    ("flash", [[0, 1, "inf", *FLASH[3:]]], "line 4: 'inf' is not a number"),
    ("time", [TIMES], "has no traces"),
    ("time,flash", [[0, 30, 20, 60], FLASH], "line 4: time goes back from 30 to 20"),
    ("time,flash", [[0, "", 60], FLASH], "line 3: column 1 is empty"),
    ("time,flash", [[100, 130, 160], FLASH], "100 to 160, and the frames from 0 to 59.5"),
    ("flash", [[]], "holds no numbers"),
])
def test_a_bad_table_is_refused_before_any_work(home, header, columns, message):
    save(header, *columns)
    assert message in refused("run", "--regressors", "traces.csv", home / "in.mnc", "out")
    assert not os.path.exists("out")


def test_wrong_calls(home):
    assert "absent.csv" in refused("cluster", "--regressors", "absent.csv", home / "store", "out")
    assert "needs --regressors" in refused("cluster", "--decay", 2, home / "store", "out", code=2)
