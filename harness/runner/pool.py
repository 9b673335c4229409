"""Where tasks run: in worker processes on this machine, or in this process."""

from __future__ import annotations

import contextlib
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Protocol, cast

from harness.errors import InputError
from harness.plugins.watchdog import timeout_in
from harness.runner.worker import AHEAD
from harness.storage.forking import usable_cores

if TYPE_CHECKING:  # workers start before the slow imports
    from harness.runner.tasks import Answer
    from harness.trial.cell import Cell

WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Keep freed pictures in the heap: handing them back to the system and faulting them in again is slow.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(256 << 20),
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",  # and in large pages, where Linux gives them on request
}
MAX_JOBS = 1024
_MOST_AHEAD = 4  # workers that start before any task is known


class Pool(Protocol):
    """Runs up to ``capacity`` tasks at once. A task that kills its worker is answered with a failure."""

    @property
    def capacity(self) -> int: ...

    def submit(self, task: Callable[..., Answer], cell: Cell, *arguments: Any) -> Future[Answer]: ...

    def close(self) -> None: ...


def local_workers(jobs: int | None, scheduler: str | None) -> int:
    """How many tasks this machine runs at once."""
    if jobs is not None and not 0 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be from 0 (no workers) to {MAX_JOBS}, not {jobs}.")
    return 0 if scheduler else usable_cores() if jobs is None else max(1, jobs)


class InlinePool:
    """Runs each task at once in this process, where a debugger or a profiler can see it."""

    capacity = 1

    def submit(self, task: Callable[..., Answer], cell: Cell, *arguments: Any) -> Future[Answer]:
        future: Future[Answer] = Future()
        future.set_result(task(cell, *arguments))
        return future

    def close(self) -> None:
        """There is nothing to stop."""


class ProcessPool:
    """Worker processes, each started when first needed and given one task at a time.

    The standard library's pool loses every task when one worker dies, and re-runs the user's script in each
    worker; this one does neither.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._threads = ThreadPoolExecutor(capacity)
        self._idle: queue.LifoQueue[subprocess.Popen[bytes]] = queue.LifoQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._environment = _environment()
        self._closed = False

    def start_ahead(self) -> None:
        """Have workers get ready on the cores that this process leaves spare until the first task comes.

        Each of those has time for two.
        """
        for _ in range(min(self.capacity, _MOST_AHEAD, 2 * (usable_cores() - 1))):
            self._idle.put(self._start(AHEAD))

    def serves_as(self, capacity: int) -> bool:
        """Whether a new pool of this capacity would be no different."""
        return (capacity, _environment()) == (self.capacity, self._environment)

    def submit(self, task: Callable[..., Answer], cell: Cell, *arguments: Any) -> Future[Answer]:
        return self._threads.submit(self._run, pickle.dumps((task, (cell, *arguments))))

    def close(self) -> None:
        self._closed = True
        for worker in self._started:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._started:
            _bury(worker)

    def _run(self, message: bytes) -> Answer:
        status = 0
        for attempt in range(2):  # the first death may be no fault of the task
            worker = self._worker(fresh=attempt > 0)
            assert worker.stdin is not None
            assert worker.stdout is not None
            try:
                if self._closed:
                    break
                worker.stdin.write(message)
                worker.stdin.flush()
                if cast(io.BufferedReader, worker.stdout).peek(1).startswith(b"T"):  # no pickle does
                    return _last_words(worker)
                answer: Answer = pickle.load(worker.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                status = _bury(worker)
                if self._closed:
                    break
            else:
                self._idle.put(worker)
                return answer
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        return {"failure": f"its worker process died twice ({cause})"}

    def _worker(self, fresh: bool) -> subprocess.Popen[bytes]:
        with contextlib.suppress(queue.Empty):
            if not fresh:
                return self._idle.get_nowait()
        return self._start()

    def _start(self, *arguments: str) -> subprocess.Popen[bytes]:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "harness.runner.worker", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_environment(),
            start_new_session=True,  # Ctrl-C is for the runner alone
        )
        self._started.append(worker)
        return worker


def _environment() -> dict[str, str]:
    return WORKER_ENVIRONMENT | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)}


def _last_words(worker: subprocess.Popen[bytes]) -> Answer:
    """The failure of a worker that is ending itself, because a hook took too long."""
    from harness.runner.tasks import failure_of

    assert worker.stdout is not None
    with contextlib.suppress(subprocess.TimeoutExpired):
        worker.wait(5)
    if hasattr(os, "killpg"):  # with any program that the hook was waiting for
        with contextlib.suppress(OSError):
            os.killpg(worker.pid, signal.SIGKILL)
    dump = worker.stdout.read().decode(errors="replace")
    _bury(worker)
    return failure_of(timeout_in(dump))


def _bury(worker: subprocess.Popen[bytes]) -> int:
    worker.kill()
    for pipe in (worker.stdin, worker.stdout):
        with contextlib.suppress(OSError):
            if pipe:
                pipe.close()
    return worker.wait()
