"""Trials on one core, beside an FFmpeg script and beside bare libavcodec."""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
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
    names, baselines = [cell.scheme.name for cell in cells], []
    old: dict[str, float] = {}
    new: dict[str, float] = {}
    for tree, own, times in (
        (setup.old, [n for n in names if n in RELEASED_STEREO], old),
        (setup.new, names, new),
    ):
        baselines += [seconds(script.trial) for _ in range(7)]
        times |= _play(tree, options | {"schemes": own}) if own else {}
    baseline = statistics.median(baselines + [seconds(script.trial) for _ in range(7)])
    yield Figure(f"A trial of the FFmpeg script, {2 * cells[0].clip.frames} pictures", "ms", 1000 * baseline)
    for name in names:
        then = baseline / old[name] if name in old else None
        yield Figure(f"Trials of {name}, over the script's speed", "x", baseline / new[name], then)
    if old:
        means = (statistics.geometric_mean(baseline / times[name] for name in old) for times in (new, old))
        yield Figure(f"Geometric mean of the {len(old)} schemes in both", "x", *means)


def _play(tree: Tree, options: dict[str, Any]) -> dict[str, float]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("playing.py")), json.dumps(options)]
    lines = subprocess.check_output(command, env=tree.environment(tree.place("footage")), text=True)
    return {name: float(value) for name, value in map(str.split, lines.splitlines())}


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
