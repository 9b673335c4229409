"""Keeping the workers busy. Each answer is cached as it comes, so a run that is cut short loses little."""

import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError
from harness.experiment.outcome import Outcome
from harness.experiment.planning import Plan
from harness.runner.pool import Pool
from harness.runner.tasks import Answer, send_task, trials_task
from harness.storage import cache
from harness.trial.accounting import Account
from harness.trial.cell import Cell
from harness.trial.network import Delivery, Network
from harness.trial.sending import Sent

_BATCH_TRIALS = 25
_BATCH_PIXELS = 500_000_000  # fewer trials to a batch where each is long


@dataclass(frozen=True)
class _Task:
    owner: "_CellWork"
    kind: str
    key: str
    call: tuple[Any, ...]
    accept: Callable[[Any], None]
    weight: float  # its share of the cell, for the progress bar


class _CellWork:
    """The tasks of one cell: sending, and then batches of trials."""

    def __init__(self, plan: Plan, cell: Cell) -> None:
        self.outcome = Outcome(cell)
        self.family = cell.scheme.address.module
        self.undone = 1.0
        self._plan, self._cell = plan, cell
        self._scores: dict[int, dict[str, Any]] = {}
        self._tasks: Iterator[_Task] = iter(())

    def first_task(self) -> _Task:
        return _Task(self, "streams", self._cell.sender_key, (send_task, self._cell), self._accept_sent, 0.5)

    def next_task(self) -> _Task | None:
        try:
            return None if self.stopped else next(self._tasks, None)
        except InputError as error:  # from the channel
            self.outcome.failure = str(error)
            return None

    @property
    def stopped(self) -> bool:
        return self.outcome.skip is not None or self.outcome.failure is not None

    def _accept_sent(self, value: dict[str, Any]) -> None:
        self._tasks = self._batches(Sent(**value))

    def _batches(self, sent: Sent) -> Iterator[_Task]:
        cell, experiment, footage = self._cell, self._plan.experiment, self._cell.footage
        network = Network(cell, sent, self._plan.links[cell.trace], shared=experiment.paths == "shared")
        account, sides, identity = Account(cell, sent), network.sides(), (cell.receiver_key, sent.digest)
        self.outcome.details, self.outcome.notes = sent.details, sent.notes
        self.outcome.extent = network.extent()
        total = experiment.trials + len(sides)

        def task(first: int, batch: list[Delivery]) -> _Task:
            def accept(scores: list[dict[str, Any]]) -> None:
                for number, delivery, score in zip(itertools.count(first), batch, scores):
                    self._scores[number] = account.columns | account.losses(delivery) | score
                if len(self._scores) == total:
                    self._finish(experiment.trials)

            key = cache.key_of(identity, [delivery.identity for delivery in batch])
            return _Task(
                self, "trials", key, (trials_task, cell, sent, batch), accept, len(batch) / total / 2
            )

        size = max(1, min(_BATCH_TRIALS, _BATCH_PIXELS // (footage.width * footage.height * footage.frames)))
        deliveries = itertools.chain(map(network.trial, range(experiment.trials)), sides)
        for first in range(0, total, size):
            yield task(first, list(itertools.islice(deliveries, size)))

    def _finish(self, trials: int) -> None:
        scores = [self._scores.pop(number) for number in range(len(self._scores))]
        sides = [score["psnr"] for score in scores[trials:]]
        common = self._cell.labels | {"track": self._cell.scheme.track}
        side = {"side_psnr": sum(sides) / len(sides) if sides else None}
        self.outcome.frames = scores[0]["frames"]
        for trial, score in enumerate(scores[:trials]):
            score.pop("frames", None)
            self.outcome.rows.append(common | {"trial": trial} | score | side)


class Schedule:
    """Runs the cells of a plan. ``advance`` is told of progress, in cells."""

    def __init__(self, plan: Plan, pool: Pool, advance: Callable[[float], None]) -> None:
        self._pool, self._advance = pool, advance
        self._all = [_CellWork(plan, cell) for cell in plan.cells]
        self._unsent = list(self._all)
        self._playing: list[_CellWork] = []
        self._running: dict[Future[Answer], _Task] = {}
        self.computed = 0

    def run(self) -> list[Outcome]:
        """The outcome of every cell, in the plan's order."""
        while True:
            while len(self._running) < self._pool.capacity and (task := self._next_task()):
                if (answer := cache.load(task.kind, task.key)) is not None:
                    self._settle(task, answer)
                else:
                    self._running[self._pool.submit(*task.call)] = task
            if not self._running:
                return [work.outcome for work in self._all]
            # The timeout lets Ctrl-C through on Windows, and new cluster workers be noticed.
            for future in wait(self._running, timeout=1, return_when=FIRST_COMPLETED).done:
                task, answer = self._running.pop(future), future.result()
                self.computed += 1
                if "failure" not in answer:
                    cache.store(task.kind, task.key, answer)
                self._settle(task, answer)

    def _next_task(self) -> _Task | None:
        while self._playing:  # trials first, so that few streams are held at once
            if task := self._playing[0].next_task():
                return task
            self._playing.pop(0)
        if not self._unsent:
            return None
        # Schemes of one module share encodes through the cache, which helps only if they run in turn.
        busy = {task.owner.family for task in self._running.values() if task.kind == "streams"}
        work = next((work for work in self._unsent if work.family not in busy), self._unsent[0])
        self._unsent.remove(work)
        return work.first_task()

    def _settle(self, task: _Task, answer: Answer) -> None:
        work = task.owner
        if work.stopped:
            return
        if "value" in answer:
            task.accept(answer["value"])
            if task.kind == "streams":
                self._playing.append(work)
        else:
            work.outcome.skip, work.outcome.failure = answer.get("skip"), answer.get("failure")
        step = work.undone if work.stopped else task.weight
        work.undone -= step
        self._advance(step)
