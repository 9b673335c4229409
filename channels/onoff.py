"""Channels on which a path delivers everything or nothing."""

import re

import numpy as np
from numpy.typing import NDArray

from harness import Channel, ChannelInfo, GilbertElliott, InputError, hookimpl, param

_NO_LOSS = GilbertElliott.independent(0.0)


class Lossless(Channel):
    """Every packet arrives."""

    name = "lossless"

    @hookimpl
    def losses(self, count: int) -> NDArray[np.bool_]:
        return np.zeros(count, dtype=bool)

    @hookimpl
    def describe(self) -> ChannelInfo:
        return ChannelInfo(model=_NO_LOSS, summary="no loss")


class OnOff(Channel):
    """The kept paths deliver every packet, and the others none.

    The outage is unannounced: a scheme that adapts is told of the paths that work, which lose nothing.
    """

    name = "onoff"

    keep: str = param("0", "The paths that deliver, counted from 0 and joined by +")

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[0-9]{1,4}(\+[0-9]{1,4})*", self.keep):
            raise InputError(
                f"onoff: keep={self.keep} names no paths. Write keep=0, or keep=0+2 for several."
            )

    @hookimpl
    def losses(self, path: int, count: int) -> NDArray[np.bool_]:
        return np.full(count, path not in self._kept())

    @hookimpl
    def describe(self) -> ChannelInfo:
        paths = " and ".join(f"path {path}" for path in self._kept())
        return ChannelInfo(model=_NO_LOSS, summary=f"no loss on {paths}, total loss on any other")

    @hookimpl
    def caveats(self, paths: int) -> list[str]:
        if self._kept()[-1] < paths:
            return []
        return [f"Path {self._kept()[-1]} is kept but not used: paths count from 0 and end at {paths - 1}."]

    def _kept(self) -> list[int]:
        return sorted({int(path) for path in self.keep.split("+")})
