"""pool, on phantom animals."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from animals import N_PRIVATE, N_SHARED, animal, protocol
from recordings import design
from support import files, heavy, model, refused, slow, thorough, voxclust, write_minc


def analyse(name, traces, times):
    np.save(f"{name}.npy", traces)
    np.savetxt(f"{name}.txt", times)
    voxclust("assemblies", "--table", f"{name}.npy", "--times", f"{name}.txt", name)
    return name


def analyse_all(seed, kinds, folder=Path()):
    """Gives the folders, and the true assembly of each of their cells."""
    made = [animal([seed, 9, i], protocol(seed), **kind) for i, kind in enumerate(kinds)]
    names = [analyse(folder / f"fish{i + 1}", *one[:2]) for i, one in enumerate(made)]
    return names, np.concatenate([one[2] for one in made])


def read(name, outdir="pooled"):
    return pd.read_csv(f"{outdir}/{name}.csv")


def assert_four_in_all_three(truth):
    found, cells = read("assemblies"), read("cells")
    assert list(found.recordings) == [3] * N_SHARED + [1] * 3 * N_PRIVATE
    assert (found.p[:N_SHARED] <= 0.01).all() and found.p[N_SHARED:].isna().all()
    is_shared = (truth > 0) & (truth <= N_SHARED)
    assert (cells.assembly.between(1, N_SHARED) == is_shared).mean() > 0.97
    pairs = pd.crosstab(truth[is_shared], cells.assembly[is_shared].values).loc[:, 1:N_SHARED]
    assert ((pairs > 0).sum(axis=0) == 1).all() and ((pairs > 0).sum(axis=1) == 1).all()


UNLIKE = [{}, {"rate": 3.1, "flicker": 0.1}, {"rate": 0.9, "seconds": 540}]


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """They differ in rate and length, and one flickers as strongly as its cells are active."""
    return analyse_all(1, UNLIKE, tmp_path_factory.mktemp("animals"))


def test_three_unlike_animals_share_exactly_four(three):
    folders, truth = three
    result = voxclust("pool", *folders, "pooled")
    assert result.stderr == "" and "4 in all recordings, 0 in some, and 9 in only" in result.stdout
    assert_four_in_all_three(truth)
    recordings, cells, parts = read("recordings"), read("cells"), read("assembly-recordings")
    assert list(recordings.common > 0) == [False, True, False]
    assert list(recordings.path) == model("pooled")["recordings"] == list(map(str, folders))
    counted = cells[cells.assembly > 0].groupby(["assembly", "recording"]).size()
    assert counted.to_dict() == parts.set_index(["assembly", "recording"]).cells.to_dict()
    assert list(parts.groupby("assembly").cells.sum()) == list(read("assemblies").cells)
    for part in parts.itertuples():
        own = read("cells", folders[part.recording - 1]).assembly == part.own_assembly
        assert list(own) == list(cells.assembly[cells.recording == part.recording] == part.assembly)

    activity = read("activity")
    assert activity.time.iloc[-1] == pytest.approx(539, abs=0.5)
    times = activity.time.values
    fine, slow = (design(times, d) for d in (model("pooled")["basis"]["size"], 8))
    planted = np.array([at(times) for at in protocol(1)]).T
    fitted = fine @ np.linalg.pinv(fine) @ planted - slow @ np.linalg.pinv(slow) @ planted
    assert (np.corrcoef(fitted.T, activity.iloc[:, 1:5].T)[:4, 4:].max(axis=1) > 0.95).all()


@thorough
@pytest.mark.parametrize("kinds", [[{}] * 3, UNLIKE, [{"flicker": 0.2}] * 3], ids=range(3))
@pytest.mark.parametrize("seed", range(2, 8))
def test_other_animals(seed, kinds):
    folders, truth = analyse_all(seed, kinds)
    voxclust("pool", *folders, "pooled")
    assert_four_in_all_three(truth)


@heavy
def test_nothing_is_shared_across_protocols_or_by_one_startle():
    """In each, a few cells are startled at one moment, which is most of what they ever do."""
    for i in range(2):
        traces, times, labels = animal(i, protocol(20 + i))
        traces[labels == 5] += 500 * np.exp(-np.abs(times - 300) / 3)
        analyse(f"fish{i}", traces, times)
    voxclust("pool", "fish0", "fish1", "pooled")
    assert list(read("assemblies").recordings) == [1] * 14
    startled = read("activity").set_index("time").loc[300] > 300
    assert startled.sum() == 2


def test_responses_threads_budget_and_the_page(three):
    folders, _ = three
    times = np.arange(0, 600, 0.1)
    pd.DataFrame({"time": times, "<b>": protocol(1)[0](times), "other": protocol(2)[0](times)}
                 ).to_csv("in.csv", index=False)
    words = ["pool", "--regressors", "in.csv", *folders]
    voxclust(*words, "--threads", 3, "pooled")
    called = read("responses").query("q <= 0.05")
    assert list(called.regressor) == ["<b>"] and called.assembly.iloc[0] <= N_SHARED
    cells = read("cell-responses").query("regressor == '<b>'").merge(read("cells"))
    members = cells.assembly == called.assembly.iloc[0]
    assert (cells.q[members] <= 0.05).all() and (cells.q[~members] <= 0.05).mean() < 0.05
    page = Path("pooled/report.html").read_text()
    assert "4 assemblies in all 3 recordings" in page and "<b>&#60;b&#62;</b>" in page
    voxclust("report", "pooled")
    assert Path("pooled/report.html").read_text() == page

    least = refused(*words, "--memory", "1M", "tight").split("--memory ")[-1].split()[0]
    voxclust(*words, "--memory", least, "--threads", 1, "tight")
    first, second = files("pooled"), files("tight")
    assert {name for name in first if first[name] != second[name]} == {"model.json", "report.html"}


def test_a_table_by_frame_has_the_frames_of_the_fastest_recording(three):
    pd.DataFrame({"light": protocol(1)[0](np.arange(1860) / 3.1)}).to_csv("in.csv", index=False)
    voxclust("pool", "--regressors", "in.csv", *three[0], "pooled")
    found = read("regressor-traces")
    np.testing.assert_allclose(found.light, protocol(1)[0](found.time.values), atol=1e-5)


@heavy
def test_movies_whose_cells_are_not_grouped_yet():
    """Each cell of an animal becomes a blob in a plane. The second plane flickers."""
    y, x = np.mgrid[:72, :72]
    for i, rate in enumerate([1, 1.5]):
        traces, times, _ = animal([3, 9, i], protocol(3), rate)
        random = np.random.default_rng(i)
        blobs = [np.exp(-((y - 6 - n // 11 * 6) ** 2 + (x - 6 - n % 11 * 6) ** 2) / 4).ravel()
                 for n in range(len(traces))]
        light = 1 + 0.05 * i * random.normal(size=(len(times), 1))
        movie = random.poisson((20 + traces.T @ blobs) * light).reshape(-1, 1, 72, 72)
        write_minc(f"{i}.mnc", np.uint16(movie), times=times)
        voxclust("cells", f"{i}.mnc", f"fish{i}")
    before = files("fish0")
    voxclust("pool", "fish0", "fish1", "pooled")
    assert list(read("assemblies").recordings) == [2] * N_SHARED + [1] * 2 * N_PRIVATE
    assert files("fish0") == before


def test_clocks_that_disagree_and_recordings_without_assemblies(three):
    noise = np.random.default_rng(1).normal(size=(2, 200))
    analyse("=short", noise, np.arange(200.0))
    analyse("late", noise[::-1], np.arange(200.0) + 1000)
    analyse("again", noise, np.arange(200.0))
    assert "only the time from 0 to 199" in voxclust("pool", "=short", three[0][0], "pooled").stderr
    assert list(read("assemblies").recordings) == [1] * 7
    assert read("recordings").path[0] == "'=short"
    assert "too little time in common" in refused("pool", "late", three[0][0], "other")
    assert "the very cells of" in voxclust("pool", "--clobber", "=short", "again", "pooled").stderr
    assert read("assemblies").empty and not os.path.exists("other")


@thorough
@slow
def test_more_assemblies_than_the_page_holds_are_all_kept():
    random = np.random.default_rng(1)
    for i in range(22):
        signals = random.normal(size=(200, 400)).repeat(5, axis=0)
        analyse(f"fish{i}", signals + random.normal(0, 0.1, signals.shape), np.arange(400) / 2)
    Path("in.csv").write_text("onset\n50\n120\n")
    result = voxclust("pool", "--regressors=in.csv", *(f"fish{i}" for i in range(22)), "pooled")
    k = sum(model(f"fish{i}")["k"] for i in range(22))
    assert k > 4096 and result.stderr == ""
    assert {len(read(name)) for name in ("assemblies", "assembly-recordings", "responses")} == {k}
    assert read("cells").assembly.max() == read("activity").shape[1] - 1 == k
    assert "the table the first 4,096" in Path("pooled/report.html").read_text()


def test_wrong_calls_lose_nothing(three):
    first, second, _ = three[0]
    shutil.copytree(second, "copy")
    assert "two or more" in refused("pool", first, "pooled", code=2)
    assert "given twice" in refused("pool", first, f"{first}/.", "pooled", code=2)
    assert "limit of 256" in refused("pool", *range(257), "pooled", code=2)
    assert "name a folder for POOLED" in refused("pool", "--clobber", first, second, "copy", code=2)
    assert files("copy") == files(second)
    assert "is not a folder" in refused("pool", first, f"{first}.npy", "pooled")
    read("cells", "copy").sort_values("snr").to_csv("copy/cells.csv", index=False)
    assert "copy/cells.csv is damaged or was edited" in refused("pool", first, "copy", "pooled")
    voxclust("pool", first, second, "pooled")
    assert "--clobber" in refused("pool", first, second, "pooled")
    assert "each recording is exported alone" in refused("export", "pooled", "a.zarr")
    assert "holds no finished cells" in refused("pool", first, "pooled", "again")
    assert "folder of results" in refused("assemblies", "pooled", "again")
