import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from harness.cli import main
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.running import run_plan
from harness.video.sources import load_footage

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep the tests away from the user's cache and imported traces."""
    os.environ["BENCH_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["BENCH_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real footage, patterns and captures, which is no part of the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the outside data (../shared/data) is absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def scene():
    """Eight small frames of the built-in scene."""
    return load_footage("scene", frames=8, size=(96, 64))


@pytest.fixture
def run():
    """Run an experiment in this process, by default a tiny one, and return its table, frames and manifest."""

    def run(jobs=0, **options):
        tiny = {
            "schemes": "sdc",
            "traces": "iid:loss=10%",
            "size": "96x64",
            "frames": 8,
            "rates": 150,
            "trials": 3,
        }
        return run_plan(make_plan(Experiment.of(**tiny | options)), jobs=jobs)

    return run


@pytest.fixture
def bench(monkeypatch, capfd, tmp_path):
    """Call the command line in this process, in an empty folder. Returns (exit status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def bench(*arguments):
        monkeypatch.setattr(sys, "argv", ["bench", *map(str, arguments)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code or 0, *capfd.readouterr())

    return bench
