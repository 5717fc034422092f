"""removed.csv: the drift, flicker and motion that were taken out of a recording."""

import numpy as np
import pandas as pd
import pytest

from support import voxclust, write_minc

TIME = np.linspace(0, 1, 160)
PLANTED = {"drift": -0.2 * (TIME - 0.5), "flicker": 0.02 * np.cos(24 * np.pi * TIME),
           "x": 0.1 * np.cos(30 * np.pi * TIME), "y": 0.05 * np.cos(36 * np.pi * TIME)}


@pytest.mark.parametrize("axes, shape", [("time,yspace,xspace", (160, 48, 56)),
                                         ("time,yspace,zspace,xspace", (160, 48, 1, 56))])
def test_what_was_planted_comes_back_in_its_units(axes, shape):
    drift, flicker, dx, dy = (values[:, None, None] for values in PLANTED.values())
    y, x = np.mgrid[:48, :56]
    light = 2000 * (1 + drift + flicker) * (1 + 0.7 * np.sin((x - dx) / 3) * np.sin((y - dy) / 3))
    write_minc("in.mnc", np.random.default_rng(1).poisson(light).astype("u2").reshape(shape), axes)
    voxclust("cells", "--diameter=4", "--basis=80", "in.mnc", "out")
    removed = pd.read_csv("out/removed.csv")
    for name, planted in PLANTED.items():
        # A little of each wave, at the ends, counts as drift.
        assert np.std(removed[name] - planted) < 0.25 * np.std(planted), name
        assert abs(removed[name].mean()) < 1e-4
    assert not removed.z.any()
