"""What a run will write to disk. The estimates are low, so that no run is refused that would have fitted."""

from collections.abc import Sequence
from pathlib import Path

from harness.errors import InputError
from harness.experiment.planning import Plan
from harness.experiment.sampling import STEPS
from harness.runner.work import CellWork
from harness.storage import cache, cache_limit
from harness.storage.room import Need, require_room
from harness.trial.cell import Cell
from harness.video.spill import BUDGET_BYTES

_ROW_BYTES, _FRAME_ROW_BYTES, _REPORT_BYTES = 300, 40, 100_000
_CACHED_TRIAL_BYTES = 250
_STREAM_COPIES = 2  # the packets, and the coded pictures behind them


def require_room_for(plan: Plan, out: Path | None, workers: int) -> None:
    """Refuse a run whose results, cache entries or decoded pictures do not fit. ``workers`` are local."""
    trials = plan.experiment.trials or STEPS[0]
    rows = sum(trials * _ROW_BYTES + cell.footage.frames * _FRAME_ROW_BYTES for cell in plan.cells)
    results = [Need(out, rows + _REPORT_BYTES, "the results")] if out else []
    try:
        require_room(*results, _working_room(plan.cells, trials, workers))
    except InputError:  # only now is it worth finding out what the cache has already
        fresh = [cell for cell in plan.cells if not _is_sent(plan, cell)]
        require_room(*results, _working_room(fresh, trials, workers))


def _is_sent(plan: Plan, cell: Cell) -> bool:
    task = None if cell.scheme.feedback else CellWork(plan, cell).next_task()  # no channel is called on
    return task is None or cache.entry_path(task.kind, task.key).exists()


def _working_room(cells: Sequence[Cell], trials: int, workers: int) -> Need:
    # A scheme that ignores the channel codes the same pictures for every trace.
    streams = {
        (cell.footage.name, cell.scheme.spec, cell.target_kbps): 125 * cell.target_kbps * cell.clip.seconds
        for cell in cells
    }
    entries = _STREAM_COPIES * sum(streams.values()) + len(cells) * trials * _CACHED_TRIAL_BYTES
    # Each worker holds at least one decoding of two components, and what exceeds its memory goes to disk.
    decodings = sorted(3 * cell.footage.width * cell.footage.height * cell.footage.frames for cell in cells)
    spilled = sum(max(0, size - BUDGET_BYTES) for size in decodings[::-1][:workers])
    return Need(cache.cache_dir(), min(entries, cache_limit.limit_bytes()) + spilled, "the cache")
