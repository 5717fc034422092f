"""One recording gives the same coefficients however it was saved."""

import gzip
import os
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import tifffile

import forms
from forms import FORMS, save_hdf5, save_nifti, save_tiff
from recordings import DATA, assert_fits, fit, info, recording
from support import coefficients, refused, shell, voxclust, write_minc


@pytest.mark.parametrize("name", FORMS)
def test_same_coefficients(name):
    assert_fits(FORMS[name](DATA), DATA)
    found = coefficients("store")
    np.testing.assert_array_equal(found, fit([*forms.shape_of(DATA), "-"], stdin=DATA.tobytes())[0])


@pytest.mark.parametrize("name", [
    "minc1_time_last", "minc2_time_second", "minc2_shuffled_across_frames", "minc1_time_last_gz",
    "minc2_gz", "nifti1_gz", "series_nifti", "series_nifti_gz", "joined_minc2_deflated",
    "joined_nifti_gz", "tiff_tiled", "imagej_one_directory_channels", "hdf5_channels",
    "zarr_3_shards"])
def test_part_of_a_larger_recording_in_little_memory(name):
    data = recording(20, 5, 180, 200)
    chosen = np.zeros(data.shape[1:], bool)
    chosen[1:5, 70:101, 3:] = True
    assert_fits([*FORMS[name](data), "--memory", "64M", "--threads", 5, "--frames", "3:17", "--roi",
                 "1:,70:100,3:"], data[3:18], chosen)


def test_space_in_another_order():
    forms.run("mincreshape", "-dimorder", "xspace,zspace,time,yspace", *forms.minc1(DATA), "b.mnc")
    assert_fits(["b.mnc"], DATA.transpose(0, 3, 1, 2))


def test_pipe_in_the_order_of_a_time_last_file():
    forms.minc2_time_last(DATA)
    assert_fits(["--like", "a.mnc", "-"], DATA,
                stdin=np.moveaxis(DATA, 0, 3).astype("f4").tobytes())


@pytest.mark.parametrize("n_like", [1, 10, 30])
@pytest.mark.parametrize("place", [1, 3])
def test_like_keeps_its_order_for_another_number_of_frames(place, n_like):
    axes = ["zspace", "yspace", "xspace"]
    axes.insert(place, "time")
    write_minc("a.mnc", np.moveaxis(recording(n_like, *DATA.shape[1:]), 0, place), ",".join(axes))
    words = ["--like", "a.mnc", *forms.shape_of(DATA)]
    assert_fits([*words, "-"], DATA, stdin=np.moveaxis(DATA, 0, place).tobytes())
    parts = forms.in_three(DATA, "raw", lambda path, part: np.moveaxis(part, 0, place).tofile(path))
    assert_fits([*words, *parts], DATA)


def test_like_carries_on_regular_times():
    write_minc("a.mnc", DATA[:10], times=3 + 0.5 * np.arange(10))
    for words in [forms.raw(DATA), forms.series_raw(DATA),
                  [*forms.series_raw(DATA), "--shape", "1,5,18,37"]]:
        assert info("--like", "a.mnc", *words)["times"] == "3 to 14.5, regular, in steps of 0.5"


def test_like_with_irregular_times_for_other_frames_gets_a_warning():
    write_minc("a.mnc", DATA[:10], times=np.arange(10.0) ** 2)
    for words in [forms.raw(DATA), forms.series_raw(DATA)]:
        assert assert_fits(["--like", "a.mnc", *words], DATA).stderr.count("are irregular") == 1


def input_counts(*words):
    """The bytes that voxclust reads and its calls to read, which the shell inherits."""
    lines = shell(f"voxclust {' '.join(map(str, words))} >&2; cat /proc/$$/io; true").stdout
    return {name: int(n) for name, n in (line.split(":") for line in lines.splitlines())}


