"""The one test that every registered scheme passes."""

from contextlib import closing
from types import SimpleNamespace

import pandas as pd
import pytest

from harness.conformance._running import _scheme_subject
from harness.plugins.registry import Registry
from harness.plugins.validation import has_feedback
from harness.runner.pool import ProcessPool

REGISTRY = Registry.discover()


def clock_of(name):
    return {"deadline": "200ms"} if has_feedback(REGISTRY.schemes[name]) else {}


def test_every_installed_plugin_loads():
    assert REGISTRY.problems == []


@pytest.fixture(scope="module")
def workers():
    """Two processes for all the schemes: one that encodes, and one that has never seen a sender."""
    with closing(ProcessPool(1)) as sending, closing(ProcessPool(1)) as receiving:
        yield sending, receiving


@pytest.mark.parametrize("name", REGISTRY.scheme_names())
def test_scheme_conforms(name, workers):
    (sending, receiving), pool = workers, SimpleNamespace()
    checks = _scheme_subject(name, {}, pool).checks()
    assert len(checks) >= 7
    for title, check in checks:
        pool.submit = (sending if "the same packets" in title else receiving).submit
        check()


@pytest.mark.parametrize("name", REGISTRY.scheme_names())
def test_shortcuts_leave_the_results_identical(name, run, monkeypatch, tmp_path_factory):
    options = {"schemes": name, "size": "128x96", "frames": 12, "rates": 400, "traces": "ge:loss=15%:burst=2"}
    options |= clock_of(name)
    quick = run(**options)
    monkeypatch.setenv("BENCH_NO_SHORTCUTS", "1")
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path_factory.getbasetemp() / "plain"))  # so it codes anew
    plain = run(**options)
    assert len(quick.table) == 3
    pd.testing.assert_frame_equal(quick.table, plain.table, check_exact=True)
    pd.testing.assert_frame_equal(quick.frames, plain.frames, check_exact=True)


@pytest.mark.parametrize("name", REGISTRY.scheme_names())
@pytest.mark.parametrize("frames", [1, 2])
def test_extremes_give_a_result_or_a_reason(name, frames, run):
    traces = ["lossless", "iid:loss=100%"]
    options = {"size": "50x34", "frames": frames, "rates": [1, 300], "traces": traces, "trials": 1}
    results = run(schemes=name, **options | clock_of(name))
    assert results.manifest["failures"] == []
    assert len(results.table) + len(results.manifest["skips"]) == 4
    assert not results.table.query("target_kbps == 1").rate_met.any()
    assert (results.table.query("trace == 'lossless'").correct_frames == 1).all()
