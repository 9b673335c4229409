"""The columns of results.csv that follow from the packets alone."""

from typing import Any

import numpy as np

from harness.trial.cell import Cell
from harness.trial.network import Delivery
from harness.trial.sending import Sent

RATE_TOLERANCE = 0.05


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
        self.columns: dict[str, Any] = {
            "kbps": sent.cost * to_kbps,
            "rate_met": abs(sent.cost * to_kbps / cell.target_kbps - 1) <= RATE_TOLERANCE,
            "video_kbps": video * to_kbps,
            "redundancy_kbps": redundancy * to_kbps,
            "header_kbps": (sent.cost - video - redundancy) * to_kbps,
            "premium_share": premium / max(1, int(on_wire[counted].sum())),
            "structure_delay_ms": _milliseconds(sent.structure_delay, clip.fps),
            "fec_delay_ms": _milliseconds(sent.fec_delay, clip.fps),
        }

    def losses(self, delivery: Delivery) -> dict[str, Any]:
        """What one trial sent and lost."""
        return {
            "packets_sent": int(delivery.offered.sum()),
            "packets_lost": int(delivery.lost.sum()),
            "byte_loss": int(self._sizes[delivery.lost].sum())
            / max(1, int(self._sizes[delivery.offered].sum())),
        }


def _milliseconds(frames: int | None, fps: float) -> float | None:
    return None if frames is None else 1000 * frames / fps
