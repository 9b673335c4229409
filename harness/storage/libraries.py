"""Telling installed libraries from the user's own code."""

import contextlib
import functools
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
def _installed_in(folder: Path) -> frozenset[str]:
    """The names in a folder that an installer has recorded as its work."""
    names: set[str] = set()
    with contextlib.suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            names |= {line.partition(",")[0].partition("/")[0] for line in lines}
    return frozenset(names - {"", ".."})
