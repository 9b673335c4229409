"""The part of the methods that says how schemes are ranked and compared."""

from reports.analysis import Comparison
from reports.content.wording import listing
from reports.document import Reference
from reports.gains import LEAST_RANGE_DB
from reports.intervals import RESAMPLES
from reports.measurements import ASSUMED_FALL_DB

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
    metric = comparisons[0].ranking.metric
    parts: list[str | Reference] = [
        "Schemes are ranked by their quality at exactly the target rates, averaged over those rates. Delay "
        "is the wait for later frames and for the rest of an FEC block, at the rate where it is longest. A "
        f"bad trial lies {metric.bad_fall} the scheme's loss-free {metric.name}. "
    ]
    if any(each.trials > 1 for each in comparisons):
        stressed = any("stress_psnr" in each.schemes[0].columns for each in comparisons)
        bad = (
            "a decoded trial under multiplied losses"
            if stressed
            else f"{metric.amount(ASSUMED_FALL_DB * metric.step)} {metric.worse} the median"
        )
        resolution = metric.amount(metric.resolution)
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
        rise = "rise" if metric.higher_is_better else "improve"
        anchors = dict.fromkeys(str(each.anchor) for each in comparisons if each.bd_rate)
        parts += [
            f"BD-rate and BD-{metric.name}",
            BJONTEGAARD,
            f" against {listing(anchors)} use {_INTERPOLATIONS[comparisons[0].method]}, integrated exactly",
            ". BD-rate uses the points that are better than every cheaper one. It is given only where both "
            f"curves {rise}, end within {metric.amount(LEAST_RANGE_DB * metric.step)} of their best, and "
            "share at least that much and a fifth of the longer one's range. ",
        ]
    if len({each.condition.sequence for each in comparisons}) > 1:
        parts.append("Averages over sequences are arithmetic means.")
    return parts
