"""The two source trees that are compared, and what a command costs in either."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "0dbe58c"


@dataclass(frozen=True)
class Cost:
    """Seconds by the clock, and of the processor over all processes; and the largest process in GB."""

    wall: float
    processor: float
    peak: float

    @classmethod
    def total(cls, costs: Sequence["Cost"]) -> "Cost":
        """Of commands that ran in turn."""
        return cls(sum(c.wall for c in costs), sum(c.processor for c in costs), max(c.peak for c in costs))


@dataclass(frozen=True)
class Tree:
    """A folder with the source, and one for its runs."""

    source: Path
    scratch: Path

    def place(self, name: str | None = None) -> Path:
        """A folder to run in, with a cache of its own. One without a name is always new."""
        self.scratch.mkdir(exist_ok=True)
        folder = self.scratch / name if name else Path(tempfile.mkdtemp(dir=self.scratch))
        folder.mkdir(exist_ok=True)
        return folder

    def environment(self, place: Path) -> dict[str, str]:
        """Bytecode is kept, as it is for an installed package."""
        return os.environ | {
            "PYTHONPATH": str(self.source),
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": str(self.scratch.parent / "bytecode"),
            "BENCH_CACHE_DIR": str(place / "cache"),
        }

    def bench(self, place: Path, command: str, *more: str) -> Cost:
        """Run ``bench`` with the words of ``command`` and then ``more``."""
        program = [sys.executable, "-P", "-c", "from harness.cli import main; main()"]
        with tempfile.TemporaryFile() as log:
            start = time.perf_counter()
            process = subprocess.Popen(
                [*program, *command.split(), *more],
                cwd=place,
                env=self.environment(place),
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
            _, status, usage = os.wait4(process.pid, 0)  # which counts the workers too
            wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
            if process.returncode:
                log.seek(0)
                raise SystemExit(f"In {self.source}, bench {command} failed:\n{log.read().decode()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9)


@dataclass(frozen=True)
class Setup:
    """What the parts measure. ``only`` narrows them to some schemes, and ``tiny`` to a few small frames."""

    old: Tree
    new: Tree
    sequence: str
    only: list[str]
    tiny: bool
    hd_frames: int

    def run(self, schemes: list[str] | None = None, size: str | None = None) -> str:
        """The start of a command for these schemes, or for all."""
        chosen = [name for name in schemes if name in (self.only or schemes)] if schemes else self.only
        shape = "--size 96x64 --frames 9" if self.tiny else f"--size {size}" if size else ""
        return f"run --schemes {','.join(chosen) or 'all'} --out out {shape}"


def unpack_release(folder: Path) -> Path:
    """The released source, from this repository's history."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        raise SystemExit(f"git cannot unpack {RELEASE}. Name a folder that holds it with --released.")
    folder.mkdir()
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    return folder
