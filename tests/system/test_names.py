"""Files with no metadata are read by their names, or refused with the option that settles them."""

import resource
from glob import glob

import numpy as np
import pytest

import microscopes as m
from recordings import assert_fits, assert_reads, info, recording
from support import refused, voxclust, write_minc

ONE, TWO = m.counts(), m.counts(channels=2)


def save_planes(pattern, data):
    """In the pattern, n runs through all planes and k is a letter for the channel."""
    for n, (t, c, z) in enumerate(np.ndindex(data.shape[:3])):
        name = pattern.format(t=t, c=c, z=z, n=n, k="AB"[c], colour=("green", "red")[c])
        m.save_pages(f"a/{name}", [data[t, c, z]])
    return glob("a/**/*.tif", recursive=True)


@pytest.mark.parametrize("pattern", [
    "fish_t{t}_z{z}_c{c}.tif", "Z{z:02}C{c}T{t:04}.tif", "TM{t:05}/SPM00_CHN{c:02}_PLN{z}.tif",
    "{colour}/plane_{z}/{t}.tif", "img{n}_Chan{k}_slice{z}.tif"])
def test_names_that_say_what_they_count(pattern):
    files = save_planes(pattern, TWO)
    assert_reads(["a", "--channel", 2], TWO[:, 1])
    m.put("files.txt", "\n".join(files))
    assert_reads(["--list", "files.txt", "--channel", 1], TWO[:, 0])
    assert "choose one with --channel" in refused("info", *files)
    assert info("a", "--channel", 2)["channels"] == "2, of which number 2 is read"


def test_two_numbers_that_say_nothing():
    files = save_planes("a_{t}_{z}.tif", ONE)
    for words in files, ["a"]:
        assert "--fields: tz for time and plane, tt if all are time" in refused("info", *words)
    assert_reads([*files, "--fields", "tz"], ONE[:, 0])
    assert_reads([*files, "--fields", "tt"], ONE.reshape(36, 5, 7))
    assert_reads([*files, "--fields", "tc", "--channel", 3], ONE[:, 0, 2])
    assert_reads([*files, "--slices", 3], ONE[:, 0])
    assert "vary in 2 places" in refused("info", *files, "--fields", "t")
    assert "takes the letters" in refused("info", *files, "--fields", "ty", code=2)


@pytest.mark.parametrize("pattern", ["trial{t}/frame{z}.tif", "s{n}.tif", "{t}_{n}.tif",
                                     "f_2024-01-02_10-{t:02}-{z:02}.tif", "f_{t}.{z}s.tif"])
def test_numbers_that_can_only_be_time(pattern):
    assert_reads(save_planes(pattern, ONE), ONE.reshape(36, 5, 7))


def test_a_lone_number_that_speaks_of_a_plane():
    files = save_planes("slice{n}.tif", ONE)
    assert "give --fields t" in refused("info", *files)
    assert_reads([*files, "--fields", "t"], ONE.reshape(36, 5, 7))


@pytest.mark.parametrize("pattern, phrase", [
    ("green_channel_{n:04}.tif", "channel_0000 is taken to count time"),
    ("trial{t}_{z}.tif", "--fields tz says that it counts planes")])
def test_a_likely_reading_is_told(pattern, phrase):
    assert_reads(save_planes(pattern, ONE), ONE.reshape(36, 5, 7), warning=phrase)


def test_signs_gaps_and_the_numbers_of_channels():
    for t, c, z in np.ndindex(12, 2, 3):
        m.save_pages(f"t{t + 2 * (t > 5)}_ch{c + 2}_z{z - 1}.tif", [TWO[t, c, z]])
    warnings = assert_fits([".", "--channel", 2], TWO[:, 1]).stderr
    assert "2 means that of ./t0_ch3" in warnings and "the numbers skip from ./t5_" in warnings


def test_slices_that_repeat_the_names_keep_a_missing_plane_in_its_place():
    files, expected = save_planes("t{t}_z{z}.tif", ONE), ONE[:, 0].astype(float)
    files.remove("a/t4_z1.tif")
    expected[4, 1] = np.nan
    assert_reads([*files, "--slices", 3], expected, warning="lacks 1 of its planes")


def test_names_and_pages_that_both_speak_of_planes():
    for t in range(12):
        m.save_pages(f"fish_Z_{t}.tif", ONE[t, 0], ["ImageJ=1.53\nimages=3\nslices=3\n"])
    assert "give --fields t if the names count time" in refused("info", ".")
    assert_reads([".", "--fields", "t"], ONE[:, 0])


def test_a_movie_for_each_plane():
    for z, first in np.ndindex(3, 2):
        m.save_pages(f"plane{9 + z}_part{first}.tif", ONE[8 * first:8 * first + 8, 0, z])
    assert_reads(glob("*.tif"), ONE[:, 0])


def test_channels_in_files_of_any_format():
    for t, c in np.ndindex(12, 2):
        write_minc(f"t{t}_ch{c}.mnc", TWO[t, c], "zspace,yspace,xspace")
    assert "choose one with --channel" in refused("info", ".")
    assert_reads([".", "--channel", 2], TWO[:, 1])


def test_volumes_may_span_files():
    pages = TWO.swapaxes(1, 2).reshape(-1, 5, 7)[:-3]
    for first in range(0, len(pages), 25):
        m.save_pages(f"a_{first // 25}.tif", pages[first:first + 25])
    assert_reads([".", "--axes", "tz3c2yx", "--channel", 2], TWO[:11, 1], warning="stops early")


def test_a_lone_file_that_stopped_in_mid_volume():
    m.save_pages("a.tif", ONE.reshape(-1, 5, 7)[:-1])
    assert "give --axes t11z3yx" in refused("info", "a.tif", "--slices", 3)
    assert_reads(["a.tif", "--axes", "t11z3yx"], ONE[:11, 0], warning="the 2 planes after them")


def test_what_else_a_folder_holds():
    save_planes("t{t}_z{z}.tif", ONE)
    for name in "notes.txt", "._t0_z0.tif", "Thumbs.db":
        m.put(f"a/{name}", "text")
    voxclust("run", "-k", 2, "a", "a/out")
    assert_reads(["a"], ONE[:, 0])
    np.save("a/speed.npy", np.arange(12))
    assert_reads(["a"], ONE[:, 0], warning="and not speed.npy")
    m.save_pages("a/mean.tif", [ONE[0, 0, 0]])
    assert "mean.tif" in refused("info", "a")
    m.save_pages("anatomy.tif", [ONE[0, 0, 0]])
    assert "nothing in the folders beside it, such as ./a/" in voxclust("info", ".").stderr


def test_threads_budget_and_few_open_files_change_nothing():
    data = recording(16, 1, 6, 150, 190)
    save_planes("t{t}_z{z}.tif", data)
    chosen = np.zeros(data.shape[2:], bool)
    chosen[1:5, 70:101, 3:] = True
    assert_fits(["a", "--memory", "64M", "--threads", 5, "--frames", "2:14", "--roi",
                 "1:4,70:100,3:"], data[2:15, 0], chosen,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32)))
