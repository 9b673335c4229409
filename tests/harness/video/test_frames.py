import errno
import mmap
import os
import pickle
import shutil
import weakref

import numpy as np
import pytest
import xxhash

from harness.errors import InputError
from harness.video import frames as module
from harness.video.frames import Frames
from harness.video.picture import Picture


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(module, "MAPPED_WHOLE_BYTES", 0)


def pictures(count=5, width=40, height=26):
    rng = np.random.default_rng(0)
    shapes = [(height, width), *[(height // 2, width // 2)] * 2]
    return [Picture(*(rng.integers(0, 256, shape) for shape in shapes)) for _ in range(count)]


def mapping_of(array):
    while isinstance(array, np.ndarray):
        array = array.base
    assert isinstance(array.obj, mmap.mmap)
    return array.obj


def test_frames_are_a_sequence_of_the_padded_pictures(either_size):
    padded = [picture.padded() for picture in pictures()]
    frames = Frames.store(iter(pictures()))
    assert (frames.width, frames.height, len(frames)) == (48, 32, 5)
    assert list(frames) == padded
    assert (frames[-1], frames[1::2]) == (padded[-1], padded[1::2])
    assert frames[2] is frames[2]
    assert not frames[2].y.flags.writeable
    assert frames.digest == xxhash.xxh3_128_hexdigest(b"".join(p.data.tobytes() for p in padded))
    with pytest.raises(IndexError):
        frames[5]


def test_a_small_file_has_one_mapping_for_all_its_copies():
    frames = Frames.store(pictures())
    assert mapping_of(frames[0].y) is mapping_of(frames[4].v)
    assert pickle.loads(pickle.dumps(frames))[3] is frames[3]


def test_a_large_file_maps_a_frame_only_while_it_is_in_use(monkeypatch):
    monkeypatch.setattr(module, "MAPPED_WHOLE_BYTES", 0)
    frames = Frames.store(pictures())
    luma = frames[3].y
    mapping = weakref.ref(mapping_of(luma))
    assert mapping() is not None
    del luma
    assert mapping() is None


def test_a_pickle_is_tiny_and_finds_the_file_in_another_cache(cache, tmp_path, monkeypatch):
    frames = Frames.store(pictures())
    expected, pickled = list(frames), pickle.dumps(frames)
    assert len(pickled) < 150
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path / "worker"))
    with pytest.raises(InputError, match="Run the command again"):
        pickle.loads(pickled)[0]
    shutil.copytree(cache, tmp_path / "worker")
    assert pickle.loads(pickled).path.is_relative_to(tmp_path / "worker")
    assert list(pickle.loads(pickled)) == expected


@pytest.mark.skipif(os.name == "nt", reason="Windows does not delete an open file")
def test_an_open_file_outlives_its_eviction(either_size):
    frames = Frames.store(pictures())
    frames[0]
    frames.path.unlink()
    assert frames[4] == pictures()[4].padded()


def test_damage_is_found_and_storing_again_repairs_it():
    frames = Frames.store(pictures())
    assert frames.verify()
    frames.path.write_bytes(frames.path.read_bytes()[::-1])
    assert not frames.verify()
    assert Frames.store(pictures()).verify()


def test_a_short_file_is_refused():
    frames = Frames.store(pictures())
    frames.path.write_bytes(frames.path.read_bytes()[:-1])
    with pytest.raises(InputError, match="wrong length"):
        frames[0]


@pytest.mark.parametrize("given", [[], [*pictures(), *pictures(width=64)]])
def test_a_refused_store_leaves_nothing(cache, given):
    with pytest.raises(ValueError, match="picture"):
        Frames.store(given)
    assert not [path for path in cache.rglob("*") if path.is_file()]


def test_a_full_disk_is_explained_and_leaves_nothing(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(module._Writer, "add", full)
    with pytest.raises(InputError, match=r"No space left.*BENCH_CACHE_DIR"):
        Frames.store(pictures())
    assert not list(cache.rglob("*.part"))


def test_an_unwritable_cache_is_explained(cache):
    cache.write_text("a file where the folder should be")
    with pytest.raises(InputError, match="BENCH_CACHE_DIR"):
        Frames.store(pictures())
