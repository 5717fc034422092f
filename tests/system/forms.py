"""Every form that a recording can be saved in, for the tests and the benchmark.

Each function saves a uint16 array of (time, z, y, x) in the current folder, and gives the words
that name it to voxclust. The MINC tools make whatever they can.
"""

import gzip
import os
import shutil
import subprocess
from pathlib import Path

import h5py
import nibabel
import numpy as np
import tifffile

import zarrs

FORMS = {}
TIME_LAST = "zspace,yspace,xspace,time"


def form(function):
    FORMS[function.__name__] = function
    return function


def run(*words, stdin=None, **environment):
    subprocess.run([str(w) for w in words], input=stdin, check=True, stdout=subprocess.DEVNULL,
                   env={**os.environ, **environment})


def rawtominc(path, data, *options, **environment):
    """Keeps the counts. With no options it writes MINC1."""
    run("rawtominc", "-clobber", "-short", "-unsigned", "-range", 0, 65535, "-real_range", 0, 65535,
        *options, path, *data.shape, stdin=data.tobytes(), **environment)
    return [path]


def reordered(data, order, *options, **environment):
    axes = ["time", "zspace", "yspace", "xspace"]
    return rawtominc("a.mnc", data.transpose([axes.index(name) for name in order.split(",")]),
                     "-dimorder", order, *options, **environment)


def gzipped(paths):
    for path in paths:
        with open(path, "rb") as plain, gzip.open(f"{path}.gz", "wb", compresslevel=1) as packed:
            shutil.copyfileobj(plain, packed)
        os.remove(path)
    return [f"{path}.gz" for path in paths]


def rewritten(data, dtype=None, written=np.s_[...], **options):
    """A MINC2 file whose image is stored in a way that the tools cannot choose."""
    rawtominc("a.mnc", data[:, :1, :1, :1], "-2")
    with h5py.File("a.mnc", "r+") as file:
        for name, length in zip(["zspace", "yspace", "xspace"], data.shape[1:]):
            file[f"minc-2.0/dimensions/{name}"].attrs.modify("length", length)
        group = file["minc-2.0/image/0"]
        attributes = dict(group["image"].attrs)
        del group["image"], group["image-min"], group["image-max"]
        image = group.create_dataset("image", data.shape, dtype or data.dtype, **options)
        image[written] = data[written]
        image.attrs.update(attributes)
        group["image-min"], group["image-max"] = 0.0, 65535.0
    return ["a.mnc"]


