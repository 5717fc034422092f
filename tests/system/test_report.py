"""report.html in a real browser, the figures, and the report command."""

import csv
import itertools
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import tifffile
from selenium.webdriver import ActionChains, Keys

from pages import Page, showing
from support import (SANITIZED, files, heavy, model, peak_memory, read_minc, refused, sample, table,
                     voxclust, write_minc)

SVG = "{http://www.w3.org/2000/svg}"
FIGURES = {"activity", "curves", "labels", "mean", "selection", "series"}
SPACE = "zspace,yspace,xspace"


class ClusterPage(Page):
    READY = "#controls:not([hidden])"

    def size(self, axis):
        box = self.find(f"#pane-{axis}").rect
        return box["width"], box["height"]

    def pixels(self, axis):
        """The colours of the pane that cuts across an axis, as 0xRRGGBB, from the top."""
        return self.canvas(f"#pane-{axis} canvas")

    def picture(self, figure):
        """The same for the PNG inside a figure."""
        return np.array(self.driver.execute_async_script(
            """const [element, done] = arguments, image = new Image();
            image.src = element.href.baseVal;
            image.decode().then(() => {
              const {width, height} = image;
              const context = new OffscreenCanvas(width, height).getContext("2d");
              context.drawImage(image, 0, 0);
              const view = new DataView(context.getImageData(0, 0, width, height).data.buffer);
              done(Array.from({length: height}, (_, y) =>
                Array.from({length: width}, (_, x) => view.getUint32(4 * (y * width + x)) >>> 8)));
            });""", self.find(f"#{figure} image")))

    def click_pixel(self, axis, row, column):
        n_rows, n_columns = self.pixels(axis).shape
        width, height = self.size(axis)
        x, y = ((column + 0.5) / n_columns - 0.5) * width, ((row + 0.5) / n_rows - 0.5) * height
        pane = self.find(f"#pane-{axis}")
        ActionChains(self.driver, 0).move_to_element_with_offset(pane, x, y).click().perform()

    def isolated(self):
        return [int(e.get_attribute("data-cluster")) for e in self.all("[aria-pressed=true]")]


@pytest.fixture
def show(browser):
    yield from showing(browser, ClusterPage)


def recording(shape, k=4, n_frames=40, noise=0.3):
    """Voxels of k kinds, scattered at random. The higher kinds are brighter, and all drift."""
    rng = np.random.default_rng(1)
    t = np.linspace(0, 1, n_frames)[:, None]
    curves = 100 + 20 * np.arange(k) + 8 * np.sin(4 * t * (1 + np.arange(k) % 4)) + 30 * t
    data = curves[:, rng.integers(k, size=shape)]
    return (data + noise * rng.normal(size=data.shape)).astype("f4")


def run(*options, shape=(6, 9, 14), k=4, name="in.mnc", **axes):
    """Makes results in `out`. Each keyword, such as xspace, gives attributes of that axis."""
    write_minc(name, recording(shape, k), ",".join(["time", *SPACE.split(",")[-len(shape):]]))
    with h5py.File(name, "a") as file:
        for axis, attributes in axes.items():
            file[f"minc-2.0/dimensions/{axis}"].attrs.update(attributes)
    voxclust("run", f"-k{k}", *options, name, "out")
    return read_minc("out/labels.mnc")


def figure(name, outdir="out"):
    return ElementTree.parse(f"{outdir}/figure-{name}.svg").getroot()


def figures(outdir="out"):
    """The names of the figures there, all of which must be well-formed and hold only numbers."""
    names = {path.stem.split("-")[1] for path in Path(outdir).glob("figure-*.svg")}
    for name in names:
        for element in figure(name, outdir).iter():
            assert not re.search(r"\b(nan|inf)\b", " ".join(element.attrib.values())[:200])
    return names


def groups(root):
    return [(int(g.get("data-cluster")), g) for g in root.iterfind(".//*[@data-cluster]")]


def palette(outdir="out"):
    """The colour of each label, as the curves have it."""
    strokes = [g.find(SVG + "path").get("stroke") for _, g in groups(figure("curves", outdir))]
    return np.array([0] + [int(stroke[1:], 16) for stroke in strokes])


