"""Scores cells and assemblies against the truth that `simulate --tissue` planted.

Labels count from 1, and 0 is none. Only labelled voxels are paired, so a whole brain is quick."""

from collections import namedtuple
from pathlib import Path

import numpy as np
from scipy import ndimage, sparse
from scipy.optimize import linear_sum_assignment

from support import read_minc, table

TRUTH_OPTIONS = ["--truth", "true-labels.mnc", "--true-cells", "true-cells.mnc",
                 "--true-table", "true-cells.csv"]
LEAST_F1 = 0.5  # between the voxels of two cells that count as one

Truth = namedtuple("Truth", "labels cells active")  # two volumes, and a flag for each cell from 0
Score = namedtuple("Score", "f1 k true_k found n_cells silent")


def read_truth(folder="."):
    """What `simulate` wrote there when it was given TRUTH_OPTIONS."""
    labels, cells, rows = (Path(folder) / name for name in TRUTH_OPTIONS[1::2])
    active = np.array([False] + [row["active"] == "1" for row in table(rows)])
    return Truth(read_minc(labels), read_minc(cells), active)


def members(labels):
    """A sparse matrix whose row i marks the voxels with label i + 1."""
    labels = np.ravel(labels)
    voxels = np.flatnonzero(labels)
    return sparse.csr_matrix((np.ones(len(voxels)), (labels[voxels].astype(int) - 1, voxels)),
                             (int(labels.max()), labels.size))


def f1_of_pairs(first, second):
    """The F1 of the voxels of each row of one such matrix with each row of another."""
    pairs = (first @ second.T).tocoo()
    pairs.data *= 2 / (first.getnnz(axis=1)[pairs.row] + second.getnnz(axis=1)[pairs.col])
    return pairs


def assembly_f1(true_labels, labels):
    """The mean over the true assemblies, matched one to one; one without a match counts 0.
    NaN if there are none."""
    f1 = f1_of_pairs(members(true_labels), members(labels)).toarray()
    return f1[linear_sum_assignment(f1, maximize=True)].sum() / len(f1) if len(f1) else np.nan


def match(first, second):
    """For each row of `first`, its row in `second` or -1. The best pairs are taken first."""
    pairs = f1_of_pairs(first, second)
    partner, taken = np.full(first.shape[0], -1), np.zeros(second.shape[0], bool)
    for i in np.argsort(-pairs.data, kind="stable")[:np.count_nonzero(pairs.data >= LEAST_F1)]:
        if partner[pairs.row[i]] < 0 and not taken[pairs.col[i]]:
            partner[pairs.row[i]], taken[pairs.col[i]] = pairs.col[i], True
    return partner


def share_found(truth, footprints):
    """Of the active cells, given a matrix like that of `members`, whose rows may overlap."""
    partner = match(members(truth.cells * truth.active[truth.cells]), footprints)
    return np.count_nonzero(partner >= 0) / truth.active.sum() if truth.active.any() else np.nan


def share_of_silent(truth, labels):
    """The share with a label, of the voxels that neither lie in an active cell nor share a face
    with one. Those that do still get some of its light."""
    silent = ~ndimage.binary_dilation(truth.active[truth.cells])
    return np.count_nonzero(np.reshape(labels, silent.shape)[silent]) / max(silent.sum(), 1)


def count(labels):
    return np.count_nonzero(np.bincount(labels[labels > 0]))


def score_volumes(truth, cells, labels):
    return Score(assembly_f1(truth.labels, labels), count(labels), count(truth.labels),
                 share_found(truth, members(cells)), count(cells), share_of_silent(truth, labels))


def read_cells(outdir, kinds=("soma", "process")):
    """The volume of the cells of these kinds."""
    wanted = np.array([False] + [row["kind"] in kinds for row in table(Path(outdir) / "cells.csv")])
    cells = read_minc(Path(outdir) / "cells.mnc")
    return cells * wanted[cells]


def score(outdir, truth=None):
    """Of the results of `cells` or `assemblies`. An artefact does not count as a cell."""
    cells, labels = read_cells(outdir), Path(outdir) / "labels.mnc"
    return score_volumes(truth or read_truth(), cells,
                         read_minc(labels) if labels.exists() else np.zeros_like(cells))
