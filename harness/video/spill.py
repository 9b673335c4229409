"""Where pixels live: in memory up to a budget, and beyond it in a temporary file.

Schemes may therefore hold lists of pictures without a thought for the length of the clip.
"""

import functools
import mmap
import tempfile
from collections import defaultdict
from collections.abc import Callable
from typing import IO

import numpy as np
from numpy.typing import NDArray

from harness.cache import cache_dir

BUDGET_BYTES = 768 << 20


class _Resident:
    """Pixels in memory, counted for as long as they live."""

    __slots__ = ("data",)
    total = 0

    def __init__(self, data: NDArray[np.uint8]) -> None:
        self.data = data
        type(self).total += data.size

    def __call__(self) -> NDArray[np.uint8]:
        return self.data

    def __del__(self) -> None:
        type(self).total -= self.data.size


class _SpillFile:
    """An unnamed file of slots, each reused once its picture is gone."""

    def __init__(self) -> None:
        # Not the system's temporary folder, which is often memory itself.
        cache_dir().mkdir(parents=True, exist_ok=True)
        self.file: IO[bytes] = tempfile.TemporaryFile(dir=cache_dir())  # noqa: SIM115
        self.end = 0
        self.free: defaultdict[int, list[int]] = defaultdict(list)

    def write(self, data: NDArray[np.uint8]) -> int:
        if self.free[data.size]:
            offset = self.free[data.size].pop()
        else:
            offset = self.end
            self.end += -(-data.size // mmap.ALLOCATIONGRANULARITY) * mmap.ALLOCATIONGRANULARITY
        self.file.seek(offset)
        self.file.write(data.data)
        self.file.flush()
        return offset


_spill_file = functools.cache(_SpillFile)


class _Mapping(mmap.mmap):
    """A mapped slot, which keeps the slot from being reused while any array looks at it."""

    owner: "_Spilled"


class _Spilled:
    """Pixels on disk, mapped only while they are in use."""

    def __init__(self, store: _SpillFile, offset: int, size: int) -> None:
        self.store, self.offset, self.size = store, offset, size

    def __call__(self) -> NDArray[np.uint8]:
        mapping = _Mapping(self.store.file.fileno(), self.size, access=mmap.ACCESS_READ, offset=self.offset)
        mapping.owner = self
        return np.frombuffer(mapping, np.uint8)

    def __del__(self) -> None:
        self.store.free[self.size].append(self.offset)


def hold(data: NDArray[np.uint8]) -> Callable[[], NDArray[np.uint8]]:
    """Take over a flat array. Calling the result gives its bytes, read-only."""
    if _Resident.total + data.size <= BUDGET_BYTES:
        data.flags.writeable = False
        return _Resident(data)
    store = _spill_file()
    return _Spilled(store, store.write(data), data.size)
