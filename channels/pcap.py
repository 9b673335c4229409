"""Replay of the losses of an RTP stream in a packet capture."""

import re
from functools import cached_property
from typing import Self

from channels.replay import Replay, expand
from harness import InputError, hookimpl, param
from traces import Capture, Trace, is_capture, read_capture, trace_names

_DURATION = re.compile(r"(\d{1,9}(?:\.\d*)?|\.\d+) ?(ms|s)", re.ASCII | re.IGNORECASE)


class Pcap(Replay):
    """Replays an RTP stream's losses and jitter. Write a pcap or pcapng file in place of a channel's name."""

    name = "pcap"

    source: str
    ssrc: int | None = param(None, "The stream's SSRC, such as 0x2E4216B4", at_least=0, at_most=2**32 - 1)
    stream: int | None = param(None, "The stream's number in bench trace info", at_least=1)
    deadline: str | None = param(None, "Packets later than this, such as 150ms, count as lost")
    clock: int | None = param(None, "The RTP clock in Hz", at_least=1, at_most=10**9)

    @classmethod
    def claim(cls, target: str, options: dict[str, str]) -> Self | None:
        if not is_capture(expand(target)) or (not options and target.lower() in trace_names()):
            return None
        return cls.from_source(target, options)

    @cached_property
    def capture(self) -> Capture:
        """The file as read. ``bench trace info`` lists its streams."""
        deadline = None if self.deadline is None else _seconds(self.deadline)
        path = expand(self.source)
        return read_capture(path, ssrc=self.ssrc, stream=self.stream, deadline=deadline, clock=self.clock)

    def load(self) -> Trace:
        return self.capture.trace

    @hookimpl
    def caveats(self, deadline: float | None) -> list[str]:
        if deadline is None:
            return []
        if self.capture.untimed:
            return [f"The capture gives its losses but no jitter. {self.capture.untimed}"]
        if (median := self.trace.delay_within(0.5)) <= deadline:
            return []
        return [
            f"Half of the capture's packets are delayed by {1000 * median:,.0f} ms or more. Check its RTP "
            "clock (clock=), and that the stream was sent in real time."
        ]


def _seconds(text: str) -> float:
    if not (match := _DURATION.fullmatch(text)):
        raise InputError(f"pcap: deadline={text} is no time with a unit. Write deadline=150ms or 0.15s.")
    return float(match[1]) / (1000 if match[2].lower() == "ms" else 1)
