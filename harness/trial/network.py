"""Between sender and receiver: which packets go to a receiver, on which path, and which are lost."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.plugins.configured import Link
from harness.tracks import viewer_path
from harness.trial.cell import Cell
from harness.trial.sending import Sent

Flags = NDArray[np.bool_]
ORDEAL_TRIALS = (4, 8, 16)


@dataclass(frozen=True)
class Delivery:
    """One trial, as flags over all the packets. ``viewer`` is empty outside the multiview track."""

    offered: Flags
    lost: Flags
    viewer: tuple[int, ...]

    @property
    def identity(self) -> tuple[bytes, tuple[int, ...]]:
        """What the receiver's result depends on."""
        return np.packbits(self.offered & ~self.lost).tobytes(), self.viewer


class Network:
    """Draws the trials of one cell."""

    def __init__(self, cell: Cell, sent: Sent, link: Link, *, shared: bool) -> None:
        self._cell, self._clip, self._link, self._shared = cell, cell.clip, link, shared
        paths = np.array(sent.paths, np.int64)
        self._on_path = {int(n): paths == n for n in np.unique(paths)}
        self._premium = np.array(sent.premium, np.bool_)
        self._views, self._frames = np.array(sent.views, np.int64), np.array(sent.frames, np.int64)

    def trial(self, number: int) -> Delivery:
        """The fate of every packet. A premium packet takes its place in the trace, and is not lost."""
        offered, viewer = self._audience(number)
        return Delivery(offered, self._losses(number, offered), viewer)

    def ordeals(self) -> list[Delivery]:
        """Ever harsher deliveries, from which to measure a bad outcome: the losses of several trials at once.

        A channel that leaves nothing to luck has none.
        """
        offered, viewer = self._audience(0)
        draws = np.array([self._losses(number, offered) for number in range(max(ORDEAL_TRIALS))])
        if self._cell.channel.loss_rate in (0, 1) and (draws == draws[0]).all():
            return []
        every_other = offered & ~self._premium & (offered.cumsum() % 2 == 0)
        losses = [*(draws[:trials].any(axis=0) for trials in ORDEAL_TRIALS), draws.any(axis=0) | every_other]
        return [Delivery(offered, np.asarray(lost), viewer) for lost in losses]

    def sides(self) -> list[Delivery]:
        """For a scheme with several paths, a delivery for each in which only that path works."""
        offered, viewer = self._audience(0)
        paths = self._on_path.values()
        return [Delivery(offered, offered & ~kept, viewer) for kept in paths if len(paths) > 1]

    def queues(self, offered: Flags) -> dict[int, NDArray[np.int64]]:
        """The indices of the packets on each path of the channel, in the order of sending."""
        queues = {n: np.flatnonzero(offered & packets) for n, packets in self._on_path.items()}
        if not self._shared or not queues:
            return queues
        # Each description is spread evenly over the one path.
        times = np.concatenate(
            [(np.arange(queue.size) + 0.5) / max(1, queue.size) for queue in queues.values()]
        )
        return {0: np.concatenate(list(queues.values()))[np.argsort(times, kind="stable")]}

    def extent(self) -> tuple[int, int]:
        """How many paths of the channel a trial uses, and the most packets on one."""
        queues = self.queues(self._audience(0)[0])
        return max(queues, default=0) + 1, max((queue.size for queue in queues.values()), default=0)

    def _losses(self, trial: int, offered: Flags) -> Flags:
        lost = np.zeros_like(offered)
        for path, packets in self.queues(offered).items():
            lost[packets] = self._link.losses(self._cell.seed, trial, path, packets.size)
        return lost & ~self._premium

    def _audience(self, trial: int) -> tuple[Flags, tuple[int, ...]]:
        if self._cell.scheme.track != "multiview":
            return np.ones(self._views.size, np.bool_), ()
        viewer = viewer_path(self._clip, self._cell.seed, trial)
        everyone = self._views < 0
        return everyone | (np.array(viewer)[np.where(everyone, 0, self._frames)] == self._views), viewer
