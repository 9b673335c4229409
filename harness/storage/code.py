"""Hashes of code: the harness's, a plugin's files, and what lives only in memory."""

import ast
import contextlib
import functools
import importlib.machinery
import importlib.metadata
import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from harness.storage import cache
from harness.storage.by_value import PACKAGES, Pickled, is_own, pickled
from harness.storage.libraries import bundled_x264, is_library_file

_NUMERICAL_LIBRARIES = ("av", "numpy", "scipy", "numba")
_live_packages: set[str] = {"__main__"}  # whose files, if they have any, may not be what is in memory


@functools.cache
def harness_digest() -> str:
    """A hash of all the harness's code that can move a number, and of its libraries' versions."""
    root = Path(__file__).parents[1]
    files = [path for path in sorted(root.rglob("*.py")) if path.relative_to(root).parts[0] != "cli"]
    versions = [importlib.metadata.version(name) for name in _NUMERICAL_LIBRARIES]
    return cache.key_of(versions, bool(bundled_x264()), [path.read_bytes() for path in files])


@functools.cache
def code_digest(module_name: str) -> str:
    """A hash of a plugin's source: its file or its whole package, and the user's own modules that it uses."""
    if module_name.startswith("harness."):
        return harness_digest()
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
            if not file or top == "harness":
                continue
            if top in PACKAGES or (package not in PACKAGES and not is_library_file(file)):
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


def digest_of_pickled(value: Pickled) -> str:
    """A hash of code that goes by value, with the built-in plugins and the user's files that it calls on."""
    _live_packages.update(filter(is_own, value.packages))
    built_in = sorted((value.packages | value.imports) & {"schemes", "channels"})
    packages = [code_digest(importlib.import_module(name).__name__) for name in built_in]
    # An import inside a function finds a file in a worker, and in this process whatever was loaded before.
    files, loaded = _files_behind(value.imports), []
    for name in sorted(filter(is_own, value.imports)):
        with contextlib.suppress(Exception):
            loaded.append(pickled(sys.modules[name]).digest)
    return cache.key_of(value.digest, packages, files, loaded)


def _files_behind(names: set[str]) -> list[bytes]:
    """The text of the user's own modules of these names, and of those that they import in turn."""
    texts, seen, pending = [], {*PACKAGES, "__main__"}, sorted(names)
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        if (spec := importlib.machinery.PathFinder.find_spec(name)) is None:
            continue
        folders = spec.submodule_search_locations or ()
        paths = [
            path
            for folder in folders
            if not is_library_file(folder)
            for path in sorted(Path(folder).rglob("*.py"))
        ]
        if not folders and spec.origin and not is_library_file(spec.origin):
            paths = [Path(spec.origin)]
        for path in paths:
            texts.append(path.read_bytes())
            pending += imported_names(texts[-1])
    return texts


def imported_names(source: bytes) -> Iterator[str]:
    """The first word of every import, those inside functions too."""
    with contextlib.suppress(SyntaxError, ValueError):  # reported when the text is run
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.Import | ast.ImportFrom):
                yield from (alias.name.partition(".")[0] for alias in node.names if alias.name != "*")


def function_digest(function: Callable[..., Any]) -> str | None:
    """A hash of a function's code, or None if it has none that can be trusted."""
    module = function.__module__
    if module.startswith("harness."):
        return ""
    home = getattr(sys.modules.get(module), "__dict__", None)
    arrived_by_value = getattr(inspect.unwrap(function), "__globals__", home) is not home
    if not arrived_by_value and module.partition(".")[0] not in _live_packages:
        return code_digest(module)
    try:
        return digest_of_pickled(pickled(function))
    except Exception:
        return None
