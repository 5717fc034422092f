"""Responses of cells and assemblies to regressors, and lists of events."""

import os

import numpy as np
import pandas as pd
import pytest
from support import files, heavy, model, refused, thorough, voxclust
from traces import assemblies_in, decayed, planted, slow_signals, transients

N = 1200
ONSETS = {"tap": [70, 190, 420, 510, 760, 905, 1100], "light": range(30, N, 100)}


def pulses(onsets, length):
    trace = np.zeros(N)
    for onset in onsets:
        trace[onset:onset + length] = 1
    return trace


STIMULI = {"light": pulses(ONSETS["light"], 30), "tap": pulses(ONSETS["tap"], 4)}


def driven_cells(seed):
    """Assemblies that follow the periodic light, the taps and neither; and cells that act alone."""
    random = np.random.default_rng(seed)
    labels = np.repeat([1, 2, 3, 0], [10, 8, 6, 16])
    courses = np.vstack([np.zeros(N), decayed(STIMULI["light"]), decayed(STIMULI["tap"]),
                         transients(random, 1, N)])
    courses[1:] /= courses[1:].std(axis=1, keepdims=True)
    own = np.where(labels > 0, 0.25, 1)[:, None] * transients(random, len(labels), N)
    return courses[labels] + own + random.normal(5, 0.4, own.shape), labels


def write_events(path="events.csv", header="onset,duration,name", step=1):
    rows = [(step * onset, step * length, name) for name, length in [("tap", 4), ("light", 30)]
            for onset in ONSETS[name]]
    with open(path, "w") as file:
        print(header, *(",".join(map(str, row)) for row in sorted(rows)), sep="\n", file=file)


def read(name, outdir="out"):
    return pd.read_csv(f"{outdir}/{name}.csv", dtype={"regressor": str})


def respond(table, *options, outdir="out"):
    return voxclust("assemblies", "--clobber", "--table", "cells.npy", "--regressors", table,
                    *options, outdir)


def q_values(p):
    order = np.argsort(p)
    adjusted = p[order] * len(p) / np.arange(1, len(p) + 1)
    return np.minimum.accumulate(adjusted[::-1])[::-1][np.argsort(order)]


@heavy
@pytest.mark.parametrize("seed", [1, *(pytest.param(s, marks=thorough) for s in range(2, 7))])
def test_driven_assemblies_are_called_among_200_slow_regressors(seed):
    traces, truth = driven_cells(seed)
    np.save("cells.npy", traces)
    others = slow_signals(np.random.default_rng(100 + seed), 200, N)
    pd.DataFrame(others.T).add_prefix("other").assign(**STIMULI).to_csv("in.csv", index=False)
    assert respond("in.csv", "--decay", 10).stderr == ""
    assert (assemblies_in("out") == truth).all()
    for name, unit, driven in [("responses", "assembly", np.array([1, 2, 3])),
                               ("cell-responses", "cell", truth)]:
        found = read(name)
        wanted = found.regressor == np.array(["", "light", "tap", ""])[driven[found[unit] - 1]]
        assert (found.q[wanted] < 0.01).all()
        # Two standard errors of a share of 5%, if only the regressors count as independent.
        unrelated = found[found.regressor.str.startswith("other")]
        assert 0.01 < (unrelated.p < 0.05).mean() < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)
        assert (unrelated.q < 0.05).sum() <= 1 + 0.1 * wanted.sum()
        np.testing.assert_allclose(found.q, q_values(found.p.values), rtol=2e-3)  # four digits


def test_one_coincidence_is_no_more_than_its_chance():
    """A cell's only event meets a stimulus. One of the 256 shifts does so, and few more do."""
    traces, _ = planted(n_frames=N)
    once = decayed(pulses([500], 3))
    traces[0] = once + np.random.default_rng(1).normal(0, 0.01, N)
    np.save("cells.npy", traces)
    pd.DataFrame({"once": pulses([500], 3), "thrice": pulses([200, 500, 900], 3)}).to_csv("in.csv")
    respond("in.csv", "--decay", 10)
    once, thrice = read("cell-responses").iloc[:2].itertuples()
    assert once.correlation > 0.9 and 1 / 256 < once.p < 0.06 and 1 / 256 < thrice.p < 0.06


