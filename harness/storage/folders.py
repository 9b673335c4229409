"""Folders to write in, also for a user without a home, as in a container."""

import contextlib
import functools
import os
import stat
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

_SPARE_NAMES = 8  # another user may have taken the first
_path = functools.lru_cache(maxsize=1)(Path)  # asked for with every picture


def cache_dir() -> Path:
    """The cache's folder: ``BENCH_CACHE_DIR``, else the platform's, else one among the temporary files."""
    if chosen := os.environ.get("BENCH_CACHE_DIR"):
        return _path(chosen)
    return _default_cache(_in_home(platformdirs.user_cache_dir, "stereobench"))


def is_writable(folder: Path) -> bool:
    """Whether files can be put in a folder, which need not exist yet."""
    there = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    return os.access(there, os.W_OK | os.X_OK) and there.is_dir()


def library_cache(name: str) -> Path | None:
    """A folder for a library's own cache. Numba's holds code, so no other user may write there."""
    parent = _private(cache_dir()) or _temporary()
    return parent and parent / name


def house_libraries() -> None:
    """Give Numba and Matplotlib other folders if they cannot write to theirs. Workers inherit the choice."""
    for variable, name, homes in (
        ("NUMBA_CACHE_DIR", "numba", [platformdirs.user_cache_dir]),
        ("MPLCONFIGDIR", "matplotlib", [platformdirs.user_cache_dir, platformdirs.user_config_dir]),
    ):
        chosen = os.environ.get(variable)
        usual = [Path(chosen)] if chosen else [_in_home(home, name) for home in homes]
        if not all(path and is_writable(path) for path in usual) and (folder := library_cache(name)):
            os.environ[variable] = str(folder)
            if config := sys.modules.get("numba.core.config"):  # it was imported first
                config.reload_config()


def _in_home(locate: Callable[[str], str], name: str) -> Path | None:
    with contextlib.suppress(RuntimeError, KeyError):  # the user has no home at all
        if (folder := Path(locate(name))).is_absolute():
            return folder
    return None


@functools.cache
def _default_cache(usual: Path | None) -> Path:
    if usual and is_writable(usual):
        return usual
    return _temporary() or usual or Path("stereobench-cache")


def _temporary() -> Path | None:
    with contextlib.suppress(OSError):
        return _private(Path(tempfile.gettempdir()))
    return None


def _private(parent: Path) -> Path | None:
    """A folder in ``parent`` that is this user's alone, and the same one in each process."""
    name = "stereobench" if sys.platform == "win32" else f"stereobench-{os.getuid()}"
    for spare in range(_SPARE_NAMES):
        folder = parent.absolute() / (f"{name}.{spare}" if spare else name)
        with contextlib.suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            status = folder.lstat()
            alone = sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)
            if stat.S_ISDIR(status.st_mode) and alone and is_writable(folder):
                return folder
    return None
