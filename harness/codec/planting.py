"""x264 contexts that stay open, and are given the references of each picture by overwriting their own.

Of its earlier work, x264 consults only the motion of the nearest references. Each call leaves them none,
as grey I pictures have, or restores that of its own chain. So its bytes do not depend on what the context
coded before.
"""

import contextlib
import itertools
from collections import deque
from collections.abc import Iterator, Sequence

from harness.codec import beginnings
from harness.codec.encoder import Run
from harness.codec.libx264 import Encoder, Output
from harness.codec.rewrite import HeaderRewriter
from harness.codec.syntax import MAX_QP, Kind
from harness.storage.memo import shortcuts_allowed
from harness.video.picture import Picture
from harness.video.spill import Plane

_MOST_CONTEXTS, _MOST_PIXELS = 12, 9_000_000  # of those kept. A pixel takes about 30 bytes
# Up to here x264 sends some macroblocks raw, behind a padding bit that follows its count of pictures. White
# noise can bring that about at a coarser QP, where the bit then varies, but no size or pixel does.
_PCM_QP = 12

Coded = tuple[list[bytes], Picture | None]
"""A picture's NAL units or slices, and x264's reconstruction if that is from the true references."""


class Context:
    """Codes pictures of one size that have one number of references.

    A ``quick`` one overwrites their motion too, if it finds that. It then needs no grey picture before a
    chain, and takes a chain up where it departs from an earlier one. The bytes are the same.
    """

    def __init__(self, size: tuple[int, int], settings: str, references: int, quick: bool) -> None:
        self._encoder, self._grey = Encoder(size, settings), Picture.grey(*size)
        self._held: deque[Output] = deque(maxlen=references)  # what x264 predicts from, the newest first
        while len(self._held) < references:
            if output := self._feed_grey():
                self._held.appendleft(output)
        self.rewriter = HeaderRewriter(self._held[-1].nals)
        self._settings, self._still = settings, self._held[0].stillness() if quick else None

    def chain(self, run: Run) -> Sequence[Coded]:
        """A picture from ``past``, or an I picture; then each from the one before and any ``beside`` it."""
        targets, qps, past, _, beside = run
        keys = [] if self._still is None else beginnings.keys_of(self._settings, targets, qps, past, beside)
        units, motion = beginnings.longest(keys)
        if first := len(units):
            past = [units[-1][1], *beside[first - 1 : first]]
        for number in range(first, len(targets)):
            if number == first and past:
                self._start_from(past, motion)
            elif number and beside:
                self._held[1].plant(beside[number - 1])
            kind: Kind = "P" if past or number else "I"
            self._hold(self._encoder.feed(targets[number], kind, qps[number]))
            output = self._held[0]
            units.append((output.nals, output.picture()))
            if keys:
                beginnings.note(keys[number], *units[-1], output.motion.copy() if kind == "P" else None)
        return units

    def between(self, runs: Sequence[Run]) -> list[Coded]:
        """B pictures. x264 is then one picture behind what it is fed: the next of them, or a grey one."""
        self._hold(self._encoder.feed(runs[0].targets[0], "B", runs[0].qps[0]))
        units: list[Coded] = []
        planted: list[Picture] = []
        for run, after in zip(runs, [*runs[1:], None], strict=True):
            assert run.future
            self._hold(self._feed_grey())
            before, planted = [None, *planted], [run.future, *run.past]
            for held, picture, there in itertools.zip_longest(self._held, planted, before[: len(planted)]):
                if picture is not there:  # often the future of one is the past of the next
                    held.plant(picture)
            output = self._encoder.feed(after.targets[0], "B", after.qps[0]) if after else self._feed_grey()
            assert output
            units.append((output.nals, output.picture()))
        return units

    def _start_from(self, past: Sequence[Picture], motion: Plane | None) -> None:
        """Make x264 hold these references, the first as a P picture with that ``motion`` if there is any."""
        if motion is not None or self._still is None:
            self._hold(self._feed_grey("I" if motion is None else "P"))
        for held, picture in zip(self._held, past, strict=True):
            held.plant(picture)
        if self._still is not None:
            self._held[0].motion[:] = self._still if motion is None else motion

    def _feed_grey(self, kind: Kind = "I") -> Output | None:
        return self._encoder.feed(self._grey, kind, MAX_QP, hasty=True)

    def _hold(self, output: Output | None) -> None:
        assert output
        self._held.appendleft(output)


_kept: dict[tuple[tuple[int, int], str], Context] = {}


def can_share(finest_qp: int) -> bool:
    """Whether pictures may be coded in a context that codes others too."""
    return finest_qp > _PCM_QP and shortcuts_allowed()


@contextlib.contextmanager
def context(size: tuple[int, int], settings: str, references: int, finest_qp: int) -> Iterator[Context]:
    """A context for the caller alone. It is kept for the next one, unless its work was cut short."""
    reused = can_share(finest_qp)
    own = _kept.pop((size, settings), None) if reused else None
    own = own or Context(size, settings, references, quick=reused)
    yield own
    if reused:
        _kept[size, settings] = own
    while len(keys := list(_kept)) > _MOST_CONTEXTS or sum(w * h for (w, h), _ in keys) > _MOST_PIXELS:
        _kept.pop(keys[0], None)
