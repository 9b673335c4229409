import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

# `slow` is sdc, but it notes each encode in a folder, and at one rate it waits for a gate to open.
SLOW = """
import os, pathlib, time
from harness import hookimpl
from schemes.anchors import Sdc

class Slow(Sdc):
    name = "slow"

    @hookimpl
    def encode(self, job, qp):
        signs = pathlib.Path(os.environ["SIGNS"])
        (signs / f"encoding-{job.target_kbps}-{os.getpid()}").touch()
        while job.target_kbps == 200 and not (signs / "gate").exists():
            time.sleep(0.02)
        return super().encode(job, qp)
"""


class Workshop:
    """A folder in which real processes run the `slow` scheme."""

    def __init__(self, folder):
        self.folder, self.signs, self.processes = folder, folder / "signs", []
        self.signs.mkdir()
        (folder / "slow.py").write_text(SLOW)

    def start(self, program, *arguments, cache="cache", cwd=None):
        environment = os.environ | {"BENCH_CACHE_DIR": str(self.folder / cache), "SIGNS": str(self.signs)}
        process = subprocess.Popen(
            [Path(sys.executable).with_name(program), *map(str, arguments)],
            cwd=cwd or self.folder,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE if program == "bench" else subprocess.DEVNULL,
            text=True,
        )
        self.processes.append(process)
        return process

    def bench(self, *arguments, **options):
        experiment = "--plugin slow.py --schemes slow --rates 100,200,300 --size 96x64 --frames 6 --trials 3"
        return self.start(
            "bench", "run", *experiment.split(), "--trace", "iid:loss=10%", *arguments, **options
        )

    def encoders(self, rate):
        return [int(path.name.rpartition("-")[2]) for path in self.signs.glob(f"encoding-{rate}-*")]

    def waiting_worker(self):
        return psutil.Process(self.wait_for(lambda: self.encoders(200))[0])

    def open_gate(self):
        (self.signs / "gate").touch()

    def results(self, name):
        return (self.folder / name / "results.csv").read_bytes()

    @staticmethod
    def wait_for(condition):
        deadline = time.monotonic() + 180
        while not (result := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return result

    @staticmethod
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True


@pytest.fixture
def workshop(tmp_path):
    workshop = Workshop(tmp_path)
    yield workshop
    for process in workshop.processes:
        process.kill()
        process.communicate()


@pytest.fixture
def undisturbed(run):
    """The quality of each trial of the workshop's experiment, when nothing goes wrong."""
    return list(run(rates=[100, 200, 300], frames=6).table.psnr)
