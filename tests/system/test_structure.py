"""The includes of src form no circle, and follow the order of the folders in architecture.md.
Only src/os knows which system it runs on."""

import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path, PurePosixPath

import pytest

from support import BUILD, SOURCE, call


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


# The compiler refuses the extensions of glibc outside src/os. These are what it would let through.
NOT_PORTABLE = re.compile(r"""
    \b(_(GNU|DEFAULT|BSD|DARWIN_C)_SOURCE | __(linux|GLIBC|APPLE)\w*)      # asking for a system
  | "/(proc|sys|dev/(fd|shm))\b
  | <(linux/\w+ | asm/\w+ | alloca | byteswap | dlfcn | endian | malloc | mntent | sys/(auxv | epoll
      | eventfd | file | ioctl | prctl | random | sendfile | statfs | syscall | sysinfo | vfs))\.h>
  | \b(MAP_(ANON\w* | POPULATE | HUGETLB | NORESERVE) | _SC_(NPROCESSORS|PHYS|AVPHYS|LEVEL)\w*)\b
  | \(\(weak
  # POSIX that macOS lacks
  | \b(st_[acm]tim | posix_fa(dvise|llocate) | pthread_(barrier|spin)\w* | pthread_condattr_setclock
      | pthread_mutex_timedlock | sem_(init|timedwait) | clock_nanosleep | timer_create)\b
  # POSIX that needs care there
  | \b(fsync | fdatasync | pthread_create)\(
""", re.X)


def ties_to_a_system(source):
    found = []
    for path in sorted(source.rglob("*.[ch]")):
        name = path.relative_to(source)
        code = re.sub(r'("(?:\\.|[^"\\\n])*")|/\*.*?\*/', r"\1", path.read_text(), flags=re.S)
        if folder(name) != "os":
            found += [f"{name} has {match[0]}" for match in NOT_PORTABLE.finditer(code)]
    return found


@pytest.mark.parametrize("unit", [module, folder])
def test_there_is_no_circle(unit):
    assert len(list(includes(SOURCE / "src"))) > 100
    assert circle(SOURCE / "src", unit) == []


def test_each_folder_uses_only_those_above_it():
    assert departures(SOURCE / "src", (SOURCE / "docs" / "architecture.md").read_text()) == []


def test_only_one_folder_knows_the_system():
    assert ties_to_a_system(SOURCE / "src") == []


def test_the_extensions_of_glibc_do_not_compile():
    def compiles(use):
        Path("probe.c").write_text(f"#include <string.h>\nvoid f(char *s) {{ (void)!{use}; }}\n")
        rule = f"probe: ; $(COMPILE) -fsyntax-only '{Path('probe.c').resolve()}'"
        return call("make", "-C", BUILD, "--eval", rule, "probe").returncode == 0
    assert compiles("memchr(s, 1, 2)") and not compiles("memrchr(s, 1, 2)")
    assert not compiles('strsep(&s, ":")')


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


@pytest.mark.parametrize("line", [
    "#define _GNU_SOURCE", "#ifdef __linux__", "#include <endian.h>", "#include <linux/fs.h>",
    'fopen("/proc/self/statm", "r");', "t = info.st_mtim;", "pthread_barrier_t all;", "fsync(fd);"])
def test_a_tie_to_a_system_is_found_outside_its_folder_and_comments(line):
    source = tree({"a/x.c": "", "a/y.c": "", "os/z.c": ""})
    texts = {"a/x.c": f'f("/*"); {line} /**/', "a/y.c": f"/* {line} */", "os/z.c": line}
    for name, text in texts.items():
        (source / name).write_text(text)
    assert [found.split()[0] for found in ties_to_a_system(source)] == ["a/x.c"]


@pytest.mark.parametrize("rows, expected", [
    ("a a/b", []), ("a/b a", ["a/b/y.c includes a/x.h, from further down"]),
    ("a", ["a/b has no row"]), ("a a/b c", ["c is not a folder"]),
    ("a a/b a", ["a has two rows"])])
def test_a_wrong_table_is_found(rows, expected):
    table = "".join(f"| `{row}` | Its job |\n" for row in rows.split())
    page = f"## Folders\n\n| Folder | Job |\n| --- | --- |\n{table}\n## More\n\n| `d` | Other |\n"
    assert departures(tree({"a/x.h": "", "a/b/y.c": "a/x.h"}), page) == expected
