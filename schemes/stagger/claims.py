"""The claims of Lin et al., under the paper's conditions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from harness import psnr
from harness.reproduction import Claim, Figure, Lab, Paper, at_least
from schemes.stagger.descriptions import LIN

TRIALS = 50
_FUSED, _UNFUSED = "stagger-mdc", "stagger-mdc:fusion=false"
_GAPS = (0, 3, 6, 10, 51)


def _with_equal_views(table: pd.DataFrame) -> pd.DataFrame:
    """The paper's metric: the PSNR of the two views' mean distortion."""
    return table.assign(psnr=((table["mse_left"] + table["mse_right"]) / 2).map(psnr))


def _saving(lab: Lab, schemes: tuple[str, str], trace: str, trials: int) -> Figure | str:
    table = _with_equal_views(lab.run(schemes=schemes, traces=trace, trials=trials).table)
    rate, _ = lab.bd(table, *schemes)
    return rate if isinstance(rate, str) else -rate


def _fusion(lab: Lab) -> Iterator[Claim]:
    low, high = (_saving(lab, (_FUSED, _UNFUSED), f"q15-{loss}pct", TRIALS) for loss in (3, 10))
    for loss, saving in ((3, low), (10, high)):
        text = f"BD-rate saved by fusion at {loss}% loss"
        yield Claim(text, published="2-17%", expected=(2, 17), ours=saving, unit="%")
    yield Claim(
        "Fusion saves more at 10% loss than at 3%",
        published="0.8-2.5 points more",
        expected=(0.8, 2.5),
        ours=high - low if isinstance(high, Figure) and isinstance(low, Figure) else "a BD-rate is undefined",
        unit="%",
    )
    equal = _saving(lab, (f"{_FUSED}:qp_gap=0", f"{_UNFUSED}:qp_gap=0"), "lossless", 1)
    text = "BD-rate saved by fusion at QP_B = QP_P, without loss"
    yield Claim(text, published="over 30%", expected=at_least(30), ours=equal, unit="%")


def _side_quality(lab: Lab) -> Iterator[Claim]:
    """At each rate, the side quality is read off the trade-off curve at the baseline's central quality."""
    tuned = [f"{_FUSED}:qp_gap={gap}" for gap in _GAPS]
    traces = ["lossless", "onoff:keep=0", "onoff:keep=1"]
    run = lab.run(schemes=[*tuned, "ms-mdc", "ss-mdc"], traces=traces, rates=lab.rates[1:3], trials=1)
    quality = _with_equal_views(run.table).pivot_table("psnr", ["target_kbps", "scheme"], "trace")
    quality["side"] = quality[traces[1:]].mean(axis=1)
    for baseline in ("ms-mdc", "ss-mdc"):
        gains, shortfalls = [], []
        for _, rows in quality.groupby("target_kbps"):
            points = rows.droplevel("target_kbps")
            central, side = points.loc[[baseline], ["lossless", "side"]].to_numpy()[0]
            curve = points.loc[tuned].sort_values("lossless")
            best_side = curve["side"][::-1].cummax()[::-1]  # at this central quality or better
            gains.append(np.interp(central, curve["lossless"], best_side) - side)
            shortfalls.append(max(0.0, central - curve["lossless"].max()))
        text = f"Side quality over {baseline} at equal rate and like central quality"
        if (shortfall := float(np.mean(shortfalls))) > 0.1:
            text += f" (the nearest that we reach is {shortfall:.1f} dB lower)"
        yield Claim(text, published="over 2 dB", expected=at_least(2), ours=Figure(float(np.mean(gains))))


def _against_fec(lab: Lab) -> Claim:
    traces = [f"q15-{loss}pct" for loss in (3, 10, 20)]
    schemes = _FUSED, "uep-raptor"
    run = lab.run(schemes=schemes, traces=traces, rates=lab.rates[::3], trials=TRIALS, header_bytes=0)
    cells = _with_equal_views(run.table).groupby(["trace", "target_kbps"])
    gains = [gain for _, rows in cells if isinstance(gain := lab.gain(rows, *schemes), Figure)]
    return Claim(
        "Largest gain over Tan et al. at 3, 10 and 20% loss, headers free as in their paper",
        published="up to 1.3 dB",
        expected=(1.3, 1.3),
        ours=max(gains, key=lambda gain: gain.value) if gains else "the two schemes meet no rate in common",
    )


def _claims(lab: Lab) -> Iterator[Claim]:
    yield from _fusion(lab)
    yield from _side_quality(lab)
    yield _against_fec(lab)


PAPER = Paper(
    LIN,
    "stagger-mdc",
    "GOP 45, the Q15 patterns, and the PSNR of the two views' mean distortion.",
    _claims,
)
