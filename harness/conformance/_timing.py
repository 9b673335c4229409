"""The checks of when a scheme says that its packets are ready and needed."""

import dataclasses
import functools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from harness.conformance._marks import frames_seen, marked
from harness.conformance._subject import Check
from harness.errors import InputError, Skip
from harness.plugins.configured import Link
from harness.storage import memo
from harness.trial.cell import Cell
from harness.trial.delivery import Delivery, Flags
from harness.trial.network import Network
from harness.trial.receiving import Receiver
from harness.trial.scoring import Shown
from harness.trial.sending import Sent, send

_SHORT_WAIT = 2  # frames
_MOST_CUTS = 12
_NO_TIMES = (
    "not tried: some of its packets do not say when they are ready and needed, so it cannot run under a "
    "deadline or on a channel in time"
)


class TimingSubject:
    """A scheme on the cell of its other checks, which ``sent`` transmits, and on a marked copy of it."""

    def __init__(self, cell: Cell, link: Link, sent: Callable[[], Sent]) -> None:
        self._cell, self._link, self._sent = cell, link, sent

    def checks(self) -> list[Check]:
        return [
            ("the packets' times are true", self._times_are_true),
            ("they are true under a short deadline too", self._holds_under_a_deadline),
        ]

    @functools.cached_property
    def _marked(self) -> Cell:
        return marked(self._cell)

    def _times_are_true(self) -> str | None:
        if self._sent().derived_delay is None:
            return _NO_TIMES
        _Claims(self._cell, self._sent(), self._link).try_needed()
        return self._try_marked(self._marked, "not tried on a clip with marked frames")

    def _holds_under_a_deadline(self) -> str | None:
        if self._sent().derived_delay is None:
            return "not tried"
        deadline = float(np.ceil(self._cell.rtt_ms / 2 + 1000 * _SHORT_WAIT / self._cell.clip.fps))
        cell = dataclasses.replace(self._marked, deadline_ms=deadline)
        return self._try_marked(cell, f"skipped at {deadline:.0f} ms")

    def _try_marked(self, cell: Cell, if_skipped: str) -> str | None:
        try:
            claims = _Claims(cell, send(cell), self._link)
        except Skip as skip:
            return f"{if_skipped}: {skip}"
        claims.try_ready()
        claims.try_needed()
        return None


class _Claims:
    """What one transmission says of its times."""

    def __init__(self, cell: Cell, sent: Sent, link: Link) -> None:
        derived, declared = sent.derived_delay, sent.declared_delay
        if derived is None:
            raise InputError("on another clip, some of its packets do not say when they are ready and needed")
        if None not in (sent.structure_delay, sent.fec_delay) and (declared or 0) < derived - 1e-9:
            raise InputError(
                f"it declares a delay of {declared} frames, but a packet is sent {derived:g} frames after "
                "the first frame that needs it. Leave out fec_delay, and it follows from the packets"
            )
        self._cell, self._receiver, self._memo = cell, Receiver(cell, sent), memo.Memo()
        self._times, self._needed = np.array(sent.times), np.array(sent.due)
        network = Network(cell, sent, link, shared=False)
        self._deliveries = [*map(network.trial, range(3)), *network.sides()]
        self._shown(self._deliveries[0].offered, self._deliveries[0], self._memo, learn=True)

    def try_ready(self) -> None:
        """From the packets sent before a frame of a marked clip is captured, nothing of it can be shown."""
        for delivery in {delivery.viewer: delivery for delivery in self._deliveries}.values():
            for frame in _some(np.arange(1, self._cell.clip.frames)):
                shown = self._shown(delivery.offered & (self._times < frame), delivery, self._memo)
                seen = frames_seen(self._cell, [picture for part in shown.values() for picture in part])
                if seen and seen[-1] >= frame:
                    raise InputError(
                        f"frame {seen[-1]} was decoded from packets sent before frame {frame} is captured. "
                        "A packet's ready is the last frame that its bytes depend on"
                    )

    def try_needed(self) -> None:
        """Whatever else is lost, the packets first needed by a frame change none before it."""
        for arrived, delivery, cuts in self._losses(_some(np.unique(self._needed[self._needed > 0]))):
            known = dict(self._memo)
            whole = self._shown(arrived, delivery, known, learn=True)
            for frame in cuts:
                part = self._shown(arrived & (self._needed < frame), delivery, known)
                for name, pictures in whole.items():
                    if changed := [n for n in range(frame) if pictures[n] != part[name][n]]:
                        when = "" if (arrived == delivery.offered).all() else "when others are lost, "
                        raise InputError(
                            f"{when}frame {changed[0]} of {name} depends on packets that say they are not "
                            f"needed before frame {frame}. A packet's needed is the first frame that it can "
                            "change: by prediction, by concealment, or by helping to repair another packet"
                        )

    def _losses(self, cuts: list[int]) -> Iterator[tuple[Flags, Delivery, list[int]]]:
        """No loss, single ones that any parity repairs, and the channel's, each with the cuts to try."""
        first = self._deliveries[0]
        yield first.offered, first, cuts
        singles: dict[int, list[int]] = {}
        for frame in cuts:
            if (early := np.flatnonzero((self._needed < frame) & first.offered)).size:
                latest = early[self._needed[early] == self._needed[early].max()]
                for lost in {early[0], latest[0], latest[latest.size // 2], latest[-1]}:
                    singles.setdefault(int(lost), []).append(frame)
        for packet, frames in singles.items():
            yield first.offered & (np.arange(first.offered.size) != packet), first, frames
        yield from ((delivery.arrived, delivery, cuts) for delivery in self._deliveries)

    def _shown(self, arrived: Flags, delivery: Delivery, known: memo.Memo, *, learn: bool = False) -> Shown:
        with memo.using(known, learn=learn):
            return self._receiver.recover(arrived, delivery.viewer).pictures


def _some(frames: NDArray[np.int64]) -> list[int]:
    """All of a short clip's frames. Of a long one's, the first few and others at random."""
    later = np.random.default_rng(0).permutation(frames[_MOST_CUTS // 2 :])
    return sorted(map(int, [*frames[: _MOST_CUTS // 2], *later[: _MOST_CUTS // 2]]))
