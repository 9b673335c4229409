"""The claims of Rahimi and Joslin, under the paper's conditions: one description of four arrives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from harness.reproduction import Claim, Figure, Lab, Paper, about, at_least
from schemes.roi.quadtree import REGIONS
from schemes.roi.regions import SWALLOWED
from schemes.roi.scheme import RAHIMI

_ONE_ARRIVES = {"traces": "onoff:keep=0", "trials": 1, "header_bytes": 0}
_HIGH = 4  # times the highest default rate: then each description has as much as a plain stream at that rate
_CURVES = ("roi-mdc", "pss-mdc", "dup-mdc")


@dataclass(frozen=True)
class _Reading:
    name: Literal["literal", "ours"]
    cv: str
    pv: str
    pss: str


_LITERAL = _Reading(
    "literal", "roi-mdc:background=0:fill=nearest", "roi-mdc:metric=pv:fill=nearest", "pss-mdc:fill=nearest"
)
_OURS = _Reading("ours", "roi-mdc", "roi-mdc:metric=pv", "pss-mdc")
_HEVC = ("roi-mdc:codec=hevc", "pss-mdc:codec=hevc")

_Cell = dict[Any, Any]
"""A row of results with its details. No random loss enters it, so its figures have no interval."""


def _cells(lab: Lab, schemes: list[str], rate: float) -> dict[str, _Cell]:
    run = lab.run(schemes=schemes, rates=rate, **_ONE_ARRIVES)
    rows = run.table.drop_duplicates("scheme").merge(run.details, on="scheme", suffixes=("", "_again"))
    return {row["scheme"]: row for row in rows.to_dict("records")}


def _gain(cell: _Cell, other: _Cell, column: str) -> Figure | str:
    met = cell["rate_met"] and other["rate_met"]
    return Figure(cell[column] - other[column]) if met else "the two schemes do not both meet the rate"


def _idle(*cells: _Cell) -> str:
    whole = any(cell[f"share_{region}"] >= SWALLOWED for cell in cells for region in REGIONS)
    return "one region covers the picture" if whole else ""


def _over_baseline(cell: _Cell, pss: _Cell, metric: str, reading: _Reading) -> Iterator[Claim]:
    colour = (
        f"Repeating pixels holds pss-mdc to {pss['psnr']:.1f} dB, so the lead grows with the rate, and "
        if reading is _LITERAL
        else f"Interpolation takes pss-mdc to {pss['psnr']:.1f} dB. The lead grows with the rate, and "
    ) + f"with the share that keeps every pixel, which is {cell['share_objects']:.0%}."
    ceiling = f"pss-mdc already has {pss['ssim_colour']:.3f}, and SSIM ends at 1."
    edges = (
        f"Only region III keeps every depth pixel, and it covers {cell['share_edges']:.1%} of the picture. "
        "Steps in depth outside it are subsampled, and their errors remain at any rate."
    )
    ssim = ceiling if 1 - pss["ssim_colour"] < about(0.3)[0] else colour
    for text, column, published, expected, cause in (
        ("Colour PSNR", "psnr_colour", "over 2 dB", at_least(2), colour),
        ("Depth PSNR", "psnr_depth", "about 8 dB; over 10", (7.5, about(10)[1]), edges),
        ("Colour SSIM", "ssim_colour", "about 0.3", about(0.3), ssim),
        ("Depth SSIM", "ssim_depth", "over 0.02", at_least(0.02), edges),
    ):
        gain = _gain(cell, pss, column)
        if "depth" in column and isinstance(gain, Figure) and gain.value > expected[1]:
            cause = f"These depth maps suffer more from subsampling: pss-mdc reaches only {pss[column]:.3g}."
        yield Claim(
            f"{text} over pss-mdc, {metric}",
            published=published,
            expected=expected,
            ours=gain,
            unit="dB" if "psnr" in column else "",
            reading=reading.name,
            idle=_idle(cell),
            cause=cause,
        )
        if _idle(cell):
            return


def _between_metrics(cv: _Cell, pv: _Cell, reading: _Reading) -> Iterator[Claim]:
    yield Claim(
        "Colour PSNR with CV over that with PV",
        published="up to 1 dB",
        expected=(0, about(1)[1]),
        ours=_gain(cv, pv, "psnr_colour"),
        reading=reading.name,
        idle=_idle(cv, pv),
        cause=f"CV keeps every colour pixel in {cv['share_objects']:.0%} of the picture and PV in "
        f"{pv['share_objects']:.0%}. At a high rate the larger share wins, wherever the objects are.",
    )
    yield Claim(
        "Blocks with CV, as a share of those with PV",
        published="42-55%",
        expected=(41.5, 55.5),
        ours=Figure(100 * cv["blocks"] / pv["blocks"]),
        unit="%",
        null=None,
        reading=reading.name,
        idle=_idle(cv, pv),
        cause=f"CV ends with {cv['blocks']:.0f} blocks a frame and PV with {pv['blocks']:.0f}. PV divides at "
        "every step in depth and CV only beside the background, so the share is a trait of the footage.",
    )


def _point(cells: dict[str, _Cell]) -> dict[str, float | str]:
    """The colour PSNR of each scheme at one rate: of the whole picture, and inside the objects."""
    point: dict[str, float | str] = {"kbit/s": f"{cells[_CURVES[0]]['target_kbps']:g}"}
    for suffix, column in ("dB", "psnr_colour"), ("in objects", "side_psnr_objects"):
        for name in _CURVES:
            known = cells[name]["rate_met"] and pd.notna(cells[name].get(column))
            point[f"{name} {suffix}"] = cells[name][column] if known else "-"
    return point


def _claims(lab: Lab) -> Iterator[Claim]:
    schemes = [*_CURVES, _OURS.pv, _LITERAL.cv, _LITERAL.pv, _LITERAL.pss]
    high = _cells(lab, schemes, _HIGH * lab.rates[-1])
    lower = [_cells(lab, list(_CURVES), rate) for rate in lab.rates[-3::2]]
    for metric, scheme in ("CV", _LITERAL.cv), ("PV", _LITERAL.pv):
        yield from _over_baseline(high[scheme], high[_LITERAL.pss], metric, _LITERAL)
    yield from _between_metrics(high[_LITERAL.cv], high[_LITERAL.pv], _LITERAL)
    colour, *others = _over_baseline(high[_OURS.cv], high[_OURS.pss], "CV", _OURS)
    yield replace(colour, points=[_point(cells) for cells in (*lower, high)])
    yield from others
    yield from _between_metrics(high[_OURS.cv], high[_OURS.pv], _OURS)
    hevc = _cells(lab, list(_HEVC), _HIGH * lab.rates[-1])
    if len(hevc) == len(_HEVC):
        roi, pss = (hevc[name] for name in _HEVC)
        colour, *_ = _over_baseline(roi, pss, "CV, with HEVC", _OURS)
        yield replace(colour, published="as with H.264")


PAPER = Paper(
    RAHIMI,
    "roi-mdc",
    "One description of four arrives; IPPP, GOP 16, the paper's thresholds, packet headers free. Gains are "
    "at equal total rate, four times the highest default one.",
    _claims,
    ours="CV is measured from the clip's median depth, and both schemes interpolate missing pixels; the "
    "literal reading is background=0 and fill=nearest.",
)
