"""Two ways to make libavcodec decode slices against references of our choosing."""

import functools
from collections.abc import Sequence

import av
import numpy as np

from harness.codec.bits import BitstreamError, join_nals
from harness.codec.syntax import parameter_sets, pcm_reference
from harness.video.picture import Picture
from harness.video.spill import Plane, resident_bytes

# A picture may keep the decoder's own buffers, which saves a copy. But a decoder never gives buffers back to
# the system, so that is for small pictures, and stops once this many bytes of pictures are alive.
_BORROW_BELOW_BYTES, _BORROW_BELOW_PIXELS = 256 << 20, 1 << 20


class _Context:
    """A decoder that has been sent some references, losslessly, as I_PCM pictures."""

    def __init__(self, size: tuple[int, int], references: Sequence[Picture]) -> None:
        self._context = av.CodecContext.create("h264", "r")
        self._context.thread_count = 1
        self._context.options = {"ec": "0", "enable_er": "0"}
        self.reference_frames = [
            self._send([*(() if number else parameter_sets(*size)), pcm_reference(picture, number)])
            for number, picture in enumerate(references or [Picture.grey(*size)])
        ]

    def _send(self, nals: list[bytes]) -> av.VideoFrame:
        try:
            frames = self._context.decode(av.Packet(join_nals(nals)))
        except av.FFmpegError as error:
            raise BitstreamError(f"libavcodec refused the slices: {error.strerror}") from None
        if len(frames) != 1:
            raise BitstreamError("libavcodec made no picture of the slices")
        return frames[0]

    def decode(self, nals: list[bytes]) -> list[Plane]:
        """The picture's planes, ours to keep. Macroblocks that no slice covers hold stale pixels."""
        planes = _planes(self._send(nals))
        borrow = planes[0].size < _BORROW_BELOW_PIXELS and resident_bytes() < _BORROW_BELOW_BYTES
        return [np.ascontiguousarray(plane) if borrow else plane.copy() for plane in planes]


def _planes(frame: av.VideoFrame) -> list[Plane]:
    return [
        np.ndarray((plane.height, plane.width), np.uint8, memoryview(plane), strides=(plane.line_size, 1))
        for plane in frame.planes
    ]


def decode_portably(nals: list[bytes], size: tuple[int, int], references: Sequence[Picture]) -> list[Plane]:
    """Decode a conforming stream made of the references and then the slices."""
    return _Context(size, references).decode(nals)


class FastDecoder:
    """A decoder kept open, whose reference buffers are overwritten before each picture.

    This leans on libavcodec handing out the very buffers that it predicts from, so the first picture of each
    kind is decoded both ways, and if the two differ the portable way is used from then on.
    """

    def __init__(self, size: tuple[int, int], references: int) -> None:
        self._size = size
        self._context = _Context(size, [Picture.grey(*size)] * references)
        self._buffers = [_planes(frame) for frame in self._context.reference_frames]
        self._held: list[Picture | None] = [None] * references
        self._trusted: dict[str, bool] = {}

    def decode(self, nals: list[bytes], references: Sequence[Picture], kind: str, whole: bool) -> list[Plane]:
        """As `decode_portably`. ``whole`` says that no slice is missing."""
        if self._trusted.get(kind):
            return self._decode(nals, references)
        portable = decode_portably(nals, self._size, references)
        # Only a whole picture, predicted from something other than the placeholders, proves anything.
        if whole and kind not in self._trusted and all(np.ptp(picture.y) for picture in references):
            try:
                self._trusted[kind] = all(map(np.array_equal, portable, self._decode(nals, references)))
            except ValueError:
                self._trusted[kind] = False
        return portable

    def _decode(self, nals: list[bytes], references: Sequence[Picture]) -> list[Plane]:
        for slot, picture in enumerate(references):
            if self._held[slot] is not picture:
                for buffer, plane in zip(self._buffers[slot], picture.planes, strict=True):
                    buffer[...] = plane
                self._held[slot] = picture
        return self._context.decode(nals)


fast_decoder = functools.lru_cache(maxsize=16)(FastDecoder)
