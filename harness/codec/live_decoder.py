"""Decoding the payloads of a `LiveEncoder`, which may arrive in any order, at any time or never."""

from collections import defaultdict
from dataclasses import dataclass, field

from harness.codec.concealment import conceal_spatially, mean_picture
from harness.codec.decoder import decode_picture
from harness.codec.syntax import unwrap_slice
from harness.storage.memo import memoised
from harness.transport.varint import split_varint
from harness.video.clip import Clip
from harness.video.picture import MACROBLOCK, Picture


@dataclass
class _Frame:
    """What has arrived of a frame: each view's slices by their first macroblock."""

    past: int | None
    future: int | None
    lacking: int  # macroblocks
    slices: defaultdict[int, dict[int, bytes]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def references(self) -> list[int]:
        return [frame for frame in (self.past, self.future) if frame is not None]


class LiveDecoder:
    """Decodes a frame when it is to be shown, from all that has arrived by then.

    Args:
        conceal: Show damaged frames, with each gap filled from the frame's references. If a late payload
            fills the gap, the frames since are decoded again, so the error goes no further.

    Attributes:
        whole: The frames that have arrived whole, as have all that they are predicted from.
    """

    def __init__(self, clip: Clip, *, conceal: bool = False) -> None:
        self.whole: set[int] = set()
        self._clip, self._conceal = clip, conceal
        self._macroblocks = len(clip.components) * clip.size[0] * clip.size[1] // MACROBLOCK**2
        self._frames: dict[int, _Frame] = {}
        self._pictures: dict[int, list[Picture]] = {}
        self._users: defaultdict[int, set[int]] = defaultdict(set)  # the frames that are made from each
        self._shown = -1

    def add(self, *payloads: bytes) -> None:
        """Take payloads. One that it already has changes nothing."""
        for payload in payloads:
            number, view, past, future, first, count, data = _parse(payload)
            if (frame := self._frames.get(number)) is None:
                frame = self._frames[number] = _Frame(past, future, self._macroblocks)
                for reference in frame.references:
                    self._users[reference].add(number)
            if first not in frame.slices[view]:
                frame.slices[view][first] = data
                frame.lacking -= count
                self._forget(number)
                self._complete(number)

    def show(self, frame: int) -> dict[str, Picture] | None:
        """What ``due`` returns. Without concealment, the newest whole frame up to this one, if it is new."""
        if not self._conceal:
            frame = next((n for n in range(frame, self._shown, -1) if n in self.whole), -1)
            if frame < 0:
                return None
            self._shown = frame
        pending = [frame]
        while pending:
            if lacking := [n for n in self._sources(pending[-1]) if n not in self._pictures]:
                pending.append(lacking[0])
            elif (number := pending.pop()) not in self._pictures:
                self._pictures[number] = self._decode(number)
        return dict(zip(self._clip.components, self._pictures[frame], strict=True))

    def _complete(self, number: int) -> None:
        pending = [number]
        while pending:
            frame = self._frames.get(number := pending.pop())
            if not frame or frame.lacking or number in self.whole:
                continue
            if self.whole.issuperset(frame.references):
                self.whole.add(number)
                pending += self._users[number]

    def _forget(self, number: int) -> None:
        """Drop the pictures that were made without a slice of this frame."""
        self._pictures.pop(number, None)
        pending = list(self._users[number])
        while pending:
            if (user := pending.pop()) not in self.whole and user in self._pictures:
                del self._pictures[user]
                pending += self._users[user]

    def _sources(self, number: int) -> list[int]:
        """The frames that this one is predicted or concealed from."""
        frame = self._frames.get(number)
        if frame is None or frame.past is None:
            return [number - 1] if number and (frame is None or frame.lacking) else []
        if frame.future is None:
            return [frame.past]
        return [frame.past, frame.future if frame.future in self._frames else frame.past]

    def _decode(self, number: int) -> list[Picture]:
        frame, sources = self._frames.get(number), self._sources(number)
        for source in sources:
            self._users[source].add(number)
        pictures: list[Picture] = []
        for view in range(len(self._clip.components)):
            near = [self._pictures[source][view] for source in sources]
            slices = [data for _, data in sorted(frame.slices[view].items())] if frame else []
            past = near[:1] if frame and frame.past is not None else []
            future = near[1] if len(near) > 1 else None
            decoded = decode_picture(slices, self._clip.size, past + pictures[-1:], future)
            if not decoded.lost_share:
                pictures.append(decoded.picture)
            elif near := near or pictures[-1:]:
                pictures.append(decoded.patched(mean_picture(near[0], future) if future else near[0]))
            else:
                pictures.append(conceal_spatially(decoded))
        return pictures


@memoised
def _parse(payload: bytes) -> tuple[int, int, int | None, int | None, int, int, bytes]:
    """The frame, the view, the two references, the first macroblock and their count, and the slice."""
    frame, rest = split_varint(payload)
    view, rest = split_varint(rest)
    back, rest = split_varint(rest)
    ahead, data = split_varint(rest)
    first, count, _ = unwrap_slice(data)
    return frame, view, frame - back if back else None, frame + ahead if ahead else None, first, count, data
