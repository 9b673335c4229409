import hashlib
import itertools
import json
from collections import Counter

import numpy as np
import pytest

from traces import PUBLISHED, Trace, TraceError, import_trace, load_trace, stand_in, trace_names


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(tmp_path))
    return tmp_path


def test_statistics():
    trace = Trace(np.array([1, 1, 0, 1, 0, 0, 1, 1]))
    assert (trace.packets, trace.lost, trace.bursts, trace.mean_burst) == (8, 5, {1: 1, 2: 2}, 5 / 3)
    assert trace.digest == hashlib.sha256(b"11010011").hexdigest()


@pytest.mark.parametrize(("name", "lost"), list(zip(PUBLISHED, [325, 554, 1138, 2068], strict=True)))
def test_a_stand_in_has_the_published_bursts_also_across_the_wrap(name, lost):
    losses = load_trace(name).losses
    twice = Counter(len(list(run)) for flag, run in itertools.groupby(np.tile(losses, 2)) if flag)
    assert (len(losses), losses.sum()) == (10_000, lost)
    assert twice == {length: 2 * count for length, count in PUBLISHED[name].bursts.items()}
    tenths = losses.reshape(10, -1).sum(axis=1)
    assert abs(tenths - lost / 10).max() < 4 * (lost / 10) ** 0.5


def test_the_stand_ins_never_change():
    assert [stand_in(name).digest[:12] for name in PUBLISHED] == [
        "dd1e15558cbe",
        "fbc3994115e7",
        "9a45fae9a7fc",
        "32a8118be620",
    ]


def test_an_import_comes_back_under_its_name_in_any_case():
    assert import_trace(Trace(np.array([0, 1, 0]), "a file", ("guessed",)), "Büro") == "büro"
    trace = load_trace("BÜRO")
    assert (trace.digits(), trace.origin, trace.warnings) == (b"010", "a file", ("guessed",))
    assert trace_names() == [*PUBLISHED, "büro"]
    assert load_trace("other") is None


def test_other_losses_replace_an_import_only_on_request():
    import_trace(Trace(np.array([0, 1])), "a")
    import_trace(Trace(np.array([0, 1])), "a")
    with pytest.raises(TraceError, match="--replace"):
        import_trace(Trace(np.array([1, 1])), "a")
    assert load_trace("a").lost == 1
    import_trace(Trace(np.array([1, 1])), "a", replace=True)
    assert load_trace("a").lost == 2


@pytest.mark.parametrize("name", ["q15-3pct", "../up", "a:b", "", "x" * 300])
def test_names_that_are_taken_or_unfit_are_refused(name):
    with pytest.raises(TraceError, match="--name"):
        import_trace(stand_in("q15-3pct"), name, replace=True)


def test_format_1_opens_and_damage_is_noticed(folder):
    record = {"format": 1, "origin": "", "warnings": [], "losses": "001"}
    record["sha256"] = hashlib.sha256(b"001").hexdigest()
    (folder / "trace-old.json").write_text(json.dumps(record))
    assert load_trace("old").digits() == b"001"
    for name, change, reason in [
        ("old", {"losses": "011"}, "damaged"),
        ("old", {"format": 2}, "newer"),
        ("q15-5pct", {}, "damaged"),
    ]:
        (folder / f"trace-{name}.json").write_text(json.dumps(record | change))
        with pytest.raises(TraceError, match=reason):
            load_trace(name)
