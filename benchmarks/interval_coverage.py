"""How often the reports' 95% intervals hold the long-run value.

    python benchmarks/interval_coverage.py POOL [--pool-trials N] [--schemes SPECS] [--seeds N]

POOL is a results folder with many trials, and is run first if it does not exist. Its figures stand for the
long run. Each seed draws a run from its trials with replacement, the same for all schemes, stops each scheme
by the runner's own rule, and analyses that as a report would. A failure too rare for the pool is not tested.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import harness
from harness.experiment.folder import read_folder
from harness.experiment.sampling import STEPS, trials_needed
from reports.analysis import analyse
from reports.intervals import Estimate

Curves = dict[tuple[str, str], list[pd.DataFrame]]  # by scheme and ranked column: the rows of each rate
KINDS = ("Cells", "Mean", "Leads", "BD-rate", "BD-PSNR")


def figures(results: pd.DataFrame, manifest: dict[str, Any]) -> Iterator[tuple[tuple[Any, ...], Estimate]]:
    """Every figure of a run, named by its scheme, its kind and what else tells it apart."""
    for each in analyse(results, manifest, None, "pchip"):
        for one in each.schemes:
            for cell in one.cells:
                yield (one.scheme, "Cells", cell), one.estimate(one.metric.column, cell)
        for scheme in each.ranking.scores:
            yield (scheme, "Mean"), each.ranking.mean(scheme)
            for other in each.ranking.scores.keys() - {scheme}:
                yield (scheme, "Leads", other), each.ranking.lead(scheme, other)
        for kind, gains in ("BD-rate", each.bd_rate), ("BD-PSNR", each.bd_psnr):
            yield from (((scheme, kind), gain.estimate) for scheme, gain in gains.items() if gain.estimate)


def drawn_run(curves: Curves, picks: np.ndarray, trials: int | None) -> pd.DataFrame:
    """The rows of a run whose trials are those of the pool at ``picks``."""
    parts = []
    for (_, column), cells in curves.items():
        count, needed = 0, trials or STEPS[0]
        while needed > count:
            count = needed
            rows = [cell.iloc[picks[:count]].assign(trial=range(count)) for cell in cells]
            if not trials:
                read = [column, f"stress_{column}", "correct_frames", "recoded_frames"]
                needed = trials_needed(
                    [cell.filter(read).fillna({"recoded_frames": 0}).to_dict("records") for cell in rows],
                    column,
                )
        parts += rows
    return pd.concat(parts)


def coverage(pool: pd.DataFrame, manifest: dict[str, Any], seeds: int, trials: int | None) -> pd.DataFrame:
    """For each scheme, the percentage of seeds that hold the long-run value: the least of each kind."""
    curves: Curves = defaultdict(list)
    for (scheme, track, _), cell in pool.groupby(["scheme", "track", "target_kbps"], sort=False):
        curves[str(scheme), manifest["tracks"][track]["column"]].append(cell.sort_values("trial"))
    truth = {name: figure.value for name, figure in figures(pool, manifest)}
    held, sizes = defaultdict(list), defaultdict(list)
    for seed in range(seeds):
        picks = np.random.default_rng(seed).integers(pool["trial"].nunique(), size=trials or STEPS[-1])
        run = drawn_run(curves, picks, trials)
        for scheme, count in run.groupby("scheme")["trial"].nunique().items():
            sizes[scheme, "Trials"].append(count)
        for name, figure in figures(run, manifest):
            if name in truth:
                held[name].append(figure.low - 1e-9 <= truth[name] <= figure.high + 1e-9)
            if name[1] == "Mean":
                sizes[name[0], "Half width, dB"].append(figure.margin)
    table: dict[str, dict[str, float]] = {scheme: {} for scheme, _ in curves}
    for (scheme, kind), values in sizes.items():
        table[scheme][kind] = float(np.median(values).round(2))
    for (scheme, kind, *_), hits in held.items():
        table[scheme][kind] = min(table[scheme].get(kind, 100), round(100 * np.mean(hits)))
    return pd.DataFrame.from_dict(table, "index").reindex(columns=["Trials", "Half width, dB", *KINDS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pool", type=Path, help="a results folder of one sequence and trace")
    parser.add_argument("--pool-trials", type=int, default=1000, help="of a pool that has to be run")
    parser.add_argument("--schemes", default="all")
    parser.add_argument("--sequence", default="scene")
    parser.add_argument("--trace", default="q15-3pct")
    parser.add_argument("--deadline", help="one, for the schemes that need it")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--trials", type=int, help="of each drawn run, in place of the runner's rule")
    options = parser.parse_args()
    if not (options.pool / "results.csv").exists():
        inputs = options.schemes, options.trace, options.sequence
        harness.run(
            *inputs,
            trials=options.pool_trials,
            deadline=options.deadline,
            jobs=options.jobs,
            out=options.pool,
        )
    stored = read_folder(options.pool)
    pool = stored.table
    if options.schemes != "all":
        pool = pool[pool["scheme"].isin(options.schemes.split(","))]
    if pool.groupby(["scheme", "target_kbps"]).size().unique().tolist() != [pool["trial"].nunique()]:
        parser.error("the pool needs the schemes, one sequence and trace, and a fixed --trials")
    table = coverage(pool, stored.manifest, options.seeds, options.trials)
    print(f"{options.seeds} seeds from {pool['trial'].nunique()} trials\n")
    print(f"| Scheme | {' | '.join(table.columns)} |\n|---|{'--:|' * len(table.columns)}")
    for scheme, row in table.iterrows():
        print(f"| `{scheme}` | {' | '.join('-' if np.isnan(value) else f'{value:g}' for value in row)} |")


if __name__ == "__main__":
    main()