def enlarged(pixels):
    """A small slice of labels as its figure holds it."""
    return pixels.repeat(8, 0).repeat(8, 1)


def points(path):
    return np.array(re.findall(r"([\d.]+),([\d.]+)", path.get("d")), float)


def drawn(outdir="out"):
    return {name: data for name, data in files(outdir).items() if name.endswith((".svg", ".html"))}


# ---- The viewer ----

def test_sliders_move_through_all_three_axes(show):
    labels = run()
    coloured, page = palette()[labels], show()
    page.slide("opacity", Keys.END)
    assert (page.pixels("z") == coloured[3, ::-1]).all()
    page.slide("slice-z", Keys.RIGHT)
    page.slide("slice-y", Keys.HOME)
    page.slide("slice-x", Keys.END, Keys.LEFT)
    assert (page.pixels("z") == coloured[4, ::-1]).all()
    assert (page.pixels("y") == coloured[::-1, 0]).all()
    assert (page.pixels("x") == coloured[:, ::-1, 12].T).all()
    assert page.find("#sliders").text.split("\n") == ["z = 4", "y = 0", "x = 12"]

    page.slide("opacity", Keys.HOME)
    mean, greys = read_minc("out/mean.mnc"), page.pixels("z")
    assert (greys % 0x010101 == 0).all()
    assert np.corrcoef(greys.ravel(), mean[4, ::-1].ravel())[0, 1] > 0.9999
    assert np.corrcoef(page.picture("mean").ravel(), mean[3, ::-1].ravel())[0, 1] > 0.9999
    assert (page.picture("labels") == enlarged(coloured[3, ::-1])).all()


def test_a_click_isolates_a_cluster(show):
    labels = run()[3, ::-1]
    page = show()
    everything = page.pixels("z")
    assert (everything % 0x010101 != 0).all()

    page.click_pixel("z", 2, 11)
    label = labels[2, 11]
    assert page.isolated() == [label]
    assert ((page.pixels("z") % 0x010101 != 0) == (labels == label)).all()
    assert page.find("#sliders").text.split("\n") == ["z = 3", "y = 6", "x = 11"]
    size = table("out/clusters.csv")[label - 1]["voxels"]
    assert f"Cluster {label}: {size} voxels" in page.find("#status").text
    lit = page.all("[data-cluster]:not(.dimmed)")
    assert len(lit) >= 3 and {e.get_attribute("data-cluster") for e in lit} == {str(label)}

    other = label % 4 + 1
    page.find(f'#activity [data-cluster="{other}"]').click()
    assert page.isolated() == [other]
    assert ((page.pixels("z") % 0x010101 != 0) == (labels == other)).all()
    page.find("body").send_keys(Keys.ESCAPE)
    assert page.isolated() == [] and (page.pixels("z") == everything).all()


def test_picking_a_small_cluster_goes_to_it_and_smoothed_labels_can_be_shown(show):
    labels = np.minimum(run(), 3)
    labels[1, 7, 2] = 4
    write_minc("out/labels.mnc", labels, SPACE)
    write_minc("out/labels-smooth.mnc", np.full_like(labels, 2), SPACE)
    voxclust("report", "out")
    page = show()
    page.find('#activity [data-cluster="4"]').click()
    assert page.find("#sliders").text.split("\n") == ["z = 1", "y = 7", "x = 2"]
    page.find("#show-all").click()
    page.slide("opacity", Keys.END)
    page.find("#smoothed").click()
    assert (page.pixels("z") == palette()[2]).all()


