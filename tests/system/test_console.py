"""What the program says as it works, to a mistyped command, and in a MINC file's history."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import termios
import time
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from support import refused, slow, tool, voxclust, write_minc

PROGRESS = r"([a-z][a-z ,0-9]*): (\d+)%, ([\d.]+)%/(s|min|h), ([\d.]+) s left"
N_FRAMES, N_VOXELS = 1280, 2048


def slow_fit(store, seconds, stderr, *options, term="xterm"):
    """Fits from a pipe that delivers its frames evenly over that many seconds."""
    frames = np.random.default_rng(1).normal(size=(N_FRAMES, N_VOXELS)).astype("f4")
    words = ["fit", *options, f"--shape={N_FRAMES},{N_VOXELS}", "-", store]
    with subprocess.Popen(["voxclust", *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=stderr, env=dict(os.environ, TERM=term)) as process:
        for part in np.array_split(frames, 100):
            process.stdin.write(part.tobytes())
            process.stdin.flush()
            time.sleep(seconds / 100)
        out, err = process.communicate()
    assert process.returncode == 0
    return out.decode(), (err or b"").decode()


def on_terminal(*options, columns=80, term="xterm"):
    """Gives the standard output of a slow fit, and what its terminal was sent."""
    def drain():
        sent = b""
        try:
            while piece := os.read(screen, 4096):
                sent += piece
        except OSError:  # how Linux says that the other end is closed
            pass
        return sent.decode()

    screen, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    with ThreadPoolExecutor() as pool:
        shown = pool.submit(drain)
        try:
            out, _ = slow_fit("store", 2, device, *options, term=term)
        finally:
            os.close(device)
    os.close(screen)
    return out, shown.result()


def test_a_terminal_shows_the_share_done_the_rate_and_the_time_left():
    _, shown = on_terminal()
    updates = [u for u in re.findall(PROGRESS, shown) if u[0] == "fitting"]
    shares = [int(u[1]) for u in updates]
    assert len(set(shares)) >= 3 and shares == sorted(shares)
    for _, share, rate, unit, left in updates:
        per_second = float(rate) / {"s": 1, "min": 60, "h": 3600}[unit]
        # Each figure is rounded to about two digits.
        assert float(left) == pytest.approx((99.5 - int(share)) / per_second, rel=0.1, abs=0.3)
    assert "\n" not in shown and shown.endswith("\r\033[K")


def test_progress_does_not_wrap_on_a_narrow_terminal():
    _, shown = on_terminal(columns=20)
    assert max(len(line) for line in shown.replace("\033[K", "").split("\r")) == 19


def test_a_terminal_that_cannot_erase_gets_no_escapes():
    assert "\033" not in on_terminal(term="dumb")[1]


def test_quiet_says_nothing_on_a_terminal():
    assert on_terminal("--quiet") == ("", "")


@slow
def test_a_log_gets_a_plain_line_now_and_then_unless_quiet():
    with ThreadPoolExecutor() as pool:
        quiet = pool.submit(slow_fit, "quiet", 22, subprocess.PIPE, "--quiet")
        _, log = slow_fit("store", 22, subprocess.PIPE)
    assert re.fullmatch(f"(voxclust: {PROGRESS}\n){{1,3}}", log)
    assert quiet.result() == ("", "")


@pytest.mark.parametrize("words, advice", [
    ("clsuter", "did you mean 'cluster'?"),
    ("sim", "did you mean 'simulate'?"),
    ("RUN", "did you mean 'run'?"),
    ("--run", "did you mean 'run'?"),
    ("--verison", "did you mean 'version'?"),
    ("help reprot", "did you mean 'report'?"),
    ("--quiet run", "options come after the command"),
    ("brain.mnc out", "did you mean 'run brain.mnc'?"),
    ("frobnicate", "see 'voxclust --help'"),
    ("run --treads 2", "did you mean '--threads'?"),
    ("run -clober", "did you mean '--clobber'?"),
    ("run --mem=1G", "did you mean '--memory'?"),
    ("run --basis_type fourier", "did you mean '--basis-type'?"),
    ("run -K 5", "did you mean '-k'?"),
    ("run --shard 1/2", "it is for 'fit'"),
    ("run --frobnicate", "see 'voxclust run --help'"),
    ("run -x", "see 'voxclust run --help'"),
])
def test_a_mistyped_word_gets_advice(words, advice):
    open("brain.mnc", "w").close()
    assert refused(*words.split(), code=2).endswith(advice)


def history(path):
    return tool("mincinfo", "-attvalue", ":history", path).stdout.strip().splitlines()


@pytest.mark.parametrize("piped", [False, True])
def test_minc_outputs_extend_the_history(piped):
    data = np.random.default_rng(1).normal(size=(20, 2, 5, 6)).astype("f4")
    earlier = ["Mon Jan  4 10:00:00 2021>>> rawtominc", "Mon Jan  4 10:05:00 2021>>> mincblur"]
    write_minc("my brain.mnc", data)
    with h5py.File("my brain.mnc", "a") as file:
        file["minc-2.0"].attrs["history"] = np.bytes_("\n".join(earlier))
    if piped:
        voxclust("run", "-k2", "--like", "my brain.mnc", "-", "out", stdin=data.tobytes())
        typed = "voxclust run -k2 --like 'my brain.mnc' - out"
    else:
        voxclust("run", "-k2", "my brain.mnc", "out")
        typed = "voxclust run -k2 'my brain.mnc' out"
    for name in "labels", "mean", "distance":
        *before, last = history(f"out/{name}.mnc")
        stamp, command = last.split(">>> ")
        assert (before, command) == (earlier, typed)
        time.strptime(stamp, "%a %b %d %H:%M:%S %Y")
    voxclust("smooth", "out/store", "out")
    smoothed = history("out/labels-smooth.mnc")
    assert smoothed[:2] == earlier and smoothed[-1].endswith(">>> voxclust smooth out/store out")
