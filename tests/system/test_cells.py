"""How well cells and assemblies are found. tests/bench/tissue.py scores more and larger tissues."""

import numpy as np
import pytest
from scipy import ndimage

from scoring import Truth, match, members, read_cells, score
from support import heavy, model, read_minc, sample, slow, table, voxclust, write_minc
from tissues import ARTEFACTS, CASES, CORTEX, plant
from traces import decayed, transients

SMALL = "--shape 600,6,48,64 --assemblies 3"
PLANE = CORTEX + " --shape 400,1,160,160 --cells 80"


def find(*options, command="assemblies", recording="tissue.mnc"):
    lines = voxclust(command, "--clobber", *options, recording, "out").stdout.splitlines()
    return {name: value.strip() for name, value in (line.split(":", 1) for line in lines)}


def diameters(summary):
    return [float(word) for word in summary["diameter"].split(" voxels")[0].split(" x ")]


def paired_traces(partner):
    return np.load("true.npy")[partner >= 0], np.load("out/traces.npy")[partner[partner >= 0]]


@slow
@pytest.mark.parametrize("case, least", [("usual", 0.94), ("dim", 0.87)])
def test_finds_the_planted_cells_and_assemblies(case, least):
    """The edges of the cells are soft, so even the right cells differ by some of their voxels
    from the truth, which is cut at a fixed share of their light."""
    truth = plant(CASES[case])
    summary, found = find(), score("out", truth)
    assert found.k == found.true_k == 8 and found.f1 > least and found.silent < 0.001
    assert found.found > 0.95 and found.n_cells < 1.05 * truth.active.sum()
    assert diameters(summary) == pytest.approx([2.3, 4.5, 4.5], abs=0.4)
    assert float(summary["dark level"]) == pytest.approx(100, abs=1)


@pytest.mark.parametrize("nuisance", ["--flicker 0.02", "--shake 0.1", "--flashes 0.5",
                                      "--neuropil 0.2"])
def test_nuisance_makes_neither_cells_nor_assemblies(nuisance):
    truth = plant(f"{SMALL} --seed 11 --assemblies 0 {nuisance}")
    find()
    found = score("out", truth)
    # Such neuropil leaves six diffuse units. Rounding decides whether one is called an artefact.
    n_false = 6 if "neuropil" in nuisance else 5
    assert found.k == 0 and found.found > 0.9 and found.n_cells <= truth.active.sum() + n_false


@slow
def test_many_cells_with_two_events_each_form_no_assembly():
    truth = plant("--seed 1 --shape 160,16,130,320 --cells 4000 --assemblies 0")
    find()
    assert score("out", truth).k == 0


@pytest.mark.parametrize("counts", [0.05, 400])
def test_noise_has_no_cells(counts):
    noise = np.random.default_rng(1).poisson(counts, (200, 4, 64, 64)).astype("u2")
    write_minc("tissue.mnc", noise)
    assert "assumed" in find()["diameter"] and table("out/cells.csv") == []


def test_rings_are_whole_somata():
    """The two dimmest of the 47 active cells are found only in part."""
    truth = plant(f"{PLANE} --seed 12")
    assert diameters(find(command="cells")) == pytest.approx([13, 13], abs=1.5)
    partner = match(members(truth.cells), members(read_cells("out", ["soma"])))
    active = truth.active[1:]
    assert np.mean(partner[active] >= 0) > 0.9 and np.all(partner[~active] < 0)


def test_traces_hold_no_neuropil():
    def likeness(traces, planted):
        return np.median([np.corrcoef(a, b)[0, 1] for a, b in zip(traces, planted)])

    ours, raw = [], []
    for neuropil in 0, 0.5:
        truth = plant(f"{PLANE} --seed 12 --neuropil {neuropil} --true-traces true.npy")
        find(command="cells")
        partner = match(members(truth.cells), members(read_cells("out")))
        planted, fitted = paired_traces(partner)
        sums = read_minc("tissue.mnc").reshape(400, -1) @ members(truth.cells)[partner >= 0].T
        ours.append(likeness(fitted, planted))
        raw.append(likeness(sums.T, planted))
    assert ours[1] > raw[1] and ours[0] - ours[1] < (raw[0] - raw[1]) / 3


