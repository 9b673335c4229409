"""Measure the figures of docs/speed.md, on a machine that is otherwise idle.

tox -e bench -- [--sequence clips/ballroom] [trials] [first-run] [growth] [memory] [feedback]
"""

import argparse
import os
import platform
import sys

import calls
import commands
import trials

from harness.runner.pool import WORKER_ENVIRONMENT, usable_cores

PARTS = {
    "trials": trials.measure,
    "first-run": commands.first_run,
    "growth": commands.growth,
    "memory": commands.memory,
    "feedback": calls.measure,
}

if not WORKER_ENVIRONMENT.keys() <= os.environ.keys():  # trials are timed as a worker runs them
    import subprocess

    sys.exit(subprocess.call([sys.executable, *sys.orig_argv[1:]], env=WORKER_ENVIRONMENT | os.environ))

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
parser.add_argument("--sequence", default="scene", help="the stereo clip whose trials are timed")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - PARTS.keys():
    parser.error(f"no part is called {', '.join(unknown)}")

print(f"{platform.platform()}, {usable_cores()} cores, Python {platform.python_version()}\n")
print("| What | Measured | Target |\n|---|---|---|", flush=True)
for part in arguments.parts or PARTS:
    for figure in PARTS[part](arguments.sequence):
        print(figure, flush=True)
