import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.replay import offset
from harness import InputError
from harness.plugins.registry import Registry
from traces import Trace, import_trace, stand_in, write_pattern

link = Registry.discover().channel


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCH_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_file_is_replayed_from_its_offset_and_wraps(folder):
    (folder / "loss.txt").write_text("0110 1111")
    channel = link("loss.txt:lost=0")
    assert np.flatnonzero(channel.losses(0, 0, 0, 12)).tolist() == [0, 3, 8, 11]
    assert np.flatnonzero(channel.losses(0, 0, 1, 12)).tolist() == [4, 7]
    assert (channel.info.packets, channel.info.stand_in, channel.info.warnings) == (8, False, ())
    assert "rarer" in link("loss.txt").info.warnings[0]


@pytest.mark.parametrize("trials", [5, 20, 333])
@pytest.mark.parametrize("seed", [0, 7, 2**70])
def test_any_number_of_trials_is_spread_over_the_whole_trace(trials, seed):
    starts = sorted(offset(10**6, seed, trial, 0) for trial in range(trials))
    gaps = np.diff(starts, append=starts[0] + 10**6) * trials / 10**6
    assert 0.4 < gaps.min() <= gaps.max() < 2


@given(st.integers(0, 999), st.integers(0, 999))
def test_the_paths_of_a_trial_are_far_apart(seed, trial):
    starts = np.array([offset(10_000, seed, trial, path) for path in range(4)])
    assert ((starts - starts[0]) % 10_000).tolist() == [0, 5000, 2500, 7500]


def test_trials_lose_what_the_trace_loses():
    channel = link("q15-10pct")
    assert np.mean([channel.losses(1, t, 0, 300) for t in range(200)]) == pytest.approx(0.1138, rel=0.02)


def test_a_stand_in_says_so_even_from_a_file():
    write_pattern("copy.txt", stand_in("q15-5pct"))
    for info in (link("q15-5pct").info, link("copy.txt").info):
        assert info.stand_in
        assert "stand-in" in info.summary
        assert info.model.loss_rate == pytest.approx(0.0554)


def test_a_name_that_hides_a_file_says_so(folder):
    import_trace(Trace(np.array([0, 0, 1])), "office")
    (folder / "office").write_text("00001")
    assert (link("office").info.packets, link("./office").info.packets) == (3, 5)
    assert "./office" in link("office").info.warnings[0]
    assert link("office:lost=1").info.packets == 5


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("q15-3pc", "q15-3pct"),
        ("q15-3pct:lost=0", "for files"),
        ("absent.txt", "absent.txt"),
        ("x" * 5000, "no trace"),
        (".", "folder"),
        ("half.txt", "lost=0"),
        ("half.txt:lost=2", "0 or 1"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_input_is_an_input_error(folder, spec, reason):
    (folder / "half.txt").write_text("0101")
    with pytest.raises(InputError, match=reason):
        link(spec)
