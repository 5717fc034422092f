"""Assemblies in published recordings, with no options. They lie beside the sample volumes."""

import numpy as np
import pandas as pd
import pytest

from support import sample, voxclust
from traces import assemblies_in


def published(name):
    path = sample("..") / "recordings" / name
    if not path.exists():
        pytest.skip(f"{name} is not in the folder recordings beside VOXCLUST_SAMPLES")
    recording = np.load(path)
    np.save("traces.npy", recording["traces"])
    return recording


def grouped(name):
    recording = published(name)
    assert voxclust("assemblies", "--table", "traces.npy", "out").stderr == ""
    return recording, assemblies_in("out")


def test_the_worms_reversal_and_forward_circuits_come_out_apart():
    worm, labels = grouped("worm.npz")
    of = dict(zip(worm["names"], labels))
    reversal = {of[name] for name in ("AVAL", "AVAR", "AVEL", "AVER", "AIBL", "AIBR")}
    forward = {of[name] for name in ("RIBL", "RMEL", "RMER", "RID")}
    turning = {of[name] for name in ("RIVL", "RIVR", "SMDVL", "SMDVR")}
    assert len(reversal) == len(forward) == len(turning) == 1
    assert len({0} | reversal | forward | turning) == 4


def test_the_tectums_assemblies_prefer_different_spots():
    tectum, labels = grouped("tectum-spots.npz")
    spots = [tectum["labels"][labels == a] for a in range(1, labels.max() + 1)]
    favourites = [round(np.median(s)) for s in spots]
    assert len(set(favourites)) >= 4
    near = np.concatenate([abs(s - favourite) <= 1 for s, favourite in zip(spots, favourites)])
    assert len(near) > 50 and near.mean() > 0.8


def test_the_tectums_assemblies_get_their_spots_from_the_list_of_events():
    tectum = published("tectum-spots.npz")
    times, shown = np.arange(1950) / tectum["rate"], tectum["stimulus"] > 0
    np.savetxt("times.txt", times)
    pd.DataFrame({"onset": times[shown], "duration": 1, "name": tectum["stimulus"][shown]}).to_csv(
        "events.csv", index=False)
    result = voxclust("assemblies", "--table", "traces.npy", "--times", "times.txt",
                      "--regressors", "events.csv", "--decay", 2, "out")
    assert result.stderr == "" and "a signal common to all cells" in result.stdout
    labels, found = assemblies_in("out"), pd.read_csv("out/responses.csv")
    best = found.loc[found.groupby("assembly").correlation.idxmax()]
    assert list(best.regressor) == [np.median(tectum["labels"][labels == a]) for a in best.assembly]
    assert best.regressor[best.q <= 0.05].nunique() >= 4
