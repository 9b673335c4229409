"""What ``bench trace info`` says of a channel in time: its link, its bursts and its jitter."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.plugins.configured import Link
from harness.transport.route import Timing
from traces.link import Chances

_SAMPLE_SECONDS, _SAMPLE_PACKETS = 60, 100_000
_CHANCE_KBIT = Timing.CHANCE_BYTES / 125
_SHARES = {"least": 0, "5%": 0.05, "median": 0.5, "95%": 0.95, "most": 1}


class Capacity:
    """A bottleneck over time: a recording from its start, or else a minute of the first trial."""

    def __init__(self, link: Link, timing: Timing) -> None:
        recording = getattr(link.channel, "chances", None)
        self.recorded = isinstance(recording, Chances) and recording.period >= 1000
        self.queue_bytes, self.mean_kbps = timing.queue_bytes, link.info.capacity_kbps or 0.0
        if isinstance(recording, Chances) and self.recorded:
            gain = self.mean_kbps * recording.period / (1000 * _CHANCE_KBIT * len(recording.times))
            self._times, self._gain, self.ms = recording.times, gain, recording.period
        else:
            self._times, self._gain, self.ms = np.asarray(timing.chances_ms), 1.0, 1000 * _SAMPLE_SECONDS

    @classmethod
    def of(cls, link: Link) -> "Capacity | None":
        timing = link.course(0, 0, 0, 1, _SAMPLE_SECONDS).timing
        return None if timing.chances_ms is None else cls(link, timing)

    def by_second(self) -> NDArray[np.float64]:
        """The kbit/s of each whole second."""
        passed = np.searchsorted(self._times, np.arange(1000, self.ms + 1, 1000), side="right")
        return np.asarray(np.diff(passed, prepend=0) * self._gain * _CHANCE_KBIT)

    def gaps(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The start and the length, in milliseconds, of each time without a chance."""
        kept = np.diff(np.floor(np.arange(len(self._times) + 1) * self._gain + 1e-9)) > 0
        edges = np.unique([0, *self._times[kept & (self._times <= self.ms)], self.ms])
        return edges[:-1], np.diff(edges)


def timing_facts(link: Link) -> dict[str, Any]:
    """The keys ``link``, ``burst_ms`` and ``jitter_ms``, each None where the channel has no such thing."""
    facts: dict[str, Any] = {"link": None, "jitter_ms": None}
    if capacity := Capacity.of(link):
        facts["link"] = {
            "capacity_kbps": capacity.mean_kbps,
            "kbps_by_second": _spread(capacity.by_second()),
            "longest_gap_ms": int(capacity.gaps()[1].max()),
            "seconds": capacity.ms / 1000 if capacity.recorded else None,
            "queue_bytes": capacity.queue_bytes if np.isfinite(capacity.queue_bytes) else None,
        }
    course = link.course(0, 0, 0, link.info.packets or _SAMPLE_PACKETS, _SAMPLE_SECONDS)
    if course.timing.delays is not None and not course.lost.all():
        facts["jitter_ms"] = _spread(1000 * course.timing.delays[~course.lost])
    return facts | {"burst_ms": link.info.burst and round(1000 * link.info.burst, 3)}


def timing_rows(facts: dict[str, Any]) -> dict[str, str]:
    """Those facts as lines of text, by their labels."""
    rows = {}
    if link := facts["link"]:
        rows["Capacity"] = f"{link['capacity_kbps']:,.0f} kbit/s"
        rows["By second"] = f"{_listed(link['kbps_by_second'])} kbit/s"
        rows["Longest gap"] = f"{link['longest_gap_ms']:,} ms"
        queue = "endless" if link["queue_bytes"] is None else f"{link['queue_bytes']:,.0f} bytes"
        rows["Queue"] = f"{queue}. What it drops depends on what is sent, and is not counted below"
    if facts["jitter_ms"]:
        rows["Jitter"] = f"{_listed(facts['jitter_ms'])} ms"
    elif facts["untimed"]:
        rows["Jitter"] = f"unknown. {facts['untimed']}"
    if facts["burst_ms"]:
        rows["Burst time"] = f"{facts['burst_ms']:g} ms on average. Below, packets are 10 ms apart"
    return rows


def _spread(values: NDArray[np.float64]) -> dict[str, float]:
    return {name: round(float(np.quantile(values, share)), 3) for name, share in _SHARES.items()}


def _listed(spread: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:,.0f}" for name, value in spread.items())
