"""Workers that start before their tasks are known, and what the runner does while the last tasks run."""

import contextlib

import psutil
import pytest

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner import pool
from harness.runner.running import run_plan


@pytest.fixture
def plan(monkeypatch, tmp_path):
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(pool, "usable_cores", lambda: 2)
    return make_plan(Experiment.of(schemes="sdc", size="96x64", frames=4, rates=150, trials=2))


@contextlib.contextmanager
def one_ready():
    with contextlib.closing(pool.ProcessPool(1)) as started:
        started.start_ahead()
        assert started._idle.qsize() == 1
        yield started


def test_a_worker_that_started_ahead_does_the_run(plan):
    with one_ready() as started:
        assert len(run_plan(plan, jobs=1, started=started).table) == 2
        assert (len(started._threads._threads), len(started._started)) == (1, 1)


@pytest.mark.parametrize(("jobs", "variables"), [(0, []), (1, ["SET_BY_A_PLUGIN"])])
def test_it_is_stopped_if_the_run_needs_another_kind(plan, monkeypatch, jobs, variables):
    with one_ready() as started:
        for name in variables:
            monkeypatch.setenv(name, "1")
        assert len(run_plan(plan, jobs=jobs, started=started).table) == 2
        assert not started._threads._threads
        assert started._started[0].returncode is not None


def test_bad_input_leaves_no_worker_behind(plan, bench):
    before = psutil.Process().children()
    assert bench("run", "--schemes", "no-such-scheme")[0] == 2
    assert psutil.Process().children() == before


def test_the_runner_uses_a_spare_core_once_and_not_if_all_is_cached(plan):
    calls = []
    for _ in range(2):
        run_plan(plan, jobs=2, meanwhile=lambda: calls.append(1))
    assert calls == [1]
