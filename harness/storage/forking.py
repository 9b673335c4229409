"""Other cores for a second or two of the runner's own work, which threads would not speed up."""

import contextlib
import gc
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_PROCESSES = 4
_PIPE_BYTES = 1 << 20  # so that a copy can go on before its last result is read


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def forked_map(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """As `map`, for a function without effects. Copies of this process take the items in turn with it.

    That is safe only on Linux and without other threads. What no copy delivers is computed here, so errors
    are raised as usual.
    """
    safe = sys.platform == "linux" and threading.active_count() == 1
    count = min(usable_cores(), _MOST_PROCESSES, len(items)) if safe else 1
    with contextlib.ExitStack() as stack:
        pipes: dict[int, IO[bytes]] = {}
        with contextlib.suppress(OSError):
            for turn in range(1, count):
                pipes[turn] = stack.enter_context(_copy(map(function, items[turn::count])))
        for number, item in enumerate(items):
            delivered = _next_in(pipes.get(number % count))
            yield delivered[0] if delivered else function(item)


def _next_in(pipe: IO[bytes] | None) -> list[Any]:
    try:
        return [pickle.load(pipe)] if pipe else []
    except (EOFError, pickle.UnpicklingError):
        return []


@contextlib.contextmanager
def _copy(results: Iterator[object]) -> Iterator[IO[bytes]]:
    """A process that pickles ``results`` into a pipe. It ends when nobody reads that any more."""
    import fcntl

    ends = os.pipe()
    with os.fdopen(ends[0], "rb") as source, os.fdopen(ends[1], "wb") as sink:
        with contextlib.suppress(OSError):
            fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        if not (process := os.fork()):
            try:
                gc.freeze()  # the original's garbage is not for the copy to clear away
                source.close()
                for result in results:
                    sink.write(pickle.dumps(result, pickle.HIGHEST_PROTOCOL))
                    sink.flush()
            finally:
                os._exit(0)
        try:
            sink.close()
            yield source
        finally:
            with contextlib.suppress(OSError):  # if the program has its children reaped for it
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