def test_traces_are_dff():
    """With no haze in F, a cell's dF/F is the planted one, less its drift."""
    truth = plant(f"{SMALL} --seed 13 --haze 0.01 --photons 400 --true-traces true.npy")
    find(command="cells")
    partner = match(members(truth.cells), members(read_cells("out")))
    planted, fitted = paired_traces(partner)
    assert len(planted) > 100
    assert np.median(fitted.std(axis=1) / planted.std(axis=1)) == pytest.approx(0.85, abs=0.1)
    assert np.median(np.percentile(fitted, 20, axis=1)) == pytest.approx(0, abs=0.02)


def test_edges_and_stripes_are_artefacts_and_join_nothing():
    truth = plant(f"{PLANE} --seed 14 --assemblies 2 {ARTEFACTS}")
    find()
    rows, found = table("out/cells.csv"), score("out", truth)
    artefacts = [row for row in rows if row["kind"] == "artefact"]
    assert len(artefacts) > 20 and {row["assembly"] for row in artefacts} == {"0"}
    assert found.k == 2 and found.silent < 0.005 and found.n_cells < 1.15 * truth.active.sum()


@heavy
def test_edges_neither_set_the_diameter_nor_join_at_the_corners():
    truth = plant(f"--seed 4 --assemblies 0 {ARTEFACTS}")
    assert diameters(find()) == pytest.approx([2.3, 4.5, 4.5], abs=0.4)
    assert score("out", truth).k == 0


@slow
def test_tiles_leave_no_seams():
    """256 values for each of 108,000 voxels make several tiles."""
    truth = plant("--seed 15 --shape 512,6,120,150 --rate 0.04")
    find("--basis", 256, command="cells")
    found = score("out", truth)
    assert found.found > 0.985 and found.n_cells < 1.05 * truth.active.sum()
    cells = read_minc("out/cells.mnc")
    sizes = np.bincount(cells.ravel())[1:]
    assert list(sizes) == [int(row["voxels"]) for row in table("out/cells.csv")] and sizes.min() > 1


def test_masks_gaps_and_missing_samples():
    truth = plant(f"{SMALL} --seed 16")
    random = np.random.default_rng(1)
    kept = np.r_[0:250, 330:600]
    data = read_minc("tissue.mnc")[kept].astype("f4")
    data[random.random(data.shape) < 0.02] = np.nan
    write_minc("holes.mnc", data, times=kept.astype(float))
    find("--roi", ":,:,0:39", recording="holes.mnc")
    cells = read_minc("out/cells.mnc")
    inside = truth._replace(active=truth.active & ~np.isin(np.arange(len(truth.active)),
                                                           truth.cells[..., 40:]))
    found = score("out", inside)
    assert not cells[..., 40:].any() and found.found > 0.95 and found.k == 3
    assert np.isfinite(np.load("out/traces.npy")).all()


def shaky_border(data, fill):
    for frame, depth in zip(data, np.random.default_rng(1).integers(0, 3, len(data))):
        frame[:, :depth] = fill


@pytest.mark.parametrize("hole, fill", [(np.s_[:10], 0), (np.s_[300:330], np.nan),
                                        (np.s_[400:, :, :2], np.nan), (shaky_border, 0)])
def test_blanked_frames_and_borders_make_no_cells(hole, fill):
    truth = plant(f"{SMALL} --seed 19")
    data = read_minc("tissue.mnc").astype("f4")
    if callable(hole):
        hole(data, fill)
    else:
        data[hole] = fill
    write_minc("holes.mnc", data)
    voxclust("fit", "holes.mnc", "plain")
    for recording in "holes.mnc", "plain":
        find(recording=recording)
        found = score("out", truth)
        assert found.k == 3 and found.found > 0.97 and found.n_cells < 1.05 * truth.active.sum()
        assert abs(np.load("out/traces.npy")).max() < 3


@pytest.mark.parametrize("value", [1e22, 9.97e36])
def test_a_fill_value_costs_only_its_voxel(value):
    truth = plant(f"{SMALL} --seed 20")
    data = read_minc("tissue.mnc").astype("f4")
    data[100, 3, 24, 30] = value
    write_minc("tissue.mnc", data)
    find()
    assert score("out", truth).found > 0.98


