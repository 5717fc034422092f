"""What the metrics of activity, mixtures and smoothing recover from phantoms. Nothing is timed."""

import h5py
import numpy as np
from sklearn.metrics import adjusted_rand_score

from harness import field, run, sh, target

SEEDS = (1, 2, 3)
POPULATIONS = 7  # the background has the next label


def labels(path):
    with h5py.File(path, "r") as file:
        return file["minc-2.0/image/0/image"][...].ravel()


def phantom(options):
    sh(f"voxclust simulate --quiet --clobber --truth truth.mnc {options} brain.mnc; "
       "voxclust fit --quiet --clobber brain.mnc store")
    return labels("truth.mnc")


def cluster(options):
    return field(sh(f"voxclust cluster --clobber {options} store out 2>&1"), "k")


def score(truth, options):
    """The chosen k, and the adjusted Rand index inside the tissue."""
    k, tissue = cluster(options), (truth > 0) & (truth <= POPULATIONS)
    return k, adjusted_rand_score(truth[tissue], labels("out/labels.mnc")[tissue])


def wrong(truth, found):
    counts = np.zeros((found.max() + 1, truth.max() + 1))
    np.add.at(counts, (found, truth), 1)
    return 1 - counts.max(1).sum() / truth.size


def main():
    for seed in SEEDS:
        truth = phantom(f"--seed {seed} --spread 10")
        for options in "--metric correlation", "--dff --offset 100":
            k, index = score(truth, options)
            target(f"seed {seed}, {options}: k = {k}, index", index, least=0.9)
        for options in "--dff", "--metric curve":
            print("- seed {}, {}: k = {}, index {:.3f}".format(seed, options,
                                                               *score(truth, options)))

        truth = phantom(f"--seed {seed} --shape 160,4,40,40 --outliers 0.01")
        for kind in "full", "shared", "diagonal", "spherical":
            print("- seed {}, {}: k = {}, index {:.3f}".format(
                seed, kind, *score(truth, f"--model gmm --covariance {kind} -k 2:18")))

        truth = phantom(f"--seed {seed} --shape 200,8,64,64 --noise 23 --background 0")
        cluster(f"-k {POPULATIONS}")
        beta = field(sh("voxclust smooth store out"), "beta").split(",")[0]
        before, after = (wrong(truth, labels(f"out/labels{end}.mnc")) for end in ("", "-smooth"))
        target(f"seed {seed}, smooth: beta {beta}, wrong {before:.2%} to {after:.2%}, removed",
               1 - after / before, least=0.9)


run(main)