def test_like_is_read_once_for_a_series():
    like = forms.minc2_gz(DATA)[0]
    words = ["info", "--like", like, "--type", "uint16"]
    few, many = [input_counts(*words, *forms.each_frame(
        np.split(DATA, n), "raw", lambda path, part: part.tofile(path)))["rchar"] for n in (2, 12)]
    assert many - few < 2 * os.path.getsize(like)


def test_named_pipe():
    DATA.tofile("a.raw")
    shell(f"voxclust fit {' '.join(forms.shape_of(DATA))} <(cat a.raw) store")
    assert "fitted from raw" in info("store")["format"]


@pytest.mark.parametrize("order", "<>")
def test_nifti2_whose_magic_ends_in_zeros(order):
    header = nibabel.Nifti2Header(endianness=order)
    header.set_data_dtype(f"{order}u2")
    whole = nibabel.Nifti2Image(DATA.T, np.eye(4), header).to_bytes()
    Path("a.nii").write_bytes(whole[:8] + bytes(4) + whole[12:])
    assert_fits(["a.nii"], DATA)
    Path("a.hdr").write_bytes(whole[:4] + b"ni2" + bytes(5) + whole[12:540])
    assert ".hdr and .img pair" in refused("info", "a.hdr")


def test_chunks_never_written_hold_the_fill_value():
    data = DATA.copy()
    data[8:] = 77
    assert_fits(forms.rewritten(data, written=np.s_[:8], chunks=(4, 1, 9, 9), fillvalue=77), data)


def test_series_of_files_with_their_own_scales():
    for t, frame in enumerate(DATA):
        forms.run("rawtominc", *["-2"] * (t % 2), "-float", "-oshort", "-scan_range", f"t{t}.mnc",
                  *frame.shape, stdin=frame.astype("f4").tobytes())
    # Each slice is rounded to 1/65535 of a range of about 1000.
    assert_fits(sorted(Path().glob("t*.mnc")), DATA, tolerance=0.05)


# ---- gzip ----


def test_large_gzipped_minc2_is_streamed_with_no_copy():
    words = forms.minc2_gz(recording(20, 5, 180, 200))
    assert "read as a stream" in info(*words, env={**os.environ, "TMPDIR": "absent"})["layout"]


def test_gzipped_chunks_are_unpacked_with_a_warning():
    data = recording(20, 5, 180, 200)
    words = forms.gzipped(forms.rewritten(data, chunks=(3, 1, 64, 64)))
    os.mkdir("scratch")
    result = assert_fits(words, data, env={**os.environ, "TMPDIR": "scratch"})
    assert "unpacked to a temporary file of" in result.stderr and " in scratch" in result.stderr
    assert os.listdir("scratch") == []


def test_gzip_of_several_members():
    whole = Path(*forms.nifti1(DATA)).read_bytes()
    Path("a.nii.gz").write_bytes(
        b"".join(gzip.compress(whole[i:i + 30001]) for i in range(0, len(whole), 30001)) + bytes(9))
    assert_fits(["a.nii.gz"], DATA)


# ---- Series ----


def test_file_of_another_shape_is_named():
    words = forms.series_nifti(DATA)
    save_nifti("t13.nii", DATA[0, :, 1:])
    assert "t13.nii is 5 x 17 x 37 voxels, unlike t0.nii" in refused("fit", *words, "store")


def test_runs_keep_their_given_order_when_their_numbers_repeat():
    for i, name in enumerate(["rest_9", "rest_10", "flash_9", "flash_10"]):
        save_nifti(f"{name}.nii", DATA[6 * i:6 * i + 6])
    assert_fits(["rest_10.nii", "rest_9.nii", "flash_10.nii", "flash_9.nii"], DATA)


def test_missing_number_gets_a_warning():
    words = [w for w in forms.series_nifti(DATA) if w != "t9.nii"]
    assert "skip from t8.nii to t10.nii" in voxclust("fit", *words, "store").stderr


def test_missing_number_among_files_of_many_frames():
    words = forms.each_frame(np.split(DATA, 4), "nii", save_nifti)
    assert "skip" not in voxclust("info", *words).stderr
    words.remove("t2.nii")
    assert "skip from t1.nii to t3.nii" in voxclust("info", *words).stderr


