"""Damage to a store is found by every reader, named by verify, and mended by fit."""

import json
import os
import shutil
from pathlib import Path

import pytest
from faults import fault_server, flip_bit, inodes, killed, recording, replaced, write_recording
from support import call, files, refused, voxclust

FIT = ("fit", "brain.mnc", "store")
CLUSTER = ("cluster", "-k", 3, "--sample", 256, "store", "out")


@pytest.fixture
def sound():
    write_recording()
    voxclust(*FIT)
    return files("store")


def cut(path):
    os.truncate(path, path.stat().st_size - 1)


def emptied(path):
    os.truncate(path, 0)


def lengthened(path):
    path.write_bytes(path.read_bytes() + b"\0")


def from_its_neighbour(path):
    shutil.copy(path.with_name("0.0"), path)


def complaints():
    result = call("voxclust", "verify", "store")
    assert result.returncode == 1
    return result.stderr.splitlines()


def test_a_sound_store_passes_and_is_left_alone(sound):
    before = inodes("store")
    assert "all 3 chunks are sound" in voxclust("verify", "store").stdout
    assert not replaced("store", before)


@pytest.mark.parametrize("array", ["coefficients", "summary", "seals"])
def test_a_damaged_chunk_is_named_and_only_it_is_redone(sound, array):
    for damage in (flip_bit, Path.unlink, cut, emptied, lengthened, from_its_neighbour):
        damage(Path(f"store/{array}/1.0"))
        warning, verdict = complaints()
        assert f"chunk 1 is damaged: store/{array}/1.0 " in warning
        assert "damage in 1 of its 3 chunks" in verdict
        assert f"store is damaged: {array}/1.0 " in refused(*CLUSTER)
        assert not Path("out").exists()

        before = inodes("store")
        assert "1 of 3 written by this run" in voxclust(*FIT).stdout
        assert files("store") == sound
        assert {name for name in replaced("store", before) if "series" not in name} == {
            ".zattrs", "coefficients/1.0", "summary/1.0", "seals/1.0"}


def test_chunks_that_changed_places_with_their_seals(sound):
    for array in ("coefficients", "summary", "seals"):
        Path(f"store/{array}/0.0").write_bytes(sound[f"{array}/2.0"])
        Path(f"store/{array}/2.0").write_bytes(sound[f"{array}/0.0"])
    assert [line.split(": ")[2] for line in complaints()[:-1]] == [
        "chunk 0 is damaged", "chunk 2 is damaged"]
    assert "belongs to another chunk" in refused(*CLUSTER)
    assert "2 of 3 written" in voxclust(*FIT).stdout
    assert files("store") == sound


@pytest.mark.parametrize("piped, blamed", [(False, "another store"), (True, "another recording")])
def test_a_whole_chunk_from_another_store(piped, blamed):
    for seed, store in enumerate(["store", "other"]):
        data = write_recording(seed=seed)
        source = ("--shape", "16,3,64,64", "--type", "uint16", "-") if piped else ("brain.mnc",)
        voxclust("fit", *source, store, stdin=data.tobytes())
    for array in ("coefficients", "summary", "seals"):
        shutil.copy(f"other/{array}/1.0", f"store/{array}/1.0")
    for i in range(5, 11):
        voxel = json.loads(Path("store/.zattrs").read_text())["series_voxels"][i]
        if voxel // 4096 == 1:
            shutil.copy(f"other/series/{i}.0", "store/series")
    assert blamed in "".join(complaints())
    assert blamed in refused(*CLUSTER)


@pytest.mark.parametrize("name", [".zattrs", ".zgroup", "coefficients/.zarray", "seals/.zarray",
                                  "times/0", "series/7.0"])
def test_other_files_are_checked_and_mended(sound, name):
    for damage in (flip_bit, Path.unlink, emptied):
        damage(Path("store", name))
        assert ("chunk 1" if "series" in name else name) in complaints()[0]
        assert f"{int('series' in name)} of 3 written" in voxclust(*FIT).stdout
        assert files("store") == sound


def test_a_lost_folder_is_mended(sound):
    shutil.rmtree("store/summary")
    assert "summary/.zarray is damaged or missing" in refused("verify", "store")
    voxclust(*FIT)
    assert files("store") == sound


def test_a_damaged_header_is_not_mended_from_another_input(sound):
    flip_bit("store/.zattrs")
    write_recording(seed=1)
    assert ".zattrs is damaged" in refused(*FIT)
    voxclust(*FIT, "--clobber")
    voxclust("verify", "store")


def test_no_flipped_bit_in_a_header_seal_or_small_chunk_goes_unseen():
    recording((8, 2)).tofile("raw")
    voxclust("fit", "--shape", "8,2", "--type", "uint16", "raw", "store")
    with fault_server() as run:
        for name in (".zattrs", "seals/0.0", "summary/0.0", "series/1.0", "times/0"):
            path = Path("store", name)
            data = path.read_bytes()
            for at in range(0, len(data), 5):
                flip_bit(path, at, at % 8)
                # Flips that leave the meaning alone, as in white space, are no damage.
                if run(".", "verify store").status != 1:
                    assert name == ".zattrs" and json.loads(path.read_bytes()) == json.loads(data)
                path.write_bytes(data)


def test_an_unfinished_store_is_not_called_damaged():
    write_recording()
    killed("write 4 kill seals/1.0", *FIT, "--threads", 1)
    for command in (("verify", "store"), CLUSTER):
        assert "unfinished, with 1 of its 3 chunks; run the same fit" in refused(*command)


def test_a_store_from_a_pipe_cannot_be_mended():
    data = recording((16, 64, 64)).tobytes()
    voxclust("fit", "--shape", "16,64,64", "--type", "uint16", "-", "store", stdin=data)
    flip_bit("store/coefficients/0.0")
    assert "it came from a pipe, so fit it again with --clobber" in refused("verify", "store")


def test_a_newer_format_is_refused_and_left_alone(sound):
    header = json.loads(sound[".zattrs"])
    Path("store/.zattrs").write_text(json.dumps({**header, "format_version": 2}))
    shutil.rmtree("store/seals")
    before = files("store")
    for command in (("verify", "store"), ("info", "store"), CLUSTER, FIT):
        assert "format version 2, and this voxclust reads up to 1" in refused(*command)
    assert files("store") == before


def test_what_is_no_store():
    Path("folder").mkdir()
    Path("file").write_text("text")
    assert "folder is not a voxclust store" in refused("verify", "folder")
    assert "file: Not a directory" in refused("verify", "file")
    assert "absent: No such file" in refused("verify", "absent")
