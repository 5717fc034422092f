"""A few cells of the paper's tables; docs/paper.md has them all."""

import sys

from support import SOURCE, call, slow

TABLES = [sys.executable, SOURCE / "tools" / "paper-tables.py", "--jobs", 2]


@slow
def test_the_first_row_of_each_table():
    result = call(*TABLES, "--repetitions", 12, "S1,100,500", "S2,100,500")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "0 of 8 cells are lower" in result.stdout


def test_a_cell_fails_just_past_its_allowance():
    """The paper has 0.972 (0.0017), and these scores an error of 0.001: 0.0069 is allowed."""
    for mean, code in (0.9652, 0), (0.9650, 1):
        with open("scores.csv", "w") as file:
            for repetition, score in enumerate([mean - 0.001, mean + 0.001]):
                print(f'"S1,100,500",{repetition},kmeans,{score}', file=file)
        result = call(*TABLES, "--repetitions", 2, "--scores", "scores.csv", "--method", "kmeans",
                      "S1,100,500")
        assert (result.returncode, result.stdout.count("LOW")) == (code, code)
