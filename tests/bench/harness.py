"""What the benchmarks share: timing commands in turn, and saying whether a target holds."""

import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("VOXCLUST_BUILD", HERE.parents[1] / "build"))
REPEATS = int(os.environ.get("BENCH_REPEATS", 3))
os.environ["PATH"] = f"{BUILD}{os.pathsep}{os.environ['PATH']}"
sys.path.append(str(HERE.parent / "system"))  # the benchmarks borrow the tests' helpers

Result = namedtuple("Result", "seconds mebibytes output")
missed = []


def sh(script):
    return subprocess.run(["bash", "-eo", "pipefail", "-c", script], check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def conda(folder, *packages):
    """Installs a peer from conda-forge, unless the folder has a Python already."""
    if (folder / "bin" / "python").exists():
        return
    if not shutil.which("micromamba"):
        sys.exit(f"{packages[0]} is installed with micromamba, which is not on PATH")
    sh(shlex.join(["micromamba", "create", "-y", "-q", "-p", str(folder), "-c", "conda-forge",
                   *packages]))


def field(output, name):
    """The value on the line "name: value", or None."""
    lines = [line for line in output.splitlines() if line.startswith(f"{name}:")]
    return lines[-1].split(":", 1)[1].strip() if lines else None


def warm(*paths):
    """Reads files and folders into the page cache, which a virtual machine empties when idle."""
    sh(f"find {shlex.join(paths)} -type f -exec cat {{}} + >/dev/null")


def discard(folder):
    """Empties the files and moves them aside. Deleting them would slow the next run, since ext4
    searches past recently freed inodes for each new file."""
    if os.path.exists(folder):
        for path in filter(Path.is_file, Path(folder).rglob("*")):
            os.truncate(path, 0)
        os.rename(folder, tempfile.mkdtemp(dir="."))


def measure(script):
    """Runs a script that may write to "out". Its memory is that of the last command in it, and its
    time the whole script's, unless it prints "seconds:" to leave out an interpreter's start."""
    discard("out")
    os.sync()
    feed, bar, last = script.rpartition(" | ")
    start = time.perf_counter()
    output = sh(f"{feed}{bar}/usr/bin/time -o peak -f %M env {last}")
    seconds = time.perf_counter() - start
    return Result(float(field(output, "seconds") or seconds),
                  int(Path("peak").read_text()) / 1024, output)


def tree_memory(pid):
    """The MiB that a process and its descendants hold. A page that they share counts once."""
    try:
        own = field(Path(f"/proc/{pid}/smaps_rollup").read_text(), "Pss") or "0"
        children = [child for path in Path(f"/proc/{pid}/task").glob("*/children")
                    for child in path.read_text().split()]
    except OSError:  # it has just ended
        return 0
    return int(own.split()[0]) / 1024 + sum(map(tree_memory, children))


def measure_tree(script):
    """Like measure, for a long command that starts other processes, whose memory is sampled."""
    peak, start = 0, time.perf_counter()
    with open("log", "w") as log, subprocess.Popen(["bash", "-c", script], stdout=log) as process:
        while process.poll() is None:
            peak = max(peak, tree_memory(process.pid))
            time.sleep(0.5)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, script)
    output = Path("log").read_text()
    return Result(float(field(output, "seconds") or time.perf_counter() - start), peak, output)


def race(scripts, before=None, repeats=REPEATS):
    """Runs the scripts in turn, several times. Prints a table, and gives each one's median."""
    rounds = {name: [] for name in scripts}
    for _ in range(repeats):
        for name, script in scripts.items():
            if before:
                before()
            rounds[name].append(measure(script))
    print(f"\n| | Median of {repeats} (s) | Spread (s) | Peak (MiB) |\n| --- | --- | --- | --- |")
    medians = {}
    for name, results in rounds.items():
        times = [result.seconds for result in results]
        medians[name] = Result(statistics.median(times), max(r.mebibytes for r in results),
                               results[-1].output)
        print(f"| {name} | {medians[name].seconds:.2f} | {min(times):.2f} to {max(times):.2f} | "
              f"{medians[name].mebibytes:.0f} |")
    print(flush=True)
    return medians


def peer(name, *arguments):
    """Scripts for race. A forced OpenBLAS kernel may slow a peer, so it gets a turn without."""
    script = shlex.join([sys.executable, "-B", str(HERE / "peers.py"), name, *map(str, arguments)])
    scripts = {name: script}
    if "OPENBLAS_CORETYPE" in os.environ:
        scripts[f"{name}, own kernel"] = f"-u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE {script}"
    return scripts


def fastest(medians, name):
    return min(result for key, result in medians.items() if key.startswith(name))


def ours(name, arguments):
    """Scripts for race: with the best kernels, and with AVX2 too where those are wider."""
    scripts = {name: f"voxclust {arguments}"}
    if "avx512f" in Path("/proc/cpuinfo").read_text():
        scripts[f"AVX2 {name}"] = f"VOXCLUST_KERNELS=avx2 voxclust {arguments}"
    return scripts


def target(what, value, least=None, most=None):
    met = (least is None or value >= least) and (most is None or value <= most)
    bound = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"- {what}: {value:.5g} ({bound}: {'met' if met else 'NOT MET'})", flush=True)
    if not met:
        missed.append(what)


def recovery(truth, outdir):
    return float(sh(f"voxclust compare {truth} {outdir}/labels.mnc"))


def run(*parts):
    """Calls the parts in a scratch folder, or those that BENCH_PARTS names, and fails if they
    missed a target."""
    with tempfile.TemporaryDirectory(dir=os.environ.get("BENCH_FOLDER", BUILD)) as folder:
        os.chdir(folder)
        for part in parts:
            if part.__name__ in os.environ.get("BENCH_PARTS", part.__name__).split():
                part()
    sys.exit(bool(missed))
