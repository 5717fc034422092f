"""The manuals tell the truth: about the options, and in every command that they show."""

import os
import re

import pytest

from support import SOURCE, call, examples_in, shell, slow, voxclust

PAGES = sorted((SOURCE / "man").glob("*.[1-8]"))
COMMANDS = ["assemblies", "cells", "traces", "pool", "run", "fit", "cluster", "smooth", "assign",
            "report", "export", "info", "verify", "simulate", "compare"]


def options_in(page, prefix):
    lines = re.findall(rf"^\.{prefix}Fl (.*)", page.read_text(), re.M)
    return set(re.findall(r"(?:^|, )(-[a-z][a-z-]*|k)\b", "\n".join(lines), re.M))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages_are_well_formed(page):
    result = call("mandoc", "-T", "lint", "-W", "warning", page)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")
    assert call("groff", "-mdoc", "-Tutf8", "-ww", "-z", page).stderr == ""  # what man itself uses


def test_pages_refer_to_pages_that_exist():
    for page in PAGES:
        for name, section in re.findall(r"\bXr (voxclust\S*) (\d)", page.read_text()):
            assert (SOURCE / "man" / f"{name}.{section}").exists(), page


def test_the_overview_names_every_command():
    assert set(re.findall(r"^  ([a-z]+)  ", voxclust("--help").stdout, re.M)) == set(COMMANDS)
    overview = (SOURCE / "man" / "voxclust.1").read_text()
    assert re.findall(r"^\.It Cm (\w+)$", overview, re.M) == COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_help_agrees_with_the_page(command):
    page = SOURCE / "man" / f"voxclust-{command}.1"
    offered = set(re.findall(r"^  -(\S+)", voxclust(command, "--help").stdout, re.M))
    assert offered and offered <= options_in(page, "(?:It )?")
    assert options_in(page, "It ") <= offered
    explained = set().union(*(options_in(other, "It ") for other in PAGES))
    assert offered <= explained


DOCUMENTS = [SOURCE / "README.md", *PAGES]  # the guide has test_guide.py


@pytest.mark.parametrize("path", [p for p in DOCUMENTS if examples_in(p)], ids=lambda p: p.name)
@slow
def test_examples_work(path):
    voxclust("simulate", "--shape", "120,4,16,16", "--populations", 3, "brain.mnc")
    shell(examples_in(path))


def test_the_readme_commands_are_the_ones_that_ci_runs():
    commands = re.findall(r"^\./quickstart \w+", (SOURCE / "README.md").read_text(), re.M)
    assert commands == ["./quickstart demo", "./quickstart check"]
    if os.path.exists(SOURCE / ".ci" / "run"):
        assert all(command in (SOURCE / ".ci" / "run").read_text() for command in commands)


def test_every_page_is_in_a_debian_package():
    packaged = " ".join(path.read_text() for path in SOURCE.glob("debian/*.install")).split()
    assert {f"usr/share/man/man{page.suffix[1:]}" for page in PAGES} <= set(packaged)