def test_proportions_directions_and_scale_follow_the_geometry(show):
    um = np.bytes_("um")
    labels = run(xspace={"step": -2.0, "units": um}, yspace={"step": -3.0, "units": um},
                 zspace={"step": 5.0, "units": um})
    page = show()
    extents = [14 * 2, 9 * 3, 14 * 2, 6 * 5, 6 * 5, 9 * 3]
    scales = np.ravel([page.size(axis) for axis in "zyx"]) / extents
    assert scales == pytest.approx(scales[0], rel=0.005)  # to the nearest pixel
    image = figure("labels").find(SVG + "image")
    assert float(image.get("width")) / float(image.get("height")) == pytest.approx(28 / 27, 0.005)
    bar = page.find(".pane b")
    assert bar.text == "5 µm" and bar.rect["width"] == pytest.approx(5 * scales[0], abs=1)
    page.slide("opacity", Keys.END)
    assert (page.pixels("z") == palette()[labels[3, :, ::-1]]).all()
    assert (page.picture("labels") == enlarged(page.pixels("z"))).all()


def test_the_order_of_the_axes_in_the_file_does_not_turn_the_picture(show):
    write_minc("in.mnc", recording((14, 6, 9)), "time,xspace,zspace,yspace")
    voxclust("run", "-k4", "in.mnc", "out")
    expected = palette()[read_minc("out/labels.mnc")[:, 3, ::-1].T]
    page = show()
    page.slide("opacity", Keys.END)
    assert (page.pixels("z") == expected).all()
    assert (page.picture("labels") == enlarged(expected)).all()


def test_results_of_tiff_have_their_first_row_at_the_top(show):
    tifffile.imwrite("in.tif", recording((6, 9, 14)), imagej=True, metadata={"axes": "TZYX"})
    voxclust("run", "-k4", "in.tif", "out")
    labels = tifffile.imread("out/labels.tif")
    shutil.move("out/labels.tif", ".")
    voxclust("report", "out")
    assert (show().picture("labels") == enlarged(palette()[labels[3]])).all()


@pytest.mark.parametrize("shape, k", [((9, 14), 4), ((1, 9, 14), 1), ((70,), 2), ((1, 1, 1), 1)])
def test_flat_recordings_and_a_fixed_k(show, shape, k):
    labels = run(shape=shape, k=k)
    page = show()
    assert figures() == FIGURES - {"selection"}
    assert "set beforehand" in page.find("#why").text
    assert page.find("h1").text == ("1 cluster" if k == 1 else f"{k} clusters")
    assert len(page.all(".pane")) == 1 and page.all("#sliders input") == []
    page.slide("opacity", Keys.END)
    assert (page.pixels("z") == palette()[labels.reshape(-1, shape[-1])[::-1]]).all()


def test_figures_and_slices_can_be_saved(show, tmp_path):
    run()
    page = show()
    page.save_to(tmp_path)
    for button in page.all("#labels button, #save-view"):
        button.send_keys(Keys.ENTER)
    page.wait(lambda: all(Path(n).exists() for n in ("figure-labels.svg", "figure-labels.png",
                                                     "slices.png")))
    assert len(groups(figure("labels", "."))) == 4
    width = int.from_bytes(Path("figure-labels.png").read_bytes()[16:20], "big")
    assert width == 3 * int(figure("labels").get("width"))


# ---- Words ----

def test_the_page_says_why_this_k_and_repeats_the_warnings(show):
    run("-k2:4", k=4)
    page, found = show(), model("out")
    assert figures() == FIGURES and len(found["warnings"]) > 0
    assert [e.get_attribute("textContent") for e in page.all("#warnings li")] == found["warnings"]
    why = page.find("#why").text
    assert "from 2 to 4" in why and found["selection"]["reason"] in why
    words = "".join(figure("selection").itertext())
    assert f"k = {found['k']}" in words and "time" not in words
    assert "{{" not in page.find("body").text and page.all("#alike") == []


