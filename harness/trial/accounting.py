"""The columns of results.csv that follow from the packets alone."""

from typing import Any

import numpy as np

from harness.trial.cell import Cell
from harness.trial.delivery import Delivery
from harness.trial.sending import Sent

RATE_TOLERANCE = 0.05
_PEAK_SECONDS = 0.2


def meets(kbps: float, target_kbps: float) -> bool:
    return abs(kbps / target_kbps - 1) <= RATE_TOLERANCE


class Account:
    """Where the bytes of one cell went, and how many of them a trial lost."""

    def __init__(self, cell: Cell, sent: Sent) -> None:
        self._sizes = sizes = np.array([len(payload) for payload in sent.payloads], np.int64)
        views, on_wire = np.array(sent.views, np.int64), sizes + cell.header_bytes
        busiest = max(np.unique(views[views >= 0]), key=lambda view: on_wire[views == view].sum(), default=-1)
        counted = (views < 0) | (views == busiest)
        redundancy = int(sizes[counted & np.array(sent.redundant, np.bool_)].sum())
        video = int(sizes[counted].sum()) - redundancy
        premium = int(on_wire[counted & np.array(sent.premium, np.bool_)].sum())
        clip = cell.clip
        to_kbps = 1 / (125 * clip.seconds)
        times = None if sent.times is None else np.array(sent.times)[counted] / clip.fps
        self._columns: dict[str, Any] = {
            "kbps": sent.cost * to_kbps,
            "rate_met": meets(sent.cost * to_kbps, cell.target_kbps),
            "video_kbps": video * to_kbps,
            "redundancy_kbps": redundancy * to_kbps,
            "header_kbps": (sent.cost - video - redundancy) * to_kbps,
            "feedback_kbps": 0.0,
            "peak_kbps": None if times is None else peak_kbps(times, on_wire[counted]),
            "premium_share": premium / max(1, int(on_wire[counted].sum())),
            "rtt_ms": None if cell.deadline is None else cell.rtt_ms,
            **_delays(cell, sent),
        }

    def columns(self, delivery: Delivery) -> dict[str, Any]:
        """The columns of one trial."""
        offered, missed = self._sizes[delivery.offered], self._sizes[delivery.offered & ~delivery.arrived]
        return self._columns | {
            "packets_sent": offered.size,
            "packets_lost": int(delivery.lost.sum()),
            "packets_late": int(delivery.late.sum()),
            "byte_loss": int(missed.sum()) / max(1, int(offered.sum())),
        }


def peak_kbps(seconds: Any, sizes: Any) -> float:
    """The highest rate in any 200 ms, of packets sent at these times."""
    order = np.argsort(seconds, kind="stable")
    times, total = seconds[order], np.append(0, sizes[order].cumsum())
    windows = total[times.searchsorted(times + _PEAK_SECONDS - 1e-9)] - total[:-1]
    return float(windows.max(initial=0) / (125 * _PEAK_SECONDS))


def _delays(cell: Cell, sent: Sent) -> dict[str, float | None]:
    """How long the scheme makes a frame wait. One with feedback may use all that the deadline leaves."""
    structure: float | None = sent.structure_delay
    fec: float | None = sent.fec_delay
    if cell.scheme.feedback:
        structure, fec, total = None, None, cell.slack * cell.clip.fps
    elif (delay := sent.delay) is not None:
        structure = delay - (fec or 0) if structure is None else structure
        fec, total = delay - structure, delay
    else:
        total = None
    frames = {"delay_ms": total, "structure_delay_ms": structure, "fec_delay_ms": fec}
    return {name: None if n is None else round(1000 * n / cell.clip.fps, 6) for name, n in frames.items()}
