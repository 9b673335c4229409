"""What a trial of a scheme with feedback costs, with its encodes, beside one of sdc."""

import os
import tempfile
import time
from collections.abc import Iterator
from unittest import mock

from figures import Figure

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.running import run_plan

TRIALS, FRAMES, KBPS = 100, 30, 630


def cold_seconds(scheme: str, sequence: str, frames: int = FRAMES, trials: int = TRIALS) -> float:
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
        plan, start = make_plan(experiment), time.process_time()
        results = run_plan(plan, jobs=0)
        assert len(results.table) == trials, results.manifest["failures"]
        return time.process_time() - start


def measure(sequence: str) -> Iterator[Figure]:
    cold_seconds("sdc", sequence, frames=4, trials=10)  # loads the compiled code
    sdc, nack, frame_fec = (cold_seconds(scheme, sequence) for scheme in ("sdc", "nack", "frame-fec"))
    yield Figure(f"{TRIALS} trials of nack with their encodes, over sdc's", nack / sdc, "x", at_most=2)
    yield Figure("The same of frame-fec, which codes again after a loss", frame_fec / sdc, "x")
    longer = cold_seconds("nack", sequence, frames=10 * FRAMES)
    yield Figure("Ten times the frames of nack", longer / nack, "x", at_most=11)
