"""The hook specifications. An implementation names only the arguments that it needs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from harness.plugins.channel import ChannelInfo

PROJECT = "stereobench"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


class ChannelHooks:
    """What a channel implements. ``caveats`` is optional."""

    @_hookspec(firstresult=True)
    def losses(
        self, trial: int, path: int, count: int, seed: int, rng: np.random.Generator
    ) -> NDArray[np.bool_] | None:
        """The fate of the first ``count`` packets on ``path`` in ``trial``: True where lost.

        ``rng`` is seeded from ``seed``, ``trial`` and ``path``. Asking for more packets must extend the
        answer and never change it, or two schemes would not meet the same losses.
        """

    @_hookspec(firstresult=True)
    def describe(self) -> ChannelInfo | None:
        """The channel's loss model and provenance."""

    @_hookspec(firstresult=True)
    def caveats(self, trials: int, paths: int, count: int, seed: int) -> list[str] | None:
        """Warnings about drawing ``count`` packets a path and trial, such as that trials overlap."""
