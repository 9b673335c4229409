from pathlib import Path

import pytest

import harness

CHANNEL = """
import numpy as np
from harness import *

class Gap(Channel):
    name = "gap"
    start: float
    end: float

    @hookimpl
    def losses(self, count):
        return np.zeros(count, bool)

    @hookimpl
    def timing(self):
        return Timing(outages=[(self.start, self.end)])

    @hookimpl
    def describe(self):
        return ChannelInfo(model=GilbertElliott.independent(0))
"""


@pytest.fixture
def run(tmp_path):
    def run(options, trace, deadline):
        Path(tmp_path / "gap.py").write_text(CHANNEL)
        setting = {"frames": 16, "size": "64x48", "rates": 150, "trials": 1, "jobs": 0, "progress": False}
        table = harness.run(
            f"window-fec{options}", trace, deadline=deadline, plugin=tmp_path / "gap.py", **setting
        )
        return table.iloc[0]

    return run


@pytest.mark.parametrize(
    ("options", "deadline", "correct"),
    [
        (":repair=2", "200ms", 16),  # in time
        (":repair=2:window=1s", "60ms", 15),  # too late for the frame itself, but not for the next
        (":repair=2", "60ms", 5),
        (":repair=0:refresh=400ms", "60ms", 11),
    ],
)
def test_how_far_the_loss_of_frame_5_reaches(run, options, deadline, correct):
    row = run(f"{options}:period=1:packet_bytes=1200", "gap:start=0.199:end=0.201", deadline)
    assert row.packets_lost
    assert (16 * row.correct_frames, row.feedback_kbps, row.packets_late) == (correct, 0, 0)


def test_repair_is_planned_from_the_channel(run):
    clean, lossy = (run("", trace, "400ms") for trace in ("lossless", "iid:loss=10%"))
    assert clean.correct_frames == lossy.correct_frames == 1
    assert lossy.packets_lost
    assert clean.psnr > lossy.psnr
