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
from harness.video.picture import Picture
from harness.video.spill import Planes, resident_bytes

# A picture may keep the decoder's own buffers, which saves a copy. But a decoder never gives buffers back to
# the system, so that is for small pictures, and stops once this many bytes of pictures are alive.
_BORROW_BELOW_BYTES, _BORROW_BELOW_PIXELS = 256 << 20, 1 << 20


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

    def decode(self, stream: bytes) -> Planes:
        """The picture's planes, ours to keep. Macroblocks that no slice covers hold stale pixels."""
        (y, u, v), (width, height) = self._send(stream), self._size
        unpadded = y.size == 4 * u.size == width * height
        if unpadded and y.size < _BORROW_BELOW_PIXELS and resident_bytes() < _BORROW_BELOW_BYTES:
            return y.reshape(height, -1), u.reshape(height // 2, -1), v.reshape(height // 2, -1)
        return read_planes(y, u, v, width, height)


def decode_portably(stream: bytes, size: tuple[int, int], references: Sequence[Picture]) -> Planes:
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

    def decode(self, stream: bytes, references: Sequence[Picture], kind: str, whole: bool) -> Planes:
        """As `decode_portably`. ``whole`` says that no slice is missing."""
        if self._trusted.get(kind):
            return self._decode(stream, references)
        portable = decode_portably(stream, self._size, references)
        # Only a whole picture, predicted from something other than the placeholders, proves anything.
        if whole and kind not in self._trusted and all(np.ptp(picture.y) for picture in references):
            try:
                self._trusted[kind] = all(map(np.array_equal, portable, self._decode(stream, references)))
            except (BitstreamError, TypingError):  # the second if the buffers are read-only
                self._trusted[kind] = False
        return portable

    def _decode(self, stream: bytes, references: Sequence[Picture]) -> Planes:
        for slot, picture in enumerate(references):
            if self._held[slot] is not picture:
                write_planes(*picture.planes, *self._context.references[slot])
                self._held[slot] = picture
        return self._context.decode(stream)


fast_decoder = functools.lru_cache(maxsize=16)(FastDecoder)