def test_correlations_and_trial_means_are_those_of_the_files():
    traces, _ = driven_cells(1)
    traces[39] = 0
    np.save("cells.npy", traces)
    np.savetxt("times.txt", np.arange(N) / 2)
    write_events(step=0.5)
    assert "2, from a list of 19 events" in respond("events.csv", "--times", "times.txt").stdout
    assert model("out")["events"] == len(read("regressor-events")) == 19
    sampled, activity = read("regressor-traces"), read("activity")
    assert list(sampled) == ["time", "light", "tap"]
    assert all((sampled[name] == trace).all() for name, trace in STIMULI.items())
    assert list(read("responses")) == ["assembly", "regressor", "correlation", "p", "q"]
    for row in read("responses").itertuples():
        wanted = np.corrcoef(activity[f"assembly_{row.assembly}"], STIMULI[row.regressor])[0, 1]
        assert row.correlation == pytest.approx(wanted, abs=2e-5)

    def trials(curve, name, lags):
        rows = np.array([curve[onset + lags] for onset in ONSETS[name]])
        return rows - rows[:, lags < 0].mean(axis=1, keepdims=True)

    lags = {}
    for (assembly, name), found in read("trial-means").groupby(["assembly", "regressor"]):
        lags[name] = np.int64(2 * found.lag.values)
        wanted = pd.DataFrame(trials(activity[f"assembly_{assembly}"].values, name, lags[name]))
        np.testing.assert_allclose(found["mean"], wanted.mean(), atol=2e-4)
        np.testing.assert_allclose(found.error, wanted.sem(), rtol=1e-3)
        assert (found.trials == len(ONSETS[name])).all()
    assert lags["light"][0] < 0 and 30 < lags["light"][-1] <= 100
    cells, curves = read("cell-responses"), np.load("out/traces.npy")
    assert cells[cells.cell == 40].iloc[:, 2:].isna().all(axis=None)
    for row in cells[cells.cell < 40].itertuples():
        curve, own = curves[row.cell - 1], lags[row.regressor][:-1]
        wanted = pd.Series(trials(curve, row.regressor, own)[:, own >= 0].mean(axis=1))
        assert (row.correlation, row.response, row.error) == pytest.approx(
            (np.corrcoef(curve, STIMULI[row.regressor])[0, 1], wanted.mean(), wanted.sem()),
            rel=1e-3, abs=2e-5)


def test_a_gap_in_time_and_a_regressor_that_is_partly_unknown():
    traces, _ = driven_cells(1)
    kept = np.r_[:500, 700:N]
    np.save("cells.npy", traces[:, kept])
    np.savetxt("times.txt", kept)
    light = np.where(np.arange(N) < 900, STIMULI["light"], np.nan)
    pd.DataFrame({"time": range(N), "light": light, "flat": 2}).to_csv("in.csv", index=False)
    assert "times of its own" in respond("in.csv", "--times", "times.txt").stdout
    found, curve = read("cell-responses"), np.load("out/traces.npy")[0]
    assert found.correlation[0] == pytest.approx(pd.Series(curve).corr(pd.Series(light[kept])),
                                                 abs=2e-5)
    assert found.q[0] < 0.01 and found[found.regressor == "flat"].q.isna().all()