def test_a_half_dark_edge_leaves_the_dark_level():
    plant(f"{SMALL} --seed 21")
    data = read_minc("tissue.mnc").astype("f4")
    data[:, :, 0] /= 2
    write_minc("tissue.mnc", data)
    assert float(find(command="cells")["dark level"]) == pytest.approx(100, abs=2)


def test_a_recording_without_f_keeps_its_units():
    plant(f"{SMALL} --seed 22")
    data = read_minc("tissue.mnc").astype("f4")
    data = data / data.mean(axis=0) - 1
    write_minc("tissue.mnc", data)
    assert "keep its units" in voxclust("cells", "tissue.mnc", "out").stderr
    cells = members(read_minc("out/cells.mnc"))
    means = data.reshape(600, -1) @ cells.T / cells.getnnz(axis=1)
    slopes = [np.polyfit(*pair, 1)[0] for pair in zip(np.load("out/traces.npy"), means.T)]
    assert np.median(slopes) == pytest.approx(1, abs=0.1)


def test_a_blood_vessel_is_no_row_of_somata():
    """The one cell flutters just as the vessel does, but is bright."""
    random = np.random.default_rng(4)
    y, x = np.indices((96, 96))
    vessel, cell = np.exp(-((y - x) / 6) ** 2), (y - 20) ** 2 + (x - 70) ** 2 <= 16
    flutter = ndimage.gaussian_filter(random.normal(size=(400, 96, 96)), (2, 3, 3))
    light = 1 + (0.3 * cell - 0.3 * vessel) * (1 + 0.06 * flutter / flutter.std())
    write_minc("tissue.mnc", random.poisson(20000 * light).astype("u2").reshape(400, 1, 96, 96))
    find("--diameter", 8, command="cells")
    rows = table("out/cells.csv")
    kept = [(float(row["y"]), float(row["x"])) for row in rows if row["kind"] != "artefact"]
    assert len(rows) > 10 and kept
    np.testing.assert_allclose(kept, [(20, 70)] * len(kept), atol=4)


def test_voxels_of_unequal_sides():
    truth = plant("--seed 17 --shape 400,6,40,96 --spacing 4,2,1 --diameter 8")
    assert diameters(find(command="cells")) == pytest.approx([2.3, 4.6, 9.2], rel=0.15)
    assert score("out", truth).found > 0.95


def test_one_assembly_of_most_cells_is_not_taken_for_flicker():
    truth = plant(f"{SMALL} --seed 18 --assemblies 1 --members 0.7 --lone 0.1")
    find()
    found = score("out", truth)
    assert found.k == 1 and found.f1 > 0.75 and found.silent < 0.01


def driven_plane(shares=(1,), silent=0, haze=20, flicker=0, neuropil=0, sustained=False, own=0.3):
    """36 discs on a featureless background. `shares` are those of the assemblies, and `neuropil` is
    how far the background follows the first. Gives the truth, and the assemblies' dF/F."""
    random = np.random.default_rng(5)
    y, x = np.indices((64, 64))
    cells = np.zeros((64, 64), int)
    for i, centre in enumerate(np.mgrid[6:59:10, 6:59:10].reshape(2, -1).T):
        cy, cx = centre + random.uniform(-1.5, 1.5, 2)
        cells[np.hypot(y - cy, x - cx) < 2.8] = i + 1
    place = (random.permutation(36) + 0.5) / 36
    labels = (np.searchsorted(np.cumsum(shares), place) + 1) % (len(shares) + 1)
    active = place < 1 - silent
    shared = 0.3 * transients(random, len(shares) + 1, 400)
    if sustained:
        shared[1] = 0.08 * decayed(np.cumsum(random.random(400) < 0.06) % 2)
    dff = (labels > 0)[:, None] * shared[labels]
    dff += 0.3 * np.where(labels > 0, own, active)[:, None] * transients(random, 36, 400)
    light = np.r_[np.zeros((1, 400)), random.lognormal(4, 0.3, (36, 1)) * (1 + dff)].T[:, cells]
    light = ndimage.gaussian_filter(light, (0, 0.6, 0.6))
    light += haze * (1 + neuropil * shared[-1])[:, None, None]
    wobble = ndimage.gaussian_filter1d(random.normal(size=400), 2)
    light *= np.exp(flicker * wobble / wobble.std())[:, None, None]
    write_minc("tissue.mnc", (100 + random.poisson(light)).astype("u2")[:, None])
    return Truth(np.r_[0, labels][cells][None], cells[None], np.r_[False, active]), shared[1:]


