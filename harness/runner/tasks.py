"""The two kinds of task that a worker runs. Each returns plain data, which the runner caches."""

from collections.abc import Callable, Sequence
from typing import Any

from harness.errors import Skip
from harness.plugins.loading import explain
from harness.storage import cache
from harness.trial.cell import Cell
from harness.trial.network import Delivery
from harness.trial.receiving import forget_receiver, play_trials
from harness.trial.sending import Sent, send

Answer = dict[str, Any]
"""One of ``{"value": ...}``, ``{"skip": reason}`` and ``{"failure": reason}``."""


def send_task(cell: Cell) -> Answer:
    """Encode and packetise."""
    forget_receiver()
    return _answer(lambda: vars(send(cell)))


def trials_task(cell: Cell, sent: Sent, *deliveries: Sequence[Delivery]) -> Answer:
    """Recover and score a batch of trials. The arguments are those of `play_trials`."""
    return _answer(lambda: play_trials(cell, sent, *deliveries))


def _answer(work: Callable[[], Any]) -> Answer:
    try:
        return {"value": cache.unpack(cache.pack(work()))}
    except Skip as skip:
        return {"skip": str(skip)}
    except (Exception, SystemExit) as error:
        return {"failure": explain(error)}
