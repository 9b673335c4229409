"""The part of the methods that says how schemes are ranked and compared."""

from reports.analysis import Comparison
from reports.content.wording import listing
from reports.document import Reference
from reports.gains import LEAST_RANGE_DB
from reports.intervals import RESAMPLES
from reports.measurements import ASSUMED_FALL_DB, BAD_TRIAL_DB

BJONTEGAARD = Reference(
    "Calculation of average PSNR differences between RD-curves", ("G. Bjøntegaard",), "ITU-T VCEG-M33", 2001
)
RUBIN = Reference("The Bayesian bootstrap", ("D. B. Rubin",), "The Annals of Statistics", 1981)

_INTERPOLATIONS = {
    "pchip": "piecewise cubic Hermite (pchip) interpolation",
    "akima": "Akima interpolation",
    "cubic": "a cubic fit",
}


def statistical_methods(comparisons: list[Comparison]) -> list[str | Reference]:
    metrics = dict.fromkeys(each.ranking.metric for each in comparisons)
    parts: list[str | Reference] = [
        "Schemes are ranked by their quality at exactly the target rates, averaged over those rates. Delay "
        "is the wait for later frames and for the rest of an FEC block, at the rate where it is longest. A "
        f"bad trial lies {BAD_TRIAL_DB} dB or more below the scheme's loss-free PSNR. "
    ]
    if any(each.trials > 1 for each in comparisons):
        stressed = any("stress_psnr" in each.schemes[0].columns for each in comparisons)
        bad = (
            "a decoded trial under multiplied losses"
            if stressed
            else f"{ASSUMED_FALL_DB} dB below the median"
        )
        resolution = " or ".join(dict.fromkeys(f"{one.resolution:g} {one.unit}" for one in metrics))
        parts += [
            "All intervals are 95% intervals from a paired Bayesian bootstrap",
            RUBIN,
            f" of {RESAMPLES:,} draws. To allow for rare outcomes that no trial met, half a pseudo-trial is "
            "added: at the loss-free quality for the upper end, and for the lower end at a bad outcome "
            f"({bad}, or the worst trial if that is worse). The intervals cover the luck of the losses and "
            "say nothing of other footage. Two schemes tie if the interval of their difference includes zero "
            f"or the difference is under {resolution}; the tests are not corrected for their number. ",
        ]
    if any(each.bd_rate for each in comparisons):
        metric = comparisons[0].ranking.metric
        anchors = dict.fromkeys(str(each.anchor) for each in comparisons if each.bd_rate)
        parts += [
            "BD-rate and BD-PSNR",
            BJONTEGAARD,
            f" against {listing(anchors)} use {_INTERPOLATIONS[comparisons[0].method]}, integrated exactly",
            ". BD-rate uses the points that are better than every cheaper one. It is given only where both "
            f"curves rise, end within {LEAST_RANGE_DB * metric.step:g} {metric.unit} of their best, and "
            "share at least that much and a fifth of the longer one's range. ",
        ]
    if len({each.condition.sequence for each in comparisons}) > 1:
        parts.append("Averages over sequences are arithmetic means.")
    return parts
