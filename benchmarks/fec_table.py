"""Settings of ``fec``, or other schemes, against its defaults.

    python benchmarks/fec_table.py clips/ballroom 320x240 --schemes uep-exact fec:gop=8 --rates 200 800

PSNR is corrected to the target rate at 4.5 dB for a factor of e, and averaged over the rates. A lead is the
paired difference from ``fec``, with its 95% interval. A bad trial is 3 dB or more below the loss-free one.
"""

import argparse

import numpy as np
from uep_gain import with_interval

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.running import run_plan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequence")
    parser.add_argument("size")
    parser.add_argument("--schemes", nargs="*", default=["uep-exact"])
    parser.add_argument("--traces", nargs="+", default=["q15-3pct", "q15-10pct", "ge:loss=10%:burst=4"])
    parser.add_argument("--rates", nargs="+", type=float, default=[200, 800])
    parser.add_argument("--deadline")
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=0)
    options = vars(parser.parse_args())
    jobs, sequence, schemes = options.pop("jobs"), options.pop("sequence"), ["fec", *options.pop("schemes")]
    experiment = Experiment.of(schemes=schemes, sequences=sequence, frames=30, **options)
    results = run_plan(make_plan(experiment), jobs=jobs)
    for cell in results.manifest["cells"]:
        if cell["scheme"] == "fec":
            chosen = (f"{name} {cell['details'][name]}" for name in ("gop", "period", "block"))
            print(f"fec on {cell['trace']}, deadline {cell['deadline_ms']}:", *chosen)
    table = results.table
    table["miss"] = np.log(table["kbps"] / table["target_kbps"])
    table["bad"] = table["psnr"] <= table["central_psnr"] - 3
    table["psnr"] -= 4.5 * table["miss"]
    for (trace, deadline), rows in table.groupby(["trace", "deadline_ms"], sort=False, dropna=False):
        print(trace, "" if np.isnan(deadline) else f"at {deadline:g} ms")
        quality = rows.pivot_table("psnr", "trial", "scheme")
        for scheme, own in rows.groupby("scheme", sort=False):
            print(
                f"  {scheme:22} {quality[scheme].mean():.2f} dB",
                f"lead {with_interval(quality[scheme] - quality['fec'])}",
                f"bad {own['bad'].mean():.1%}",
                f"delay {own['delay_ms'].max():.0f} ms",
                f"worst miss {own['miss'].abs().max():.1%}",
                f"parity {(own['redundancy_kbps'] / own['kbps']).mean():.0%}",
                sep="; ",
                flush=True,
            )


if __name__ == "__main__":
    main()
