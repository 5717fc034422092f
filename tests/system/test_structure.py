"""The includes of src form no circle, and follow the order of the folders in architecture.md."""

import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path, PurePosixPath

import pytest

from support import SOURCE


def includes(source):
    """Each file of ours that includes another, and that other, as paths relative to `source`."""
    source = source.resolve()
    for path in sorted(source.rglob("*.[ch]")):
        for name in re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', path.read_text(), re.M):
            found = [file.resolve() for file in (path.parent / name, source / name)
                     if file.is_file()]
            if found and found[0].is_relative_to(source):
                yield path.relative_to(source), found[0].relative_to(source)


def module(path):
    return str(path.with_suffix(""))


def folder(path):
    return str(path.parent)


def circle(source, unit):
    """Units that include each other in a ring, if there are any."""
    uses = defaultdict(set)
    for user, used in includes(source):
        uses[unit(user)] |= {unit(used)} - {unit(user)}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        return sorted(set(error.args[1]))
    return []


def listed_folders(page):
    section = re.search(r"^## Folders\n(.*?)(?=^## |\Z)", page, re.M | re.S)[1]
    return [str(PurePosixPath(name)) for name in re.findall(r"^\| *`(.+?)` *\|", section, re.M)]


def departures(source, page):
    """Every way in which the code and the page's table disagree."""
    order = listed_folders(page)
    present = {folder(path.relative_to(source)) for path in source.rglob("*.[ch]")}
    found = [f"{name} has no row" for name in sorted(present - set(order))]
    found += [f"{name} is not a folder" for name in order if not (source / name).is_dir()]
    found += [f"{name} has two rows" for name in set(order) if order.count(name) > 1]
    for user, used in includes(source):
        if {folder(user), folder(used)} <= set(order):
            if order.index(folder(used)) > order.index(folder(user)):
                found.append(f"{user} includes {used}, from further down")
    return found


@pytest.mark.parametrize("unit", [module, folder])
def test_there_is_no_circle(unit):
    assert len(list(includes(SOURCE / "src"))) > 100
    assert circle(SOURCE / "src", unit) == []


def test_each_folder_uses_only_those_above_it():
    assert departures(SOURCE / "src", (SOURCE / "docs" / "architecture.md").read_text()) == []


# The checks themselves, on small trees that break the rules.

def tree(files):
    for name, included in files.items():
        path = Path("src", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f'#include "{header}"\n' for header in included.split()))
    return Path("src")


def test_a_circle_of_modules_is_found_though_no_header_includes_another():
    source = tree({"a/x.c": "a/x.h a/y.h", "a/y.c": "z.h", "a/z.c": "../a/x.h",
                   "a/x.h": "", "a/y.h": "", "a/z.h": ""})
    assert circle(source, module) == ["a/x", "a/y", "a/z"] and circle(source, folder) == []


def test_a_circle_between_a_folder_and_its_subfolder_is_found():
    source = tree({"a/x.c": "a/b/y.h", "a/b/y.h": "a/z.h", "a/z.h": ""})
    assert circle(source, folder) == ["a", "a/b"] and circle(source, module) == []


@pytest.mark.parametrize("rows, expected", [
    ("a a/b", []), ("a/b a", ["a/b/y.c includes a/x.h, from further down"]),
    ("a", ["a/b has no row"]), ("a a/b c", ["c is not a folder"]),
    ("a a/b a", ["a has two rows"])])
def test_a_wrong_table_is_found(rows, expected):
    table = "".join(f"| `{row}` | Its job |\n" for row in rows.split())
    page = f"## Folders\n\n| Folder | Job |\n| --- | --- |\n{table}\n## More\n\n| `d` | Other |\n"
    assert departures(tree({"a/x.h": "", "a/b/y.c": "a/x.h"}), page) == expected
