"""Writers of what microscopes and suite2p save, after their makers' sources and real files.

Each takes counts on the axes time, channel, z, y, x, and writes into a folder.
"""

import io
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import tifffile


def counts(frames=12, channels=1, depth=3, seed=1):
    shape = (frames, channels, depth, 5, 7)
    return np.random.default_rng(seed).integers(1000, 2000, shape, dtype=np.uint16)


def uneven(frames):
    """Times with a pause, in whole milliseconds."""
    return np.cumsum([0] + [0.9 if f == 4 else 0.4 + 0.01 * (f % 3) for f in range(frames - 1)])


def put(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content.encode() if isinstance(content, str) else content)


def save_pages(path, pages, descriptions=(), byteorder="<", bigtiff=False, **options):
    """A directory before each page's samples. `descriptions` may end early."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    texts = [*descriptions, *[None] * len(pages)]
    with tifffile.TiffWriter(path, byteorder=byteorder, bigtiff=bigtiff, ome=False) as file:
        for page, text in zip(pages, texts):
            file.write(page, description=text, metadata=None, contiguous=False, **options)


def cut(path, size):
    put(path, Path(path).read_bytes()[:-size])


def tag(name, *children, **attributes):
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{listed}>{''.join(children)}</{name}>\n"


# OME


def ome_image(data, *children, order="XYZCT", **attributes):
    sizes = {f"Size{axis}": length for axis, length in zip("TCZYX", data.shape)}
    return tag("Image", tag("Pixels", *children, DimensionOrder=order, **sizes, **attributes))


def ome(*children, uuid="urn:uuid:0"):
    return '<?xml version="1.0"?><!-- Warning: <OME> -->' + tag(
        "OME", *children, xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06", UUID=uuid)


def tiff_data(place, page, name=None, uuid="urn:uuid:1", **attributes):
    return tag("TiffData", tag("UUID", uuid, FileName=name) if name else "", IFD=page,
               **dict(zip(("FirstT", "FirstC", "FirstZ"), place)), **attributes)


# Prairie View


def prairie(folder, data, numbers=(2,), pages=1, bidirectional=False, sites=1, old=False):
    """With several sites, the frames of `data` take turns among them. Gives the times."""
    frames, _, depth = data.shape[:3]
    times, files, sequences = uneven(frames), {}, []

    def shard(x, z):
        if old:
            return tag("PVStateShard", tag("Key", key="positionCurrent_XAxis", value=x),
                       tag("Key", key="positionCurrent_ZAxis", value=z))
        axes = [tag("SubindexedValues", tag("SubindexedValue", subindex=1, value=value), index=axis)
                for axis, value in (("XAxis", x), ("ZAxis", z))]
        return tag("PVStateShard", tag("PVStateValue", *axes, key="positionCurrent"))

    cycles = [[(t, z) for z in range(depth)] for t in range(frames)] if depth > 1 else [
        [(t, 0) for t in half] for half in np.array_split(range(frames), 2)]
    for cycle, planes in enumerate(cycles):
        listed = []
        for i, (t, z) in enumerate(planes[::-1] if bidirectional and cycle % 2 else planes):
            entries = []
            for c, number in enumerate(numbers):
                name = f"scan-001_Cycle{cycle + 1:05}_Ch{number}_{i // pages + 1:06}.ome.tif"
                files.setdefault(name, []).append(data[t, c, z])
                entries.append(tag("File", channel=number, channelName=f"Ch{number}",
                                   page=i % pages + 1, filename=name))
            when = times[t] + (0.02 * i if depth > 1 else 0)
            listed.append(tag("Frame", *entries, shard(500 * (cycle % sites), 100 + 4 * z),
                              relativeTime=when - times[planes[0][0]], absoluteTime=when + 2))
        sequences.append(tag("Sequence", *listed, bidirectionalZ=bidirectional,
                             type=f"TSeries {'ZSeries' if depth > 1 else 'Timed'} Element"))
    for name, images in files.items():
        save_pages(f"{folder}/{name}", images)
    sizes = [tag("IndexedValue", index=f"{axis}Axis", value="1,5") for axis in "XYZ"]
    state = tag("PVStateShard", tag("PVStateValue", *sizes, key="micronsPerPixel"))
    put(f"{folder}/scan-001.xml", "\ufeff" + tag(
        "PVScan", state, *sequences, tag("Sequence", type="VoltageRecording")))
    put(f"{folder}/scan-001_Cycle00001_VoltageRecording_001.xml", tag("VRecSessionEntry"))
    put(f"{folder}/scan-001.env", tag("Environment"))
    save_pages(f"{folder}/References/scan-001-Ch2-16bit-Reference.tif", data[0, 0])
    return times


# ThorImage


def experiment(folder, data, mode, enabled, flyback=2, only_enabled=1, averaged=1):
    """Settings of the other modes are stale, as they are in real files."""
    frames, _, depth, height, width = data.shape
    fast = mode == 1 and depth > 1
    put(f"{folder}/Experiment.xml", tag(
        "ThorImageExperiment", tag("Camera", width=1392, height=1040),
        tag("Wavelengths", tag("ChannelEnable", Set=enabled)), tag("CaptureMode", mode=mode),
        tag("ZStage", steps=depth if depth > 1 else 9, stepSizeUM=-5, enable=int(depth > 1)),
        tag("Timelapse", timepoints=frames, intervalSec=0),
        tag("LSM", pixelX=width, pixelY=height, pixelSizeUM=2, frameRate=10, averageNum=averaged,
            averageMode=1),
        tag("Streaming", enable=1, frames=frames * (depth + flyback * fast),
            zFastEnable=int(depth > 1), flybackFrames=flyback),
        tag("RawData", onlyEnabledChannels=only_enabled)))
    save_pages(f"{folder}/ChanA_Preview.tif", data[0, 0, :1])
    put(f"{folder}/ROIMask.raw", bytes(2 * height * width))


def thorimage_raw(folder, data, slots=(0,), all_slots=False, flyback=2, averaged=3):
    frames, _, depth, *plane = data.shape
    scans = depth + flyback * (depth > 1)
    stream = np.ones((frames, scans, 4 if all_slots else len(slots), *plane), "<u2")
    stream[:, :depth, list(slots) if all_slots else slice(None)] = data.swapaxes(1, 2)
    experiment(folder, data, 1, sum(1 << s for s in slots), flyback, int(not all_slots), averaged)
    put(f"{folder}/Image_001_001.raw", stream.tobytes())
    return np.arange(frames) * (scans if depth > 1 else averaged) / 10


def thorimage_tiffs(folder, data, tile=1):
    times = uneven(len(data))
    for t, c, z in np.ndindex(data.shape[:3]):
        text = ome(ome_image(data, tag("Plane", DeltaT=times[t] + 0.1 * z, TheT=t, TheZ=z)))
        save_pages(f"{folder}/Chan{'BC'[c]}_001_{tile:03}_{z + 1}_{t + 1}.tif", [data[t, c, z]],
                   [text], compression="zlib")
    experiment(folder, data, 0, 6 if data.shape[1] > 1 else 2)
    return times


# ScanImage


def scanimage_header(version, saved, depth, repeats, flyback, averaged):
    channels = f"[{';'.join(map(str, saved))}]"
    if version == 3:
        return "\r".join([f"state.acq.savingChannel{c}={int(c in saved)}" for c in (1, 2, 3, 4)] + [
            f"state.acq.numberOfZSlices={depth}", "state.acq.numberOfFrames=12",
            "state.acq.frameRate=20"])
    if version == 5:
        return "\n".join(f"scanimage.SI5.{line}" for line in (
            f"channelsSave = {channels}", f"stackNumSlices = {depth}", "fastZEnable = true",
            "fastZDiscardFlybackFrames = true", f"fastZNumDiscardFrames = {flyback}",
            "scanFramePeriod = 0.05"))
    stack = {"numSlices": depth if version == 2016 else 41, "framesPerSlice": 100}
    fast = {"enableFieldCurveCorr": False, "enable": True, "numFramesPerVolume": depth + flyback}
    if version != 2016:
        scans = depth * repeats
        stack.update(enable=depth > 1, actualNumSlices=depth, stackMode="fast",
                     framesPerSlice=repeats * averaged, numFramesPerVolume=scans,
                     numFramesPerVolumeWithFlyback=scans + flyback,
                     zs=np.repeat(np.arange(depth) * 6, repeats).tolist())
    parts = {"hChannels": {"channelSave": list(saved)}, "hFastZ": fast, "hStackManager": stack,
             "hScan2D": {"logAverageFactor": averaged}, "hRoiManager": {"scanFramePeriod": 0.05}}
    if version == "json":
        return json.dumps({"SI": parts}, indent=1)
    return "".join(f"SI.{part}.{key} = {json.dumps(value).replace(',', '')}\n"
                   for part, members in parts.items() for key, value in members.items())


def scanimage(folder, data, saved=(1,), version=2021, repeats=1, flyback=0, averaged=1,
              per_file=10**6, lost=0, acquisition=1):
    """Repeats lie around the data, so that their mean is the data."""
    frames, _, depth = data.shape[:3]
    header = scanimage_header(version, saved, depth, repeats, flyback, averaged)
    period = depth * repeats + flyback
    scans = []
    for n in range(frames * period - lost):
        z, repeat = divmod(n % period, repeats)
        text = (f"frameNumbers = {(n + 1) * averaged}\nacquisitionNumbers = {acquisition}\n"
                f"frameTimestamps_sec = {n * averaged / 20}\n")
        text = header if version == 3 else text + header if version == 5 else text
        images = data[n // period, :, min(z, depth - 1)].astype("i2") + 2 * repeat + 1 - repeats
        scans.append([(image * (z < depth), text) for image in images])
    for number, first in enumerate(range(0, len(scans), per_file), 1):
        save_pages(f"{folder}/fish_{acquisition:05}_{number:05}.tif",
                   *zip(*sum(scans[first:first + per_file], [])), bigtiff=version not in (3, 5),
                   software=header if version not in (3, 5) else False)
    return np.arange(frames) * period * averaged / 20


# Micro-Manager

CHANNELS = ["RFP_low", "GFP"]


def summary(data):
    return {"ChNames": CHANNELS[:data.shape[1]], "z-step_um": "2.5", "Frames": len(data),
            "Comment": 'a "}" and a \\'}


def elapsed(times, t, c, z):
    return {"ElapsedTime-ms": round(1000 * times[t]) + 30 * z + c + 200, "PixelSizeUm": 0.5}


def micromanager_files(folder, data, old=False, position=0):
    times, members = uneven(len(data)), {"Summary": summary(data)}
    for t, c, z in np.ndindex(data.shape[:3]):
        name = (f"img_{t:09}_{CHANNELS[c]}_{z:03}.tif" if old else
                f"img_channel{c:03}_position{position:03}_time{t:09}_z{z:03}.tif")
        key = f"FrameKey-{t}-{c}-{z}" if old else f"Metadata-Pos/{name}"
        members[key] = {"Camera": {"Binning": 1}, **elapsed(times, t, c, z)}
        save_pages(f"{folder}/{name}", [data[t, c, z]], ["ImageJ=1.51\n"], byteorder=">")
    put(f"{folder}/metadata.txt", json.dumps(members, indent=2))
    return times


def micromanager_page(at, image, text, last):
    """A directory at this offset, and then its samples and its text."""
    samples = at + 2 + 7 * 12 + 4
    end = samples + image.nbytes + len(text)
    entries = [(256, 4, 1, image.shape[1]), (257, 4, 1, image.shape[0]), (258, 3, 1, 16),
               (262, 3, 1, 1), (273, 4, 1, samples), (279, 4, 1, image.nbytes),
               (51123, 2, len(text), samples + image.nbytes)]
    return (struct.pack("<H", 7) + b"".join(struct.pack("<HHII", *entry) for entry in entries)
            + struct.pack("<I", 0 if last else end) + image.tobytes() + text)


def micromanager_stack(folder, positions, per_file=25):
    """Positions take turns within the files, which were never closed: there is no OME-XML."""
    times, text = uneven(len(positions[0])), json.dumps(summary(positions[0])).encode().ljust(200)
    places = [(t, p, c, z) for t in range(len(times)) for p in range(len(positions))
              for c, z in np.ndindex(positions[0].shape[1:3])]
    for number, first in enumerate(range(0, len(places), per_file)):
        part, index, pages = places[first:first + per_file], b"", b""
        start = 240 + 8 + 20 * (per_file + 3)
        for t, p, c, z in part:
            index += struct.pack("<5I", c, z, t, p, start + len(pages))
            pages += micromanager_page(start + len(pages), positions[p][t, c, z],
                                       json.dumps(elapsed(times, t, c, z)).encode().ljust(64),
                                       (t, p, c, z) == part[-1])
        head = b"II*\0" + struct.pack("<3I16x2I", start, 54773648, 240, 2355492, len(text))
        put(f"{folder}/fish_MMStack{f'_{number}' if number else ''}.ome.tif",
            (head + text + struct.pack("<2I", 3453623, per_file + 3) + index).ljust(start, b"\0")
            + pages)
    return times


def ndtiff(folder, data):
    times, name = uneven(len(data)), b"fish_NDTiffStack.tif"
    places = sorted(np.ndindex(data.shape[:3]), key=lambda place: (place[1], -place[0]))
    file, index = b"II*\0" + struct.pack("<6I", 30, 483729, 3, 0, 2355492, 2) + b"{}", b""
    for t, c, z in places:
        image, text = data[t, c, z], json.dumps(elapsed(times, t, c, z)).encode().ljust(64)
        file += micromanager_page(len(file), image, text, (t, c, z) == places[-1])
        axes = json.dumps({"time": t, "z": z - 1, "channel": CHANNELS[c]}).encode()
        index += b"".join(struct.pack("<I", len(field)) + field for field in (axes, name))
        index += struct.pack("<8I", len(file) - 64 - image.nbytes, *image.shape[::-1], 4, 0,
                             len(file) - 64, 64, 0)
    put(f"{folder}/{name.decode()}", file)
    put(f"{folder}/NDTiff.index", index + bytes(100))
    return times


# suite2p


def save_pickled(path, settings, protocol=4):
    head = io.BytesIO()
    np.lib.format.write_array_header_1_0(head, {"descr": "|O", "fortran_order": False, "shape": ()})
    put(path, head.getvalue() + pickle.dumps(np.array(settings, object), protocol))


def suite2p(folder, data, tiffs=False, new=False, protocol=4, **more):
    frames, channels, depth, height, width = data.shape
    for z in range(depth):
        plane = f"{folder}/plane{z}"
        ops = {"meanImg": data[0, 0, z], "nested": {"Ly": 1, "fs": 1}, "Lyc": 2, "Lx": width,
               "Ly": np.int64(height), "path": Path("old"), **more}
        rate = {"fs": np.float32(2.5)}
        saved = {"db": ops, "settings": rate} if new else {"ops": ops | rate}
        for name, settings in saved.items():
            save_pickled(f"{plane}/{name}.npy", settings, protocol)
        for c, suffix in enumerate(["", "_chan2"][:channels]):
            movie = data[:, c, z].astype("<i2")
            if not tiffs:
                put(f"{plane}/data{suffix}.bin", movie.tobytes())
            for first in range(0, frames, 5) if tiffs else ():
                name = f"file{first // 5: 05d}" if new else f"file00{first * 100:03}_chan{c}"
                save_pages(f"{plane}/reg_tif{suffix}/{name}.tif", movie[first:first + 5])
    save_pickled(f"{folder}/combined/ops.npy", {"Ly": 2 * height, "Lx": 2 * width})
    return np.arange(frames) / 2.5
