"""The tasks that a worker runs. Each returns plain data, which the runner caches."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

from harness.errors import Skip
from harness.plugins.blame import explain, traceback_of
from harness.plugins.watchdog import HookTimeoutError, limited
from harness.storage import cache
from harness.trial.cell import Cell
from harness.trial.playing import forget_players, play_trials, prepare
from harness.trial.sending import Sent
from harness.trial.weather import Weather
from harness.video.metrics import mse
from harness.video.picture import MACROBLOCK, Picture

Answer = dict[str, Any]
"""One of ``{"value": ...}``, ``{"skip": reason}`` and ``{"failure": reason}``, as `failure_of` makes it."""


def failure_of(error: BaseException) -> Answer:
    """The answer of a task that raised."""
    hung = isinstance(error, HookTimeoutError)
    return {"failure": explain(error), "traceback": traceback_of(error), "hung": hung}


def limited_task(subject: Any, seconds: float | None, task: Callable[..., Answer], *arguments: Any) -> Answer:
    """Another task, wherever it runs, with a limit on each call of a hook."""
    with limited(seconds):
        return task(subject, *arguments)


def warm_up() -> None:
    """Load the codec and Numba, which any first task would have to."""
    importlib.import_module("harness.codec.x264")
    mse(*[Picture.grey(MACROBLOCK, MACROBLOCK)] * 2)


def send_task(cell: Cell, rehearsals: Sequence[Weather]) -> Answer:
    """Encode and packetise."""
    forget_players()
    return _answer(lambda: vars(prepare(cell, rehearsals)))


def trials_task(cell: Cell, sent: Sent, *draws: Sequence[Any]) -> Answer:
    """Recover and score a batch of trials. The arguments are those of `play_trials`."""
    return _answer(lambda: play_trials(cell, sent, *draws))


def _answer(work: Callable[[], Any]) -> Answer:
    try:
        return {"value": cache.unpack(cache.pack(work()))}
    except Skip as skip:
        return {"skip": str(skip)}
    except (Exception, SystemExit) as error:
        return failure_of(error)
