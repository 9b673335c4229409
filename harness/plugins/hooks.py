"""The hook specifications. An implementation names only the arguments that it needs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from harness.plugins.channel import ChannelInfo
    from harness.plugins.ends import Port, Receiver, Sender
    from harness.plugins.job import Job, Received
    from harness.transport.packets import Recovered, Transmission
    from harness.transport.route import Timing
    from harness.video.picture import Picture

PROJECT = "stereobench"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


class SchemeHooks:
    """What a scheme implements: the first three hooks or, if it has feedback, the last two."""

    @_hookspec(firstresult=True)
    def encode(self, job: Job, qp: float) -> Any:
        """Code ``job.source``. The result is any object whose ``reconstruction`` maps each component to the
        pictures that a receiver shows when nothing is lost.

        If the implementation takes ``qp``, the harness calls it and ``packetise`` with one fractional QP
        after another until the rate is met. Without ``qp`` it is called once and must meet the rate itself.
        """

    @_hookspec(firstresult=True)
    def packetise(self, encoded: Any, job: Job) -> Transmission | None:
        """Turn the result of ``encode`` into packets and an out-of-band header."""

    @_hookspec(firstresult=True)
    def recover(self, received: Received) -> Recovered | None:
        """Make every frame from what arrived. Runs on a fresh instance, perhaps on another machine."""

    @_hookspec(firstresult=True)
    def sender(self, job: Job, port: Port, qp: float) -> Sender | None:
        """A new sender for one trial. ``job.source`` is empty: frames come as they are captured.

        If the implementation takes ``qp``, the harness finds the one at which the mean trial meets the rate.
        """

    @_hookspec(firstresult=True)
    def receiver(self, port: Port) -> Receiver | None:
        """A new receiver for one trial."""


class MetricHooks:
    """What a metric implements."""

    @_hookspec(firstresult=True)
    def measure(self, originals: list[Picture], shown: list[Picture]) -> Any:
        """A number for each frame of one view. The pictures have no padding.

        A metric that declares its ``reach`` may be given only some stretches of the clip, joined.
        """


class ChannelHooks:
    """What a channel implements. ``timing`` and ``caveats`` are optional."""

    @_hookspec(firstresult=True)
    def losses(
        self, trial: int, path: int, count: int, seed: int, rng: np.random.Generator
    ) -> NDArray[np.bool_] | None:
        """The fate of the first ``count`` packets on ``path`` in ``trial``: True where lost.

        ``rng`` is seeded from ``seed``, ``trial`` and ``path``. Asking for more packets must extend the
        answer and never change it, or two schemes would not meet the same losses.
        """

    @_hookspec(firstresult=True)
    def timing(
        self, trial: int, path: int, count: int, seconds: float, seed: int, rng: np.random.Generator
    ) -> Timing | None:
        """What the channel does beyond ``losses``, to ``count`` packets in a trial of ``seconds``.

        Asking for more of either must extend the answer and never change it.
        """

    @_hookspec(firstresult=True)
    def describe(self) -> ChannelInfo | None:
        """The channel's loss model and provenance."""

    @_hookspec(firstresult=True)
    def caveats(
        self, trials: int, paths: int, count: int, seed: int, deadline: float | None
    ) -> list[str] | None:
        """Warnings about drawing ``count`` packets a path and trial, such as that a path is not used.

        ``deadline`` is the run's shortest in seconds, if it has any.
        """
