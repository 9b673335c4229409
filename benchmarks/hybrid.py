"""The lead of ``hybrid`` over whichever other scheme is best, for each clip, channel and deadline.

    python benchmarks/hybrid.py scene clips/ballroom@320x240 --rows rows.csv
    python benchmarks/hybrid.py scene --rows rows.csv --schemes all --rates 1 2 3 4 5 6

Trials are added to ``--rows``, and the table is of all that it holds, so rivals can be added where they might
win. PSNR is corrected to the target rate at 4.5 dB for a factor of e. The rival is chosen at each rate, and
the lead is the paired difference, averaged over the rates, with its 95% interval.
"""

import argparse
from pathlib import Path

import pandas as pd
from uep_gain import with_interval

from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.running import run_plan

RIVALS = ["nack:packet_bytes=1460", "nack:conceal=true:packet_bytes=1460", "fec", "window-fec:window=1s"]
POINT = ["sequence", "trace", "deadline_ms"]
TRIAL = [*POINT, "target_kbps", "scheme", "trial"]


def measure(clip: str, scheme: str, given: argparse.Namespace) -> pd.DataFrame:
    sequence, _, size = clip.partition("@")
    options = {"sequences": sequence, "size": size or None, "frames": given.frames, "traces": given.traces}
    options |= {"deadline": given.deadlines, "rtt": given.rtt, "trials": given.trials}
    (defaults,) = make_plan(Experiment.of(schemes="hybrid", **options)).rates.values()
    rates = [defaults["stereo"][place - 1] for place in given.rates]
    plan = make_plan(Experiment.of(schemes=scheme, rates=rates, **options))
    table = run_plan(plan, jobs=given.jobs).table.query("track == 'stereo'")
    return table[[*TRIAL, "kbps", "psnr", "feedback_kbps"]].assign(sequence=Path(sequence).name)


def report(rows: pd.DataFrame) -> None:
    rows = rows.assign(psnr=rows["psnr"] - 4.5 * (rows["kbps"] / rows["target_kbps"] - 1))
    points = []
    for (sequence, trace, deadline), point in rows.groupby(POINT):
        leads, rivals = [], []
        for _, cell in point.groupby("target_kbps"):
            quality = cell.pivot_table("psnr", "trial", "scheme")
            rivals.append(quality.drop(columns="hybrid").mean().idxmax())
            leads.append(quality["hybrid"] - quality[rivals[-1]])
        points.append(sum(leads) / len(leads))
        own = point.query("scheme == 'hybrid'")
        print(
            f"{sequence}, {trace}, {deadline:g} ms: {own['psnr'].mean():.2f} dB",
            f"lead {with_interval(points[-1])} over {', '.join(dict.fromkeys(rivals))}",
            f"least {with_interval(min(leads, key=pd.Series.mean))}",
            f"feedback {own['feedback_kbps'].mean():.0f} kbit/s",
            sep="; ",
        )
    print(f"Mean lead at {len(points)} points: {with_interval(sum(points) / len(points))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", help="SEQUENCE or SEQUENCE@WxH")
    parser.add_argument("--rows", type=Path, required=True, help="a CSV file, for one --rtt and --frames")
    parser.add_argument("--schemes", nargs="+", default=["hybrid", *RIVALS])
    parser.add_argument("--traces", nargs="+", default=["q15-10pct", "ge:loss=5%:burst=80ms"])
    parser.add_argument("--deadlines", nargs="+", default=["100ms", "200ms", "400ms", "1500ms"])
    parser.add_argument("--rtt", default="60ms")
    parser.add_argument("--rates", nargs="+", type=int, default=[2, 5], help="which of the default rates")
    parser.add_argument("--frames", type=int, default=30)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=0)
    given = parser.parse_args()
    for scheme in given.schemes:
        for clip in given.clips:
            new = measure(clip, scheme, given)
            old = [pd.read_csv(given.rows)] if given.rows.exists() else []
            pd.concat([*old, new]).drop_duplicates(TRIAL, keep="last").to_csv(given.rows, index=False)
    rows = pd.read_csv(given.rows)
    if "hybrid" in set(rows["scheme"]) != {"hybrid"}:
        report(rows)


if __name__ == "__main__":
    main()
