"""How many trials a scheme gets when the user names no number.

The rule looks only at the scheme's own scores, never at a clock or at other schemes, so it is repeatable and
a scheme's rows do not depend on the rest of the run. Trials are numbered from 0, which keeps them paired.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

STEPS = (20, 40, 80, 160, 320)
_MARGIN_DB = 0.3
_MOST_DAMAGE = 25  # only damaged frames are decoded again, so this is the cost in whole decodings of the clip
_RECODING = 8  # what a frame that feedback makes the sender code again costs, in damaged frames

RULE = (
    f"Each scheme had {STEPS[0]} trials at each rate, doubled up to {STEPS[-1]} while its mean PSNR was "
    f"less certain than ±{_MARGIN_DB} dB and the trials would damage no more frames than {_MOST_DAMAGE} "
    "clips hold."
)


def trials_needed(cells: Sequence[Sequence[Mapping[str, Any]]], column: str) -> int:
    """The trials that a scheme should have in all, given its rows so far at each rate."""

    def by_trial(name: str) -> Any:
        return np.array([[row[name] for row in rows] for rows in cells], float).mean(axis=0)

    quality, damage = by_trial(column), 1 - by_trial("correct_frames").mean()
    if "recoded_frames" in cells[0][0]:
        damage += _RECODING * by_trial("recoded_frames").mean()
    drop = quality.mean() - np.fmin(quality.min(), by_trial(f"stress_{column}")[0])

    def margin(trials: int) -> float:
        """Noise, and a bad outcome rare enough to have struck in none of the trials."""
        return float(2 * quality.std() / math.sqrt(trials) + 2 * drop / trials)

    trials = quality.size
    for step in STEPS:
        if step > trials and margin(trials) > _MARGIN_DB and step * damage <= _MOST_DAMAGE:
            trials = step
    return int(trials)