@pytest.mark.parametrize("options", [
    dict(own=0), dict(shares=(0.7,)), dict(sustained=True), dict(haze=0), dict(neuropil=0.3),
    dict(flicker=0.03), dict(shares=(0.5, 0.25, 0.25), flicker=0.03)], ids=str)
def test_assemblies_of_all_the_bright_cells_are_not_taken_for_flicker(options):
    truth, planted = driven_plane(**options)
    find()
    found = score("out", truth)
    assert found.k == len(planted) and found.found > 0.85 and found.n_cells <= 36
    assert found.f1 > 0.75  # without haze, the cells' blurred rims join them
    activity = np.loadtxt("out/activity.csv", delimiter=",", skiprows=1)[:, 1:].T
    drift = np.linalg.qr(np.vander(np.linspace(-1, 1, 400), 8))[0]  # which fitted curves lack
    planted = planted - planted @ drift @ drift.T
    # Those curves also smooth the step with which a transient begins.
    assert np.corrcoef(planted, activity)[:found.k, found.k:].max(axis=1).min() > 0.75


@pytest.mark.parametrize("haze", [20, 0])
def test_flicker_as_large_as_activity_is_no_assembly(haze):
    truth, _ = driven_plane(shares=(), silent=0.6, haze=haze, flicker=0.1)
    find()
    found = score("out", truth)
    assert found.k == 0 and found.n_cells == truth.active.sum()


@heavy
def test_a_volume_whose_cells_all_act_together():
    """So dense an assembly goes on along every row, as a stripe does."""
    truth = plant(f"{SMALL} --seed 18 --assemblies 1 --members 1 --lone 0")
    find()
    found = score("out", truth)
    assert found.k == 1 and found.f1 > 0.85 and found.found > 0.95


def test_a_dim_cell_beside_a_bright_one():
    random = np.random.default_rng(2)
    y, x = np.indices((48, 48))
    shapes = np.array([(y - 24) ** 2 + (x - at) ** 2 <= 25 for at in (20, 28)], float)
    shapes = ndimage.gaussian_filter(shapes, (0, 1.5, 1.5))
    spikes = (random.random((400, 2)) < 0.03) * [3000.0, 400.0]
    events = ndimage.gaussian_filter1d(spikes, 2, axis=0)
    write_minc("tissue.mnc", random.poisson(200 + events @ shapes.reshape(2, -1))
               .astype("u2").reshape(400, 1, 48, 48))
    find("--diameter", 10, command="cells")
    places = sorted(float(row["x"]) for row in table("out/cells.csv"))
    assert places == pytest.approx([20, 30], abs=2)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 300), (300, 1, 1), (2, 2, 2), (40, 1, 40)])
def test_any_shape_will_do(shape):
    random = np.random.default_rng(3)
    data = random.poisson(100, (200, *shape))
    middle = tuple(slice(max(n // 2 - 2, 0), n // 2 + 3) for n in shape)
    data[(slice(90, 110), *middle)] += 60
    write_minc("tissue.mnc", data.astype("u2"))
    find()
    centres = [[float(row[axis]) for axis in "zyx"] for row in table("out/cells.csv")]
    has_surround = bool(np.prod(shape) > 8)
    np.testing.assert_allclose(centres, [[n // 2 for n in shape]] * has_surround, atol=0.3)


@pytest.mark.parametrize("name, resolved", [("fish.mnc", False), ("mouse.mnc", True)])
def test_says_whether_real_cells_are_resolved(name, resolved):
    summary = find(recording=sample(name))
    assert ("patches" not in summary) == resolved == model("out")["calibration"]["resolved"]
    assert len(table("out/cells.csv")) > 40
