"""Two ways to make libavcodec decode slices against references of our choosing."""

import functools
from collections.abc import Sequence
from typing import cast

import av
import numpy as np
from numba import TypingError

from harness.codec.bits import BitstreamError, join_nals
from harness.codec.strides import read_planes, write_planes
from harness.codec.syntax import parameter_sets, pcm_reference
from harness.video.picture import Picture, Planes
from harness.video.spill import Plane


class _Context:
    """A decoder that has been sent some references, losslessly, as I_PCM pictures."""

    def __init__(self, size: tuple[int, int], references: Sequence[Picture]) -> None:
        self._size, self._context = size, av.CodecContext.create("h264", "r")
        self._context.thread_count = 1
        self._context.options = {"ec": "0", "enable_er": "0"}
        self.references = [
            self._send(join_nals([*(() if n else parameter_sets(*size)), pcm_reference(picture, n)]))
            for n, picture in enumerate(references or [Picture.grey(*size)])
        ]

    def _send(self, stream: bytes) -> Planes:
        """The decoder's own buffers of the picture."""
        try:
            frames = self._context.decode(av.Packet(stream))
        except av.FFmpegError as error:
            raise BitstreamError(f"libavcodec refused the slices: {error.strerror}") from None
        if len(frames) != 1 or (frames[0].width, frames[0].height) != self._size:
            raise BitstreamError("libavcodec made no picture of the slices")
        y, u, v = cast("tuple[bytearray, ...]", frames[0].planes)
        return np.frombuffer(y, np.uint8), np.frombuffer(u, np.uint8), np.frombuffer(v, np.uint8)

    def decode(self, stream: bytes) -> Plane:
        """The picture as a flat array. Macroblocks that no slice covers hold stale pixels."""
        return read_planes(*self._send(stream), *self._size)


def decode_portably(stream: bytes, size: tuple[int, int], references: Sequence[Picture]) -> Plane:
    """Decode a conforming stream made of the references and then the slices."""
    return _Context(size, references).decode(stream)


class FastDecoder:
    """A decoder kept open, whose reference buffers are overwritten before each picture.

    This leans on libavcodec handing out the very buffers that it predicts from, so the first picture of each
    kind is decoded both ways, and if the two differ the portable way is used from then on.
    """

    def __init__(self, size: tuple[int, int], references: int) -> None:
        self._size = size
        self._context = _Context(size, [Picture.grey(*size)] * references)
        self._held: list[Picture | None] = [None] * references
        self._trusted: dict[str, bool] = {}

    def decode(self, stream: bytes, references: Sequence[Picture], kind: str, whole: bool) -> Plane:
        """As `decode_portably`. ``whole`` says that no slice is missing."""
        if self._trusted.get(kind):
            return self._decode(stream, references)
        portable = decode_portably(stream, self._size, references)
        # Only a whole picture, predicted from something other than the placeholders, proves anything.
        if whole and kind not in self._trusted and all(np.ptp(picture.y) for picture in references):
            try:
                self._trusted[kind] = np.array_equal(portable, self._decode(stream, references))
            except (BitstreamError, TypingError):  # the second if the buffers are read-only
                self._trusted[kind] = False
        return portable

    def _decode(self, stream: bytes, references: Sequence[Picture]) -> Plane:
        for slot, picture in enumerate(references):
            if self._held[slot] is not picture:
                write_planes(picture._load(), *self._context.references[slot], *self._size)
                self._held[slot] = picture
        return self._context.decode(stream)


fast_decoder = functools.lru_cache(maxsize=16)(FastDecoder)
