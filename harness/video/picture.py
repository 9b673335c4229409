"""One picture: 8-bit 4:2:0, immutable, known by its content."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from xxhash import xxh3_128_digest as _digest

from harness.video.spill import Plane, hold

MACROBLOCK = 16
GREY = 128
Planes = tuple[Plane, Plane, Plane]


def aligned(length: int) -> int:
    """``length`` rounded up to whole macroblocks."""
    return -(-length // MACROBLOCK) * MACROBLOCK


def split_planes(data: Plane, width: int, height: int) -> Planes:
    """Views of the planes of a flat I420 array."""
    area = width * height
    chroma = data[area:].reshape(2, height // 2, width // 2)
    return data[:area].reshape(height, width), chroma[0], chroma[1]


class Picture:
    """Read-only planes ``y`` (height, width) and ``u``, ``v`` (height / 2, width / 2).

    Two pictures are equal when their pixels are. Build one from planes, which are copied (and rounded and
    clipped, if they are not bytes); without chroma it is grey.
    """

    __slots__ = ("__weakref__", "_key", "_load", "height", "width")
    width: int
    height: int
    _key: bytes | None
    _load: Callable[[], Plane]  # the planes as one flat array, which is how compiled loops take them

    def __init__(self, y: ArrayLike, u: ArrayLike | None = None, v: ArrayLike | None = None) -> None:
        luma = _as_bytes(y)
        if luma.ndim != 2 or luma.shape[0] % 2 or luma.shape[1] % 2 or not luma.size:
            raise ValueError(f"luma must have an even height and width, not the shape {luma.shape}")
        height, width = luma.shape
        half = (height // 2, width // 2)
        data = np.empty(luma.size * 3 // 2, np.uint8)
        own_luma, *own_chroma = split_planes(data, width, height)
        own_luma[:] = luma
        for own, plane in zip(own_chroma, (u, v), strict=True):
            if plane is not None and (plane := _as_bytes(plane)).shape != half:
                raise ValueError(f"chroma must have the shape {half} beside luma of {luma.shape}")
            own[:] = GREY if plane is None else plane
        self.width, self.height, self._load, self._key = width, height, hold(data), None

    @classmethod
    def _deferred(cls, width: int, height: int, load: Callable[[], Plane]) -> "Picture":
        """A picture whose flat, read-only array is fetched by ``load`` at each use."""
        picture = cls.__new__(cls)
        picture.width, picture.height, picture._load, picture._key = width, height, load, None
        return picture

    @classmethod
    def _adopt(cls, data: Plane, width: int, height: int) -> "Picture":
        """A picture that takes over a flat I420 array without copying it."""
        return cls._deferred(width, height, hold(data))

    @classmethod
    def grey(cls, width: int, height: int) -> "Picture":
        """What a receiver shows when it has nothing."""
        return cls(np.full((height, width), GREY, np.uint8))

    @property
    def data(self) -> Plane:
        """A copy of the three planes as one flat array (I420)."""
        return self._load().copy()

    @property
    def planes(self) -> Planes:
        """``(y, u, v)``."""
        return split_planes(self._load(), self.width, self.height)

    @property
    def y(self) -> Plane:
        return self._load()[: self.width * self.height].reshape(self.height, self.width)

    @property
    def u(self) -> Plane:
        return self.planes[1]

    @property
    def v(self) -> Plane:
        return self.planes[2]

    @property
    def size(self) -> tuple[int, int]:
        """``(width, height)``."""
        return self.width, self.height

    @property
    def key(self) -> bytes:
        """A 128-bit hash of the size and the pixels."""
        if self._key is None:
            self._key = _digest(self._load().data, self.width)
        return self._key

    def padded(self) -> "Picture":
        """The picture with its edges repeated to the right and below, up to whole macroblocks."""
        right, below = aligned(self.width) - self.width, aligned(self.height) - self.height
        if not right and not below:
            return self
        size = self.width + right, self.height + below
        data = np.empty(size[0] * size[1] * 3 // 2, np.uint8)
        for plane, out in zip(self.planes, split_planes(data, *size), strict=True):
            height, width = plane.shape
            out[:height, :width], out[:height, width:] = plane, plane[:, -1:]
            out[height:] = out[height - 1]
        return Picture._adopt(data, *size)

    def cropped(self, width: int, height: int) -> "Picture":
        """The top left ``width`` by ``height`` pixels, both even."""
        if (width, height) == self.size:
            return self
        pairs = zip(self.planes, (1, 2, 2), strict=True)
        return Picture(*(plane[: height // n, : width // n] for plane, n in pairs))

    def _fingerprint(self) -> dict[str, Any]:
        return {"picture": self.key}

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Picture) and self.key == other.key)

    def __hash__(self) -> int:
        return hash(self._key or self.key)

    def __reduce__(self) -> tuple[Any, ...]:
        return Picture, self.planes

    def __repr__(self) -> str:
        return f"<Picture {self.width}x{self.height} {self.key.hex()[:8]}>"


def _as_bytes(values: ArrayLike) -> Plane:
    array = np.asarray(values)
    if array.dtype == np.uint8:
        return array
    rounded = np.rint(array) if array.dtype.kind == "f" else array
    return np.asarray(np.clip(rounded, 0, 255), np.uint8)
