"""The page of cells and assemblies in a real browser, and its figures."""

import base64
import itertools
import json
import re
import shutil
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains, Keys

from pages import Page, showing
from support import (SANITIZED, files, heavy, model, peak_memory, read_minc, refused, slow,
                     thorough, voxclust, write_minc)
from test_cell_commands import noise
from test_report import SVG, cielab, drawn, figure, figures, points
from traces import planted, transients

TISSUE = ("--tissue", "--assemblies", 3, "--members", 0.5, "--rate", 0.05, "--decay", 4)
SLICE, RASTER = "#slice canvas", "#raster canvas"
PROJECTIONS = [f"#projections .pane:nth-child({i}) canvas" for i in (1, 2, 3)]


def tinted(colours):
    return np.ptp([colours >> shift & 255 for shift in (0, 8, 16)], axis=0) > 20


class CellPage(Page):
    READY = "body[data-ready]"

    def __init__(self, driver, outdir):
        super().__init__(driver, outdir)
        self.cells = pd.read_csv(f"{outdir}/cells.csv", index_col="cell")
        self.order = 1 + np.array(driver.execute_script("return Array.from(raster.order)"), int)

    def numbers(self, selector, name):
        return self.driver.execute_script(
            f"return [...document.querySelectorAll('{selector}')].map(e => +e.dataset.{name})")

    def status(self):
        return self.find("#status").text

    def depth(self):
        return int(self.find("#depth").get_attribute("value"))

    def voxels(self, pane, shape):
        """The colour at the middle of each voxel of a pane, in the order of the file."""
        pixels = self.canvas(pane)[::-1]
        rows, columns = ((np.arange(n) + 0.5) * m // n for n, m in zip(shape, pixels.shape))
        return pixels[np.ix_(rows.astype(int), columns.astype(int))]

    def lit_in_raster(self):
        """The cells on the strongest tint, which has little blue."""
        lines = self.canvas(RASTER)
        middles = ((np.arange(len(self.order)) + 0.5) * len(lines) / len(self.order)).astype(int)
        return set(self.order[(lines[middles] & 255).max(axis=1) < 130])

    def marked(self):
        return set(self.numbers("tr[aria-selected]", "assembly"))

    def traced(self):
        return self.numbers("#traces [data-cell]", "cell")

    def trace(self, selector):
        """The heights of the points that a line of the page goes through."""
        path = self.find(f"{selector} path").get_attribute("d")
        return -np.array([part.split(",")[-1] for part in re.split("[MLC]", path)[1:]], float)

    def pointing(self, actions, selector, across, down):
        element = self.find(selector)
        size = element.rect
        return actions.move_to_element_with_offset(element, round((across - 0.5) * size["width"]),
                                                   round((down - 0.5) * size["height"]))

    def click_at(self, *place):
        self.pointing(ActionChains(self.driver, 0), *place).click().perform()

    def drag(self, selector, start, end):
        held = self.pointing(ActionChains(self.driver, 0), selector, *start).click_and_hold()
        self.pointing(held, selector, *end).release().perform()

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    def assert_lit(self, chosen, image, kin=()):
        """Every view lights these cells and no others. The map also tints their kin, and
        whitens those in no assembly."""
        chosen = set(chosen)
        lit = np.isin(image, list((chosen | set(kin)) - set(members(self, 0))))
        white = (np.isin(image, list(chosen)) & ~lit)[self.depth()]
        assert (self.voxels(SLICE, white.shape)[white] & 255 > 170).all()
        assert self.lit_in_raster() == chosen
        assert self.marked() == set(self.cells.assembly[list(chosen)]) - {0}
        assert self.traced()[0] in chosen and set(self.traced()) <= chosen | set(kin)
        views = [lit[self.depth()], lit.any(axis=0), lit.any(axis=1), lit.any(axis=2)]
        assert views[0].any()
        for pane, expected in zip([SLICE, *PROJECTIONS], views):
            seen = tinted(self.voxels(pane, expected.shape))
            # A white outline or ring hides some of the voxels.
            assert not (seen & ~expected).any() and seen.sum() > 0.5 * expected.sum(), pane


@pytest.fixture
def show(browser):
    yield from showing(browser, CellPage)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    voxclust("simulate", *TISSUE, "--shape", "240,5,32,44", "tissue.mnc", cwd=folder)
    voxclust("assemblies", "tissue.mnc", "out", cwd=folder)
    assert model(folder / "out")["k"] == 3
    return folder


@pytest.fixture
def image(made):
    """The map of the cells of a volume, whose results it puts in `out`."""
    shutil.copytree(made / "out", "out")
    return read_minc("out/cells.mnc")


def from_table(traces, *options, name="table.npy"):
    np.save(name, traces)
    voxclust("assemblies", "--table", name, *options, "out")


def embedded(name):
    return re.search(f'id="{name}".*?>(.*?)<', Path("out/report.html").read_text())[1]


def members(page, assembly):
    return list(page.cells.index[page.cells.assembly == assembly])


# ---- The links between the views ----

def test_a_click_on_an_assembly_lights_it_everywhere(show, image):
    page, assemblies = show(), pd.read_csv("out/assemblies.csv")
    assert page.find("h1").text == f"3 assemblies among {len(page.cells)} cells"
    assert f"{assemblies.cells.sum()} cells form 3 assemblies" in page.find("#finding").text
    assert ("Take care" in page.find("#finding").text) == any(assemblies.stability < 0.5)
    everything = page.canvas(SLICE)
    labels = read_minc("out/labels.mnc")[2]
    assert np.array_equal(tinted(page.voxels(SLICE, labels.shape)), labels > 0)

    activity = pd.read_csv("out/activity.csv")
    for assembly, place in enumerate(['#traces [data-assembly="1"]', 'tr[data-assembly="2"]',
                                      '#raster [data-assembly="3"] rect'], 1):
        page.find(place).click()
        page.assert_lit(members(page, assembly), image)
        assert page.status() == f"Assembly {assembly} · {assemblies.cells[assembly - 1]} cells"
        mean = page.trace("#traces [data-assembly]")
        assert np.corrcoef(mean, activity[f"assembly_{assembly}"])[0, 1] > 0.999

    first = page.traced()
    page.find("#later").click()
    listed = page.cells.snr[first + page.traced()]
    assert listed.index.is_unique and len(listed) > len(first)
    assert listed.map(lambda snr: float(f"{snr:.2g}")).is_monotonic_decreasing
    page.find("#show-all").click()
    page.slide("depth", Keys.HOME, Keys.RIGHT, Keys.RIGHT)
    assert page.marked() == page.lit_in_raster() == set()
    assert np.array_equal(page.canvas(SLICE), everything)


@heavy
def test_a_click_on_a_cell_lights_it_everywhere(show, image):
    page, traces = show(), np.load("out/traces.npy")

    def assert_chosen(cell):
        assembly = page.cells.assembly[cell]
        assert page.status().startswith(f"Cell {cell} · ") and page.traced()[0] == cell
        page.assert_lit([cell], image, members(page, assembly))
        assert np.corrcoef(page.trace(f'[data-cell="{cell}"]'), traces[cell - 1])[0, 1] > 0.999

    def click_in(pane, owners, cell):
        row, column = (np.argwhere(owners == cell).mean(axis=0) + 0.5) / owners.shape
        page.click_at(pane, column, 1 - row)

    of_first = np.where(np.isin(image, members(page, 1)), image, 0)
    cell = np.bincount(of_first[2].ravel())[1:].argmax() + 1
    click_in(SLICE, image[2], cell)
    assert_chosen(cell)
    assert page.find("tr[aria-selected] td:nth-child(2)").text == f"1 of {len(members(page, 1))}"

    fellow = page.traced()[1]
    page.find(f'[data-cell="{fellow}"]').click()
    assert_chosen(fellow)

    page.find('tr[data-assembly="2"]').click()
    on_top = np.where(np.isin(image, members(page, 2)), image, 0)
    alone = on_top.max(axis=0) * (on_top.max(axis=0) == np.where(on_top, on_top, 9999).min(axis=0))
    cell = np.bincount(alone.ravel())[1:].argmax() + 1
    click_in(PROJECTIONS[0], alone, cell)
    assert_chosen(cell)
    assert abs(page.depth() - page.cells.z[cell]) <= 0.51

    cell = members(page, 3)[0]
    page.click_at(RASTER, 0.5, (list(page.order).index(cell) + 0.5) / len(page.order))
    assert_chosen(cell)

    page.slide("go-to", str(fellow), Keys.ENTER)
    assert page.status().startswith(f"Cell {fellow} · ")


@heavy
def test_a_stretch_of_the_raster_is_lit_everywhere_and_can_be_zoomed_to(show, image):
    page, traces = show(), np.load("out/traces.npy")
    n, times = len(page.order), np.array(model("out")["basis"]["times"])
    first, last = n // 4, 3 * n // 4
    page.drag(RASTER, (0.6, (last + 0.5) / n), (0.3, (first + 0.5) / n))
    chosen = page.order[first:last + 1]
    page.assert_lit(chosen, image)
    assert np.corrcoef(page.trace("#traces g"), traces[chosen - 1].mean(axis=0))[0, 1] > 0.999
    span = np.array(re.search(r"from time (\S+) to (\S+)", page.status()).groups(), float)
    assert span / times[-1] == pytest.approx([0.3, 0.6], abs=0.01) and page.all("#span")
    scores = (traces - traces.mean(axis=1, keepdims=True)) / traces.std(axis=1, keepdims=True)
    peaks = scores[:, (times >= span[0]) & (times <= span[1] + 1)].max(axis=1)
    assert peaks[page.traced()[0] - 1] > 0.97 * peaks[chosen - 1].max()

    page.find("#zoom-in").click()
    assert len(page.trace("#traces g")) == pytest.approx(0.39 * len(times), abs=3)
    page.click_at(RASTER, 0.5, 0.5)
    assert abs(list(page.order).index(page.traced()[0]) - n / 2) <= 1.5
    page.find("#zoom-out").click()
    assert len(page.trace("#traces g")) == len(times)


@thorough
def test_the_slider_moves_through_the_mean_image_and_the_legend_picks_a_kind(show, image):
    page, mean = show(), read_minc("out/mean.mnc")
    page.find("#legend button").click()
    assert page.lit_in_raster() == set(page.cells.index[page.cells.kind == "soma"])
    page.slide("opacity", Keys.HOME)
    page.slide("depth", Keys.END, Keys.LEFT)
    assert page.find("#depth-name").text == "z = 3"
    for pane, expected in zip([SLICE, *PROJECTIONS], [mean[3], *map(mean.max, range(3))]):
        greys = page.voxels(pane, expected.shape) & 255
        assert np.corrcoef(greys.ravel(), expected.ravel())[0, 1] > 0.99, pane  # the brightest clip
    page.slide("zoom", Keys.RIGHT, Keys.RIGHT)
    page.drag(SLICE, (0.1, 0.9), (0.9, 0.1))
    greys = page.voxels(SLICE, (16, 22)) & 255
    assert np.corrcoef(greys.ravel(), mean[3, :16, :22].ravel())[0, 1] > 0.99


@heavy
def test_the_keyboard_reaches_every_view(show, image):
    page = show()

    def tab_to(selector):
        target = page.find(selector)
        for _ in range(30):
            ActionChains(page.driver, 0).send_keys(Keys.TAB).perform()
            if page.driver.switch_to.active_element == target:
                return
        pytest.fail(f"{selector} cannot be reached")

    tab_to(SLICE)
    page.press(Keys.RIGHT)
    start = page.cells.loc[page.traced()[0]]
    page.press(Keys.LEFT)
    left = page.cells.loc[page.traced()[0]]
    page.press(Keys.UP)
    assert left.x < start.x and page.cells.y[page.traced()[0]] > left.y and page.depth() == 2
    page.press(Keys.PAGE_UP, Keys.ESCAPE)
    assert page.depth() == 3 and page.marked() == set()

    tab_to("tbody tr")
    page.press(Keys.ENTER, Keys.DOWN)
    assert page.lit_in_raster() == set(members(page, 2))
    page.press(Keys.ESCAPE)

    tab_to(RASTER)
    page.press(Keys.DOWN, Keys.DOWN, Keys.SHIFT, Keys.DOWN, Keys.DOWN)
    assert page.lit_in_raster() == set(page.order[1:4])

    tab_to("#traces [data-cell]")
    cell = page.traced()[0]
    page.press(Keys.ENTER)
    assert page.lit_in_raster() == {cell}
    assert page.driver.switch_to.active_element == page.find("#traces [data-cell]")


@heavy
def test_the_table_holds_the_assemblies_and_sorts(show, image):
    page, assemblies = show(), pd.read_csv("out/assemblies.csv", index_col="assembly")
    shown = np.array([row.text.split() for row in page.all("tbody tr")], float)
    assert shown[:, 1:] == pytest.approx(assemblies.to_numpy(), abs=0.0051)
    by_coherence = list(assemblies.sort_values("coherence").index)
    heading = page.find("th:nth-child(3)")
    for direction, expected in ("descending", by_coherence[::-1]), ("ascending", by_coherence):
        heading.find_element("tag name", "button").send_keys(Keys.ENTER)
        assert page.numbers("tbody tr", "assembly") == expected
        assert heading.get_attribute("aria-sort") == direction


@thorough
def test_the_views_can_be_saved(show, image, tmp_path):
    page = show()
    page.find("tbody tr").click()
    page.save_to(tmp_path)
    for button in page.all("#raster-tools .save *, #trace-tools .save :first-child, #save-map"):
        button.click()
    names = "raster.svg", "raster.png", "traces.svg", "map.png"
    page.wait(lambda: all(Path(name).exists() for name in names))
    assert ElementTree.parse("raster.svg").find(SVG + "image") is not None
    saved = ElementTree.parse("traces.svg").iterfind(".//*[@data-cell]")
    assert [int(row.get("data-cell")) for row in saved] == page.traced()


# ---- The raster ----

@thorough
def test_the_raster_shows_each_cells_trace_and_keeps_assemblies_together(show, image):
    page, traces = show(), np.load("out/traces.npy")
    assert sorted(page.order) == list(page.cells.index)
    blocks = [assembly for assembly, _ in itertools.groupby(page.cells.assembly[page.order])]
    assert sorted(filter(None, blocks)) == [1, 2, 3]
    scores = (traces - traces.mean(axis=1, keepdims=True)) / traces.std(axis=1, keepdims=True)
    darkness = 255 - (page.voxels(RASTER, traces.shape)[::-1] & 255)
    assert np.corrcoef(darkness.ravel(), scores[page.order - 1].clip(0, 3.5).ravel())[0, 1] > 0.98


@pytest.mark.parametrize("n", [60, 500])
def test_cells_that_fire_in_sequence_are_sorted_into_it(n):
    """It is run through ten times. A few runs would count as drift, whose loss joins the ends."""
    random = np.random.default_rng(1)
    places, wander = random.random((n, 1)), np.abs(np.linspace(-5.3, 5.3, 600) % 2 - 1)
    traces = np.exp(-((wander - places) / 0.08) ** 2) + random.normal(0, 0.2, (n, 600))
    from_table(traces, "--correlation=0.99")
    order = json.loads(zlib.decompress(base64.b64decode(embedded("tables"))))["raster"]["order"]
    assert abs(np.corrcoef(places[order, 0], np.arange(n))[0, 1]) > 0.97


# ---- Other results ----

def test_a_plane_of_cells_without_assemblies(show):
    voxclust("simulate", *TISSUE, "--edges", 0.5, "--shape", "160,1,40,60", "plane.mnc")
    voxclust("cells", "plane.mnc", "out")
    page, image, traces = show(), read_minc("out/cells.mnc")[0], np.load("out/traces.npy")
    assert not any(element.is_displayed() for element in page.all("table, #depth, #projections"))
    cell = page.traced()[1]
    page.find(f'[data-cell="{cell}"]').click()
    assert np.array_equal(tinted(page.voxels(SLICE, image.shape)), image == cell)

    assert figures() == {"map", "raster", "removed", "traces"}
    rows = figure("traces").findall(f"{SVG}g[@data-cell]")
    assert len(rows) == min(20, len(traces) - model("out")["cells"]["artefacts"])
    for row in rows:
        heights = -points(row.find(f"{SVG}path"))[1:, 1]
        assert np.corrcoef(heights, traces[int(row.get("data-cell")) - 1])[0, 1] > 0.999


def test_a_page_of_no_cells(show):
    write_minc("noise.mnc", noise())
    voxclust("assemblies", "noise.mnc", "out")
    page = show()
    assert page.find("h1").text == "No cells" and not page.all("#raster, table")
    page.click_at(SLICE, 0.5, 0.5)
    page.press(Keys.RIGHT)
    assert page.canvas(SLICE).any() and figures() == {"map", "removed"}


@thorough
def test_a_page_of_a_table_has_no_map_and_keeps_its_name_as_text(show):
    traces, labels = planted(n_frames=300)
    traces[labels.argmin()] = 1
    from_table(traces, name="<i>.npy")
    page = show()
    assert page.find("h1").text == "2 assemblies among 25 cells"
    assert not page.find("#map").is_displayed() and page.find("dd").text == "<i>.npy"
    assert page.order[-1] == labels.argmin() + 1 and figures() == {"assemblies", "raster", "traces"}
    page.find("tbody tr").click()
    assert page.lit_in_raster() == set(np.flatnonzero(labels == 1) + 1)


def assert_shows_every_frame(page, cell, full):
    """One frame is missing, and the last is at the edge. Heights are rounded to 0.1 of 44."""
    page.slide("go-to", str(cell), Keys.ENTER)
    page.wait(lambda: page.traced()[0] == cell and page.all(".measured"))
    path = page.find(f'[data-cell="{cell}"] .measured').get_attribute("d")
    known = full[cell - 1, :-1][~np.isnan(full[cell - 1, :-1])]
    assert path.count("M") == 2
    assert np.corrcoef(page.trace(f'[data-cell="{cell}"]'), known)[0, 1] > 0.9995


def test_traces_at_every_frame_come_from_their_file_or_with_the_page(show, image, made):
    page = show()
    assert not page.all(".measured") and "Time (s)" in page.find("#traces").text
    voxclust("traces", made / "tissue.mnc", "out")
    full = np.load("out/traces-full.npy")
    full[:, 100] = np.nan
    np.save("out/traces-full.npy", full)
    np.save("other.npy", full.T.copy())
    page.slide("measured-file", str(Path("other.npy").resolve()))
    page.wait(lambda: "other.npy does not hold these" in page.status())
    page.slide("measured-file", str(Path("out/traces-full.npy").resolve()))
    assert_shows_every_frame(page, 7, full)

    voxclust("report", "out")
    page = show()
    assert_shows_every_frame(page, len(full), full)
    assert not page.find("#open-measured").is_displayed()
    page.find("#every-frame input").send_keys(" ")
    assert not page.all(".measured")


@thorough
def test_the_names_of_a_tables_cells_stay_text(show):
    traces, labels = planted(n_frames=300)
    names = ["<i>AVA", "=1", *(f"N{i}" for i in range(2, len(traces)))]
    pd.DataFrame(traces.T, columns=names).to_csv("in.csv", index_label="frame")
    voxclust("assemblies", "--table", "in.csv", "out")
    page = show()
    page.slide("go-to", "1", Keys.ENTER)
    assert page.status().startswith("Cell 1 · <i>AVA") and "<i>AVA" in page.find("#traces").text
    words = {element.text for element in figure("traces").iter()}
    assert len(words & set(names)) == 10 and "Time (frames)" in words


def test_events_lie_beneath_the_raster_and_give_the_table_its_responses(show):
    random, names = np.random.default_rng(1), ["</script><img src=x>", '=1+"é",\\', "unrelated"]
    onsets = random.choice(np.arange(20, 570, 3), (4, 9), replace=False)
    events = pd.DataFrame({"onset": onsets[:3].ravel(), "duration": 2, "name": np.repeat(names, 9)})
    events.to_csv("events.csv", index=False)
    driven = [np.convolve(np.isin(range(600), o), 0.8 ** np.arange(30))[:600] for o in onsets]
    patterns = 5 * np.repeat(driven, [9, 8, 0, 7], axis=0)
    from_table(random.normal(patterns, 0.3), "--regressors=events.csv", "--decay=4")
    page = show()
    assert not page.all("img") and len(page.all("script:not([type])")) == 1
    assert figures() == {"assemblies", "raster", "regressors", "traces", "trials"}
    assert re.search(f"2 of the assemblies.*1 with {names[0]}.*2 with {re.escape(names[1])}",
                     page.find("#finding").text)
    assert [e.get_attribute("textContent") for e in page.all("td.name")][:2] == names[:2]
    assert page.numbers("tr.unmoved", "assembly") == [3]
    best = pd.read_csv("out/responses.csv").groupby("assembly").q.min()
    assert [float(e.text) for e in page.all("td:last-child")] == pytest.approx(best, rel=0.05)

    frame = page.find(RASTER).rect
    row = next(r for r in page.all(".regressor") if names[1] in r.get_attribute("textContent"))
    marks = [mark.rect["x"] - frame["x"] for mark in row.find_elements("tag name", "rect")]
    assert 599 * np.array(marks) / frame["width"] == pytest.approx(np.sort(onsets[1]), abs=1)

    page.find('#regressors [data-cluster="2"]').click()
    assert page.marked() == {2} and f"responds to {names[1]}" in page.status()
    means = pd.read_csv("out/trial-means.csv").query("assembly == 2")["mean"]
    shown = np.concatenate([-points(path)[:, 1] for path in page.driver.execute_script(
        "return [...document.querySelectorAll('.mean')].map(e => ({d: e.getAttribute('d')}))")])
    assert np.corrcoef(shown, means)[0, 1] > 0.999
    lines = [p for p in figure("trials").find(".//*[@data-cluster='2']") if p.get("fill") == "none"]
    assert np.corrcoef(np.concatenate([points(p)[1:, 1] for p in lines]), means)[0, 1] < -0.999
    page.slide("go-to", "1", Keys.ENTER)
    assert f"responds to {names[0]}" in page.status()


@thorough
def test_cells_lie_where_they_should_if_the_slices_cut_the_rows_of_the_file(show, made):
    write_minc("in.mnc", read_minc(made / "tissue.mnc").transpose(0, 3, 2, 1).copy(),
               "time,xspace,yspace,zspace")
    voxclust("assemblies", "in.mnc", "out")
    page = show()
    page.find("tbody tr").click()
    page.assert_lit(members(page, 1), read_minc("out/cells.mnc").T)


@thorough
def test_a_gap_in_time_stays_empty(show):
    np.savetxt("times.txt", np.arange(600) + 400 * (np.arange(600) >= 300))
    from_table(planted()[0], "--times=times.txt")
    page = show()
    is_white = (page.canvas(RASTER) == 0xFFFFFF).all(axis=0)
    assert is_white.mean() == pytest.approx(0.4, abs=0.03) and is_white[len(is_white) // 2]
    assert page.find("#traces path").get_attribute("d").count("M") == 2


@thorough
@slow
def test_of_too_many_cells_the_page_holds_every_second_and_says_so(show):
    traces = np.random.default_rng(1).normal(size=(131074, 48)).astype("f4")
    from_table(traces)
    page = show()
    assert "one cell in 2" in page.find("#finding").text and len(page.order) == 65537
    page.slide("go-to", "131073", Keys.ENTER)
    shown = page.trace('[data-cell="131073"]')
    assert np.corrcoef(shown, np.load("out/traces.npy")[131072])[0, 1] > 0.999


@pytest.fixture
def show_plain(browser):
    yield from showing(browser, Page)


@thorough
def test_the_page_of_a_pool_counts_recordings_sorts_and_lights(show_plain):
    random, onsets = np.random.default_rng(1), [23, 61, 122, 150, 217, 249, 330, 371]
    Path("events.csv").write_text("onset,duration,name\n" + "".join(f"{o},2,<i>\n" for o in onsets))
    driven = 5 * np.convolve(np.isin(range(400), onsets), 0.8 ** np.arange(30))[:400]
    for name, sizes in ("one", [6, 16]), ("<b>two", [7, 0]):
        patterns = np.r_[[driven], transients(random, 1, 400)].repeat(sizes, axis=0)
        patterns = np.r_[patterns, transients(random, 10, 400)]
        np.save("table.npy", patterns + random.normal(0, 0.3, patterns.shape))
        voxclust("assemblies", "--table", "table.npy", name)
    voxclust("pool", "--regressors=events.csv", "--decay=4", "one", "<b>two", "out")
    page = show_plain()
    assert page.find("#paths").text.split() == ["one", "<b>two"]
    assert [row.text.split()[1:3] for row in page.all("tbody tr")] == [["2", "13"], ["1", "16"]]
    assert page.find("tr:not(.unmoved) td.name").text == "<i>"
    page.find("th:nth-child(3) button").click()
    page.find("tbody tr").send_keys(Keys.ENTER)
    for name in "recordings", "regressors", "trials":
        lit = page.all(f"#{name} [data-cluster]:not(.dimmed)")
        assert {group.get_attribute("data-cluster") for group in lit} == {"2"}


# ---- Figures ----

def picture(page, image):
    """The colours of a PNG in a figure, with 0 where it is clear."""
    page.driver.execute_async_script(
        """const [src, done] = arguments, image = Object.assign(new Image(), {src});
        image.decode().then(() => {
          const {width, height} = image, canvas = add(document.body, "canvas", {width, height});
          done(canvas.getContext("2d").drawImage(image, 0, 0));
        });""", image.get("{http://www.w3.org/1999/xlink}href"))
    return page.canvas("body > canvas:last-child")


@thorough
def test_the_figures_hold_what_the_page_shows(show, image):
    page, labels = show(), read_minc("out/labels.mnc")
    assert figures() == {"assemblies", "map", "raster", "removed", "traces"}
    layers = figure("map").findall(SVG + "image")
    views = labels.any(axis=0), labels.any(axis=2).T, labels.any(axis=1)
    for layer, expected in zip(layers, views, strict=True):
        assert np.array_equal(tinted(picture(page, layer))[::-8, ::8], expected)

    rows = picture(page, figure("raster").find(SVG + "image")) & 255
    shown = page.voxels(RASTER, (len(rows), 240))[::-1] & 255
    frames = ((np.arange(240) + 0.5) * rows.shape[1] / 240).astype(int)
    assert np.corrcoef(rows[:, frames].ravel(), shown.ravel())[0, 1] > 0.98

    removed = pd.read_csv("out/removed.csv")
    lines = [path for path in figure("removed").iter(SVG + "path") if path.get("fill") == "none"]
    for path, name in zip(lines, removed.columns[1:], strict=True):
        assert np.corrcoef(points(path)[1:, 1], removed[name])[0, 1] < -0.99
    assert f"a drift of {100 * np.ptp(removed.drift):.1f}%" in page.find("#finding").text


# As Machado, Oliveira and Fernandes (2009) have them, which is not how the palette was chosen.
DICHROMATS = [[[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
              [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]]


def test_the_colours_of_assemblies_differ_to_the_colour_blind():
    random = np.random.default_rng(1)
    from_table(transients(random, 12, 600).repeat(6, axis=0) + random.normal(0, 0.3, (72, 600)))
    colours = np.array(json.loads(embedded("scene"))["colours"][1:])
    rgb = (colours[:, None] >> np.array([16, 8, 0]) & 255) / 255
    assert len(colours) == 12
    for vision in DICHROMATS:
        seen = ((rgb ** 2.2 @ np.transpose(vision)).clip(0, 1) ** (1 / 2.2) * 255).astype(int)
        lab = cielab(seen @ [1 << 16, 1 << 8, 1])
        # About 2.3 can just be seen side by side.
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(lab, 2)) > 10


# ---- The command ----

def test_report_draws_the_same_bytes_again_within_the_least_budget(image):
    before = files("out")
    least = int(re.search(r"--memory (\d+)M", refused("report", "--memory=1M", "out"))[1])
    for name in drawn():
        Path("out", name).unlink()
    peak = peak_memory("report", "--threads=3", f"--memory={least}M", "out")
    assert files("out") == before and (SANITIZED or peak <= least)


@pytest.mark.parametrize("name", ["cells.csv", "removed.csv", "traces.npy"])
def test_a_file_that_was_cut_short_is_named(image, name):
    data = Path("out", name).read_bytes()
    Path("out", name).write_bytes(data[:len(data) // 2])
    before = files("out")
    assert name in refused("report", "out") and files("out") == before
