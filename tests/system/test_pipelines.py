"""The examples in the pages on input work as they are printed."""

import pytest

from support import SOURCE, shell, voxclust


@pytest.mark.parametrize("page", ["voxclust-fit.1", "voxclust-info.1", "voxclust-input.7"])
def test_examples(page):
    lines = (SOURCE / "man" / page).read_text().splitlines()
    voxclust("simulate", "--shape", "60,3,16,16", "brain.mnc")
    output = shell("\n".join(line[2:] for line in lines if line.startswith("$ "))).stdout
    assert "3 x 16 x 16 voxels" in output
