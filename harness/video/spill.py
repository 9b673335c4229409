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
Planes = tuple[Plane, Plane, Plane]
BUDGET_BYTES = 512 << 20


def split_planes(data: Plane, width: int, height: int) -> Planes:
    """Views of the planes of a flat I420 array."""
    area = width * height
    chroma = data[area:].reshape(2, height // 2, width // 2)
    return data[:area].reshape(height, width), chroma[0], chroma[1]


def resident_bytes() -> int:
    """The bytes of all pictures in memory."""
    return _Resident.total[0]


class _Resident:
    """Pixels in memory, counted for as long as they live."""

    __slots__ = ("planes", "size")
    total: ClassVar = [0]  # in a list, since assigning to a class slows every later use of it

    def __init__(self, planes: Planes, size: int) -> None:
        self.planes, self.size = planes, size
        self.total[0] += size

    def __call__(self) -> Planes:
        return self.planes

    def __del__(self) -> None:
        self.total[0] -= self.size


class _SpillFile:
    """An unnamed file of slots, each reused once its picture is gone."""

    def __init__(self) -> None:
        # Not the system's temporary folder, which is often memory itself.
        cache_dir().mkdir(parents=True, exist_ok=True)
        self.file: IO[bytes] = tempfile.TemporaryFile(dir=cache_dir())  # noqa: SIM115
        self.end = 0
        self.free: defaultdict[int, list[int]] = defaultdict(list)

    def write(self, planes: Planes, size: int) -> int:
        if self.free[size]:
            offset = self.free[size].pop()
        else:
            offset = self.end
            self.end += -(-size // mmap.ALLOCATIONGRANULARITY) * mmap.ALLOCATIONGRANULARITY
        self.file.seek(offset)
        self.file.writelines(plane.data for plane in planes)
        self.file.flush()
        return offset


_spill_file = functools.cache(_SpillFile)


class _Mapping(mmap.mmap):
    """A mapped slot, which keeps the slot from being reused while any array looks at it."""

    owner: "_Spilled"


class _Spilled:
    """Pixels on disk, mapped only while they are in use."""

    def __init__(self, planes: Planes, size: int) -> None:
        self.store, self.size, (self.height, self.width) = _spill_file(), size, planes[0].shape
        self.offset = self.store.write(planes, size)
        weakref.finalize(self, self.store.free[size].append, self.offset)

    def __call__(self) -> Planes:
        mapping = _Mapping(self.store.file.fileno(), self.size, access=mmap.ACCESS_READ, offset=self.offset)
        mapping.owner = self
        return split_planes(np.frombuffer(mapping, np.uint8), self.width, self.height)


def hold(planes: Planes) -> Callable[[], Planes]:
    """Take over three contiguous planes. Calling the result gives them, read-only."""
    size = planes[0].size * 3 // 2
    if _Resident.total[0] + size > BUDGET_BYTES:
        return _Spilled(planes, size)
    for plane in planes:
        plane.setflags(write=False)
    return _Resident(planes, size)
