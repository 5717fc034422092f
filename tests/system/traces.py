"""Tables of cells' traces, with known assemblies."""

import numpy as np

from support import table


def transients(random, n, n_frames):
    """Sparse events of uneven size that decay in ten frames."""
    events = (random.random((n, n_frames)) < 0.03) * random.lognormal(0.8, 0.4, (n, n_frames))
    return np.array([decayed(e) for e in events])


def decayed(trace):
    return np.convolve(trace, 0.9 ** np.arange(60))[:len(trace)]


def slow_signals(random, n, n_frames):
    """By turns: transients, a random walk, noise that forgets in 10 or 60 frames, and a wave."""
    def smoothed(kernel):
        return np.convolve(random.normal(size=n_frames + len(kernel) - 1), kernel, "valid")

    lags = np.arange(-150, 150)
    kinds = [lambda: transients(random, 1, n_frames)[0],
             lambda: random.normal(size=n_frames).cumsum(),
             lambda: smoothed(np.exp(-lags / 10)), lambda: smoothed(np.exp(-lags / 60)),
             lambda: smoothed(np.exp(-(lags / 30) ** 2 / 2))]
    signals = np.array([kinds[i % len(kinds)]() for i in range(n)])
    return signals / signals.std(axis=1, keepdims=True)


def planted(sizes=(9, 6), n_lone=10, n_frames=600, seed=0):
    """Cells by frames, on unequal baselines, and each cell's assembly or 0."""
    random = np.random.default_rng(seed)
    labels = random.permutation(np.repeat(range(len(sizes) + 1), (n_lone, *sizes)))
    member = labels[:, None] > 0
    traces = member * transients(random, len(sizes) + 1, n_frames)[labels]
    traces += np.where(member, 0.3, 1) * transients(random, len(labels), n_frames)
    traces += random.normal(0, 0.3, traces.shape) + random.uniform(5, 9, (len(labels), 1))
    return traces, labels


def assemblies_in(outdir):
    """Each cell's assembly, or 0."""
    return np.array([int(row["assembly"]) for row in table(f"{outdir}/cells.csv")])
