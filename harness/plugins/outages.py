"""How often a Reed-Solomon block fails when bursts last a time, and its packets are spread over a window."""

import functools
from typing import NamedTuple

import numpy as np

from harness.plugins.loss_model import Floats, GilbertElliott, spaced
from harness.transport.reed_solomon import MAX_SYMBOLS


class Window(NamedTuple):
    """The ``seconds`` from a block's first packet to its last, where the bad state lasts ``burst``."""

    model: GilbertElliott
    burst: float
    seconds: float

    @property
    def loss_rate(self) -> float:
        return self.model.loss_rate

    def failure_chances(self, sources: int) -> Floats:
        """The chance of failure with 0, 1, 2 ... parity packets. Without parity all leave at one instant.

        The interleaved codes of a long block meet the same bursts, so one stands for all.
        """
        codes = 1 if sources <= MAX_SYMBOLS // 2 else -(-2 * sources // MAX_SYMBOLS)
        own, model = -(-sources // codes), self.model
        parity = np.arange((MAX_SYMBOLS - own) * codes + 1) // codes
        chances = _tails(self)[own + parity - 1, parity]
        whole = (1 - model.bad_share) * (1 - model.good) ** own + model.bad_share * (1 - model.bad) ** own
        chances[0] = 1 - whole
        return chances


@functools.lru_cache(maxsize=16)
def _tails(window: Window) -> Floats:
    """[n - 1, j]: the chance that more than j of n packets are lost."""
    model = window.model
    chains = [spaced(model, window.burst, window.seconds / max(1, n)) for n in range(MAX_SYMBOLS)]
    p, r = np.array([(chain.p, chain.r) for chain in chains]).T[..., None]
    table = np.zeros((2, MAX_SYMBOLS, MAX_SYMBOLS + 1))  # by state, n - 1 and count of losses
    table[:, :, 0] = [[1 - model.bad_share], [model.bad_share]]
    for sent in range(MAX_SYMBOLS):
        live = table[:, sent:, : sent + 2]
        moved = live[0] * p[sent:] - live[1] * r[sent:]
        for state, loss, change in ((live[0], model.good, -moved), (live[1], model.bad, moved)):
            state += change
            lost = state * loss
            state -= lost
            state[:, 1:] += lost[:, :-1]
    return np.asarray(table.sum(axis=0)[:, :0:-1].cumsum(axis=1)[:, ::-1].clip(0, 1))
