"""A reader written from voxclust-store(5) alone agrees with what fit writes."""

import json
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import zarr
from faults import recording
from numcodecs import LZ4
from support import coefficients, voxclust, write_minc


def word(number):
    return struct.pack("<I", number % 2**32)


def checksum(value):
    if isinstance(value, dict):
        members = (zlib.crc32(key.encode() + word(checksum(v))) for key, v in value.items())
        return zlib.crc32(b"o" + word(sum(members)))
    if isinstance(value, list):
        return zlib.crc32(b"a" + b"".join(word(checksum(item)) for item in value))
    if isinstance(value, str):
        return zlib.crc32(b"s" + value.encode())
    if value is None or isinstance(value, bool):
        return zlib.crc32(str(value)[0].lower().encode())
    return zlib.crc32(b"i" + struct.pack("<q", value) if isinstance(value, int) else
                      b"r" + struct.pack("<d", value))


def test_the_store_is_as_its_manual_says():
    data = recording((20, 2, 50, 60)).astype(np.float32)
    voxels = data.reshape(20, -1)
    voxels[3, 10] = voxels[2:, 11] = np.nan
    voxels[:, 12:15] = 7
    write_minc("brain.mnc", data)
    voxclust("fit", "brain.mnc", "store")
    store = zarr.open("store", mode="r")
    header, seals = dict(store.attrs), store["seals"][...]

    assert header.pop("checksum") == checksum(header)
    assert header.pop("digest") == zlib.crc32(seals.astype("<u4").tobytes(order="C"))
    assert header.pop("complete") is True and header.pop("acceleration") == 16
    store_id = header.pop("id")
    assert store_id == checksum(header)
    assert header["basis"]["times_crc32"] == zlib.crc32(store["times"][...].tobytes())
    assert list(store["times"]) == list(range(20))

    def crc(*names):
        return zlib.crc32(b"".join(Path("store", name).read_bytes() for name in names))

    kept = header["series_voxels"]
    for c, fates in enumerate([[4091, 1, 3, 0, 1], [1904, 0, 0, 0, 0]]):
        series = [f"series/{i}.0" for i, voxel in enumerate(kept) if voxel // 4096 == c]
        assert list(seals[c]) == [c, store_id, crc(f"coefficients/{c}.0"), crc(f"summary/{c}.0"),
                                  crc(*series), *fates]
    assert np.array_equal(store["series"][...], voxels[:, kept].T, equal_nan=True)
    assert list(np.flatnonzero(np.isnan(store["coefficients"][:, 0]))) == [11, 12, 13, 14]
    assert np.allclose(store["summary"][12:, 0], voxels[:, 12:].mean(axis=0), rtol=1e-5)


def test_a_mended_store_keeps_its_compression_and_so_its_digest():
    """Version 1.0 wrote no acceleration, and compressed with 1."""
    voxclust("simulate", "--shape", "80,2,64,64", "brain.mnc")
    voxclust("fit", "brain.mnc", "new")
    shutil.copytree("new", "old")
    header = json.loads(Path("new/.zattrs").read_text())
    assert header.pop("acceleration") > 1 and header.pop("checksum")
    Path("old/.zattrs").write_text(json.dumps({**header, "checksum": checksum(header)}))
    for store in "old", "new":
        shutil.rmtree(f"{store}/coefficients")
        voxclust("fit", "brain.mnc", store)
    assert json.loads(Path("new/.zattrs").read_text())["digest"] == header["digest"]
    assert np.array_equal(coefficients("old"), coefficients("new"))
    old, new = (Path(store, "coefficients/0.0").read_bytes() for store in ("old", "new"))
    assert old == LZ4(acceleration=1).encode(LZ4().decode(new)) and old != new
