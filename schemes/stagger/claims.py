"""The claims of Lin et al., under the paper's conditions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from harness.reproduction import Claim, Figure, Lab, Paper, about, at_least
from schemes.stagger.descriptions import LIN
from schemes.stagger.fusion_claims import LITERAL, METRIC, TRIALS, at_one_qp, run_paper, under_loss

_OURS = "stagger-mdc:weighted_fusion=true"
_BASELINES = "ms-mdc:intra_offset=0", "ss-mdc:intra_offset=0"
_TUNED = [f"{LITERAL}:qp_gap={gap}" for gap in (0, 5, 10, 15, 51)]
_LIKE_DB = 0.1


def _trade_off(lab: Lab, rate: float) -> pd.DataFrame:
    """The central and the side quality of each scheme that meets the rate."""
    traces, schemes = ["lossless", "onoff:keep=0", "onoff:keep=1"], [*_TUNED, *_BASELINES]
    table = run_paper(lab, schemes=schemes, traces=traces, rates=rate, trials=1).table
    quality = (
        table[table["rate_met"]].pivot_table(METRIC, "scheme", "trace").reindex(index=schemes, columns=traces)
    )
    return pd.DataFrame({"central": quality["lossless"], "side": quality[traces[1:]].mean(axis=1)}).dropna()


def _side_gain(quality: pd.DataFrame, baseline: str) -> tuple[Figure | str, str]:
    """The gain in side quality, read off the curve at the baseline's central quality, and its cause."""
    curve = quality[quality.index.isin(_TUNED)].sort_values("central")
    if baseline not in quality.index or curve.empty:
        return "the schemes do not meet the rate", ""
    lead = curve - quality.loc[[baseline]].to_numpy()
    central, side = lead.to_numpy()[-1]
    if central < -_LIKE_DB:
        return f"our curve ends {-central:.1f} dB below it, with {side:+.1f} dB of side quality", ""
    best_side = lead["side"][::-1].cummax()[::-1]  # at this central quality or better
    central, side = lead.to_numpy()[lead["side"].argmax()]
    return Figure(float(np.interp(0, lead["central"], best_side))), (
        "Half of what one description shows is B pictures, and coding them finely costs central quality. The "
        f"best side quality lies {side:+.1f} dB from the baseline's, at {central:+.1f} dB of central quality."
    )


def _side_quality(lab: Lab) -> Iterator[Claim]:
    rate = lab.rates[1]
    quality = _trade_off(lab, rate)
    names = quality.index.str.replace(":intra_offset=0", "")
    points = [
        {f"At {rate:g} kbit/s": name, "Central, dB": central, "Side, dB": side}
        for name, (central, side) in zip(names, quality.to_numpy(), strict=True)
    ]
    for baseline in _BASELINES:
        gain, cause = _side_gain(quality, baseline)
        yield Claim(
            f"Side quality over {baseline.partition(':')[0]}, at its central quality",
            published="over 2 dB",
            expected=at_least(2),
            ours=gain,
            reading="literal",
            cause=cause,
            points=points if baseline == _BASELINES[0] else (),
        )


def _against_fec(lab: Lab) -> Iterator[Claim]:
    traces, tan = [f"q15-{loss}pct" for loss in (3, 10, 20)], "uep-raptor"
    options = {"traces": traces, "rates": lab.rates[0], "trials": TRIALS, "header_bytes": 0}
    table = run_paper(lab, schemes=[LITERAL, _OURS, tan], **options).table
    for scheme in LITERAL, _OURS:
        cells = [(lab.gain(rows, scheme, tan, METRIC), rows) for _, rows in table.groupby("trace")]
        gains = [(gain, rows) for gain, rows in cells if isinstance(gain, Figure)]
        best, rows = max(gains, key=lambda cell: cell[0].value) if gains else cells[0]
        means = rows.groupby("scheme")[["central_psnr", "psnr"]].mean().reindex([scheme, tan])
        before, falls = means["central_psnr"], means["central_psnr"] - means["psnr"]
        yield Claim(
            "Largest gain over Tan et al. at 3, 10 and 20% loss",
            published="up to 1.3 dB",
            expected=about(1.3),
            ours=best,
            reading="ours" if scheme == _OURS else "literal",
            cause=f"On {rows['trace'].iloc[0]}, with one encoder for both, sending each frame twice rather "
            f"than parity costs {before[tan] - before[scheme]:.1f} dB before any loss. The losses then cost "
            f"{falls[scheme]:.1f} dB, and Tan et al. {falls[tan]:.1f} dB.",
        )


def _claims(lab: Lab) -> Iterator[Claim]:
    yield from under_loss(lab)
    yield at_one_qp(lab)
    yield from _side_quality(lab)
    yield from _against_fec(lab)


PAPER = Paper(
    LIN,
    "stagger-mdc",
    "GOP 45, the Q15 patterns, and the PSNR of the two views' mean distortion. Against Tan et al., packet "
    "headers are free.",
    _claims,
    ours="weighted_fusion=true and, against Tan et al., the default intra_offset=-4. The literal one has "
    "intra_offset=0.",
    frames=90,
)