@heavy
def test_cells_alone_and_any_threads_or_budget():
    voxclust("simulate", "--tissue", "--assemblies", 2, "--shape", "400,2,24,24", "--true-traces",
             "true.npy", "in.mnc")
    truth = np.load("true.npy")
    pd.DataFrame({"own": truth[truth.std(axis=1).argmax()]}).to_csv("in.csv", index=False)
    voxclust("cells", "--threads", 3, "--regressors", "in.csv", "in.mnc", "out")
    assert read("cell-responses").q.min() < 1e-3 and not os.path.exists("out/responses.csv")
    words = ["assemblies", "--threads", 1, "--regressors", "in.csv", "out", "tight"]
    least = refused(*words, "--memory", "1M").split("--memory ")[-1].split()[0]
    voxclust(*words, "--memory", least)
    assert files("out")["cell-responses.csv"] == files("tight")["cell-responses.csv"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """40 frames, at times 0, 0.5, 1..."""
    folder = tmp_path_factory.mktemp("events")
    voxclust("simulate", "--shape", "40,1,16,16", folder / "in.mnc")
    np.savetxt(folder / "times.txt", np.arange(40) / 2)
    voxclust("fit", "--basis", 20, "--times", folder / "times.txt", folder / "in.mnc",
             folder / "store")
    return folder / "store"


def sampled(store, text):
    """Each regressor's frames that are not 0, and the warnings."""
    with open("in.csv", "w", encoding="utf-8") as file:
        file.write(text)
    warnings = voxclust("cells", "--regressors", "in.csv", store, "out").stderr
    traces = read("regressor-traces").drop(columns="time")
    return {name: dict(trace[trace != 0]) for name, trace in traces.items()}, warnings


AB = {"a": {2: 1, 3: 1, 30: 0.5, 31: 0.5}, "b": {10: 1}}


@pytest.mark.parametrize("text, wanted", [
    ("onset\tduration\ttrial_type\tresponse_time\n"
     "5\tn/a\tb\t1.2\n1\t1\ta\tn/a\n15.25\t0\ta\t3\n", AB),
    ("Condition;Start (s);End (s)\na;1,0;2,0\nb;5;5,5\na;15,25;15,5\n", AB),
    ("onset_ms,duration_ms,odour\n1000,1000,a\n5000,100,b\n15250,500,a\n", AB),
    (",onset_frame,duration_frames,name\n0,2,2,a\n1,10,1,b\n2,30.5,1,a\n", AB),
    ("time,duration,event\n1,1,a\n1.5,0.5,a\n5,0,b\n15.25,0,a\n", AB),
    ("time,event,note\n1,a,\n1.5,a,late\n5,b,\n15.25,a,\n", AB),
    ("time,duration\n1,1\n5,0\n", {"event": {2: 1, 3: 1, 10: 1}}),
    ("onset\n1\n5\n", {"event": {2: 1, 10: 1}}),
    ("onset,duration,spot\n1,0,10\n5,0,9\n", {"9": {10: 1}, "10": {2: 1}}),
    ('onset,duration,name\n1,0,=1+1\n2,0,time\n3,0,"say ""a"""\n4,0,a;b|c\n',
     {"'=1+1": {2: 1}, "a;b|c": {8: 1}, 'say "a"': {6: 1}, "time_4": {4: 1}}),
    ("onset,duration\n" + "0,0\n" * 39 + "1,3\n", {"onset": {39: 1}, "duration": {39: 3}}),
])
def test_spellings_of_events(store, text, wanted):
    found, warnings = sampled(store, text)
    assert list(found.items()) == list(wanted.items()) and "in.csv" not in warnings


@pytest.mark.parametrize("twin", ["Th\u00e9.", "the\u0301", "\uff54h\u00e9"])
def test_likely_mistakes_get_a_warning(store, twin):
    found, warnings = sampled(store, f"onset,name\n1,th\u00e9\n2,{twin}\n3,\n90,th\u00e9\n")
    assert found == {"th\u00e9": {2: 1}, twin: {4: 1}, "unnamed": {6: 1}}
    for warning in "1 of 4 events lie outside", "for different events", "line 4: events without":
        assert warning in warnings


@pytest.mark.parametrize("text, message", [
    ("1,2,a\n5,2,b\n", "needs the headings onset, duration and name"),
    ("time,state\n1,rest\n5,swim\n", "needs the headings onset, duration and name"),
    ("onset,odour,side\n1,a,left\n5,b,right\n", "2 (odour) or 3 (side) could name the events"),
    ("onset,duration,name\n1,2,a\nn/a,2,b\n", "line 3: 'n/a' is not a number"),
    ("onset,duration,name\n1,long,a\n3,2,b\n", "line 2: 'long' is not a number"),
    ("onset,end,name\n3,2,a\n", "line 2: the event ends before it begins"),
    ("onset,duration,name\n1000,500,a\n", "on one clock and in one unit"),
    ("onset,name\n" + "".join(f"1,n{i}\n" for i in range(1001)), "past the limit of 1,000"),
    ("onset\n" + "1.5\n" * 100001, "past the limit of 100,000"),
    ("onset,name\n1," + "x" * 501, "past the limit of 500 bytes"),
], ids=range(10))
def test_a_bad_list_is_refused_before_any_work(store, text, message):
    with open("in.csv", "w") as file:
        file.write(text)
    assert message in refused("cells", "--regressors", "in.csv", store, "out")
    assert not os.path.exists("out")
