"""Bash completion, against the tables that the program itself is built from."""

import re
from pathlib import Path

import pytest

from support import SOURCE, tool, voxclust

FILES = "<file names>"

# compopt works only at a prompt, so a stand-in reports that the shell would offer file names.
SCRIPT = f"""
source "$0"
compopt() {{ files='{FILES}'; }}
COMP_WORDS=(voxclust "$@") COMP_CWORD=$#
_voxclust
printf '%s\\n' "${{COMPREPLY[@]:-${{files-}}}}"
"""


def offers(*words):
    result = tool("bash", "-c", SCRIPT, SOURCE / "completion" / "voxclust", *words)
    assert result.stderr == ""
    return set(result.stdout.splitlines()) - {""}


def test_every_command_and_option_is_offered():
    cli = SOURCE / "src" / "cli"
    commands = set(re.findall(r'^    \{"(\w+)", "', (cli / "commands.c").read_text(), re.M))
    options = set(re.findall(r'\{[A-Z_ |]+, CLI_\w+, "([\w-]+)"', (cli / "options.c").read_text()))
    assert {"run", "compare"} <= commands == offers("")
    assert {name.lstrip("-") for c in commands for name in offers(c, "-")} == options


@pytest.mark.parametrize(
    "words, expected",
    [
        (["cl"], {"cluster"}),
        (["--v"], {"--version"}),
        (["fit", "--basi"], {"--basis", "--basis-type"}),
        (["fit", "--alp"], set()),
        (["run", "--detrend", ""], {"linear", "residual", "none"}),
        (["run", "-detrend", "r"], {"residual"}),
        (["run", "--detrend", "="], {"linear", "residual", "none"}),
        (["run", "--detrend", "=", "n"], {"none"}),
        (["run", "--preset", ""], {"paper"}),
        (["simulate", "--study", ""], {"S1", "S2"}),
        (["run", "--threads", ""], set()),
        (["run", "--dataset", ""], set()),
        (["run", "--mask", "au"], {"auto"}),
        (["run", "--mask", "a"], {FILES}),
        (["run", "--mask", ""], {FILES}),
        (["run", "--clobber", ""], {FILES}),
        (["run", "--clobber", "--qu"], {"--quiet"}),
        (["run", "basis", ""], {FILES}),
        (["nonsense", "--"], set()),
    ],
)
def test_offers(words, expected):
    Path("atlas.mnc").touch()
    assert offers(*words) == expected


def test_offered_words_are_accepted():
    voxclust("simulate", "--shape", "40,2,8,8", "brain.mnc")
    types = offers("info", "--basis-type", "")
    assert len(types) >= 3
    for word in types:
        assert word in voxclust("info", "--basis-type", word, "brain.mnc").stdout
