"""Running a plan from start to finish."""

import contextlib
from collections.abc import Callable, Sequence

import pandas as pd

from harness.experiment.folder import Results
from harness.experiment.manifest import manifest_of
from harness.experiment.outcome import Outcome
from harness.experiment.planning import Plan
from harness.experiment.record import record_of
from harness.experiment.tables import CELL
from harness.runner.cluster import ClusterPool
from harness.runner.pool import InlinePool, Pool, ProcessPool, local_workers
from harness.runner.progress import Progress
from harness.runner.scheduling import Schedule
from harness.runner.upkeep import tending_cache

_FIRST_COLUMNS = [
    *("sequence", "track", "scheme", "trace", "target_kbps", "trial", "kbps", "rate_met"),
    *(
        "packets_sent",
        "packets_lost",
        "psnr",
        "ssim",
        "correct_frames",
        "deadline_ms",
        "rtt_ms",
        "packets_late",
    ),
]
_OFTEN_EMPTY = [
    "deadline_ms",
    "rtt_ms",
    "peak_kbps",
    "residual_loss",
    "side_psnr",
    "delay_ms",
    "structure_delay_ms",
    "fec_delay_ms",
]


def run_plan(
    plan: Plan,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    started: ProcessPool | None = None,
    meanwhile: Callable[[], object] | None = None,
) -> Results:
    """Compute every cell that the cache lacks: on a Dask scheduler, or on ``jobs`` workers (0 for none).

    Workers that were ``started`` ahead are used if they suit. ``meanwhile`` is as for `Schedule.run`.
    """
    meter = Progress(plan.cells)
    shown = meter.showing() if progress else contextlib.nullcontext()
    with contextlib.closing(_pool(jobs, scheduler, started)) as pool, shown:
        schedule = Schedule(plan, pool, meter)
        with tending_cache(plan.footage.values(), lambda: schedule.computed > 0):
            outcomes = schedule.run(meanwhile)
    table, manifest = _table(outcomes), manifest_of(plan, outcomes)
    return Results(table, _frames(outcomes), manifest | {"rows": record_of(table, manifest["cells"])})


def _pool(jobs: int | None, scheduler: str | None, started: ProcessPool | None) -> Pool:
    workers = local_workers(jobs, scheduler)
    if started and jobs != 0 and started.serves_as(workers):
        return started
    if started:
        started.close()
    if scheduler:
        return ClusterPool(scheduler)
    return InlinePool() if jobs == 0 else ProcessPool(workers)


def _table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = [row for outcome in outcomes for row in outcome.rows]
    columns = dict.fromkeys(_FIRST_COLUMNS + [key for o in outcomes for row in o.rows[:1] for key in row])
    table = pd.DataFrame(rows, columns=list(columns))
    numbers = [name for name in columns if name.startswith("stress_")] + _OFTEN_EMPTY
    return table.astype(dict.fromkeys(numbers, float)) if rows else table


def _frames(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = [
        (*outcome.cell.labels.values(), 0, frame, *scores)
        for outcome in outcomes
        for frame, scores in enumerate(zip(*outcome.frames.values(), strict=True))
    ]
    names = next((list(outcome.frames) for outcome in outcomes if outcome.frames), ["psnr", "ssim"])
    return pd.DataFrame(rows, columns=[*CELL, "trial", "frame", *names]).astype({"deadline_ms": float})
