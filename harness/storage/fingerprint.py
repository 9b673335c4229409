"""Hashes of arguments, and the decorator that caches a computation by them and by its code."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np

from harness.storage import cache
from harness.storage.code import function_digest, harness_digest

P = ParamSpec("P")
T = TypeVar("T")


def fingerprint(value: Any) -> Any:
    """Plain data that is equal for two values exactly when their content is."""
    if value is None or isinstance(value, bool | int | float | str | bytes | np.generic):
        return value
    if hasattr(value, "_fingerprint"):  # pictures and frames know the hash of their pixels
        return value._fingerprint()
    if isinstance(value, np.ndarray):
        return {"array": cache.key_of(value.dtype.str, value.shape, value.tobytes())}
    if dataclasses.is_dataclass(value):
        fields = {field.name: fingerprint(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {type(value).__qualname__: fields}
    if isinstance(value, Mapping):
        return {"mapping": [(fingerprint(key), fingerprint(item)) for key, item in value.items()]}
    if isinstance(value, Sequence):
        return [fingerprint(item) for item in value]
    raise TypeError(f"the content of a {type(value).__name__} cannot be hashed for the cache")


def cached(function: Callable[P, T]) -> Callable[P, T]:
    """Keep the results of a pure function on disk, so that rates, traces, schemes and runs share them.

    The key is the code of the function's package and the content of the arguments: plain data, pictures,
    arrays, dataclasses and collections of them. The result must be plain data (numbers, text, bytes, lists,
    dicts); tuples and arrays come back as lists, on the first call too.
    """

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        if (own := function_digest(function)) is None:
            fresh: T = cache.unpack(cache.pack(function(*args, **kwargs)))
            return fresh
        name = f"{function.__module__}.{function.__qualname__}"
        key = cache.key_of(harness_digest(), own, name, fingerprint(args), fingerprint(kwargs))
        if (stored := cache.load("analyses", key)) is None:
            stored = cache.unpack(cache.pack([function(*args, **kwargs)]))
            cache.store("analyses", key, stored)
        result: T = stored[0]
        return result

    return wrapper
