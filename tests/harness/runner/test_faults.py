"""Nothing is lost: real processes are interrupted, killed and starved of disk."""

import errno
import os
import shutil
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from harness.storage import cache

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
TINY = ["run", "--size", "96x64", "--frames", "6", "--trials", "3", "--schemes", "sdc", "--rates", "100,200"]
FAULTY = """
import os
from harness import Skip, hookimpl
from schemes.anchors import Sdc

class Faulty(Sdc):
    name = "faulty"
    how: str = "raise"

    @hookimpl
    def recover(self, received):
        print("a plugin may print")
        if self.how == "crash":
            os.abort()
        if self.how == "exit":
            raise SystemExit(3)
        if self.how == "skip":
            raise Skip("not today")
        return 1 / 0
"""


def quality(workshop, name):
    return pytest.approx(list(pd.read_csv(workshop.folder / name / "results.csv").psnr), abs=1e-12)


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with SIGINT ignored, and their children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@posix
@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_leaves_no_worker_and_goes_on_from_what_was_finished(workshop, undisturbed, stop):
    first = workshop.bench("--jobs", 1, "--out", "out")
    worker = workshop.waiting_worker()
    first.send_signal(getattr(signal, stop))
    _, err = first.communicate(timeout=120)
    assert "Traceback" not in err
    assert first.returncode == (130 if stop == "SIGINT" else -9)
    workshop.wait_for(lambda: workshop.is_gone(worker))

    workshop.open_gate()
    assert workshop.bench("--jobs", 1, "--out", "out").wait(120) == 0
    assert workshop.encoders(300) == [worker.pid]
    assert quality(workshop, "out") == undisturbed


def test_the_task_of_a_dead_worker_is_done_again(workshop, undisturbed):
    process = workshop.bench("--jobs", 1, "--out", "out")
    workshop.waiting_worker().kill()
    workshop.open_gate()
    assert process.wait(120) == 0
    assert len(workshop.encoders(200)) == 2
    assert quality(workshop, "out") == undisturbed


def test_two_runs_share_one_cache(workshop, undisturbed):
    workshop.open_gate()
    processes = [workshop.bench("--jobs", 1, "--out", name) for name in "ab"]
    assert [process.wait(120) for process in processes] == [0, 0]
    assert workshop.results("a") == workshop.results("b")
    assert quality(workshop, "a") == undisturbed


def test_a_scheme_that_raises_or_crashes_costs_only_its_own_rows(run, tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    schemes = "faulty,faulty:how=crash,faulty:how=exit,faulty:how=skip,sdc"
    results = run(jobs=1, plugins=tmp_path / "faulty.py", schemes=schemes)
    assert list(results.table.psnr) == list(run().table.psnr)
    reasons = {entry["scheme"]: entry["reason"] for entry in results.manifest["failures"]}
    assert reasons["faulty"] == "ZeroDivisionError: division by zero (faulty.py, line 19)"
    assert "died" in reasons["faulty:how=crash"]
    assert "SystemExit" in reasons["faulty:how=exit"]
    assert [entry["reason"] for entry in results.manifest["skips"]] == ["not today"]


def test_a_run_in_which_every_scheme_fails_exits_1(bench):
    Path("faulty.py").write_text(FAULTY)
    status, out, err = bench(
        *TINY[:7], "--rates", "100,200", "--plugin", "faulty.py", "--schemes", "faulty", "--jobs", 0
    )
    assert status == 1
    assert (out + err).count("ZeroDivisionError") == 1
    assert err.count("File ") == 1
    assert err.startswith(
        "error: faulty failed: ZeroDivisionError: division by zero (faulty.py, line 19)\n"
        '  File "faulty.py", line 19, in recover\n    return 1 / 0\n'
    )


@pytest.mark.parametrize(
    ("options", "free", "what"),
    [
        (["--frames", 9000], 50e6, "248.8 MB for the converted frames"),
        (["--trials", 100_000], 50e6, "for the results in out"),
        (["--rates", 1_000_000], 20e6, "for the cache"),
    ],
)
def test_a_run_that_cannot_fit_is_refused_and_leaves_nothing(bench, monkeypatch, options, free, what):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=1e12, free=free))
    status, _, err = bench(*TINY, *options, "--jobs", 0, "--out", "out")
    assert status == 2
    assert what in err
    assert not [*Path().iterdir(), *cache.cache_dir().rglob("*.part")]


@pytest.mark.parametrize("full", ["cache", "out"])
def test_a_full_disk(bench, monkeypatch, full):
    assert bench(*TINY, "--jobs", 0, "--out", "reference")[0] == 0
    monkeypatch.setenv("BENCH_CACHE_DIR", str(Path("cache").resolve()))
    replace = Path.replace

    def no_space(path, target):
        if (
            full in Path(target).parts
            and "frames" not in Path(target).parts
            and Path(target).name != ".writable"
        ):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", no_space)
        status, _, err = bench(*TINY, "--jobs", 0, "--out", "out")
    assert not list(Path().rglob("*.part"))
    if full == "out":
        assert status == 2
        assert "No space left" in err
        monkeypatch.setattr(cache, "store", lambda *entry: pytest.fail("something was computed again"))
        status = bench(*TINY, "--jobs", 0, "--out", "out")[0]
    assert status == 0
    assert Path("out/results.csv").read_bytes() == Path("reference/results.csv").read_bytes()
