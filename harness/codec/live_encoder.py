"""Coding frames as they are captured, for a sender that hears from its receiver.

A payload is four varints and a slice: the frame, the view, and how far back and ahead the frame's references
lie (0 for none). So it can be decoded whatever the sender chose, and whatever else was lost.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from harness.codec.encoder import encode_picture
from harness.codec.structure import bisection
from harness.codec.video import picture_qp
from harness.storage.memo import memoised
from harness.transport.varint import pack_varint
from harness.video.clip import Clip
from harness.video.picture import Picture

_encode = memoised(encode_picture)


@dataclass(frozen=True)
class CodedFrame:
    """All views of one frame.

    Attributes:
        past: The earlier frame that it is predicted from. An I frame has none.
        future: The later one, of a B frame.
        needed: The first frame that cannot be shown without it.
        payloads: Its slices, for a `LiveDecoder`.
        pictures: Each view, as it was coded.
    """

    frame: int
    past: int | None
    future: int | None
    needed: int
    payloads: tuple[bytes, ...]
    pictures: tuple[Picture, ...]


class LiveEncoder:
    """One I frame, then P frames. Each view but the first is also predicted from the view before it.

    In a trial, a picture that the call without loss also coded costs a look-up.

    Args:
        qp: May be fractional.
        period: Frames from one I or P frame to the next, with hierarchical B frames between. They wait up to
            ``period - 1`` frames.
        slice_bytes: The longest payload, for a receiver that conceals. None gives one for each picture.
        intra_offset: Added to the QP of an I frame.
        view_offset: Added to the QP of every view but the first.
        cascade: Added in turn to the QP of P frames, by the frame's number, if ``period`` is 1 or 2.

    Attributes:
        reference: The frame from which the next P frame is predicted. Set it to an older one, or to None for
            an I frame. ``qp`` and ``period`` may be changed between frames too.
    """

    def __init__(
        self,
        clip: Clip,
        qp: float,
        *,
        period: int = 1,
        slice_bytes: int | None = None,
        intra_offset: int = -4,
        view_offset: int = 3,
        cascade: Sequence[int] = (0, 3, 2, 3),
    ) -> None:
        self.qp, self.period = qp, period
        self.reference: int | None = None
        self._clip, self._cascade = clip, cascade
        self._intra_offset, self._view_offset = intra_offset, view_offset
        self._slice_bytes = slice_bytes and slice_bytes - len(_header(clip.frames, 0, 0, 2 * clip.frames))
        self._waiting: dict[int, Mapping[str, Picture]] = {}
        self._coded: dict[int, list[Picture]] = {}

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        """Each component's pictures so far, as they were coded."""
        frames = [self._coded[frame] for frame in sorted(self._coded)]
        return {name: [views[n] for views in frames] for n, name in enumerate(self._clip.components)}

    def encode(self, frame: int, pictures: Mapping[str, Picture]) -> list[CodedFrame]:
        """Take the next frame. Returns the frames that can be coded now, in the order for sending them."""
        if frame != len(self._coded) + len(self._waiting):
            raise ValueError(f"an encoder takes every frame once and in order, so not frame {frame} now")
        if self.reference is not None and self.reference not in self._coded:
            raise ValueError(f"frame {self.reference} is not coded yet, so it cannot be a reference")
        self._waiting[frame] = pictures
        last, past = len(self._coded) - 1, self.reference
        if past is None:  # the oldest waiting frame becomes the I frame, so that none needs what came before
            self.reference = past = last = last + 1
            coded = [self._code(last, None, None, self._intra_offset, last)]
        else:
            coded = []
        if not self._waiting or frame < min(last + self.period, self._clip.frames - 1):
            return coded
        coded.append(self._code(frame, past, None, self._step(frame), last + 1))
        for middle, before, after, level in bisection(last, frame):
            assert before is not None
            needed, offset = before + 1, max(level + 1, self._step(middle))
            coded.append(self._code(middle, past if before == last else before, after, offset, needed))
        self.reference = frame
        return coded

    def _step(self, frame: int) -> int:
        return self._cascade[frame % len(self._cascade)] if self.period <= 2 else 0

    def _code(self, frame: int, past: int | None, future: int | None, offset: int, needed: int) -> CodedFrame:
        source, views = self._waiting.pop(frame), len(self._clip.components)
        pictures: list[Picture] = []
        payloads = []
        for view, name in enumerate(self._clip.components):
            shift = offset + self._view_offset * (view > 0)
            coded = _encode(
                source[name],
                (*([] if past is None else [self._coded[past][view]]), *pictures[-1:]),
                None if future is None else self._coded[future][view],
                qp=picture_qp(self.qp, frame * views + view, self._clip.frames * views, shift),
                max_slice_bytes=self._slice_bytes,
            )
            pictures.append(coded.reconstruction)
            header = _header(frame, view, past, future)
            payloads += [header + data for data in coded.slices]
        self._coded[frame] = pictures
        return CodedFrame(frame, past, future, needed, tuple(payloads), tuple(pictures))


def _header(frame: int, view: int, past: int | None, future: int | None) -> bytes:
    back, ahead = 0 if past is None else frame - past, 0 if future is None else future - frame
    return b"".join(map(pack_varint, (frame, view, back, ahead)))
