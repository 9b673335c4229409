"""Hashes of code and of arguments, and the decorator that caches a computation by them."""

import dataclasses
import functools
import importlib.metadata
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from harness.storage import cache

P = ParamSpec("P")
T = TypeVar("T")

_NUMERICAL_LIBRARIES = ("av", "numpy", "scipy", "numba")
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def is_library_file(file: str) -> bool:
    """Whether a file came with Python or was installed by pip."""
    return file.startswith(_LIBRARY_FOLDERS)


@functools.cache
def harness_digest() -> str:
    """A hash of all the harness's code that can move a number, and of its libraries' versions."""
    root = Path(__file__).parents[1]
    files = [path for path in sorted(root.rglob("*.py")) if path.relative_to(root).parts[0] != "cli"]
    versions = [importlib.metadata.version(name) for name in _NUMERICAL_LIBRARIES]
    return cache.key_of(versions, [path.read_bytes() for path in files])


@functools.cache
def code_digest(module_name: str) -> str:
    """A hash of a plugin's source: its file or its whole package, and the user's own modules that it uses."""
    found = {module_name.partition(".")[0]}
    pending = list(found)
    while pending:
        for name in _own_imports(pending.pop()):
            if name not in found:
                found.add(name)
                pending.append(name)
    return cache.key_of(sorted(_package_digest(name) for name in found))


def _own_imports(package: str) -> Iterator[str]:
    """The top-level packages that a loaded one refers to, leaving out the harness and what pip installed."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] != package:
            continue
        for value in list(vars(module).values()):
            origin = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
            top = origin.partition(".")[0] if isinstance(origin, str) else "builtins"
            file = getattr(sys.modules.get(top), "__file__", None)
            if file and top != "harness" and (top == "schemes" or not is_library_file(file)):
                yield top


@functools.cache
def _package_digest(name: str) -> str:
    module = sys.modules[name]
    if source := getattr(module, "__plugin_source__", None):
        return cache.key_of(source)
    if hasattr(module, "__path__"):
        files = [path for folder in module.__path__ for path in sorted(Path(folder).rglob("*.py"))]
    elif file := getattr(module, "__file__", None):
        files = [Path(file)]
    else:
        raise ValueError(f"the code of {name} is in no file, so its results cannot be cached")
    return cache.key_of([path.read_bytes() for path in files])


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
        own = "" if function.__module__.startswith("harness.") else code_digest(function.__module__)
        name = f"{function.__module__}.{function.__qualname__}"
        key = cache.key_of(harness_digest(), own, name, fingerprint(args), fingerprint(kwargs))
        if (stored := cache.load("analyses", key)) is None:
            stored = cache.unpack(cache.pack([function(*args, **kwargs)]))
            cache.store("analyses", key, stored)
        result: T = stored[0]
        return result

    return wrapper
