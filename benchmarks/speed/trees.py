"""The two source trees that are compared."""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from costs import Command, Cost

from harness.runner.pool import WORKER_ENVIRONMENT

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "0dbe58c"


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

    def command(self, place: Path, words: str, *more: str) -> Command:
        """``bench`` with ``words`` and then ``more``. Each tree sets up its own workers, as for a user."""
        program = [sys.executable, "-P", "-c", "from harness.cli import main; main()"]
        plain = {
            name: value for name, value in self.environment(place).items() if name not in WORKER_ENVIRONMENT
        }
        return Command([*program, *words.split(), *more], place, plain)

    def bench(self, place: Path, words: str, *more: str) -> Cost:
        return self.command(place, words, *more).cost()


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
