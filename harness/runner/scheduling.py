"""Keeping the workers busy. Each answer is cached as it comes, so a run that is cut short loses little."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

from harness.experiment.outcome import Outcome
from harness.experiment.planning import Plan
from harness.plugins.watchdog import HookTimeoutError, limit
from harness.runner.pool import Pool
from harness.runner.progress import Progress
from harness.runner.tasks import Answer, failure_of, limited_task
from harness.runner.work import CellWork, Curve, Task
from harness.storage import cache


class Schedule:
    """Runs the cells of a plan."""

    def __init__(self, plan: Plan, pool: Pool, progress: Progress) -> None:
        self._pool, self._shown = pool, progress
        self._all = [CellWork(plan, cell) for cell in plan.cells]
        groups = defaultdict(list)
        for work in self._all:
            groups[work.outcome.cell.curve].append(work)
        self._curves = {name: Curve(plan, cells) for name, cells in groups.items()}
        # The multiview track first, and the highest rate of a curve, so that the last tasks are short.
        curves = sorted(groups.values(), key=lambda cells: cells[0].outcome.cell.scheme.track != "multiview")
        self._unsent = [work for cells in curves for work in reversed(cells)]
        self._playing: list[CellWork] = []
        self._running: dict[Future[Answer], Task] = {}
        self.computed = 0

    def run(self, meanwhile: Callable[[], object] | None = None) -> list[Outcome]:
        """The outcome of every cell, in the plan's order.

        ``meanwhile`` is called once, when the last cell is being sent, or sooner if a worker is idle.
        """
        while True:
            while len(self._running) < self._pool.capacity and (task := self._next_task()):
                if (answer := cache.load(task.kind, task.key)) is not None:
                    self._settle(task, answer, computed=False)
                else:
                    self._submit(task)
            if not self._running:
                return [work.outcome for work in self._all]
            self._show()
            if meanwhile and (not self._unsent or len(self._running) < self._pool.capacity):
                meanwhile()
                meanwhile = None
            # The timeout lets Ctrl-C through on Windows, and new cluster workers be noticed.
            for future in wait(self._running, timeout=1, return_when=FIRST_COMPLETED).done:
                task, answer = self._running.pop(future), future.result()
                self.computed += 1
                if "failure" not in answer:
                    cache.store(task.kind, task.key, answer)
                self._settle(task, answer, computed=True)

    def _submit(self, task: Task) -> None:
        self._show(task)  # first, since a pool without workers returns only when the task is done
        function, cell, *arguments = task.call
        self._running[self._pool.submit(limited_task, cell, limit.get(), function, *arguments)] = task

    def _show(self, *starting: Task) -> None:
        self._shown.at_work([task.owner.outcome.cell for task in (*self._running.values(), *starting)])

    def _abandon(self, label: str, culprit: CellWork, answer: Answer) -> None:
        """Stop every cell of a scheme or a trace that hung.

        Its finished cells go too, or the rows would depend on the order of the work. They stay in the cache.
        """
        name = culprit.outcome.cell.labels[label]
        struck = [w for w in self._all if w.outcome.cell.labels[label] == name and not w.stopped]
        for work in struck:
            work.stop(answer)
        for work in struck:
            self._review(work)

    def _next_task(self) -> Task | None:
        while work := self._next_cell():
            try:
                if task := work.next_task():
                    return task
            except HookTimeoutError as error:
                self._abandon("trace", work, failure_of(error))
            self._playing.remove(work)
            if work.stopped:
                self._review(work)
        return None

    def _next_cell(self) -> CellWork | None:
        """Trials come before sending, so that few streams are held at once.

        But each worker keeps to a family of schemes while there are enough: those share encodes through the
        cache, which helps only if they run in turn, and a worker remembers the cells that it decoded.
        """
        for busy in {task.owner.family for task in self._running.values()}, set():
            for queue in self._playing, self._unsent:
                if work := next((work for work in queue if work.family not in busy), None):
                    if queue is self._unsent:
                        self._unsent.remove(work)
                        self._playing.append(work)
                    return work
        return None

    def _settle(self, task: Task, answer: Answer, *, computed: bool) -> None:
        work = task.owner
        if answer.get("hung"):
            self._abandon("scheme", work, answer)
        if work.stopped:
            return
        if "value" in answer:
            task.accept(answer["value"])
            if task.kind == "streams":
                self._playing.append(work)
        else:
            work.stop(answer)
        work.last_computed = computed
        self._progress(work, task.weight)
        self._review(work)

    def _review(self, work: CellWork) -> None:
        curve = self._curves[work.outcome.cell.curve]
        if again := curve.review():
            self._playing += again
        elif again is not None:
            for finished in curve.cells:
                self._progress(finished, finished.undone)

    def _progress(self, work: CellWork, step: float) -> None:
        work.undone -= step
        self._shown.advance(step, computed=work.last_computed and not work.stopped)
