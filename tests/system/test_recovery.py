"""With no options, planted populations are found, and so is their number."""

from support import agreement, model, slow, voxclust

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


@slow
def test_twenty_four_phantoms():
    cases = [(name, n) for name in CONDITIONS for n in (4, 7, 10, 14)]
    results = {case: recover("300,4,48,48", case[1], seed, CONDITIONS[case[0]])
               for seed, case in enumerate(cases, 1)}
    for case, (index, excess) in results.items():
        print(*case, f"index {index:.4f}, k off by {excess}")
    excesses = [k for (name, _), (_, k) in results.items() if "--outliers" not in CONDITIONS[name]]
    assert sum(index >= 0.9 for index, _ in results.values()) >= 0.95 * len(results)
    assert excesses.count(0) >= 0.9 * len(excesses)


@slow
def test_a_population_of_one_in_a_thousand():
    """The store is larger than the sample, and than the pool of the mini-batches."""
    index, excess = recover("200,24,80,80", 6, 1, ["--rare", 0.001])
    assert index > 0.99 and excess == 0


@slow
def test_a_small_population_under_metrics_that_stretch_the_noise():
    voxclust("simulate", "--shape", "400,8,64,64", "--populations", 10, "--rare", 0.001, "--truth",
             "truth.mnc", "in.mnc")
    voxclust("fit", "in.mnc", "store")
    for options in ["--metric", "plain", "--alpha", 0], ["--metric", "columns"]:
        voxclust("cluster", "--clobber", *options, "store", "out")
        assert model("out")["k"] == 11 and agreement("truth.mnc", "out/labels.mnc") > 0.9999


@slow
def test_many_populations_are_not_taken_for_a_continuum():
    index, excess = recover("400,4,48,48", 40, 5, ["--noise", 2])
    assert index > 0.99 and excess == 0
