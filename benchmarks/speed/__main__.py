"""Measure the figures of docs/speed.md, side by side with the release, on an idle machine."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import calls
import commands
import trials
from figures import HEADING
from trees import RELEASE, ROOT, Setup, Tree, unpack_release

from harness.runner.pool import WORKER_ENVIRONMENT
from harness.storage.forking import usable_cores

COMPARED = {
    "same-work": commands.same_work,
    "default": commands.default,
    "footage": commands.footage,
    "trials": trials.measure,
}
PARTS = COMPARED | {
    "feedback": calls.measure,
    "deadlines": commands.deadlines,
    "memory": commands.memory,
    "growth": commands.growth,
}

if not WORKER_ENVIRONMENT.keys() <= os.environ.keys():  # trials are timed as a worker runs them
    sys.exit(subprocess.call([sys.executable, *sys.orig_argv[1:]], env=WORKER_ENVIRONMENT | os.environ))

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
parser.add_argument("--sequence", default="scene", help="the clip of footage, trials and feedback")
parser.add_argument(
    "--released", type=Path, help=f"a folder with commit {RELEASE}; by default git unpacks one"
)
parser.add_argument("--schemes", default="", help="only these, separated by commas")
parser.add_argument("--hd-frames", type=int, default=64, help="the length of the clips of memory")
parser.add_argument("--tiny", action="store_true", help="a few small frames, to try the benchmark itself")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - PARTS.keys():
    parser.error(f"no part is called {', '.join(unknown)}")
if arguments.released and not (arguments.released / "harness").is_dir():
    parser.error(f"{arguments.released} does not hold stereobench's source")
parts = [part for part in PARTS if part in (arguments.parts or PARTS)]
compared = not COMPARED.keys().isdisjoint(parts)

with tempfile.TemporaryDirectory() as name:
    scratch, clip = Path(name), Path(arguments.sequence)
    released = arguments.released or (unpack_release(scratch / "release") if compared else ROOT)
    setup = Setup(
        old=Tree(released.resolve(), scratch / "old"),
        new=Tree(ROOT, scratch / "new"),
        sequence=str(clip.resolve()) if clip.exists() else arguments.sequence,
        only=[scheme for scheme in arguments.schemes.split(",") if scheme],
        tiny=arguments.tiny,
        hd_frames=arguments.hd_frames,
    )
    print(f"{platform.platform()}, {usable_cores()} cores, Python {platform.python_version()}\n")
    print(HEADING.format(release=RELEASE), flush=True)
    commands.warm_up(setup, setup.new, *[setup.old] * compared)
    for part in parts:
        start = time.perf_counter()
        for figure in PARTS[part](setup):
            print(figure, flush=True)
        print(f"{part} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
