import json
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness import InputError, Picture
from harness.codec import encoder
from harness.storage import cache, cache_limit, fingerprint


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("damage", ["cut", "flip", "pickle", "swap"])
def test_damaged_entries_are_recomputed_and_never_executed(run, tmp_path, damage):
    before = run().table
    paths = [Path(entry.path) for entry in cache_limit.entries()]
    assert {"pictures", "streams", "trials", "frames"} <= {path.parts[-3] for path in paths}
    contents = [path.read_bytes() for path in paths]
    for n, (path, data) in enumerate(zip(paths, contents, strict=True)):
        flipped = data[:-1] + bytes([data[-1] ^ 1])
        trap = pickle.dumps(Trap(tmp_path / "sprung"))
        path.unlink()
        path.write_bytes({"cut": data[:5], "flip": flipped, "pickle": trap, "swap": contents[n - 1]}[damage])
    pd.testing.assert_frame_equal(run().table, before, check_exact=True)
    assert not (tmp_path / "sprung").exists()


def test_a_repeated_run_computes_nothing_and_another_trace_encodes_nothing(run, monkeypatch):
    run()
    stored = []
    monkeypatch.setattr(cache, "store", lambda kind, key, value: stored.append(kind))
    run()
    assert stored == []
    run(traces="iid:loss=30%")
    assert set(stored) == {"streams", "trials"}
    monkeypatch.setattr(encoder, "codec_version", lambda: "newer")
    run(traces="iid:loss=20%")
    assert "pictures" in stored


def test_the_least_recently_used_entries_go_first(monkeypatch):
    keys = [cache.key_of(n) for n in range(10)]
    for age, key in enumerate(keys):
        cache.store("pictures", key, bytes(4000))
        os.utime(cache.entry_path("pictures", key), (age, age))
    cache.load("pictures", keys[0])
    monkeypatch.setenv("BENCH_CACHE_LIMIT", "13kB")
    cache_limit.trim()
    assert [n for n, key in enumerate(keys) if cache.load("pictures", key)] == [0, 8, 9]


def test_a_run_trims_the_cache_but_for_frames_in_use(run, monkeypatch):
    monkeypatch.setenv("BENCH_CACHE_LIMIT", "0")
    assert len(run().table) == 3
    assert {entry.kind for entry in cache_limit.entries()} <= {"frames", "analyses"}
    monkeypatch.setenv("BENCH_CACHE_LIMIT", "plenty")
    with pytest.raises(InputError, match="not a size"):
        run()


def test_info_and_clear_touch_only_our_files(bench, run, folder):
    run()
    foreign = [folder / "thesis.tex", folder / "pictures" / "holiday.jpg"]
    for path in foreign:
        path.write_text("mine")
    before = json.loads(bench("cache", "info", "--json")[1])
    assert before["kinds"]["pictures"]["entries"] > 0
    assert "pictures" in bench("cache", "info")[1]
    assert bench("cache", "clear")[0] == 0
    assert sorted(path for path in folder.rglob("*") if path.is_file()) == sorted(foreign)


def test_fingerprints_tell_content_apart():
    luma = np.zeros((16, 32), np.uint8)
    values = [
        1,
        1.0,
        "1",
        b"1",
        [1],
        {1: 1},
        luma,
        luma.T,
        luma.view(np.int8),
        Picture(luma),
        Picture(luma.T),
    ]
    assert len({cache.key_of(fingerprint.fingerprint(value)) for value in values}) == len(values)
    assert fingerprint.fingerprint(Picture(luma)) == fingerprint.fingerprint(Picture(luma.copy()))
    with pytest.raises(TypeError, match="cannot be hashed"):
        fingerprint.fingerprint(object())
