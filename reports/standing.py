"""A scheme's line in a ranking, as numbers: what the tables, the verdicts and ranking.csv all draw on."""

import math
from dataclasses import dataclass

import numpy as np

from reports.analysis import Comparison
from reports.averages import Average
from reports.gains import Gain
from reports.intervals import Estimate

Contest = Comparison | Average

MISSED = "missed a target rate; its mean is read off the curve of rates really sent"


@dataclass(frozen=True)
class Standing:
    """Over the ranked rates, ``delay_ms`` is the longest, ``missed`` any, and the other costs are means."""

    scheme: str
    rank: int | None
    mean: Estimate
    trials: int
    delay_ms: float
    bad_trials: float
    frozen_share: float
    freezes: float
    premium: float
    missed: bool
    bd_rate: Gain | None
    bd_psnr: Gain | None


def standings(contest: Contest) -> list[Standing]:
    """Every scheme of the contest, best first."""
    ranks = contest.ranking.ranks()
    return [_standing(contest, spec, ranks.get(spec)) for spec in contest.specs]


def _standing(contest: Contest, spec: str, rank: int | None) -> Standing:
    own = [
        (one, part.ranking.targets) for part in contest.parts for one in part.schemes if one.scheme == spec
    ]
    cells = [
        (one, cell) for one, ranked in own for cell in one.cells if not rank or one.targets[cell] in ranked
    ]
    return Standing(
        scheme=spec,
        rank=rank,
        mean=contest.ranking.mean(spec) if rank else Estimate(math.nan),
        trials=min(one.trials for one, _ in own),
        delay_ms=float(np.max([one.delay_ms(cell) for one, cell in cells]).round()),
        bad_trials=float(np.mean([one.bad_share(cell) for one, cell in cells])),
        frozen_share=float(np.mean([one.mean("frozen_share", cell) for one, cell in cells])),
        freezes=float(np.mean([one.mean("freezes", cell) for one, cell in cells])),
        premium=max(one.premium for one, _ in own),
        missed=any(one.missed(cell) for one, cell in cells),
        bd_rate=contest.bd_rate.get(spec),
        bd_psnr=contest.bd_psnr.get(spec),
    )
