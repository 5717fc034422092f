"""Phantom animals that saw one protocol. Activity is made in seconds, and only then sampled."""

import numpy as np

N_SHARED, N_PRIVATE, SECONDS = 4, 3, 600


def course(random, n_events=20):
    """A function of time: transients of uneven size, which rise in 0.5 s and decay in 4 s."""
    onsets, sizes = random.uniform(0, SECONDS, n_events), random.lognormal(0, 0.4, n_events)

    def at(times):
        lags = np.maximum(times[:, None] - onsets, 0)
        return (np.exp(-lags / 4) - np.exp(-lags / 0.5)) @ sizes
    return at


def protocol(seed):
    return [course(np.random.default_rng([seed, i])) for i in range(N_SHARED)]


def animal(seed, shared, rate=2, seconds=SECONDS, flicker=0):
    """Cells by frames, the times, and each cell's assembly: from 1 the shared, and then its own."""
    random, times = np.random.default_rng(seed), np.arange(seconds * rate) / rate
    courses = [*shared, *(course(random) for _ in range(N_PRIVATE))]
    sizes = [30, *random.integers(6, 15, len(courses))]
    labels = random.permutation(np.repeat(range(len(sizes)), sizes))
    common = np.array([0 * times, *(at(times) for at in courses)])[labels]
    own = np.array([course(random)(times) for _ in labels])
    light = 1 + flicker * np.convolve(random.normal(size=len(times)), np.ones(9) / 3, "same")
    dff = common + np.where(labels > 0, 0.35, 1)[:, None] * own
    traces = random.uniform(50, 150, (len(labels), 1)) * (1 + 0.5 * dff) * light
    return traces + np.sqrt(np.abs(traces)) * random.normal(0, 0.6, dff.shape), times, labels
