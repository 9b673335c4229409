"""A ``--plugin`` file, with the modules that it imports from its own folder.

The text of them all travels to the workers with each task, and is what the cache knows the plugin by. They
run as one package named after that text, so two plugins may each have their own ``helpers.py``, and an edit
takes effect in a process that has loaded the file before.
"""

import builtins
import contextlib
import importlib
import importlib.abc
import importlib.util
import linecache
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from harness.storage import cache
from harness.storage.by_value import PACKAGES
from harness.storage.code import imported_names
from harness.storage.folders import is_writable, library_cache

_NEVER_HELPERS = {*PACKAGES, *sys.stdlib_module_names}


@dataclass(frozen=True)
class PluginFile:
    """The text of a plugin. ``helpers`` pairs each helper's path from the plugin's folder with its text."""

    path: str
    source: bytes
    helpers: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def read(cls, file: str | os.PathLike[str]) -> "PluginFile":
        """Read a plugin and its helpers, and run nothing."""
        path = Path(file).expanduser()
        source = path.read_bytes()
        helpers: dict[str, bytes] = {}
        pending, seen = list(imported_names(source)), {path.stem, *_NEVER_HELPERS}
        while pending:
            if (name := pending.pop()) not in seen:
                seen.add(name)
                for helper in _files_of(name, path.parent):
                    text = helpers[helper.relative_to(path.parent).as_posix()] = helper.read_bytes()
                    pending += imported_names(text)
        return cls(str(path.absolute()), source, tuple(sorted(helpers.items())))

    def load(self, helper: str = "") -> ModuleType:
        """Run the text, once in each process. Returns its module, or that of a helper such as ``.codes``."""
        package = f"bench_plugin_{cache.key_of(self.path, self.source, self.helpers)}"
        if not any(isinstance(finder, _Importer) and finder.package == package for finder in sys.meta_path):
            sys.meta_path.insert(0, _Importer(package, self))
        module = importlib.import_module(package)
        return importlib.import_module(package + helper) if helper else module


def _files_of(name: str, folder: Path) -> list[Path]:
    """The files that ``import name`` finds in a folder, by Python's own order of preference."""
    if not (folder / name / "__init__.py").is_file():
        if (folder / f"{name}.py").is_file():
            return [folder / f"{name}.py"]
        if not (folder / name).is_dir() or getattr(importlib.util.find_spec(name), "origin", None):
            return []
    return [path for path in (folder / name).rglob("*.py") if path.is_file()]


@contextlib.contextmanager
def _kernels_in(folder: Path) -> Iterator[None]:
    """Numba's cache names a kernel's module, whose name changes with each edit: give each name its own."""
    config: Any = importlib.import_module("numba").config
    if not is_writable(folder):
        folder = library_cache(folder.name) or folder
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = before


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Serves the modules of one `PluginFile` from memory."""

    def __init__(self, package: str, file: PluginFile) -> None:
        self.package, self._file = package, file
        self._texts = {package: (file.path, file.source)}
        self._packages = {package}
        for relative, text in file.helpers:
            parts = package, *PurePosixPath(relative).with_suffix("").parts
            self._packages |= {".".join(parts[:end]) for end in range(1, len(parts))}
            name = ".".join(parts).removesuffix(".__init__")
            self._texts[name] = str(Path(file.path).parent / relative), text

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not self._serves(fullname):
            return None
        return ModuleSpec(fullname, self, is_package=fullname in self._packages)

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ not in self._texts:  # a folder without __init__.py
            return
        path, text = self._texts[module.__name__]
        vars(module).update(
            __file__=path,
            __builtins__=vars(builtins) | {"__import__": self._import},
            __plugin_source__=(self._file.source, self._file.helpers),
            __plugin_file__=self._file,
        )
        linecache.cache[path] = len(text), None, text.decode(errors="replace").splitlines(True), path
        with contextlib.ExitStack() as stack:
            if "numba" in imported_names(text):
                stack.enter_context(_kernels_in(Path(path).parent / "__pycache__" / self.package))
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))

    def _serves(self, name: str) -> bool:
        return name in self._texts or name in self._packages

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = f"{self.package}.{name.partition('.')[0]}"
        if level or not self._serves(top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[top]
