"""The claims of Rahimi and Joslin, under the paper's conditions: one description of four arrives."""

from collections.abc import Iterator

import pandas as pd

from harness.reproduction import Claim, Figure, Lab, Paper, at_least
from schemes.roi.scheme import RAHIMI

_ONE_ARRIVES = {"traces": "onoff:keep=0", "trials": 1, "header_bytes": 0}
_CV, _PV, _PSS = "roi-mdc", "roi-mdc:metric=pv", "pss-mdc"
_HIGH = 4  # times the highest default rate: then each description has as much as a plain stream at that rate


def _gain(table: pd.DataFrame, scheme: str, over: str, component: str) -> Figure | str:
    """The gain at the highest rate that both schemes met. No random loss enters, so it has no interval."""
    met = table[table["rate_met"] & table["scheme"].isin([scheme, over])]
    quality = met.pivot_table(f"psnr_{component}", "target_kbps", "scheme")
    both = quality.reindex(columns=[scheme, over]).dropna()
    if both.empty:
        return "the two schemes meet no rate in common"
    return Figure(float(both[scheme].iloc[-1] - both[over].iloc[-1]))


def _claims(lab: Lab) -> Iterator[Claim]:
    rates = [lab.rates[-1], _HIGH * lab.rates[-1]]
    run = lab.run(schemes=[_CV, _PV, _PSS], rates=rates, **_ONE_ARRIVES)
    for metric, scheme in ("CV", _CV), ("PV", _PV):
        yield Claim(
            f"Colour PSNR over pss-mdc at a high rate, metric {metric}",
            published="2 dB and more",
            expected=at_least(2),
            ours=_gain(run.table, scheme, _PSS, "colour"),
        )
        yield Claim(
            f"Depth PSNR over pss-mdc at a high rate, metric {metric}",
            published="8-10 dB and more",
            expected=at_least(8),
            ours=_gain(run.table, scheme, _PSS, "depth"),
        )
    blocks = run.details.groupby("scheme")["blocks"].mean()
    yield Claim(
        "Blocks with CV, as a share of those with PV",
        published="42-55%",
        expected=(41.5, 55.5),
        ours=Figure(float(100 * blocks[_CV] / blocks[_PV])),
        unit="%",
        null=None,
    )
    ours, baseline = f"{_CV}:codec=hevc", f"{_PSS}:codec=hevc"
    hevc = lab.run(schemes=[ours, baseline], rates=rates[1:], **_ONE_ARRIVES)
    yield Claim(
        "Colour PSNR over pss-mdc at a high rate with HEVC, metric CV",
        published="a gain, as with H.264",
        expected=at_least(2),
        ours=_gain(hevc.table, ours, baseline, "colour"),
    )


PAPER = Paper(
    RAHIMI,
    "roi-mdc",
    "One description of four arrives; IPPP, GOP 16, the paper's thresholds, packet headers free. Gains are "
    "at equal total rate: four times the highest default rate or, if that is out of reach, that rate itself.",
    _claims,
)
