"""The model by which a channel describes itself to the schemes that adapt to it."""

from dataclasses import dataclass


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
