"""What Lin et al. claim for fusion: table I, and the case of equal QPs."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from harness import psnr
from harness.reproduction import Claim, Figure, Lab, Run, about, at_least

TRIALS = 20
TABLE_I = {  # BD-rate saved by fusion at 3% and at 10% loss
    "rena": (6.4, 7.65),
    "ballroom": (4.09, 5.98),
    "race": (5.68, 6.47),
    "soccer": (4.42, 5.58),
    "exit": (6.53, 7.94),
    "poznan": (14.71, 17.2),
}
LITERAL = "stagger-mdc:intra_offset=0"
METRIC = "psnr_both"


def run_paper(lab: Lab, **options: object) -> Run:
    """A run with the paper's metric: the PSNR of the two views' mean distortion."""
    run = lab.run(**options)
    metric = ((run.table["mse_left"] + run.table["mse_right"]) / 2).map(psnr)
    return Run(run.table.assign(**{METRIC: metric}), run.details)


def _saving(lab: Lab, table: pd.DataFrame, fused: str, unfused: str) -> Figure | str:
    """Both receivers get the same packets and fail together, so only their difference is uncertain."""
    plain = table[table["scheme"] == unfused].set_index(["target_kbps", "trial"])[METRIC]
    luck = plain - plain.groupby("target_kbps").transform("mean")
    steady = table[METRIC] - table.join(luck.rename("luck"), on=["target_kbps", "trial"])["luck"]
    rows = table[["scheme", "trace", "target_kbps", "trial", "kbps"]].assign(psnr=steady, track="stereo")
    rate, _ = lab.bd(rows, fused, unfused)
    return rate if isinstance(rate, str) else -rate


def _published(lab: Lab, figures: dict[str, float]) -> tuple[str, tuple[float, float]]:
    """Table I's figure for this sequence, or else its range over the paper's."""
    for word in re.findall("[a-z]+", lab.sequence.lower()):
        if word in figures:
            return f"{figures[word]:.2f}% on {word.capitalize()}", about(figures[word])
    low, high = min(figures.values()), max(figures.values())
    return f"{low:.1f}-{high:.1f}%", (low, high)


def _why_fusion_differs(run: Run, loss: int, unfused: str, *, larger: bool) -> str:
    means = run.table.groupby(["scheme", "target_kbps"])[["psnr", "central_psnr", "residual_loss"]].mean()
    plain = means.loc[[unfused]].droplevel("scheme")
    gain = means["psnr"][LITERAL].mean() - plain["psnr"].mean()
    if not larger:
        gap = run.details.reindex(columns=["mean_qp_gap"]).mean().item()
        return (
            f"At {loss}% loss eq. 22 makes the B pictures {gap:.0f} QP coarser than the P pictures, and "
            f"mixing them in gains only {gain:.2f} dB."
        )
    rise = (plain.iloc[-1] - plain.iloc[0]) / math.log2(plain.index[-1] / plain.index[0])
    return (
        f"At {loss}% loss both descriptions lose {plain['residual_loss'].mean():.1%} of the area, so "
        f"doubling the rate gains {rise['psnr']:.1f} dB, against {rise['central_psnr']:.1f} dB without loss. "
        f"On so flat a curve, fusion's {gain:.2f} dB is worth more rate."
    )


def under_loss(lab: Lab) -> Iterator[Claim]:
    unfused, weighted = f"{LITERAL}:fusion=false", f"{LITERAL}:weighted_fusion=true"
    claims = []
    for column, loss in enumerate((3, 10)):
        run = run_paper(lab, schemes=[LITERAL, unfused, weighted], traces=f"q15-{loss}pct", trials=TRIALS)
        published, expected = _published(lab, {name: row[column] for name, row in TABLE_I.items()})
        for scheme in LITERAL, weighted:
            saving = _saving(lab, run.table, scheme, unfused)
            larger = isinstance(saving, Figure) and saving.value > expected[1]
            claims.append(
                Claim(
                    f"BD-rate saved by {'weighted ' * (scheme == weighted)}fusion at {loss}% loss",
                    published=published,
                    expected=expected,
                    ours=saving,
                    unit="%",
                    reading="ours" if scheme == weighted else "literal",
                    cause=_why_fusion_differs(run, loss, unfused, larger=larger),
                )
            )
    yield from claims
    low, high = (claim.ours for claim in claims[::2])
    published, expected = _published(lab, {name: ten - three for name, (three, ten) in TABLE_I.items()})
    yield Claim(
        "Saving by fusion at 10% loss, less that at 3%",
        published=published,
        expected=expected,
        ours=high - low if isinstance(high, Figure) and isinstance(low, Figure) else "a BD-rate is undefined",
        unit="%",
        reading="literal",
        cause=(claims[2] if claims[2].failed else claims[0]).cause,
    )


def at_one_qp(lab: Lab) -> Claim:
    schemes = f"{LITERAL}:qp_gap=0", f"{LITERAL}:qp_gap=0:fusion=false"
    run = run_paper(lab, schemes=schemes, traces="lossless", trials=1)
    rho = run.details.reindex(columns=["rho"]).mean().item()
    return Claim(
        "BD-rate saved by fusion at QP_B = QP_P, without loss",
        published="over 30%",
        expected=at_least(30),
        ours=_saving(lab, run.table, *schemes),
        unit="%",
        reading="literal",
        cause=f"The two versions' errors have a correlation of {rho:.2f}, so by eq. 24 their mean is only "
        f"{10 * math.log10(2 / (1 + rho)):.1f} dB better than either.",
    )
