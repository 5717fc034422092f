"""The page of cells and assemblies, in a real browser."""

import numpy as np
import pandas as pd
from selenium.webdriver import Keys

import test_report
from support import model, read_minc, voxclust, write_minc
from test_cell_commands import TISSUE, noise
from test_report import SVG, figure

browser, show = test_report.browser, test_report.show


def tissue():
    voxclust("simulate", *TISSUE, "--edges", 0.5, "--shape", "160,1,40,60", "tissue.mnc")


def tints(page, image):
    """How far from grey each voxel of a plane is at its middle."""
    pixels = page.pixels("z")[::-1]
    rows, columns = ((np.arange(n) + 0.5) * m // n for n, m in zip(image.shape, pixels.shape))
    colours = pixels[np.ix_(rows.astype(int), columns.astype(int))]
    return np.ptp([colours >> shift & 255 for shift in (0, 8, 16)], axis=0)


def test_assemblies_lie_where_the_volumes_say(show):
    tissue()
    voxclust("assemblies", "tissue.mnc", "out")
    labels, image = read_minc("out/labels.mnc")[0], read_minc("out/cells.mnc")[0]
    cells, assemblies = pd.read_csv("out/cells.csv"), pd.read_csv("out/assemblies.csv")
    page = show()
    assert page.find("h1").text == f"2 assemblies among {len(cells)} cells"
    assert f"{assemblies.cells.sum()} cells form 2 assemblies" in page.find("#finding").text
    assert ("Take care" in page.find("#finding").text) == any(assemblies.stability < 0.5)
    assert np.array_equal(tints(page, image) > 35, labels > 0)

    row = page.find('#assemblies [data-cluster="2"]')
    second = assemblies.iloc[1]
    assert row.text.split()[:3] == ["2", f"{second.cells:.0f}", f"{second.coherence:.2f}"]
    row.click()
    assert np.array_equal(tints(page, image) > 35, labels == 2)
    row.send_keys(Keys.ESCAPE)

    page.find("#by-kind").click()
    page.find("#legend button").click()
    assert np.array_equal(tints(page, image) > 5, np.r_[False, cells.kind == "soma"][image])

    shown = [int(e.get_attribute("data-cell")) for e in page.all('[data-cluster="1"] [data-cell]')]
    members = cells[cells.assembly == 1].sort_values(["kind", "snr"], ascending=False)
    assert shown == list(members.cell[:5])
    before = page.pixels("z")
    page.find(f'[data-cell="{shown[0]}"]').click()
    ring = np.argwhere((page.pixels("z") != before)[::-1]).mean(axis=0) / before.shape * image.shape
    assert np.abs(ring - 0.5 - members[["y", "x"]].to_numpy()[0]).max() < 2


def test_a_trace_is_its_row_of_the_array():
    tissue()
    voxclust("cells", "tissue.mnc", "out")
    traces = np.load("out/traces.npy")
    rows = figure("traces").findall(f"{SVG}g[@data-cell]")
    assert len(rows) == min(20, len(traces) - model("out")["cells"]["artefacts"])
    for row in rows:
        points = row.find(f"{SVG}path").get("d")[1:].split()[1:]
        heights = [-float(point.split(",")[1]) for point in points]
        assert np.corrcoef(heights, traces[int(row.get("data-cell")) - 1])[0, 1] > 0.999


def test_a_page_of_no_cells(show):
    write_minc("noise.mnc", noise())
    voxclust("assemblies", "noise.mnc", "out")
    page = show()
    assert page.find("h1").text == "No cells" and not page.all("figure")
    assert page.pixels("z").any()


def test_a_page_of_a_table_has_no_image_and_keeps_its_name_as_text(browser, tmp_path):
    traces = noise((31, 400))
    traces[1:11] += 4 * np.convolve(traces[0] - 100, np.ones(6), "same")
    np.save("<i>.npy", traces[1:])
    voxclust("assemblies", "--table", "<i>.npy", "out")
    browser.get((tmp_path / "out/report.html").as_uri())
    find = browser.find_element
    assert find("tag name", "h1").text == "1 assembly among 30 cells"
    assert not find("id", "viewer").is_displayed() and "<i>.npy" in find("tag name", "dd").text
    row = find("css selector", "#assemblies [data-cluster]")
    row.click()
    assert row.get_attribute("aria-pressed") == "true" and browser.get_log("browser") == []
