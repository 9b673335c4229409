"""What a command costs: alone, or taking turns with another, so that both meet the same machine."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil

_TURN_SECONDS = 2.0


@dataclass(frozen=True)
class Cost:
    """Seconds by the clock, and of the processor over all processes; and the largest process in GB."""

    wall: float
    processor: float
    peak: float

    @classmethod
    def total(cls, costs: Sequence["Cost"]) -> "Cost":
        """Of commands that ran in turn."""
        return cls(sum(c.wall for c in costs), sum(c.processor for c in costs), max(c.peak for c in costs))


class Command(NamedTuple):
    words: list[str]
    place: Path
    environment: dict[str, str]

    def cost(self) -> Cost:
        (cost,) = filter(None, _turns(self, None))
        return cost


def in_turns(new: Command, old: Command, gain: float = 1) -> tuple[Cost, Cost]:
    """Each has the machine for a moment, while the other is stopped and its clock with it.

    The turns of ``old`` are longer by the ``gain`` that is expected, so that the two end at about one time.
    """
    costs: list[Cost | None] = [None, None]
    with (
        contextlib.closing(_turns(new, _TURN_SECONDS)) as first,
        contextlib.closing(_turns(old, gain * _TURN_SECONDS)) as second,
    ):
        while not (costs[0] and costs[1]):
            costs = [cost or next(turns) for cost, turns in zip(costs, (first, second), strict=True)]
    return costs[0], costs[1]


def _turns(command: Command, seconds: float | None) -> Generator[Cost | None, None, None]:
    """None after each turn, and at the end the cost."""
    with tempfile.TemporaryFile() as log, ThreadPoolExecutor(1) as thread:
        start = time.perf_counter()
        process = subprocess.Popen(
            command.words, cwd=command.place, env=command.environment, stdout=subprocess.DEVNULL, stderr=log
        )
        runner, end = psutil.Process(process.pid), thread.submit(os.wait4, process.pid, 0)
        while not wait([end], seconds).done:
            with _stopped(runner):
                start -= time.perf_counter()
                yield None
                start += time.perf_counter()
        wall, (_, status, usage) = time.perf_counter() - start, end.result()  # it counts the workers too
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            source, words = command.environment["PYTHONPATH"], " ".join(command.words)
            raise SystemExit(f"In {source}, {words} failed:\n{log.read().decode()}")
    unit = 1 if sys.platform == "darwin" else 1024
    yield Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9)


@contextlib.contextmanager
def _stopped(runner: psutil.Process) -> Iterator[None]:
    """With its workers, which are in sessions of their own."""
    family = [runner]
    with contextlib.suppress(psutil.NoSuchProcess):
        family += runner.children(recursive=True)
    try:
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.resume()
