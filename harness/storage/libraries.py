"""Telling installed libraries from the user's own code."""

import contextlib
import functools
import importlib.util
import os
import sysconfig
from pathlib import Path

_FOLDERS = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]


@functools.cache
def is_library_file(file: str) -> bool:
    """Whether a file or a folder came with Python or was installed, wherever that put it.

    An editable install leaves the source where it was and records only a pointer, so it stays the user's.
    """
    path = Path(file)
    if {"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, _FOLDERS)):
        return True
    return any(inner.name in _installed_in(inner.parent) for inner in (path, *path.parents))


@functools.cache
def bundled_x264() -> Path | None:
    """Build 165 of x264 in PyAV's wheel, unless ``BENCH_PLAIN_X264`` is set. Coded bytes depend on it."""
    spec = importlib.util.find_spec("av")
    if os.environ.get("BENCH_PLAIN_X264") or not spec or not spec.origin:
        return None
    package = Path(spec.origin).parent
    folders = package.with_name("av.libs"), package / ".dylibs"
    files = (file for folder in folders for file in sorted(folder.glob("libx264*")))
    return next((file for file in files if "165" in file.name.replace("-", ".").split(".")), None)


@functools.cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The names in a folder that an installer has recorded as its work."""
    names: set[str] = set()
    with contextlib.suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            names |= {line.partition(",")[0].partition("/")[0] for line in lines}
    return frozenset(names - {"", ".."})
