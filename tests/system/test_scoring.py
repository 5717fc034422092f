"""The scores, on cases small enough to work out by hand."""

from pathlib import Path

import numpy as np
import pytest

import scoring
from support import write_minc


def row(digits):
    return np.array(list(digits), np.uint32)


@pytest.mark.parametrize("labels, f1", [
    ("22221100", 1), ("00000000", 0), ("11110000", 1 / 2), ("11111100", 0.8 / 2),
    ("11223300", (2 / 3 + 1) / 2), ("11112222", (1 + 2 / 3) / 2),
    ("21111100", (0.4 + 4 / 7) / 2),  # better in sum than the best pair, 2/3, alone
])
def test_assemblies_are_matched_one_to_one(labels, f1):
    assert scoring.assembly_f1(row("11112200"), row(labels)) == pytest.approx(f1)


TRUTH = scoring.Truth(row("111100000000"), row("112203300440"), row("01110").astype(bool))


@pytest.mark.parametrize("cells, found", [
    ("332201100000", 3), ("111100000000", 1), ("120000000000", 1), ("000000000110", 0),
    ("000011111110", 0),
])
def test_cells_are_matched_one_to_one(cells, found):
    assert scoring.share_found(TRUTH, scoring.members(row(cells))) == pytest.approx(found / 3)


def test_results_are_read_without_their_artefacts():
    write_minc("cells.mnc", row("112203300000"), "xspace")
    write_minc("labels.mnc", row("111100010100"), "xspace")  # beside an active cell; in a silent
    Path("cells.csv").write_text("cell,kind\n1,soma\n2,process\n3,artefact\n")
    assert scoring.score(".", TRUTH) == pytest.approx((0.8, 1, 1, 2 / 3, 2, 1 / 4))