def test_times_of_joined_files():
    for name, start in [("a1", 10), ("a2", 10), ("b1", 10), ("b2", 30)]:
        write_minc(f"{name}.mnc", DATA[:12], times=start + 0.5 * np.arange(12))
    assert info("a1.mnc", "a2.mnc")["times"] == "10 to 21.5, regular, in steps of 0.5"
    assert info("b1.mnc", "b2.mnc")["gaps"] == "1, the longest from 15.5 to 30"


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_list_as_windows_saves_it(encoding):
    os.makedirs("lists/fish one")
    for t, frame in enumerate(DATA):
        save_nifti(f"lists/fish one/ä{t}.nii", frame)
    lines = ["# frames", ""] + [f'"fish one\\ä{t}.nii" ' for t in range(len(DATA))]
    Path("lists/all.txt").write_bytes("\r\n".join(lines).encode(encoding))
    assert_fits(["--list", "lists/all.txt"], DATA)
    os.remove("lists/fish one/ä4.nii")
    assert "all.txt, line 7: there is no file" in refused("info", "--list", "lists/all.txt")


@pytest.mark.parametrize("shape", ["1,5,18,37", "5,18,37"])
def test_raw_series_with_the_shape_of_one_file(shape):
    assert_fits([*forms.series_raw(DATA), "--shape", shape], DATA)


@pytest.mark.parametrize("cuts, shape", [([6, 16], "24,5,18,37"), (2, "12,5,18,37"),
                                         (24, "24,5,18,37"), (24, "5,18,37")], ids=range(4))
def test_gzipped_raw_series(cuts, shape):
    paths = forms.each_frame(np.split(DATA, cuts), "raw", lambda path, part: part.tofile(path))
    assert_fits([*forms.gzipped(paths), "--shape", shape, "--type", "uint16"], DATA)


def test_gzipped_raw_series_whose_trailers_tell_of_one_frame():
    words = forms.in_three(DATA, "gz", lambda path, part: Path(path).write_bytes(
        b"".join(gzip.compress(frame.tobytes()) for frame in part))) + forms.shape_of(DATA)
    assert_fits(words, DATA)
    Path("t1.gz").write_bytes(gzip.compress(DATA[6:16].tobytes() + bytes(2)))
    assert "t1.gz is too long: 66,602 bytes, where 10 frames" in refused("info", *words)


def test_raw_series_of_the_wrong_size_is_refused():
    words = forms.series_raw(DATA)
    assert "hold 48 frames" in refused("fit", *words, "--type", "uint8", "store")
    os.truncate("t7.raw", 100)
    assert "t7.raw is too short" in refused("fit", *words, "store")


def test_directories_of_joined_tiffs_are_walked_only_at_first():
    """One slice in a hundred is fitted, so a second walk would outweigh reading the pages."""
    data = recording(12, 100, 64, 64)
    words = forms.each_frame(data, "tif", lambda path, frame: save_tiff(
        path, frame, compression="zlib", metadata={"axes": "ZYX"}))
    assert_fits([*words, "--roi", "70,:,:"], data, np.indices(data.shape[1:])[0] == 70)
    opening = input_counts("info", *words)["syscr"]
    fitting = input_counts("fit", "--basis", 6, "--roi", "70,:,:", *words, "other")["syscr"]
    assert fitting < 1.5 * opening


def test_more_files_than_may_be_open():
    data = recording(300, 1, 4, 5)
    forms.series_nifti(data)
    shell("ulimit -n 40; voxclust fit --threads 2 t*.nii store")
    assert "300 frames" in voxclust("info", "store").stdout


# ---- Axes and channels ----


def test_plain_pages_are_frames_with_a_warning():
    result = assert_fits(save_tiff("a.tif", DATA[:, 0], metadata=None), DATA[:, 0])
    assert "does not say which axis is which" in result.stderr and "--slices" in result.stderr
    assert fit(["a.tif", "--axes", "tyx"])[1].stderr.count("warning") == 0
    assert "not a multiple of 5" in refused("fit", "a.tif", "--slices", 5, "other")


