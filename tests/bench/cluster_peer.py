"""Stage 2 as a skilled user would do it with other tools: centres for each k, and a score on every
row by which to choose. The time that it prints leaves out Python's start and its imports.

usage: cluster_peer.py PEER STARTS SEED ROWS.npy CENTRES.npz [K...]"""

import logging.handlers
import sys
import time

import numpy as np

KS = range(2, 51)
STEPS = 20  # as in the paper


def faiss(starts, seed):
    """It trains on its own subsample, of 256 rows for each centre."""
    import faiss

    def fit(rows, k):
        means = faiss.Kmeans(rows.shape[1], k, niter=STEPS, nredo=starts, seed=seed)
        means.train(rows)
        means.index.search(rows, 1)[0].sum(dtype="f8")
        return means.centroids
    return faiss.__version__, fit


def kmeans(starts, seed):
    """Lloyd's steps from k-means++. Fitting labels and scores every row."""
    import sklearn.cluster
    return sklearn.__version__, lambda rows, k: sklearn.cluster.KMeans(
        k, n_init=starts, max_iter=STEPS, random_state=seed).fit(rows).cluster_centers_


def intelex(starts, seed):
    """The same, patched. It falls back to scikit-learn in silence, except in its log."""
    import importlib.metadata
    import sklearnex
    sklearnex.patch_sklearn(verbose=False)
    log, logger = logging.handlers.BufferingHandler(1000), logging.getLogger("sklearnex")
    logger.handlers, logger.propagate = [log], False
    logger.setLevel(logging.INFO)
    patched = kmeans(starts, seed)[1]

    def fit(rows, k):
        log.flush()
        centres = patched(rows, k)
        said = " ".join(record.getMessage() for record in log.buffer)
        if "KMeans.fit: running accelerated version" not in said or "fallback" in said:
            sys.exit(f"Intel's extension did not take effect at k = {k}: {said}")
        return centres
    return importlib.metadata.version("scikit-learn-intelex"), fit


def minibatch(starts, seed):
    import sklearn.cluster
    return sklearn.__version__, lambda rows, k: sklearn.cluster.MiniBatchKMeans(
        k, batch_size=4096, n_init=starts, random_state=seed).fit(rows).cluster_centers_


def main(name, starts, seed, source, target, *ks):
    version, fit = globals()[name](int(starts), int(seed))
    start = time.perf_counter()
    rows = np.load(source)
    centres = {str(k): fit(rows, k) for k in map(int, ks or KS)}
    print("seconds:", time.perf_counter() - start)
    print("version:", version)
    np.savez(target, **centres)


if __name__ == "__main__":
    main(*sys.argv[1:])
