"""The model by which a channel describes itself to the schemes that adapt to it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class GilbertElliott:
    """A two-state Markov chain of packet losses.

    ``p`` is the probability of going from the good state to the bad one and ``r`` that of going back.
    ``good`` and ``bad`` are the probabilities of losing a packet in each state.
    """

    p: float
    r: float
    good: float = 0.0
    bad: float = 1.0

    @classmethod
    def independent(cls, loss: float) -> "GilbertElliott":
        """The chain whose losses are independent, each with probability ``loss``."""
        return cls(p=loss, r=1 - loss)

    @property
    def bad_share(self) -> float:
        """The stationary probability of the bad state."""
        return self.p / (self.p + self.r) if self.p else 0.0

    @property
    def loss_rate(self) -> float:
        """The long-run share of packets lost."""
        return (1 - self.bad_share) * self.good + self.bad_share * self.bad

    @property
    def mean_burst(self) -> float:
        """The mean length of a run of consecutive losses: 0 without loss, infinite if a run never ends."""
        after_good = (1 - self.p) * self.good + self.p * self.bad
        after_bad = self.r * self.good + (1 - self.r) * self.bad
        ends = (1 - self.bad_share) * self.good * (1 - after_good)
        ends += self.bad_share * self.bad * (1 - after_bad)
        if not self.loss_rate:
            return 0.0
        return self.loss_rate / ends if ends else float("inf")

    def assuming(self, loss: float | None) -> "GilbertElliott":
        """The channel as a sender sees it who believes that it loses ``loss``; itself for ``None``.

        The memory (the correlation of one loss with the next) is kept, so independent stays independent.
        """
        if loss is None:
            return self
        if not 0 < self.loss_rate < 1:
            return self.independent(loss)
        forgetting = min(1.0, 1 / (self.mean_burst * (1 - self.loss_rate)))
        return GilbertElliott(p=loss * forgetting, r=(1 - loss) * forgetting)

    def seen_every(self, stride: float) -> "GilbertElliott":
        """The chain that a block meets if it has one packet in every ``stride``, which need not be whole."""
        whole, fraction = divmod(stride, 1)
        memory = 1 - self.p - self.r
        forgetting = 1 - memory ** int(whole) * (1 - fraction + fraction * memory)
        bad = self.bad_share
        return GilbertElliott(bad * forgetting, (1 - bad) * forgetting, self.good, self.bad)

    def block_failures(
        self, sources: int, most_parity: int, failure: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """For 0, 1, 2 ... parity packets: the chance that a block fails, and the share of sources left lost.

        Both come from the exact distribution of losses, and end at ``most_parity`` or where the chance falls
        below 1e-7. Any ``sources`` packets restore the block, unless ``failure`` describes a weaker code: its
        row e is the chance that lost sources stay lost when e more arrive, and the share that do.
        """
        from harness.transport.loss_counts import block_failures

        table, out = np.zeros((2, sources + most_parity + 2, 2)), np.zeros((most_parity + 1, 2))
        table[0, 0] = 1 - self.bad_share, self.bad_share
        chain = float(self.p), float(self.r), float(self.good), float(self.bad)
        done = block_failures(chain, sources, np.zeros((0, 2)) if failure is None else failure, table, out)
        return out[:done, 0], out[:done, 1] / sources


def spaced(model: GilbertElliott, burst: float | None, spacing: float) -> GilbertElliott:
    """The chain met by packets ``spacing`` seconds apart, if the bad state lasts ``burst`` seconds."""
    share = model.bad_share
    if burst is None or not 0 < share < 1:
        return model
    forgetting = -math.expm1(-spacing / (burst * (1 - share)))
    return replace(model, p=share * forgetting, r=(1 - share) * forgetting)
