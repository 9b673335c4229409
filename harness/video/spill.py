"""Where pixels live: in memory up to a budget, and beyond it in a temporary file.

Schemes may therefore hold lists of pictures without a thought for the length of the clip.
"""

import functools
import mmap
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Callable
from typing import IO, ClassVar

import numpy as np
from numpy.typing import NDArray

from harness.storage.cache import cache_dir

Plane = NDArray[np.uint8]
BUDGET_BYTES = 512 << 20


def resident_bytes() -> int:
    """The bytes of all pictures in memory."""
    return _Resident.total[0]


class _Resident:
    """Pixels in memory, counted for as long as they live."""

    __slots__ = ("data",)
    total: ClassVar = [0]  # in a list, since assigning to a class slows every later use of it

    def __init__(self, data: Plane) -> None:
        self.data = data
        self.total[0] += data.size

    def __call__(self) -> Plane:
        return self.data

    def __del__(self) -> None:
        self.total[0] -= self.data.size


class _SpillFile:
    """An unnamed file of slots, each reused once its picture is gone."""

    def __init__(self) -> None:
        # Not the system's temporary folder, which is often memory itself.
        cache_dir().mkdir(parents=True, exist_ok=True)
        self.file: IO[bytes] = tempfile.TemporaryFile(dir=cache_dir())  # noqa: SIM115
        self.end = 0
        self.free: defaultdict[int, list[int]] = defaultdict(list)

    def write(self, data: Plane) -> int:
        if self.free[size := data.size]:
            offset = self.free[size].pop()
        else:
            offset = self.end
            self.end += -(-size // mmap.ALLOCATIONGRANULARITY) * mmap.ALLOCATIONGRANULARITY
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

    def __init__(self, data: Plane) -> None:
        self.store, self.size = _spill_file(), data.size
        self.offset = self.store.write(data)
        weakref.finalize(self, self.store.free[self.size].append, self.offset)

    def __call__(self) -> Plane:
        mapping = _Mapping(self.store.file.fileno(), self.size, access=mmap.ACCESS_READ, offset=self.offset)
        mapping.owner = self
        return np.frombuffer(mapping, np.uint8)


def hold(data: Plane) -> Callable[[], Plane]:
    """Take over a flat array. Calling the result gives it, read-only."""
    if _Resident.total[0] + data.size > BUDGET_BYTES:
        return _Spilled(data)
    data.setflags(write=False)
    return _Resident(data)
