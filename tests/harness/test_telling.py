"""The line that says what a user's sequence or trace was understood to be."""

import numpy as np
import pytest

import harness

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TINY = {"schemes": "sdc", "rates": 200, "trials": 1, "jobs": 0}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, side in enumerate(("left", "right")):
        np.random.default_rng(seed).integers(0, 256, 4 * 48 * 48, np.uint8).tofile(f"{side}_48x32_25.yuv")
    (tmp_path / "losses.txt").write_text("0001" * 50)


def test_own_files_get_a_line_each_before_the_run(capsys, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("harness.experiment.planning.ladder_of", stop)
    sequences = ["left_48x32_25.yuv:right=right_48x32_25.yuv", "scene"]
    traces = ["losses.txt:lost=1", "q15-5pct", "lossless"]
    for progress in (False, True):
        with pytest.raises(KeyboardInterrupt):
            harness.run(trace=traces, sequence=sequences, frames=2, size="32x32", progress=progress, **TINY)
    sequence, trace = capsys.readouterr().err.splitlines()
    assert sequence == "left_48x32_25.yuv: 2 views raw yuv420p (assumed), 48x32 to 32x32, 2 frames, 25 fps"
    assert trace.startswith("losses.txt: ")
    assert "25" in trace
