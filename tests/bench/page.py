"""The page of a whole brain in Chromium: its size, and how soon it opens and answers a click.

It has 640 x 130 x 300 voxels, 100,000 cells, 500 assemblies, 4,800 frames and four kinds of event.
To find those would take minutes, so the finished files are made up, and `report` draws the page.
BENCH_SHAPE takes another T,Z,Y,X and keeps the density; BENCH_KEEP names a folder for a copy."""

import json
import os
import shutil
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import interpolate, ndimage, signal
from selenium.webdriver import ActionChains

from harness import race, run, sh, target
from pages import start_browser
from support import write_minc
from test_store_format import checksum

T, *SHAPE = map(int, os.environ.get("BENCH_SHAPE", "4800,300,130,640").split(","))
PITCH = np.array([5, 6, 8])  # each cell lies in a box of this size
N = round(np.prod(SHAPE) / 249.6)
K, D, EVENTS, LAGS = max(N // 200, 1), min(256, T // 4), ["left", "right", "dark", "loom"], 60
random = np.random.default_rng(1)


def write_volumes():
    """Ragged cells of some 45 voxels, in haze and noise. Gives their centres."""
    counts = SHAPE // PITCH
    boxes = np.sort(random.choice(counts.prod(), N, replace=False))
    corners = np.transpose(np.unravel_index(boxes, counts)) * PITCH
    centres = corners + random.uniform([1, 2, 2], PITCH - [2, 3, 3], (N, 3))
    brightness = random.lognormal(4, 0.55, N)
    cells, mean = np.zeros(SHAPE, "u4"), random.standard_normal(SHAPE, "f4")
    mean += ndimage.zoom(random.uniform(20, 50, [4, 4, 4]), np.divide(SHAPE, 4), "f4", order=1)
    for step in np.ndindex(*PITCH):
        distance = (((corners + step - centres) / [1.6, 2.6, 2.6]) ** 2).sum(axis=1)
        voxels = tuple((corners + step).T)
        cells[voxels] = np.arange(1, N + 1) * (distance < random.uniform(0.8, 1.2, N))
        mean[voxels] += brightness * np.exp(-1.6 * distance)
    write_minc("brain/cells.mnc", cells.astype("f4"), "zspace,yspace,xspace")
    write_minc("brain/mean.mnc", mean, "zspace,yspace,xspace")
    return centres


def transients(n):
    events = (random.random((n, D)) < 0.04) * random.lognormal(0, 0.4, (n, D))
    return signal.lfilter([1], [1, -0.4], events)


def write_traces(assemblies, times):
    """Splines with noise in every coefficient, which is what costs bytes."""
    splines = interpolate.BSpline.design_matrix(
        times, np.pad(np.linspace(0, times[-1], D - 2), 3, "edge"), 3).toarray().T.astype("f4")
    shared = np.r_[np.zeros((1, D)), transients(K)]
    traces = np.lib.format.open_memmap("brain/traces.npy", "w+", "f4", (N, T))
    for rows in np.array_split(np.arange(N), 50):
        own = np.where(assemblies[rows, None] > 0, 0.4, 1) * transients(len(rows))
        curves = shared[assemblies[rows]] + own + random.normal(0, 0.1, own.shape)
        traces[rows] = curves.astype("f4") @ splines
    return shared[1:] @ splines


def write_table(name, **columns):
    pd.DataFrame(columns).to_csv(f"brain/{name}.csv", index=False, float_format="%.5g")


def write_responses(times):
    def tests(noun, n):
        p = random.random(n * len(EVENTS)) ** 4
        return {noun: np.arange(1, n + 1).repeat(len(EVENTS)), "regressor": EVENTS * n,
                "correlation": random.normal(0, 0.2, len(p)), "p": p, "q": np.sqrt(p)}

    onsets = np.sort(random.choice(times, (len(EVENTS), 20)))
    write_table("regressor-events", onset=onsets.ravel(), duration=2,
                regressor=np.repeat(EVENTS, 20))
    write_table("regressor-traces", time=times, **{
        name: signal.lfilter([1], [1, -0.9], np.isin(times, o)) for name, o in zip(EVENTS, onsets)})
    write_table("responses", **tests("assembly", K))
    write_table("cell-responses", **tests("cell", N))
    write_table("regressors", assembly=range(1, K + 1),
                **{e: random.normal(0, 0.2, K) for e in EVENTS})
    means = pd.MultiIndex.from_product([range(1, K + 1), EVENTS, np.arange(LAGS) / 2 - 5],
                                       names=["assembly", "regressor", "lag"]).to_frame(False)
    write_table("trial-means", **means, mean=random.normal(0, 0.1, len(means)),
                error=random.uniform(0, 0.1, len(means)), trials=20)


def write_model(times, n_members):
    """That of a small run, with our sizes."""
    sh("voxclust simulate --quiet --tissue --assemblies 0 --shape 80,4,32,32 small.mnc; "
       "voxclust assemblies --quiet small.mnc small")
    model = json.loads(Path("small/model.json").read_text())
    model.update(k=K, members=n_members, regressors="events.csv", events=20 * len(EVENTS))
    model["cells"].update(count=N, somata=N, processes=0, artefacts=0)
    model["basis"].update(size=D, frames=T, times=times.tolist())
    model["calibration"].update(diameter=[3.2, 5.2, 5.2], resolved=True)
    for axis, length in zip(model["recording"]["geometry"]["axes"], SHAPE):
        axis["length"] = length
    del model["checksum"]
    Path("brain/model.json").write_text(json.dumps({**model, "checksum": checksum(model)}))


def make_results():
    os.mkdir("brain")
    times = np.arange(T) / 2
    sizes = np.sort(random.lognormal(0, 0.7, K))[::-1]
    assemblies = random.choice(K + 1, N, p=np.r_[0.4, 0.6 * sizes / sizes.sum()])
    z, y, x = write_volumes().T
    activity = write_traces(assemblies, times)
    write_table("cells", cell=range(1, N + 1), x=x, y=y, z=z, snr=random.lognormal(1, 0.5, N),
                kind="soma", assembly=assemblies, correlation=random.uniform(0.6, 1, N))
    write_table("assemblies", assembly=range(1, K + 1), cells=np.bincount(assemblies)[1:],
                coherence=random.uniform(0.6, 1, K), p=1e-6, stability=random.uniform(0.6, 1, K))
    write_table("activity", time=times, **{f"assembly_{a + 1}": activity[a] for a in range(K)})
    write_table("removed", time=times, **{name: random.normal(0, 0.01, T)
                                          for name in ("drift", "flicker", "x", "y", "z")})
    write_responses(times)
    write_model(times, int(np.count_nonzero(assemblies)))


# Both end with the first task after the next frame, when that has been drawn.
OPENED = """const done = arguments[0], look = () => document.body.dataset.ready
  ? requestAnimationFrame(() => setTimeout(() => done(performance.now()))) : setTimeout(look, 10);
look();"""
WATCH = """addEventListener("pointerup", ({timeStamp}) => window.answer = new Promise((done) =>
  addEventListener("click", () => requestAnimationFrame(() => setTimeout(() =>
    done(performance.now() - timeStamp))), {once: true, capture: true})), true);"""


def time_clicks(driver):
    """The median milliseconds of each kind of click. Every one must change what is chosen."""
    def at(selector, x=0, y=0):
        element = driver.find_element("css selector", selector)
        return ActionChains(driver, 0).move_to_element_with_offset(element, x, y)

    clicks = {
        "an assembly": lambda i: at(f"tbody tr:nth-child({1 + i % K})").click(),
        "a trace": lambda i: at("#traces [data-cell]:nth-of-type(3)").click(),
        "the map": lambda i: at("#projections canvas", 7 * i, 0).click(),
        "the raster": lambda i: at("#raster canvas", 0, 9 * i).click(),
        "a stretch of a third of the raster": lambda i: at(
            "#raster canvas", 0, -9 * i).click_and_hold().move_by_offset(200, 110).release(),
        "all somata": lambda i: at("#legend button").click()}
    times = {name: [] for name in clicks}
    driver.execute_script(WATCH)
    for i in range(5):
        for name, click in clicks.items():
            before = driver.find_element("id", "status").text
            click(i).perform()
            times[name].append(driver.execute_async_script("answer.then(arguments[0])"))
            assert driver.find_element("id", "status").text != before, name
    return {name: statistics.median(values) for name, values in times.items()}


def main():
    make_results()
    race({f"report, {N:,} cells": "voxclust report brain"}, repeats=1)
    page = Path("brain/report.html").resolve()
    if "BENCH_KEEP" in os.environ:
        shutil.copytree("brain", os.environ["BENCH_KEEP"], dirs_exist_ok=True)
    target("MB", page.stat().st_size / 1e6, most=25)
    with start_browser() as driver:
        opening = []
        for _ in range(3):
            driver.get("data:,")
            driver.get(page.as_uri())
            opening.append(driver.execute_async_script(OPENED) / 1000)
        target("seconds to open", statistics.median(opening), most=3)
        for name, milliseconds in time_clicks(driver).items():
            target(f"ms for a click on {name}", milliseconds, most=200)


run(main)