def test_imagej_slices_are_not_taken_for_frames():
    save_tiff("a.tif", DATA[:, 0], imagej=True, metadata={"axes": "ZYX"})
    assert "no time axis" in (line := refused("fit", "a.tif", "store")) and "--axes tyx" in line
    assert_fits(["a.tif", "--axes", "tyx"], DATA[:, 0])


def test_channels_must_be_chosen():
    words = forms.imagej_one_directory_channels(DATA)[:1]
    assert "has 2 channels; choose one with --channel" in refused("fit", *words, "store")
    assert "no --channel 3" in refused("fit", *words, "--channel", 3, "store")


@pytest.mark.parametrize("options", [["--axes", "tyx"], ["--slices", 1]], ids=["axes", "slices"])
@pytest.mark.parametrize("dialect, axes", [("imagej", "ZCYX"), ("ome", "ZCYX"), ("ome", "CZYX")])
def test_stated_channels_stay_when_slices_become_frames(dialect, axes, options):
    save_tiff("a.tif", forms.with_channels(DATA[:, 0], axes.index("C")), metadata={"axes": axes},
              **{dialect: True})
    assert_fits(["a.tif", *options, "--channel", 1], DATA[::-1, 0])
    assert_fits(["a.tif", *options, "--channel", 2], DATA[:, 0])
    assert "choose one with --channel" in refused("fit", "a.tif", *options, "other")


@pytest.mark.parametrize("axes", ["TZC", "TCZ", "CTZ", "ZTC", "ZCT", "CZT"])
def test_stated_channels_and_order_survive_redundant_slices(axes):
    data = forms.with_channels(DATA, 2).transpose(*map("TZC".index, axes), 3, 4)
    save_tiff("a.tif", data, ome=True, metadata={"axes": axes + "YX"})
    assert_fits(["a.tif", "--slices", 5, "--channel", 2], DATA)


def test_stated_channels_that_the_options_cut_across_are_refused():
    save_tiff("a.tif", forms.with_channels(DATA, 1), ome=True, metadata={"axes": "TCZYX"})
    assert "changes channel every 5 planes" in refused("info", "a.tif", "--axes", "tyx",
                                                       "--channel", 1)


@pytest.mark.parametrize("data, axes", [(DATA, "tzyx"), (DATA[:, 0], "tyx")], ids=["4", "3"])
def test_stated_channels_may_be_renamed(data, axes):
    words = save_tiff("a.tif", data, imagej=True)
    assert "channels of a.tif for frames" in assert_fits([*words, "--axes", axes], data).stderr


def test_stated_channels_of_a_partial_file_get_a_warning():
    pages = forms.with_channels(DATA[:, 0], 1).reshape(2, -1, *DATA.shape[2:])
    words = forms.each_frame(pages, "tif", lambda path, part: save_tiff(
        path, part, metadata=None, description="ImageJ=1.54\nimages=48\nchannels=2\nframes=24\n"))
    assert "describes 2 channels" in voxclust("info", *words, "--axes", "tyx").stderr
    result = assert_fits([*words, "--axes", "tc2yx", "--channel", 2], DATA[:, 0])
    assert "warning" not in result.stderr


def test_stated_lengths_in_another_order_must_be_given():
    save_tiff("a.tif", DATA, metadata={"axes": "ZTYX"})
    assert "z could be 24 or 5 long" in refused("info", "a.tif", "--axes", "tzyx")
    assert_fits(["a.tif", "--axes", "tz5yx"], DATA)


def test_channels_that_the_file_does_not_mention():
    pages = forms.with_channels(DATA, 2).reshape(-1, *DATA.shape[2:])
    assert_fits([*save_tiff("a.tif", pages, metadata=None), "--axes", "tz5c2yx", "--channel", 2],
                DATA)


