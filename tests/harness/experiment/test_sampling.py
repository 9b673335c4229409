"""Without --trials, trials go where they are needed and cheap."""

import numpy as np
import pandas as pd
import pytest

from harness.experiment.sampling import trials_needed


def rows(quality, damage, stress):
    return [[{"psnr": value, "correct_frames": 1 - damage, "stress_psnr": stress} for value in quality]]


STEADY, NOISY = [35.0] * 20, [33.0, 37.0] * 10


@pytest.mark.parametrize(
    ("quality", "damage", "stress", "trials"),
    [
        (STEADY, 0, None, 20),  # no luck
        (STEADY, 0, 25, 80),  # a disaster of 10 dB that no trial has met
        (NOISY, 0.01, 33, 320),
        (NOISY, 0.5, 33, 40),
        (NOISY, 1, 33, 20),  # needed, but dear
    ],
)
def test_the_rule(quality, damage, stress, trials):
    assert trials_needed(rows(quality, damage, stress), "psnr") == trials


def test_chosen_trials_are_those_that_a_fixed_number_gives(run):
    options = {"traces": "iid:loss=1%", "rates": [100, 200], "size": "64x48", "frames": 4}
    results = run(trials=None, **options)
    counts = results.table.groupby("target_kbps").size()
    assert counts.nunique() == 1
    assert counts.iloc[0] > 20
    assert "doubled" in results.manifest["trial_rule"]
    fixed = run(trials=int(counts.iloc[0]), **options)
    pd.testing.assert_frame_equal(results.table, fixed.table, check_exact=True)
    assert fixed.manifest["trial_rule"] is None


def test_a_bad_outcome_is_measured_only_where_there_is_luck(run):
    table = run(traces=["iid:loss=0.0001%", "lossless", "onoff:keep=1"], trials=None).table
    rare, certain = table[table.trace.str.startswith("iid")], table[~table.trace.str.startswith("iid")]
    assert (rare.packets_lost == 0).all()
    assert (rare.stress_psnr < rare.psnr - 3).all()
    assert np.isnan(certain.stress_psnr).all()
    assert len(certain) == 40