def damage_chunk(path, corner):
    with h5py.File(path, "r") as file:
        chunk = file["minc-2.0/image/0/image"].id.get_chunk_info_by_coord(corner)
    with open(path, "r+b") as file:
        file.seek(chunk.byte_offset + chunk.size // 2)
        file.write(b"damage")


def each_frame(data, extension, save):
    """The names come in the shell's order, where t10 precedes t9."""
    for t, frame in enumerate(data):
        save(f"t{t}.{extension}", frame)
    return sorted(f"t{t}.{extension}" for t in range(len(data)))


def in_three(data, extension, save):
    parts = np.split(data, [len(data) // 4, len(data) * 2 // 3])
    return each_frame(parts, extension, save)


def save_nifti(path, data, kind=nibabel.Nifti1Image):
    nibabel.save(kind(data.T, np.eye(4)), path)
    return [path]


def save_tiff(path, data, **options):
    tifffile.imwrite(path, data, **{"photometric": "minisblack", **options})
    return [path]


def save_hdf5(path, data, name="recording", **options):
    with h5py.File(path, "a") as file:
        file.create_dataset(name, data=data, **options)
    return [path]


def shape_of(data):
    return ["--shape", ",".join(map(str, data.shape)), "--type", "uint16"]


def with_channels(data, axis):
    """The recording is the second of two."""
    return np.stack([data[::-1], data], axis)


@form
def minc1(data):
    return rawtominc("a.mnc", data)


@form
def minc2(data):
    return rawtominc("a.mnc", data, "-2")


@form
def minc2_float(data):
    return rawtominc("a.mnc", data, "-2", "-ofloat")


@form
def minc1_time_last(data):
    return reordered(data, TIME_LAST)


@form
def minc2_time_last(data):
    return reordered(data, TIME_LAST, "-2")


@form
def minc2_time_second(data):
    return reordered(data, "zspace,time,yspace,xspace", "-2")


@form
def minc2_time_last_deflated(data):
    return reordered(data, TIME_LAST, "-2", MINC_COMPRESS="1")


@form
def minc2_deflated(data):
    return rawtominc("a.mnc", data, "-2", MINC_COMPRESS="1")


@form
def minc2_small_chunks_fletcher32(data):
    return rawtominc("a.mnc", data, "-2", MINC_COMPRESS="1", MINC_CHUNKING="16", MINC_CHECKSUM="1")


@form
def minc2_big_endian(data):
    return rewritten(data, ">u2")


@form
def minc2_shuffled_across_frames(data):
    return rewritten(data, chunks=(7, 2, 9, 20), shuffle=True, compression=1, fletcher32=True)


@form
def minc2_lz4(data):
    run("h5repack", "-f", "/minc-2.0/image/0/image:UD=32004,0,1,0",
        *rewritten(data, chunks=(4, 1) + data.shape[2:]), "lz4.mnc")
    os.remove("a.mnc")
    return ["lz4.mnc"]


@form
def minc1_gz(data):
    return gzipped(minc1(data))


@form
def minc1_time_last_gz(data):
    return gzipped(minc1_time_last(data))


@form
def minc2_gz(data):
    return gzipped(minc2(data))


@form
def minc2_deflated_gz(data):
    return gzipped(minc2_deflated(data))


@form
def nifti1(data):
    return save_nifti("a.nii", data)


@form
def nifti1_gz(data):
    return save_nifti("a.nii.gz", data)


@form
def nifti1_big_endian(data):
    header = nibabel.Nifti1Header(endianness=">")
    header.set_data_dtype(">u2")
    nibabel.save(nibabel.Nifti1Image(data.T, np.eye(4), header), "a.nii")
    return ["a.nii"]


@form
def nifti2(data):
    return save_nifti("a.nii", data, nibabel.Nifti2Image)


@form
def nifti2_gz(data):
    return save_nifti("a.nii.gz", data, nibabel.Nifti2Image)


@form
def raw(data):
    data.tofile("a.raw")
    return ["a.raw", *shape_of(data)]


@form
def raw_gz(data):
    return gzipped(raw(data)[:1]) + shape_of(data)


@form
def series_minc1(data):
    return each_frame(data, "mnc", rawtominc)


@form
def series_minc2_deflated(data):
    return each_frame(data, "mnc", lambda p, frame: rawtominc(p, frame, "-2", MINC_COMPRESS="1"))


@form
def series_nifti(data):
    return each_frame(data, "nii", save_nifti)


@form
def series_nifti_gz(data):
    return each_frame(data, "nii.gz", save_nifti)


@form
def series_tiff(data):
    return each_frame(data, "tif", lambda p, frame: save_tiff(p, frame, compression="zlib"))


@form
def series_raw(data):
    return each_frame(data, "raw", lambda p, frame: frame.tofile(p)) + shape_of(data)


@form
def series_listed(data):
    """The list's order is not that of the numbers."""
    each_frame(data[::-1], "nii", save_nifti)
    Path("files.txt").write_text("".join(f"t{t}.nii\n" for t in reversed(range(len(data)))))
    return ["--list", "files.txt"]


@form
def joined_minc2_deflated(data):
    return in_three(data, "mnc", lambda p, part: rawtominc(p, part, "-2", MINC_COMPRESS="1"))


@form
def joined_nifti_gz(data):
    return in_three(data, "nii.gz", save_nifti)


@form
def joined_tiff(data):
    return in_three(data, "tif", lambda p, part: save_tiff(p, part, metadata=None)) + [
        "--slices", data.shape[1]]


@form
def tiff_pages(data):
    with tifffile.TiffWriter("a.tif") as file:
        for page in data.reshape(-1, *data.shape[2:]):
            file.write(page, metadata=None, contiguous=False)
    return ["a.tif", "--slices", data.shape[1]]


@form
def bigtiff_deflated_big_endian(data):
    return save_tiff("a.tif", data, bigtiff=True, byteorder=">", compression="zlib",
                     predictor=True, rowsperstrip=7, metadata={"axes": "TZYX"})


@form
def tiff_tiled(data):
    return save_tiff("a.tif", data, tile=(16, 32), metadata={"axes": "TZYX"})


@form
def tiff_ome_time_inside(data):
    return save_tiff("a.tif", data.swapaxes(0, 1), ome=True, metadata={"axes": "ZTYX"})


@form
def imagej(data):
    return save_tiff("a.tif", data, imagej=True, byteorder=">", metadata={"axes": "TZYX"})


@form
def imagej_one_directory(data):
    return save_tiff("a.tif", data, imagej=True, truncate=True, metadata={"axes": "TZYX"})


@form
def imagej_one_directory_channels(data):
    return save_tiff("a.tif", with_channels(data, 2), imagej=True, truncate=True, byteorder=">",
                     metadata={"axes": "TZCYX"}) + ["--channel", 2]


@form
def zarr_2(data):
    return zarrs.array2("a.zarr", data, (1, 2, 100, 100))


@form
def zarr_3_shards(data):
    return zarrs.array3("a.zarr", data, (8, 2, 128, 128), [zarrs.sharded((4, 1, 64, 64))])


@form
def hdf5(data):
    return save_hdf5("a.h5", data)


@form
def hdf5_chunked_time_last(data):
    return save_hdf5("a.h5", np.moveaxis(data, 0, 3), chunks=(1, 8, 8, len(data)),
                     compression=1) + ["--axes", "zyxt"]


@form
def hdf5_channels(data):
    return save_hdf5("a.h5", with_channels(data, 4)) + ["--axes", "tzyxc", "--channel", 2]


@form
def nwb(data):
    """NWB's axes are time, x, y and z, so here the same numbers go by other names."""
    save_hdf5("a.nwb", data, "acquisition/TwoPhotonSeries/data", chunks=(5, 1, 16, 16))
    save_hdf5("a.nwb", np.arange(len(data), dtype=float), "acquisition/TwoPhotonSeries/timestamps")
    return save_hdf5("a.nwb", data[0], "processing/ophys/PlaneSegmentation/image_mask")


@form
def matlab(data):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["Y"], file["rate"] = data, [[2.0]]
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return ["a.mat"]
