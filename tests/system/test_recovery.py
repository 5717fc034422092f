"""With no options, planted populations are found, and so is their number."""

import pytest

from support import agreement, model, slow, thorough, voxclust

PERFECT = 0.9995  # the least adjusted Rand index that is printed as 1.000

CONDITIONS = {
    "clean": ["--background", 0, "--noise", 0.5],
    "noisy": ["--noise", 2],
    "background": ["--background", 0.6],
    "outliers": ["--outliers", 0.03],
    "irregular": ["--dropped", 0.2],
    "all": ["--noise", 1.5, "--background", 0.6, "--outliers", 0.03, "--dropped", 0.2],
}


def recover(shape, populations, seed, options):
    """Gives the adjusted Rand index, and how far k is above the truth."""
    voxclust("simulate", "--clobber", "--shape", shape, "--populations", populations,
             "--seed", seed, "--truth", "truth.mnc", *options, "in.mnc")
    voxclust("run", "--clobber", "in.mnc", "out")
    planted = populations + (options[:2] != ["--background", 0])
    return agreement("truth.mnc", "out/labels.mnc"), model("out")["k"] - planted


# CI takes each condition once, and each number of populations at least once.
SIZES = 4, 7, 10, 14
PHANTOMS = [pytest.param(name, n, len(SIZES) * row + column + 1,
                         marks=[] if column == row % len(SIZES) else thorough)
            for row, name in enumerate(CONDITIONS) for column, n in enumerate(SIZES)]


@slow
@pytest.mark.parametrize("condition, populations, seed", PHANTOMS)
def test_twenty_four_phantoms(condition, populations, seed):
    """Holds them to what docs/method.md says."""
    index, excess = recover("300,4,48,48", populations, seed, CONDITIONS[condition])
    assert index >= PERFECT
    assert 0 <= excess <= (2 if "--outliers" in CONDITIONS[condition] else 0)


@slow
def test_a_population_of_one_in_a_thousand():
    """The store is larger than the sample, and than the pool of the mini-batches."""
    index, excess = recover("200,24,80,80", 6, 1, ["--rare", 0.001])
    assert index >= PERFECT and excess == 0


@slow
@pytest.mark.parametrize("options", ["--metric plain --alpha 0",
                                     pytest.param("--metric columns", marks=thorough)])
def test_a_small_population_under_metrics_that_stretch_the_noise(options):
    voxclust("simulate", "--shape", "400,8,64,64", "--populations", 10, "--rare", 0.001, "--truth",
             "truth.mnc", "in.mnc")
    voxclust("fit", "in.mnc", "store")
    voxclust("cluster", *options.split(), "store", "out")
    assert model("out")["k"] == 11 and agreement("truth.mnc", "out/labels.mnc") > 0.9999


@slow
def test_many_populations_are_not_taken_for_a_continuum():
    index, excess = recover("400,4,48,48", 40, 5, ["--noise", 2])
    assert index >= PERFECT and excess == 0
