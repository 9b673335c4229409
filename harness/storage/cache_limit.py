"""Inspecting the cache, keeping it within its limit, and clearing it."""

import contextlib
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harness.errors import InputError
from harness.storage.cache import cache_dir

DEFAULT_LIMIT = "5GB"
IN_USE_SECONDS = 600
"""A run renews its converted frames far more often than this, so older ones are in nobody's use."""

_UNITS = {"": 1, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
_BLOCK = 4096
# Only files named as we name them are ever deleted, wherever BENCH_CACHE_DIR points.
_SHARD = re.compile(r"[0-9a-f]{2}")
_OURS = re.compile(r"[0-9a-f]{30}|([0-9a-f]{30}\.)?[0-9a-f]{32}\.part")


class Entry(NamedTuple):
    """One file of the cache. ``size`` is rounded up to the blocks that it takes on a usual disk."""

    used: float
    size: int
    kind: str
    path: str


def limit_bytes() -> int:
    """The most that the cache may hold: ``BENCH_CACHE_LIMIT``, such as ``500MB``, or 5 GB."""
    text = os.environ.get("BENCH_CACHE_LIMIT") or DEFAULT_LIMIT
    if not (match := re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([KMGT]?)B?", text.strip().upper())):
        raise InputError(f"BENCH_CACHE_LIMIT={text} is not a size. Write it as 500MB or 20GB.")
    return int(float(match[1]) * _UNITS[match[2]])


def entries() -> Iterator[Entry]:
    """Every entry, and every half-written one."""
    for kind in _listing(cache_dir()):
        for item in _listing(kind.path):
            for file in _listing(item.path) if _SHARD.fullmatch(item.name) else [item]:
                with contextlib.suppress(OSError):  # another run may have dropped it
                    if _OURS.fullmatch(file.name) and file.is_file():
                        status = file.stat()
                        yield Entry(
                            status.st_mtime, -(-status.st_size // _BLOCK) * _BLOCK, kind.name, file.path
                        )


def trim() -> None:
    """Drop the least recently used entries until the rest fit, and what a killed run left half-written."""
    listed, limit, idle_since = sorted(entries()), limit_bytes(), time.time() - IN_USE_SECONDS
    total = sum(entry.size for entry in listed)
    for entry in listed:
        partial, idle = entry.path.endswith(".part"), entry.used < idle_since
        spare = idle if partial else total > limit and (idle or entry.kind != "frames")
        if spare and _remove(entry):
            total -= entry.size


def clear() -> int:
    """Drop every entry. Returns the bytes freed."""
    return sum(entry.size for entry in list(entries()) if _remove(entry))


def _listing(folder: str | Path) -> list[os.DirEntry[str]]:
    try:
        return list(os.scandir(folder))
    except OSError:
        return []


def _remove(entry: Entry) -> bool:
    try:
        Path(entry.path).unlink()
    except OSError:
        return False
    return True
