"""The lead of ``hybrid`` over whichever other scheme is best, for each clip, channel and deadline.

    python benchmarks/hybrid.py scene clips/ballroom@320x240 [--schemes all] [--rates 1 2 3 4 5 6]

Leads and their 95% intervals are those of the reports: at equal real rate, on paired trials.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import harness
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from reports.analysis import analyse
from reports.intervals import interval, opposed

RIVALS = ["nack:packet_bytes=1460", "nack:conceal=true:packet_bytes=1460", "fec", "window-fec:window=1s"]


def leads(clip: str, trace: str, given: argparse.Namespace) -> Iterator[tuple[str, np.ndarray]]:
    """At each deadline, the best rival and the draws of the lead over it."""
    sequence, _, size = clip.partition("@")
    video = {"size": size or None, "frames": given.frames}
    (defaults,) = make_plan(Experiment.of(schemes="fec", sequences=sequence, **video)).rates.values()
    rates = [defaults["stereo"][place - 1] for place in given.rates]
    options = {"deadline": given.deadlines, "rtt": given.rtt, "trials": given.trials, "jobs": given.jobs}
    table = harness.run(["hybrid", *given.schemes], trace, sequence, rates=rates, **video, **options)
    for each in analyse(table.query("track == 'stereo'"), json.loads(table.attrs["manifest"]), None, "pchip"):
        scores = each.ranking.scores
        rival = next(scheme for scheme in scores if scheme != "hybrid")
        yield rival, scores["hybrid"] - opposed(scores[rival])


def written(draws: np.ndarray) -> str:
    lead = interval(draws)
    return f"{lead.value:+.2f} [{lead.low:+.2f}, {lead.high:+.2f}]"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", help="SEQUENCE or SEQUENCE@WxH")
    parser.add_argument("--schemes", nargs="+", default=RIVALS, help="the rivals")
    parser.add_argument("--traces", nargs="+", default=["q15-10pct", "ge:loss=5%:burst=80ms"])
    parser.add_argument("--deadlines", nargs="+", default=["100ms", "200ms", "400ms", "1500ms"])
    parser.add_argument("--rtt", default="60ms")
    parser.add_argument("--rates", nargs="+", type=int, default=[2, 5], help="which of the default rates")
    parser.add_argument("--frames", type=int, default=30)
    parser.add_argument("--trials", type=int, default=80)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    print(f"| Clip | Channel | {' | '.join(given.deadlines)} |\n|---|---|{'---|' * len(given.deadlines)}")
    points = []
    for clip in given.clips:
        for trace in given.traces:
            row = list(leads(clip, trace, given))
            points += [draws for _, draws in row]
            cells = (f"{written(draws)} `{rival}`" for rival, draws in row)
            print(f"| {Path(clip).name} | `{trace}` | {' | '.join(cells)} |", flush=True)
    print(f"\nMean of {len(points)} points: {written(np.mean(points, axis=0))}")


if __name__ == "__main__":
    main()