def test_every_way_to_results_has_its_own_words():
    def page(outdir):
        return " ".join(Path(outdir, "report.html").read_text().split())

    run("-k2:6")
    voxclust("assign", "out/model.json", "out/store", "assigned")
    assert "those of a saved model" in page("assigned") and "was tried" not in page("assigned")
    assert "dimmest up" in page("out") and "dimmest up" not in page("assigned")
    assert figures("assigned") == FIGURES - {"selection"}
    voxclust("cluster", "--from=out", "-k3", "out/store", "three")
    assert "set beforehand" in page("three") and "scored lowest" not in page("three")
    voxclust("cluster", "-k3", "--model=gmm", "--dff", "out/store", "mixed")
    assert re.search(r"gmm with \w+ covariance on ΔF/F", page("mixed"))
    rows = groups(figure("activity", "mixed"))
    ranges = [float(row.findall(SVG + "text")[1].text) for _, row in rows]
    activity = np.loadtxt("mixed/activity.csv", delimiter=",", skiprows=1)[:, 1:]
    assert ranges == pytest.approx(np.ptp(activity, axis=0), rel=0.05)  # shown to two digits
    assert 'id="layer-smooth"' not in page("out")
    voxclust("smooth", "out/store", "out")
    assert 'id="layer-smooth"' in page("out")


def test_clusters_that_differ_only_in_brightness_get_advice():
    write_minc("in.mnc", recording((5, 6), k=1) * np.arange(1, 7), "time,yspace,xspace")
    voxclust("run", "-k3", "in.mnc", "out")
    assert 'id="alike"' in Path("out/report.html").read_text()


def test_hostile_names_stay_text(show):
    name = "<img src=x onerror=alert(1)>&amp;{{js}}\x1b<!--<script>\".mnc"
    headers = ["</svg></script><script>alert(1)</script>", "=1+1", "@SUM(A1)", "-2+3", "+cmd|x",
               'a,"b"', "%n%s]]>", "größe"]
    traces = np.random.default_rng(1).normal(size=(40, len(headers)))
    with open("traces.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([headers, *traces])
    units = {"step": 2.0, "units": np.bytes_('"><img src=x>')}
    run("--regressors", "traces.csv", name=name, xspace=units)

    page = show()
    assert len(page.all("script:not([type])")) == 1 and page.all("img") == []
    assert name.replace("\x1b", "\ufffd") in page.find("#command").get_attribute("textContent")
    assert page.find(".pane b").text == '5 "><img src=x>'
    assert [e.get_attribute("textContent") for e in page.all("#regressors title")] == headers
    assert "regressors" in figures()
    for path in Path("out").glob("*.csv"):
        with open(path, newline="", encoding="utf-8") as file:
            cells = itertools.chain(*csv.reader(file))
            assert [c for c in cells if re.match(r"\s*([=+@]|-(?![\d.e+-]+$)|-2\+)", c)] == []


def test_bytes_that_are_not_text_leave_the_figures_well_formed():
    run()
    bad = b"caf\xe9,\xed\xa0\x80,\xc0\xbc,\xef\xbf\xbf,a\x01b," + "é".encode() * 300
    rows = b"".join(b"%d,0.5,-1,NaN,,0,1\n" % label for label in range(1, 5))
    Path("out/regressors.csv").write_bytes(b"cluster," + bad + b"\n" + rows)
    voxclust("report", "out")
    root = figure("regressors")
    assert [t.text.replace("\ufffd", "?") for t in root.iter(SVG + "title")] == [
        "caf?", "???", "??", "???", "a?b", "é" * 255 + "?"]
    assert [t.text for t in groups(root)[2][1].iter(SVG + "text")] == [
        "3", "0.50", "-1.00", "0.00", "1.00"]


# ---- Figures ----

def cielab(colours):
    rgb = (colours[:, None] >> np.array([16, 8, 0]) & 255) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array([[.4124, .3576, .1805], [.2126, .7152, .0722], [.0193, .1192, .9505]])
    x, y, z = np.cbrt(linear @ to_xyz.T / to_xyz.sum(1)).T
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], 1)


def test_fifty_clusters_have_distinct_colours_that_are_the_same_everywhere():
    run(k=50)
    colours = palette()
    lab = cielab(colours[1:])
    # About 2.3 can just be seen side by side.
    assert len(lab) == 50 and min(np.linalg.norm(a - b) for a, b in
                                  itertools.combinations(lab, 2)) > 12
    for name in "activity", "curves", "labels", "series":
        assert len(groups(figure(name))) >= 10
        for label, group in groups(figure(name)):
            assert f"#{colours[label]:06x}" in ElementTree.tostring(group, "unicode")


