"""Ending a plugin's code when it takes too long. The limit is for each call, however many a task makes.

A worker process is ended by a thread that needs no interpreter lock, so a hang in compiled code ends too. It
leaves its stack for the pool to read. Any other process is interrupted by a signal, which only the main
thread can take, and not on Windows.
"""

import contextlib
import faulthandler
import itertools
import re
import signal
import threading
import traceback
from collections.abc import Iterator
from contextvars import ContextVar
from types import FrameType
from typing import IO

from harness.errors import InputError

MAX_SECONDS = 1_000_000
LOADING_SECONDS = 20  # the least that an import is allowed, since it may load large libraries

limit: ContextVar[float | None] = ContextVar("limit", default=None)
last_words: ContextVar[IO[bytes] | None] = ContextVar("last_words", default=None)
"""Set in a worker process: where it writes its stack before it exits."""


class HookTimeoutError(InputError):
    """A plugin's code was ended. ``stack`` is where it was."""

    def __init__(self, what: str, seconds: float, stack: list[traceback.FrameSummary]) -> None:
        super().__init__(
            f"{what} timed out after {seconds:g} s. Look for a loop without end, or raise --timeout"
        )
        self.stack = stack


class _Interruption(BaseException):
    """Not an Exception, so that a plugin's own handlers let it pass."""


def timeout_in(dump: str) -> HookTimeoutError:
    """The error that a worker's last words stand for. They end with its main thread, innermost call first."""
    hours, minutes, seconds = map(float, re.findall(r"[0-9.]+", dump)[:3])
    places = re.findall(r'File "(.*)", line ([0-9]+) in (.*)', dump.rpartition("\nThread ")[2])
    stack = [traceback.FrameSummary(file, int(line), name) for file, line, name in reversed(places)]
    hooks = [inner.name for outer, inner in itertools.pairwise(stack) if outer.name == "_multicall"]
    return HookTimeoutError(hooks[0] if hooks else "it", 3600 * hours + 60 * minutes + seconds, stack)


@contextlib.contextmanager
def limited(seconds: float | None) -> Iterator[None]:
    """Allow this long, or any time for None, to each `watched` block within."""
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds <= MAX_SECONDS):
        raise InputError(f"the timeout is in seconds, above 0 and at most {MAX_SECONDS:,}, not {seconds!r}.")
    token = limit.set(seconds)
    try:
        yield
    finally:
        limit.reset(token)


@contextlib.contextmanager
def watched(what: str, at_least: float = 0) -> Iterator[None]:
    """Hold a block to the limit. One within another counts as a part of it."""
    if (seconds := limit.get()) is None:
        yield
        return
    seconds, file = max(seconds, at_least), last_words.get()
    with limited(None), _exiting(seconds, file) if file else _interrupting(seconds, what):
        yield


@contextlib.contextmanager
def _exiting(seconds: float, file: IO[bytes]) -> Iterator[None]:
    faulthandler.dump_traceback_later(seconds, file=file, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


@contextlib.contextmanager
def _interrupting(seconds: float, what: str) -> Iterator[None]:
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    stacks = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        stacks.append(traceback.extract_stack(frame))
        raise _Interruption

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, seconds, 1)  # and again, if the plugin catches it
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
        if stacks:  # even if the plugin went on and returned: that is not the result it would have given
            raise HookTimeoutError(what, seconds, stacks[0]) from None
