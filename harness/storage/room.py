"""Refusing work that would fill a disk."""

import shutil
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from harness.errors import InputError
from harness.storage.cache import cache_dir


class Need(NamedTuple):
    """``size`` bytes in a folder that need not exist yet."""

    folder: Path
    size: float
    what: str


def require_room(*needs: Need) -> None:
    """Raise `InputError` unless each disk can take all that is meant for it."""
    disks = defaultdict(list)
    for need in needs:
        folder = need.folder.absolute()
        for there in (folder, *folder.parents):
            try:
                disks[there.stat().st_dev].append((need, shutil.disk_usage(there)))
            except OSError:
                continue
            break
    for entries in disks.values():
        shared, usage = [need for need, _ in entries if need.size > 0], entries[0][1]
        if usage.total and sum(need.size for need in shared) > usage.free:  # some mounts report no size
            parts = " and ".join(f"{_size(need.size)} for {need.what} in {need.folder}" for need in shared)
            places = {
                "set BENCH_CACHE_DIR" if need.folder == cache_dir() else "point --out" for need in shared
            }
            raise InputError(
                f"not enough disk space: the run needs about {parts}, and {_size(usage.free)} are free. Make "
                f"room (`bench cache clear`), {' or '.join(sorted(places))} to another disk, or ask for less "
                "with --frames, --size or --trials."
            )


def _size(size: float) -> str:
    return (
        f"{size / 1e9:,.1f} GB"
        if size >= 1e9
        else f"{size / 1e6:.1f} MB"
        if size >= 1e5
        else f"{size / 1e3:.0f} kB"
    )