def test_more_clusters_than_a_byte_holds(show):
    labels = run("--basis=4", shape=(20, 30), k=300)
    page = show()
    sizes = [int(row["voxels"]) for row in table("out/clusters.csv")]
    listed = [label for label, _ in groups(figure("activity"))]
    assert listed == sorted(sorted(range(1, 301), key=lambda label: -sizes[label - 1])[:200])
    assert "200 largest" in page.find("body").text
    row, column = np.argwhere(labels[::-1] == labels.max())[0]
    page.click_pixel("z", row, column)
    assert labels.max() > 255 and f"Cluster {labels.max()}:" in page.find("#status").text


def test_the_curves_and_bars_are_those_of_the_tables():
    run()
    rows = table("out/curves.csv")
    values = np.array([[row[f"cluster_{i + 1}"] for row in rows] for i in range(4)], float)
    clusters = [group for _, group in groups(figure("curves"))]
    heights = np.array([points(g.find(SVG + "path"))[1:, 1] for g in clusters])
    slope, level = np.polyfit(values.ravel(), heights.ravel(), 1)
    assert slope < 0 and np.abs(level + slope * values - heights).max() < 0.1  # pixels
    bars = np.array([g.find(SVG + "rect").get("height") for g in clusters], float)
    sizes = np.array([row["voxels"] for row in table("out/clusters.csv")], float)
    assert bars / bars.max() == pytest.approx(sizes / sizes.max(), abs=0.001)


@pytest.mark.parametrize("options", ["--detrend=linear", "--detrend=residual", "--detrend=none",
                                     "--basis-type=polynomial"])
def test_fits_lie_over_their_series_whatever_was_removed(options):
    run("--basis=16", options)
    data, panels = read_minc("in.mnc"), groups(figure("series"))
    assert len(panels) == 10
    for label, group in panels:
        x, y, z = map(int, re.findall(r"= (\d+)", "".join(group.itertext())))
        raw, fit = (points(path)[1:, 1] for path in group.iter(SVG + "path"))
        assert label == read_minc("out/labels.mnc")[z, y, x]
        assert np.corrcoef(raw, data[:, z, y, x])[0, 1] < -0.9999
        assert np.std(raw - fit) < 0.15 * np.std(raw) and abs(np.mean(raw - fit)) < 0.2


def test_lines_break_at_gaps_and_keep_every_spike():
    n = 5000
    data = recording((3,), k=1, n_frames=n)
    data[1234] += 1000
    data[2000:2200] = np.nan
    times = np.arange(n) + 500.0 * (np.arange(n) > 4000)
    write_minc("in.mnc", data, "time,xspace", times=times)
    voxclust("run", "-k1", "--basis=8", "in.mnc", "out")
    raw = groups(figure("series"))[0][1].find(SVG + "path")
    heights = points(raw)[:, 1]
    assert raw.get("d").count("M") == 3 and len(heights) < 1000
    assert np.median(heights) - heights.min() > 60
    assert groups(figure("curves"))[0][1].find(SVG + "path").get("d").count("M") == 2


@pytest.mark.parametrize("scale, offset", [(1e-20, 0), (1e12, 0), (1, 1e6), (-1, 0)])
def test_axes_have_ticks_at_any_scale(scale, offset):
    write_minc("in.mnc", recording((5, 6)) * scale + offset, "time,yspace,xspace",
               times=1.7e9 + np.arange(40) / 4)
    voxclust("run", "-k4", "in.mnc", "out")
    assert figures() == FIGURES - {"selection"}
    texts = ["".join(t.itertext()) for t in figure("curves").iter(SVG + "text")]
    for ticks in (texts[1:texts.index("Time (s)")],
                  texts[texts.index("Time (s)") + 1:texts.index("Intensity")]):
        steps = np.diff(np.array(ticks, float))
        assert len(steps) >= 1 and steps[0] > 0 and steps / steps[0] == pytest.approx(1)


