"""Writes Zarr 3, which Debian's zarr cannot, and OME-Zarr, from their specifications."""

import json
import struct
from pathlib import Path

import numcodecs
import numpy as np
import zarr


def crc32c(content):
    crc = 0xFFFFFFFF
    for byte in content:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x82F63B78 if crc & 1 else 0)
    return struct.pack("<I", crc ^ 0xFFFFFFFF)


def codec(name, **settings):
    return {"name": name, "configuration": settings}


LITTLE, BIG = codec("bytes", endian="little"), codec("bytes", endian="big")
CRC32C, GZIP = {"name": "crc32c"}, codec("gzip", level=1)
ZSTD = codec("zstd", level=1, checksum=False)
BLOSC = codec("blosc", cname="lz4", clevel=5, shuffle="shuffle", typesize=2, blocksize=0)
PACKERS = {"crc32c": lambda content: content + crc32c(content), "gzip": numcodecs.GZip().encode,
           "zstd": numcodecs.Zstd().encode, "blosc": numcodecs.Blosc().encode}


def transposed(*order):
    return codec("transpose", order=order)


def sharded(chunks, codecs=(LITTLE, ZSTD), index=(LITTLE, CRC32C), location="end"):
    return codec("sharding_indexed", chunk_shape=chunks, codecs=codecs, index_codecs=index,
                 index_location=location)


def blocks(array, shape, fill):
    """Each block that holds more than the fill value, padded, and its place in the grid."""
    grid = [-(-length // edge) for length, edge in zip(array.shape, shape)]
    padded = np.full(np.multiply(grid, shape), fill, array.dtype)
    padded[tuple(map(slice, array.shape))] = array
    for place in np.ndindex(*grid):
        block = padded[tuple(slice(i * edge, (i + 1) * edge) for i, edge in zip(place, shape))]
        if not np.array_equal(block, np.full_like(block, fill), equal_nan=True):
            yield place, block


def shard(block, fill, chunk_shape, codecs, index_codecs, index_location):
    """The chunks go in backwards, so that only the index tells where each lies."""
    index = np.full((*np.floor_divide(block.shape, chunk_shape), 2), 2 ** 64 - 1, np.uint64)
    start = len(encode(index, index_codecs, fill)) if index_location == "start" else 0
    body = b""
    for place, chunk in reversed(list(blocks(block, chunk_shape, fill))):
        content = encode(chunk, codecs, fill)
        index[place] = start + len(body), len(content)
        body += content
    table = encode(index, index_codecs, fill)
    return table + body if start else body + table


def encode(value, codecs, fill):
    for step in codecs:
        name, settings = step["name"], step.get("configuration")
        if name == "transpose":
            value = value.transpose(settings["order"])
        elif name == "bytes":
            value = value.astype(value.dtype.newbyteorder(settings["endian"][0])).tobytes()
        elif name == "sharding_indexed":
            value = shard(value, fill, **settings)
        else:
            value = bytes(PACKERS[name](value))
    return value


def put(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())


def amend(path, **members):
    put(path, {**json.loads(Path(path).read_text()), **members})


def array3(path, data, chunks, codecs=(LITTLE, ZSTD), names="tzyx", fill=0, keys="default",
           separator="/"):
    put(f"{path}/zarr.json", {
        "zarr_format": 3, "node_type": "array", "shape": data.shape, "data_type": data.dtype.name,
        "chunk_grid": codec("regular", chunk_shape=chunks), "fill_value": fill, "codecs": codecs,
        "chunk_key_encoding": codec(keys, separator=separator),
        "dimension_names": names and list(names)})
    fill = float(fill) if isinstance(fill, str) else fill
    for place, block in blocks(data, chunks, fill):
        key = separator.join(["c"] * (keys == "default") + list(map(str, place)))
        put(f"{path}/{key}", encode(block, codecs, fill))
    return [path]


def array2(path, data, chunks, names="tzyx", **options):
    array = zarr.open(path, "w", shape=data.shape, dtype=data.dtype, chunks=chunks,
                      write_empty_chunks=False, **options)
    array[...] = data
    if names:
        array.attrs["_ARRAY_DIMENSIONS"] = list(names)
    return [path]


def group(path, version, **attributes):
    """A group with attributes of OME-Zarr 0.4 or 0.5."""
    if version == "0.4":
        put(f"{path}/.zgroup", {"zarr_format": 2})
        put(f"{path}/.zattrs", attributes)
    else:
        put(f"{path}/zarr.json", {"zarr_format": 3, "node_type": "group",
                                  "attributes": {"ome": {"version": version, **attributes}}})


def moves(scale, translation=None):
    return [{"type": kind, kind: values}
            for kind, values in (("scale", scale), ("translation", translation)) if values]


def image(path, data, version, names="tzyx", scale=None, translation=None, units=(), **more):
    """Two levels, of which the second has every other column. Only the group names the axes."""
    kinds = {"t": "time", "c": "channel"}
    axes = [{"name": name, "type": kinds.get(name, "space")} for name in names]
    for axis, unit in zip(axes, units):
        axis.update({"unit": unit} if unit else {})
    scale, levels = scale or [1] * data.ndim, []
    for n in range(2):
        level = data[..., ::n + 1]
        chunks = [length // 2 + 1 for length in level.shape]
        (array2 if version == "0.4" else array3)(f"{path}/{n}", level, chunks, names=None)
        levels.append({"path": str(n), "coordinateTransformations":
                       moves([*scale[:-1], scale[-1] * (n + 1)], translation)})
    group(path, version, multiscales=[{"axes": axes, "datasets": levels, **more}])
    return [path]
