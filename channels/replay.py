"""Replaying a trace, each trial from a start of its own."""

import os
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harness import Channel, ChannelInfo, GilbertElliott, InputError, Timing, hookimpl
from traces import Trace, TraceError, fit_gilbert_elliott, is_stand_in, original_name

# Fractions of the trace in units of 2^-64, so that every platform finds the same offsets.
_GOLDEN = 0x9E3779B97F4A7C15  # (sqrt(5) - 1) / 2
_ROOT_TWO = 0x6A09E667F3BCC908  # sqrt(2) - 1

USUAL = 0.95  # the share of packets for whose delay a sender allows


def offset(packets: int, seed: int, trial: int, path: int) -> int:
    """Where a replay starts: at the fraction of (seed sqrt(2) + trial golden ratio + mirrored path).

    Multiples of the golden ratio are evenly spread however many are taken. The path's binary digits,
    mirrored at the point, put paths 0, 1, 2, 3 at 0, 1/2, 1/4, 3/4 of the trace from there.
    """
    mirrored = int(f"{path:064b}"[::-1], 2)
    return (int(seed) * _ROOT_TWO + int(trial) * _GOLDEN + mirrored) % 2**64 * packets >> 64


def expand(path: str) -> str:
    """A path with its ``~`` spelt out. Unlike pathlib, this raises for no text, however long or odd."""
    return os.path.expanduser(path)  # noqa: PTH111


class Replay(Channel):
    """The base of the channels that replay a trace: set ``name`` and implement ``load``."""

    def __post_init__(self) -> None:
        _ = self.trace  # bad input is refused before any work starts

    @classmethod
    def from_source(cls, target: str, options: dict[str, str]) -> Self:
        """For `claim`: the channel whose parameter ``source`` is the spec's target."""
        if "source" in options:
            raise InputError(f"'{target}' is the source already. Leave out source=.")
        return cls.from_options({"source": target, **options})

    def load(self) -> Trace:
        """Read the trace that the parameters name."""
        raise NotImplementedError

    @cached_property
    def trace(self) -> Trace:
        """The losses. ``bench trace`` describes and imports any channel that has this attribute."""
        try:
            return self.load()
        except TraceError as error:
            raise InputError(str(error)) from None

    @hookimpl
    def losses(self, trial: int, path: int, count: int, seed: int) -> NDArray[np.bool_]:
        return self.trace.losses[self._places(trial, path, count, seed)]

    @hookimpl
    def timing(self, trial: int, path: int, count: int, seed: int) -> Timing | None:
        delays = self.trace.delays
        return None if delays is None else Timing(delays=delays[self._places(trial, path, count, seed)])

    def _places(self, trial: int, path: int, count: int, seed: int) -> NDArray[np.int64]:
        packets = self.trace.packets
        return (offset(packets, seed, trial, path) + np.arange(count)) % packets

    @hookimpl
    def describe(self) -> ChannelInfo:
        trace = self.trace
        stand_in, original = is_stand_in(trace), original_name(trace)
        known = "generated stand-in" if stand_in else original and f"the original {original}"
        kind = known or trace.form or "replay"
        doubt = " (POLARITY GUESSED)" if trace.guessed else ""
        return ChannelInfo(
            model=GilbertElliott(*fit_gilbert_elliott(trace)),
            summary=f"{kind}, {trace.loss_rate:.2%} of {trace.packets:,} packets lost{doubt}",
            stand_in=stand_in,
            digest=trace.digest,
            packets=trace.packets,
            warnings=trace.warnings,
            jitter=trace.delay_within(USUAL),
        )