@pytest.mark.parametrize("name", ["fish.mnc", "mouse.mnc"])
@heavy
def test_real_recordings(show, name):
    voxclust("run", "-k5", sample(name), "out")
    labels, page = read_minc("out/labels.mnc"), show()
    middle = labels[len(labels) // 2, ::-1]
    page.slide("opacity", Keys.END)
    assert (page.pixels("z") == palette()[middle])[middle > 0].all()


# ---- The command ----

def test_report_draws_the_same_bytes_again_whatever_the_threads_or_budget():
    run("-k2:6")
    before = files("out")
    least = re.search(r"--memory (\d+)M", refused("report", "--memory=1M", "out"))
    for options in ["--threads=1", f"--memory={least[1]}M"], ["--threads=7", "--clobber"]:
        for name in drawn():
            Path("out", name).unlink()
        voxclust("report", *options, "out")
        assert files("out") == before


def test_a_store_may_be_missing_or_elsewhere_but_not_another(show):
    run()
    before = drawn()
    shutil.move("out/store", "moved")
    assert "no sample series" in voxclust("report", "out").stderr
    assert show().find("#no-series").is_displayed()
    assert drawn()["figure-series.svg"] == before["figure-series.svg"]
    assert voxclust("report", "moved", "out").stderr == "" and drawn() == before
    voxclust("fit", "--basis=5", "in.mnc", "other")
    assert "not made from the store other" in refused("report", "other", "out")
    assert "absent" in refused("report", "absent", "out")
    assert drawn() == before


def test_new_results_leave_no_old_figure():
    run("-k2:5")
    voxclust("cluster", "--clobber", "-k3", "out/store", "out")
    assert figures() == FIGURES - {"selection"}


@pytest.mark.parametrize("name, change", [
    ("model.json", None), ("model.json", lambda data: data[:100]),
    ("model.json", lambda data: data.replace(b'"k": 4', b'"k": -4')),
    ("clusters.csv", None), ("clusters.csv", lambda data: data.replace(b"voxels", b"cells")),
    ("clusters.csv", lambda data: data[:data.index(b"\n3,")]),
    ("curves.csv", lambda data: data[:len(data) // 2]), ("curves.csv", lambda data: b""),
    ("selection.csv", lambda data: data.replace(b"\n4,", b"\nfour,")),
    ("labels.mnc", None), ("mean.mnc", lambda data: data[:len(data) // 2]),
])
def test_damaged_results_are_named_and_the_old_report_is_kept(name, change):
    run()
    path = Path("out", name)
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()
    before = files("out")
    assert name in refused("report", "out")
    assert files("out") == before


def test_report_refuses_what_it_cannot_use():
    assert "no/such" in refused("report", "no/such") and not Path("no").exists()
    run()
    busy = subprocess.run(["flock", "out", "voxclust", "report", "out"], capture_output=True)
    assert busy.returncode == 1 and b"another voxclust" in busy.stderr
    write_minc("out/mean.mnc", np.ones((2, 3, 4), "f4"), SPACE)
    assert "differ in shape" in refused("report", "out")


@heavy
def test_a_whole_brain_of_noise_stays_under_20_mb_and_within_the_least_budget(show):
    run(k=50)
    shutil.rmtree("out/store")
    rng, shape = np.random.default_rng(1), (300, 130, 640)
    labels = rng.integers(1, 51, shape, "u1")
    write_minc("out/labels.mnc", labels, SPACE)
    write_minc("out/mean.mnc", rng.integers(0, 256, shape, "u1"), SPACE)
    shutil.copy("out/labels.mnc", "out/labels-smooth.mnc")
    least = int(re.search(r"--memory (\d+)M", refused("report", "--memory=1M", "out"))[1])
    peak = peak_memory("report", f"--memory={least}M", "out")
    assert least < 48 and (SANITIZED or peak <= least)
    assert Path("out/report.html").stat().st_size < 20e6

    page = show()
    z, y, x = json.loads(page.find("#layer-labels").get_attribute("data-strides"))
    assert f"1 voxel in {z * y * x} of the labels" in page.find("#thinned").text
    page.slide("opacity", Keys.END)
    assert (page.pixels("y")[::-1][::z, ::x] == palette()[labels[::z, 65 // y * y, ::x]]).all()
    for path in Path("out").glob("*.mnc"):
        path.unlink()
