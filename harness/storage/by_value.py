"""Code that lives in a notebook or a script: pickled with all that it refers to, and hashed likewise.

The user's own modules go by value too, so what is hashed and sent is what is in memory, reloaded or not.
"""

import contextlib
import dis
import functools
import io
import linecache
import marshal
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from harness.storage import cache
from harness.storage.libraries import is_library_file

PACKAGES = ("harness", "schemes", "channels", "traces", "reports")
_LRU_CACHE = type(functools.cache(len))
_CODE = "code consts names varnames freevars cellvars argcount posonlyargcount kwonlyargcount exceptiontable"
_RANDOM_ID = re.compile(r"[0-9a-f]{32}")


@dataclass
class Pickled:
    """A value as bytes. ``digest`` is the same in each session that defines it in the same way.

    ``sources`` has the lines of each cell or file, ``packages`` the top-level names of all that the value
    refers to, and ``imports`` those that its functions import as they run.
    """

    data: bytes = b""
    digest: str = ""
    sources: dict[str, list[str]] = field(default_factory=dict)
    packages: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    lru_caches: list[Any] = field(default_factory=list)


def pickled(value: object) -> Pickled:
    """Pickle and hash a class or a function. Raises whatever pickling raises."""
    result, data, canonical = Pickled(), io.BytesIO(), io.BytesIO()
    with _own_modules_by_value():
        _Pickler(data, result).dump(value)
        _Canonical(canonical, result).dump(value)
    result.data, result.digest = data.getvalue(), cache.key_of(canonical.getvalue())
    return result


def is_own(name: str) -> bool:
    """Whether a loaded module is the user's source, and neither ours, a library nor a plugin file."""
    attributes = getattr(sys.modules.get(name), "__dict__", {})
    file = attributes.get("__file__")
    return (
        isinstance(file, str)
        and file.endswith(".py")
        and not is_library_file(file)
        and name.partition(".")[0] not in PACKAGES
        and "__plugin_file__" not in attributes
    )


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    names = set(filter(is_own, list(sys.modules))) - cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for name in names:
            if (module := sys.modules[name]).__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _with_lru_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, found: Pickled) -> None:
        super().__init__(file)
        self._found = found

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _LRU_CACHE) and (value.__module__ == "__main__" or is_own(value.__module__)):
            self._found.lru_caches.append(value)
            return _with_lru_cache, (value.__wrapped__, value.cache_parameters())  # else it goes by name
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file, which tracebacks need
            self._found.sources[value.co_filename] = linecache.getlines(value.co_filename)
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ModuleType | type | FunctionType):
            name = value.__name__ if isinstance(value, ModuleType) else value.__module__
            self._found.packages.add(str(name).partition(".")[0])
        return super().reducer_override(value)


class _Canonical(_Pickler):
    """Leaves out what differs between sessions. Its output is only ever hashed."""

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:  # whether two equal texts are one object is chance
            return value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset) and all(type(item) is str for item in value):
            return [type(value).__name__, *sorted(value)]
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # without its file and lines
            imports = (step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME")
            self._found.imports |= {name.partition(".")[0] for name in imports if name}
            return tuple, ([value.co_flags, *(getattr(value, f"co_{part}") for part in _CODE.split())],)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented:
            make, arguments, *rest = reduced
            lasting = (each for each in arguments if not (type(each) is str and _RANDOM_ID.fullmatch(each)))
            return make, tuple(lasting), *rest
        return reduced
