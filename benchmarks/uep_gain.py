"""The gain of ``uep-exact`` over ``uep-raptor``, and how much of it longer slices alone would give.

    python benchmarks/uep_gain.py clips/ballroom 320x240 [--traces TRACE ...] [--slices BYTES ...]

Each figure is a paired difference in PSNR with its 95% interval, averaged over the four default rates, and
corrected to the target rate along each scheme's own curve.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.running import run_plan

BASELINE = "uep-raptor"


def at_equal_rate(rows: pd.DataFrame) -> pd.DataFrame:
    """One scheme's PSNR, (trial, target), as if it had sent exactly the target."""
    slope = np.polyfit(np.log(rows["kbps"]), rows["psnr"], 1)[0]
    corrected = rows["psnr"] + slope * np.log(rows["target_kbps"] / rows["kbps"])
    return rows.assign(psnr=corrected).pivot_table("psnr", "trial", "target_kbps")


def with_interval(values: pd.Series) -> str:
    return f"{values.mean():+.2f}±{stats.t.ppf(0.975, len(values) - 1) * values.sem():.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequence")
    parser.add_argument("size")
    parser.add_argument("--traces", nargs="+", default=["q15-10pct", "ge:loss=10%:burst=4"])
    parser.add_argument("--slices", nargs="*", type=int, default=[400, 800])
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    schemes = [BASELINE, "uep-exact", *(f"{BASELINE}:slice_bytes={size}" for size in args.slices)]
    experiment = Experiment.of(
        schemes=schemes,
        traces=args.traces,
        sequences=args.sequence,
        size=args.size,
        frames=30,
        trials=args.trials,
    )
    table = run_plan(make_plan(experiment), jobs=args.jobs).table
    for trace, rows in table.groupby("trace", sort=False):
        quality = {scheme: at_equal_rate(own) for scheme, own in rows.groupby("scheme")}
        print(f"{trace}: worst miss of a rate {(rows['kbps'] / rows['target_kbps'] - 1).abs().max():.1%}")
        for scheme in schemes:
            gain = quality[scheme] - quality[BASELINE]
            failed = (rows.loc[rows["scheme"] == scheme, "residual_loss"] > 0).mean()
            print(
                f"  {scheme:27} {with_interval(gain.mean(axis=1))} dB; by rate",
                *(with_interval(gain[rate]) for rate in gain),
                f"; 5th percentile {quality[scheme].quantile(0.05).mean():.1f} dB; failed {failed:.0%}",
            )


if __name__ == "__main__":
    main()
