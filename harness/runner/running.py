"""Running a plan from start to finish."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from harness.errors import InputError
from harness.runner.folder import Results
from harness.runner.manifest import manifest_of
from harness.runner.planning import Plan
from harness.runner.pool import InlinePool, Pool, ProcessPool, usable_cores
from harness.runner.scheduling import Outcome, Schedule

MAX_JOBS = 1024
_CELL = ["sequence", "scheme", "trace", "target_kbps"]
_FIRST_COLUMNS = [
    *("sequence", "track", "scheme", "trace", "target_kbps", "trial", "kbps", "rate_met"),
    *("packets_sent", "packets_lost", "psnr", "ssim", "correct_frames"),
]
_OFTEN_EMPTY = ["residual_loss", "side_psnr", "structure_delay_ms", "fec_delay_ms"]


def run_plan(plan: Plan, *, jobs: int | None = None, progress: bool = False) -> Results:
    """Compute every cell that the cache lacks, on ``jobs`` workers: by default one a core, and none for 0."""
    with contextlib.closing(_pool(jobs)) as pool, _progress(len(plan.cells), progress) as advance:
        outcomes = Schedule(plan, pool, advance).run()
    return Results(_table(outcomes), _frames(outcomes), manifest_of(plan, outcomes))


def _pool(jobs: int | None) -> Pool:
    if jobs is not None and not 0 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be from 0 (no workers) to {MAX_JOBS}, not {jobs}.")
    return InlinePool() if jobs == 0 else ProcessPool(jobs or usable_cores())


@contextlib.contextmanager
def _progress(cells: int, shown: bool) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal; in a log, a line at each tenth that takes a while."""
    console = Console(stderr=True)
    live = shown and (console.is_terminal or console.is_jupyter)
    columns = TextColumn(f"{cells} cells"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not live) as bar:
        bar.add_task("", total=cells)
        (task,) = bar.tasks

        def advance(step: float) -> None:
            tenths = task.percentage // 10
            bar.advance(task.id, step)
            if shown and not live and task.percentage // 10 > tenths and (task.elapsed or 0) > 1:
                console.print(
                    f"{task.percentage:.0f}% of {cells} cells, {task.elapsed:.0f} s", highlight=False
                )

        yield advance


def _table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = [row for outcome in outcomes for row in outcome.rows]
    columns = dict.fromkeys(_FIRST_COLUMNS + [key for o in outcomes for row in o.rows[:1] for key in row])
    table = pd.DataFrame(rows, columns=list(columns))
    return table.astype(dict.fromkeys(_OFTEN_EMPTY, float)) if rows else table


def _frames(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = [
        (*outcome.cell.labels.values(), 0, frame, psnr)
        for outcome in outcomes
        for frame, psnr in enumerate(outcome.frames)
    ]
    return pd.DataFrame(rows, columns=[*_CELL, "trial", "frame", "psnr"])
