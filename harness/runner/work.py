"""The tasks that a plan gives rise to: for each cell, sending and then rounds of trials."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from harness.errors import InputError
from harness.experiment.outcome import Outcome
from harness.experiment.planning import Plan
from harness.experiment.sampling import STEPS, trials_needed
from harness.plugins.watchdog import HookTimeoutError
from harness.runner.tasks import Answer, failure_of, send_task, trials_task
from harness.storage import cache
from harness.tracks import TRACKS
from harness.trial.accounting import meets
from harness.trial.cell import Cell
from harness.trial.playing import dealer_of, player_key, rehearsals_of
from harness.trial.sending import Sent

_BATCH_TRIALS = 40
_BATCH_PIXELS = 500_000_000  # fewer trials to a batch where each is long
_SENDING, _FIRST_ROUND = 0.5, 0.3  # shares of a cell, for the progress bar


@dataclass(frozen=True)
class Task:
    """A call for a worker, the place of its answer in the cache, and what to do with that answer."""

    owner: "CellWork"
    kind: str
    key: str
    call: tuple[Any, ...]
    accept: Callable[[Any], None]
    weight: float  # its share of the cell


def _family(module: object) -> object:
    """The package of a built-in scheme's paper; of another scheme, the first two parts of its module."""
    return tuple(module.split(".")[:2]) if isinstance(module, str) else module


class CellWork:
    """The tasks of one cell."""

    def __init__(self, plan: Plan, cell: Cell) -> None:
        self.outcome = Outcome(cell)
        self.family = _family(cell.scheme.address.module)
        self.undone, self.last_computed = 1.0, False  # for the time left
        self._plan, self._cell = plan, cell
        self._wanted = plan.experiment.trials or STEPS[0]
        self._rows: dict[int, dict[str, Any]] = {}
        self._common: dict[str, Any] = {}
        self._sent: Sent | None = None
        self._link = plan.links[cell.trace]
        self._tasks = self._sending()

    @property
    def stopped(self) -> bool:
        return self.outcome.skip is not None or self.outcome.failure is not None

    @property
    def waiting(self) -> bool:
        """Whether all the trials asked for so far are played."""
        return len(self.outcome.rows) == self._wanted

    def next_task(self) -> Task | None:
        """The next task that can start now: first the sending, and once that is answered the trials.

        Raises `HookTimeoutError` if the channel hangs.
        """
        try:
            return None if self.stopped else next(self._tasks, None)
        except HookTimeoutError:
            raise
        except InputError as error:  # from the channel
            self.stop(failure_of(error))
            return None

    def stop(self, answer: Answer) -> None:
        """Give up with a skip or a failure. The trials that did work are no fair sample, so they go."""
        self.outcome = Outcome(
            self._cell,
            skip=answer.get("skip"),
            failure=answer.get("failure"),
            traceback=answer.get("traceback", ""),
        )

    def extend(self, trials: int) -> None:
        """Play on, to this many trials in all."""
        self._wanted, self._tasks = trials, self._batches(range(self._wanted, trials))

    def release(self) -> None:
        """Let go of the packets."""
        self._sent, self._tasks = None, iter(())

    def _sending(self) -> Iterator[Task]:
        cell, rehearsals = self._cell, rehearsals_of(self._cell, self._link)
        key = cache.key_of(cell.sender_key, [weather.identity for weather in rehearsals])
        yield Task(self, "streams", key, (send_task, cell, rehearsals), self._accept_sent, _SENDING)

    def _accept_sent(self, value: dict[str, Any]) -> None:
        self._sent = sent = Sent(**value)
        self.outcome.details, self.outcome.notes = sent.details, sent.notes
        self._tasks = self._batches(range(self._wanted))

    def _batches(self, trials: range) -> Iterator[Task]:
        cell, sent, footage = self._cell, self._sent, self._cell.footage
        assert sent is not None
        dealer = dealer_of(cell, sent, self._link, shared=self._plan.experiment.paths == "shared")
        identity, self.outcome.extent = player_key(cell, sent), dealer.extent()

        def task(numbers: range) -> Task:
            batch = [dealer.trial(number) for number in numbers]
            groups = batch, *((dealer.sides(), dealer.ordeals()) if 0 in numbers else ([], []))

            def accept(played: dict[str, Any]) -> None:
                if 0 in numbers:
                    self.outcome.frames, self._common = played["frames"], played["common"]
                for number, draw, scores in zip(numbers, batch, played["trials"], strict=True):
                    self._rows[number] = {"trial": number} | dealer.columns(draw) | scores
                self._collect()

            key = cache.key_of(identity, [[draw.identity for draw in group] for group in groups])
            weight = 0.0 if trials.start else _FIRST_ROUND * len(numbers) / len(trials)
            return Task(self, "trials", key, (trials_task, cell, sent, *groups), accept, weight)

        # Later rounds are granted only to trials that are cheap.
        most = min(_BATCH_TRIALS, _BATCH_PIXELS // (footage.width * footage.height * footage.frames))
        size = max(1, most) * (4 if trials.start else 1)
        for first in range(0, len(trials), size):
            yield task(trials[first : first + size])

    def _collect(self) -> None:
        rows = self.outcome.rows
        if len(rows) + len(self._rows) == self._wanted:
            labels = self._cell.labels | {"track": self._cell.scheme.track}
            rows += [labels | self._rows.pop(n) | self._common for n in range(len(rows), self._wanted)]
            # With feedback the rate differs from trial to trial, and it is the mean that meets the target.
            met = meets(fmean(row["kbps"] for row in rows), self._cell.target_kbps)
            for row in rows:
                row["rate_met"] = met


class Curve:
    """The cells of one scheme under one condition. They differ in rate, and get the same number of trials."""

    def __init__(self, plan: Plan, cells: list[CellWork]) -> None:
        self.cells, self._fixed = cells, plan.experiment.trials is not None

    def review(self) -> list[CellWork] | None:
        """None while a round lasts; at its end, the cells that play another."""
        live = [work for work in self.cells if not work.stopped]
        if not all(work.waiting for work in live):
            return None
        if live and not self._fixed:
            column = TRACKS[live[0].outcome.cell.scheme.track].column
            trials = trials_needed([work.outcome.rows for work in live], column)
            if trials > len(live[0].outcome.rows):
                for work in live:
                    work.extend(trials)
                return live
        for work in self.cells:
            work.release()
        return []
