"""What the trials of one cell remember of each other's work."""

import contextlib
from collections.abc import Iterator

from harness.storage import memo
from harness.tracks import TRACKS
from harness.trial.cell import Cell
from harness.video.spill import resident_bytes

_BATCH_BYTES = 64 << 20
_FEWEST_CLIPS, _MOST_CLIPS = 3, 16  # that those bytes must have room for, and that a batch may add


class Memory:
    """The work without loss, for good; and on a small clip that of a batch's first trials, until it ends.

    A short clip has few packets, so many of its trials begin with the same loss.
    """

    def __init__(self, cell: Cell) -> None:
        (width, height), pictures = (
            cell.clip.size,
            cell.clip.frames * len(TRACKS[cell.scheme.track].components),
        )
        small = _FEWEST_CLIPS * pictures * width * height * 3 // 2 <= _BATCH_BYTES
        self._shares = small and cell.scheme.track != "multiview"  # there, each viewer adds lasting work
        self._memo: memo.Memo = {}
        self._lasting = self._bytes = 0

    @contextlib.contextmanager
    def without_loss(self) -> Iterator[None]:
        with memo.using(self._memo, learn=True):
            yield
        self._lasting = len(self._memo)

    @contextlib.contextmanager
    def in_trial(self) -> Iterator[None]:
        room = self._bytes < _BATCH_BYTES and len(self._memo) < _MOST_CLIPS * self._lasting
        before, learn = resident_bytes(), self._shares and room
        with memo.using(self._memo, learn=learn):
            yield
        self._bytes += learn * (resident_bytes() - before)

    def end_batch(self) -> None:
        """Forget what trials added."""
        self._bytes = 0
        while len(self._memo) > self._lasting:
            self._memo.popitem()
