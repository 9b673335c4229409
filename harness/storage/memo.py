"""Decoding only what a loss reaches.

While the runner decodes a stream without loss, memoised functions remember their results by the content of
their arguments. In a trial, a call with the same arguments costs a look-up. Whoever plays the trials decides
what they add, which for a large clip is nothing.
"""

import contextlib
import functools
import os
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

Memo = dict[Hashable, Any]
_active: ContextVar[tuple[Memo, bool] | None] = ContextVar("memo", default=None)
_ABSENT = object()


def shortcuts_allowed() -> bool:
    """False if ``BENCH_NO_SHORTCUTS`` is set: then every picture is decoded the portable way, and scored."""
    return _active.get() is not None or not os.environ.get("BENCH_NO_SHORTCUTS")


@contextlib.contextmanager
def using(memo: Memo, *, learn: bool) -> Iterator[None]:
    """Let memoised functions answer from ``memo`` and, if ``learn``, add to it."""
    token = _active.set((memo, learn) if shortcuts_allowed() else None)
    try:
        yield
    finally:
        _active.reset(token)


def memoised(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a costly pure function of a receiver, whose arguments are hashable (pictures, bytes, tuples).

    Calls that the loss-free decoding also made are not repeated. Callers must not change the result.
    """

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:  # if it named _active, it could not be pickled
        if kwargs:
            return recall((function, args, *kwargs.items()), functools.partial(function, **kwargs), args)
        return recall((function, args), function, args)

    return wrapper


def for_each(function: Callable[[bytes], T], payloads: Iterable[bytes]) -> list[T]:
    """As `memoised` for each payload, at less cost a call. Bytes that it gives again keep their hash."""
    if (active := _active.get()) is None:
        return list(map(function, payloads))
    known = active[0].get
    return [known(key := (function, one)) or recall(key, function, one) for one in zip(map(bytes, payloads))]


def recall(key: Hashable, function: Callable[..., T], args: tuple[Any, ...]) -> T:
    """A `memoised` call, under the caller's own key. A picture's key is found sooner than the picture."""
    if (active := _active.get()) is None:
        return function(*args)
    memo, learn = active
    result: T = memo.get(key, _ABSENT)
    if result is _ABSENT:
        result = function(*args)
        if learn:
            memo[key] = result
    return result
