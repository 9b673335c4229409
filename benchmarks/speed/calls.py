"""What a trial of a scheme with feedback costs, with its encodes, beside one of sdc."""

import os
import tempfile
import time
from collections.abc import Iterator
from unittest import mock

from figures import Figure
from trees import Setup

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.running import run_plan
from harness.trial.playing import forget_players

TRIALS, FRAMES, KBPS = 100, 30, 630


def cold_seconds(scheme: str, sequence: str, frames: int, trials: int) -> float:
    """The processor time of one cell with an empty cache: the rate search, every encode and the trials."""
    experiment = Experiment.of(
        schemes=scheme,
        sequences=sequence if sequence == "scene" else f"{sequence}:bounce=true",
        size="320x240",
        frames=frames,
        traces="q15-10pct",
        deadline="200ms",
        rates=KBPS,
        trials=trials,
    )
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, BENCH_CACHE_DIR=folder):
        forget_players(keep=0)
        plan, start = make_plan(experiment), time.process_time()
        results = run_plan(plan, jobs=0)
        assert len(results.table) == trials, results.manifest["failures"]
        return time.process_time() - start


def measure(setup: Setup) -> Iterator[Figure]:
    frames, trials = (2, 5) if setup.tiny else (FRAMES, TRIALS)
    schemes = "sdc", "nack", "frame-fec"
    for scheme in schemes:  # loads the compiled code
        cold_seconds(scheme, setup.sequence, 4, 10)
    sdc, nack, frame_fec = (cold_seconds(scheme, setup.sequence, frames, trials) for scheme in schemes)
    yield Figure(f"Time for {trials} trials of nack with their encodes, over sdc's", "x", nack / sdc)
    yield Figure("The same of frame-fec, which codes again after a loss", "x", frame_fec / sdc)
    longer = cold_seconds("nack", setup.sequence, 10 * frames, trials)
    yield Figure("Time for ten times the frames of nack", "x", longer / nack)
