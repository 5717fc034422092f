"""The library as it is installed: its exports, its manual, its examples, and uninstalling it."""

import os
import re
from pathlib import Path

import pytest

from support import BUILD, SANITIZED, SOURCE, tool, voxclust

HEADERS = "".join(p.read_text() for p in (SOURCE / "include" / "voxclust").glob("*.h"))
DECLARED = set(re.findall(r"^VOXCLUST_API [^(]*\b(voxclust_\w+)\(", HEADERS, re.M))
MANUAL = (SOURCE / "man" / "voxclust.3").read_text()


def make(target, root):
    """Installs below `root` alone, whatever a make above us was told."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "MFLAGS"))}
    tool("make", "-C", BUILD, target, f"DESTDIR={root}", env=environment)


def test_the_exports_are_the_functions_of_the_header():
    listing = tool("nm", "-D", "--defined-only", BUILD / ".libs" / "libvoxclust.so").stdout
    exports = [line.split()[2] for line in listing.splitlines() if line.split()[1] != "A"]
    assert all(re.fullmatch(r"\w+@@VOXCLUST_[\d.]+", name) for name in exports)
    assert {name.split("@")[0] for name in exports} == DECLARED
    script = (SOURCE / "src" / "api" / "voxclust.map").read_text()
    assert set(re.findall(r"(voxclust_\w+);", script)) == DECLARED


def test_the_manual_describes_every_function():
    assert DECLARED <= set(re.findall(r"^\.(?:It )?Fn (\w+) ", MANUAL, re.M))


@pytest.mark.parametrize("program", [BUILD / "voxclust", BUILD / ".libs" / "libvoxclust.so"])
def test_only_voxclust_mpi_needs_mpi(program):
    libraries = tool("ldd", program).stdout
    assert "libhdf5" in libraries and "libmpi" not in libraries


def test_the_packages_have_the_version_of_the_program():
    version = voxclust("--version").stdout.split()[1]
    assert (SOURCE / "debian" / "changelog").read_text().startswith(f"voxclust ({version}-")
    assert f"\nVersion: {version}\n" in (SOURCE / "r" / "DESCRIPTION").read_text()


@pytest.mark.skipif(SANITIZED, reason="a sanitized library needs more than pkg-config's flags")
def test_the_examples_build_with_pkg_config_alone_and_uninstall_leaves_nothing():
    root = Path("root").resolve()
    make("install", root)
    [description] = root.rglob("voxclust.pc")
    [example] = root.rglob("populations.c")
    environment = dict(
        os.environ,
        PKG_CONFIG_LIBDIR=str(description.parent),
        PKG_CONFIG_SYSROOT_DIR=str(root),
        LD_LIBRARY_PATH=str(description.parents[1]),
    )
    flags = tool("pkg-config", "--cflags", "--libs", "voxclust", env=environment).stdout.split()

    def run(source, *arguments):
        strict = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
        tool("cc", *strict, source, *flags, "-o", "example")
        return tool("./example", *arguments, env=environment).stdout

    assert run(example, "store", "out").splitlines() == [
        f"cluster {band}: 400 pixels, peak at frame {30 * band}" for band in (1, 2, 3)
    ]
    code = re.search(r"^#include.*?^}$", MANUAL, re.M | re.S)[0]
    Path("manual.c").write_text(code.replace(r"\e", "\\") + "\n")
    assert run("manual.c").split() == ["2", "1"] * 3

    make("uninstall", root)
    assert [p for p in root.rglob("*") if not p.is_dir() or p.name == "voxclust"] == []
