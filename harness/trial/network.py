"""Between sender and receiver: which packets go to a receiver, on which path, and which are lost."""

import numpy as np
from numpy.typing import NDArray

from harness.plugins.configured import Link
from harness.tracks import viewer_path
from harness.transport.route import Route
from harness.trial.accounting import Account
from harness.trial.cell import Cell
from harness.trial.delivery import Delivery, Flags
from harness.trial.sending import Sent

ORDEAL_TRIALS = (4, 8, 16)


class Network:
    """Draws the trials of one cell whose scheme has no feedback."""

    def __init__(self, cell: Cell, sent: Sent, link: Link, *, shared: bool) -> None:
        self._cell, self._clip, self._link, self._shared = cell, cell.clip, link, shared
        self.columns = Account(cell, sent).columns
        paths = np.array(sent.paths, np.int64)
        self._on_path = {int(n): paths == n for n in np.unique(paths)}
        self._premium = np.array(sent.premium, np.bool_)
        self._draws = [np.frombuffer(draw, np.uint8) for draw in sent.premium_draws]
        self._views, self._frames = np.array(sent.views, np.int64), np.array(sent.frames, np.int64)
        self._sizes = np.array([len(payload) + cell.header_bytes for payload in sent.payloads], np.int64)
        self._seconds = np.array(sent.times) / self._clip.fps if cell.needs_times else None
        self._needed = np.array(sent.due, np.int64)

    def trial(self, number: int) -> Delivery:
        """The fate of every packet. A premium packet takes its place in the trace, and arrives in time."""
        return self._deliver(number, *self._audience(number))

    def ordeals(self) -> list[Delivery]:
        """Ever harsher deliveries, from which to measure a bad outcome: the losses of several trials at once.

        A channel that leaves nothing to luck has none.
        """
        offered, viewer = self._audience(0)
        trials = (self._deliver(number, offered, viewer) for number in range(max(ORDEAL_TRIALS)))
        draws = np.array([delivery.lost | delivery.late for delivery in trials])
        if self._cell.certain and (draws == draws[0]).all():
            return []
        every_other = offered & ~self._premium & (offered.cumsum() % 2 == 0)
        losses = [*(draws[:trials].any(axis=0) for trials in ORDEAL_TRIALS), draws.any(axis=0) | every_other]
        return [Delivery(offered, np.asarray(lost), viewer, np.zeros_like(offered)) for lost in losses]

    def sides(self) -> list[Delivery]:
        """For a scheme with several paths, a delivery for each in which only that path works."""
        offered, viewer = self._audience(0)
        paths = self._on_path.values()
        return [
            Delivery(offered, offered & ~kept, viewer, np.zeros_like(offered))
            for kept in paths
            if len(paths) > 1
        ]

    def queues(self, offered: Flags) -> dict[int, NDArray[np.int64]]:
        """The indices of the packets on each path of the channel, in the order of sending."""
        queues = {n: np.flatnonzero(offered & packets) for n, packets in self._on_path.items()}
        if self._shared and queues:  # each description is spread evenly over the one path
            places = [(np.arange(queue.size) + 0.5) / max(1, queue.size) for queue in queues.values()]
            merged = np.concatenate(list(queues.values()))
            queues = {0: merged[np.argsort(np.concatenate(places), kind="stable")]}
        if self._seconds is None:
            return queues
        return {n: queue[np.argsort(self._seconds[queue], kind="stable")] for n, queue in queues.items()}

    def extent(self) -> tuple[int, int]:
        """How many paths of the channel a trial uses, and the most packets on one."""
        queues = self.queues(self._audience(0)[0])
        return max(queues, default=0) + 1, max((queue.size for queue in queues.values()), default=0)

    def _deliver(self, trial: int, offered: Flags, viewer: tuple[int, ...]) -> Delivery:
        cell, lost, late = self._cell, np.zeros_like(offered), np.zeros_like(offered)
        timed = np.full(offered.size, np.nan) if self._seconds is not None and self._link.has_timing else None
        for path, packets in self.queues(offered).items():
            if self._seconds is None or timed is None:
                lost[packets] = self._link.losses(cell.seed, trial, path, packets.size)
                continue
            times = self._seconds[packets]
            seconds = max(cell.seconds, times.max(initial=0))
            route = Route(self._link.course(cell.seed, trial, path, packets.size, seconds), cell.rtt / 2)
            arrivals = np.array(list(map(route.carry, times.tolist(), self._sizes[packets].tolist())), float)
            lost[packets], late[packets] = np.isnan(arrivals), cell.is_late(arrivals, self._needed[packets])
            timed[packets] = arrivals
        premium = self.premium(trial)
        if self._seconds is not None and timed is not None:
            timed = np.where(premium & (lost | late), self._seconds + cell.rtt / 2, timed)
        return Delivery(offered, lost & ~premium, viewer, late & ~premium, timed)

    def premium(self, trial: int) -> Flags:
        """Which packets travel in the lossless class."""
        if not self._draws:
            return self._premium
        return np.unpackbits(self._draws[trial % len(self._draws)], count=self._premium.size).view(np.bool_)

    def _audience(self, trial: int) -> tuple[Flags, tuple[int, ...]]:
        if self._cell.scheme.track != "multiview":
            return np.ones(self._views.size, np.bool_), ()
        viewer = viewer_path(self._clip, self._cell.seed, trial)
        everyone = self._views < 0
        return everyone | (np.array(viewer)[np.where(everyone, 0, self._frames)] == self._views), viewer
