"""Trials on one core, beside an FFmpeg script and beside bare libavcodec."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from commands import RELEASED_STEREO
from figures import Figure
from script import Script, seconds
from trees import Setup, Tree

from harness import decode_video, encode_video
from harness.codec.decoder import forget_reconstructions
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.trial.cell import Cell
from schemes.anchors import Sdc

Player = Callable[[str, int, int], float]
_TURN = 10  # trials


def measure(setup: Setup) -> Iterator[Figure]:
    shape = {"size": "640x480", "rates": 1200, "trials": 100}
    if setup.tiny:
        shape = {"size": "96x64", "frames": 9, "rates": 200, "trials": 5}
    options = shape | {"sequences": setup.sequence, "traces": "q15-3pct"}
    # Encodes are not timed here, so those of the part `footage` are welcome.
    with mock.patch.dict(os.environ, BENCH_CACHE_DIR=str(setup.new.place("footage") / "cache")):
        plan = make_plan(Experiment.of(**options, schemes=setup.only or "all"))
        cells = [cell for cell in plan.cells if cell.scheme.track == "stereo"]
        script = Script(cells[0], setup.new.place())
        yield from _floor(cells[0], script)
    names = [cell.scheme.name for cell in cells]
    released = [name for name in names if name in RELEASED_STEREO]
    baselines: list[float] = []
    speeds: dict[str, list[float]] = {}
    with _playing(setup.new, options) as new, _playing(setup.old, options) as old:
        for name in names:
            players = [new, old] if name in released else [new]
            baseline, *times = _in_turns(script, players, name, plan.experiment.trials)
            baselines.append(baseline)
            speeds[name] = [baseline / own for own in times]
    pictures = 2 * cells[0].clip.frames
    yield Figure(
        f"A trial of the FFmpeg script, {pictures} pictures", "ms", 1000 * statistics.fmean(baselines)
    )
    for name in names:
        yield Figure(f"Trials of {name}, over the script's speed", "x", *speeds[name])
    if released:
        means = map(statistics.geometric_mean, zip(*(speeds[name] for name in released), strict=True))
        yield Figure(f"Geometric mean of the {len(released)} schemes in both", "x", *means)


def _in_turns(script: Script, players: list[Player], scheme: str, trials: int) -> list[float]:
    """The seconds of a trial, of the script and then of each player. A machine's drift meets all alike."""
    baselines, turns = [], []
    for first in range(0, trials, _TURN):
        turns.append([play(scheme, first, min(trials, first + _TURN)) for play in players])
        baselines.append(seconds(script.trial))
    return [statistics.fmean(baselines), *(sum(own) / trials for own in zip(*turns, strict=True))]


@contextlib.contextmanager
def _playing(tree: Tree, options: dict[str, Any]) -> Iterator[Player]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("playing.py")), json.dumps(options)]
    environment, pipe = tree.environment(tree.place("footage")), subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True) as process:

        def play(scheme: str, first: int, end: int) -> float:
            assert process.stdin
            assert process.stdout
            print(scheme, first, end, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise SystemExit(f"In {tree.source}, the trials of {scheme} failed.")
            return float(answer)

        yield play


def _floor(cell: Cell, script: Script) -> Iterator[Figure]:
    job = cell.job()
    structure = Sdc().structure(job.clip)
    qp = job.search_qp(lambda qp: sum(map(len, encode_video(job.source, structure, qp).payloads())))
    payloads = encode_video(job.source, structure, qp).payloads()
    forget_reconstructions()  # or no picture would be decoded
    ratios = [
        seconds(lambda: decode_video(structure, job.clip.size, payloads)) / script.floor() for _ in range(15)
    ]
    yield Figure("Decoding sdc, over the time of bare libavcodec", "x", statistics.median(ratios))