@pytest.mark.parametrize("planes, axis", [("contig", 3), ("separate", 1)])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_one_colour(planes, axis, compression):
    colours = np.stack([DATA[:, z] for z in range(3)], axis)
    save_tiff("a.tif", colours, photometric="rgb", planarconfig=planes, compression=compression,
              metadata=None)
    assert_fits(["a.tif", "--channel", 3], DATA[:, 2])


def save_calibrated(path, data, cf=0, c0=-32768.0, c1=1.0, **options):
    return save_tiff(path, data, imagej=True, **options,
                     metadata={"axes": "TZYX", "cf": cf, "c0": c0, "c1": c1, "vunit": "Gray Value"})


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_imagej_calibration_of_signed_pixels(compression):
    signed, stored = DATA - 1500.0, DATA + np.uint16(32768 - 1500)
    assert_fits(save_calibrated("a.tif", stored, compression=compression), signed)
    assert_fits(forms.in_three(stored, "tif", lambda path, part: save_calibrated(
        path, part, compression=compression)), signed)


def test_imagej_calibration_applies_only_to_lines_and_integers():
    assert_fits(save_calibrated("a.tif", DATA, c0=7.5, c1=-0.25), 7.5 - DATA / 4)
    assert_fits(save_calibrated("a.tif", DATA.astype("f4")), DATA)
    assert "not a straight line" in assert_fits(save_calibrated("a.tif", DATA, cf=4), DATA).stderr


def test_twelve_bit_pixels():
    data = DATA[:, 0]
    bits = np.unpackbits(data.astype(">u2")[..., None].view("u1"), axis=-1)[..., 4:]
    save_tiff("a.tif", np.packbits(bits.reshape(*data.shape[:2], -1), axis=-1), metadata=None)
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        for page in file.pages:
            page.tags["ImageWidth"].overwrite(data.shape[2])
            page.tags["BitsPerSample"].overwrite(12)
    assert_fits(["a.tif"], data)


def test_volumes_appended_one_by_one_with_a_thumbnail():
    with tifffile.TiffWriter("a.tif") as file:
        for frame in DATA:
            file.write(frame, contiguous=False)
        file.write(DATA[0, 0, ::4, ::4], subfiletype=1, metadata=None)
    assert_fits(["a.tif"], DATA)


def test_dataset_is_chosen_by_name():
    save_hdf5("a.h5", DATA[::-1], "red")
    save_hdf5("a.h5", DATA, "green/movie")
    assert "2 images (/green/movie, /red); choose one with --dataset" in refused("info", "a.h5")
    assert "no dataset blue" in refused("info", "--dataset", "blue", "a.h5")
    assert "--axes settles it" in assert_fits(["a.h5", "--dataset", "/green/movie"], DATA).stderr
    assert "different input" in refused("fit", "a.h5", "--dataset", "red", "--exact", "--basis", 6,
                                        "store")


def test_labelled_dimensions_need_no_option():
    with h5py.File("a.h5", "w") as file:
        file["movie"] = np.moveaxis(DATA, 0, 1)
        for dimension, label in zip(file["movie"].dims, ["z", "time", "y", "x"]):
            dimension.label = label
    assert "warning" not in assert_fits(["a.h5"], DATA).stderr


def test_five_unnamed_axes_are_refused():
    assert "give --axes" in refused("info", forms.hdf5_channels(DATA)[0])


def test_nwb_rate_and_conversion():
    with h5py.File("a.nwb", "w") as file:
        series = file.create_group("acquisition/movie")
        series["data"], series["starting_time"] = DATA, 3.0
        series["data"].attrs["conversion"], series["starting_time"].attrs["rate"] = 0.5, 4.0
    assert info("a.nwb")["times"] == "3 to 8.75, regular, in steps of 0.25"
    assert_fits(["a.nwb", "--dataset", "acquisition/movie"], DATA / 2)


def test_option_for_another_format_is_a_wrong_call():
    assert "--slices does not apply" in refused("info", "--slices", 2, *forms.minc2(DATA), code=2)
