"""Responses: false calls among slow signals, periodic protocols, and the cost for a whole brain.

BENCH_CELLS takes another number of cells for the last."""

import os
import re

import numpy as np
import pandas as pd
from harness import field, race, run, sh, target
from traces import decayed, slow_signals, transients

N = 1200
KINDS = ["transients", "random walk", "memory of 10", "memory of 60", "smooth wave"]


def respond(traces, regressors, options=""):
    np.save("cells.npy", traces)
    pd.DataFrame(regressors.T).add_prefix("r").to_csv("in.csv", index=False)
    sh(f"voxclust assemblies --clobber --table cells.npy --regressors in.csv {options} out")
    return pd.read_csv("out/cell-responses.csv").p.values.reshape(len(traces), -1)


def chance():
    random = np.random.default_rng(1)
    traces = slow_signals(random, 400, N) + random.normal(0, 0.3, (400, N))
    p = respond(traces, slow_signals(random, 200, N))
    print("| Trace, by regressor |", " | ".join(KINDS), "|\n" + "| --- " * 6 + "|")
    for i, kind in enumerate(KINDS):
        print(f"| {kind} |", *(f"{(p[i::5, j::5] < 0.05).mean():.1%} |" for j in range(5)))
    print()
    for level in 0.05, 0.001:
        target(f"share of unrelated pairs with p < {level}", (p < level).mean(), most=level)


def periodic():
    """The stimulus is on for a third of each cycle, and gives 85% of the trace's variance."""
    random, cycles = np.random.default_rng(1), np.array([4, 5, 6, 8, 12, 20, 40])
    stimuli = (np.outer(cycles, np.arange(N)) / N % 1 > 2 / 3) * 1.0
    traces, own = np.array([decayed(s) for s in stimuli]), transients(random, len(cycles), N)
    traces = traces / traces.std(axis=1, keepdims=True) + 0.3 * own / own.std()
    p = respond(traces + random.normal(0, 0.3, own.shape), stimuli, "--decay 10").diagonal()
    print("\n| Cycles |", *(f"{c} |" for c in cycles), "\n| p |", *(f"{x:.0e} |" for x in p), "\n")
    target("largest p, from 6 cycles on", p[2:].max(), most=1e-3)


def brain():
    """Ten kinds of event, each of which drives a hundredth of the cells."""
    random, n = np.random.default_rng(1), int(os.environ.get("BENCH_CELLS", 100000))
    onsets = random.permutation(np.arange(10, N - 10, 12)[:90]).reshape(10, -1)
    pd.DataFrame({"onset": onsets.ravel(), "name": np.repeat(range(10), 9)}).to_csv("in.csv")
    traces = random.standard_normal((n, N), np.float32)
    for i, own in enumerate(onsets):
        traces[i::100] += 3 * decayed(np.bincount(own, minlength=N))
    np.save("cells.npy", traces)
    script = "voxclust assemblies --table cells.npy --regressors in.csv --decay 10 out"
    result = race({f"{n:,} cells": script}, repeats=1).popitem()[1]
    print(result.output)
    found = pd.read_csv("out/cell-responses.csv")
    is_driven, is_called = (found.cell - 1) % 100 == found.regressor, found.q <= 0.05
    steps = dict(re.findall(r"(\w+) ([\d.]+) s", field(result.output, "timing")))
    target("peak in MiB", result.mebibytes, most=2048)
    target("driven cells called", is_called[is_driven].mean(), least=0.99)
    target("responses over assemblies", float(steps["responses"]) / float(steps["assemblies"]),
           most=1)


run(chance, periodic, brain)
