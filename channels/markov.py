"""Channels that draw their losses at random: independent, and Gilbert-Elliott."""

import numpy as np
from numpy.typing import NDArray

from harness import Channel, ChannelInfo, GilbertElliott, InputError, Probability, hookimpl, param


class Independent(Channel):
    """Each packet is lost with the same probability, whatever happened to the others."""

    name = "iid"

    loss: Probability

    @hookimpl
    def losses(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        return rng.random(count) < self.loss

    @hookimpl
    def describe(self) -> ChannelInfo:
        summary = f"independent losses, {_percent(self.loss)}"
        return ChannelInfo(model=GilbertElliott.independent(self.loss), summary=summary)


class GilbertElliottChannel(Channel):
    """Bursts of losses from a two-state Markov chain: give loss and burst, or p and r."""

    name = "ge"

    loss: Probability | None = param(None, "The long-run share of packets lost")
    burst: float | None = param(None, "The mean number of consecutive losses", at_least=1)
    p: Probability | None = param(None, "The probability of going from the good state to the bad one")
    r: Probability | None = param(None, "The probability of going back")
    good: Probability | None = param(None, "With p and r, the loss probability in the good state (0)")
    bad: Probability | None = param(None, "With p and r, the loss probability in the bad state (100%)")

    def __post_init__(self) -> None:
        self._model()

    @hookimpl
    def losses(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        model = self._model()
        move, emit = rng.random((count, 2)).T  # a row a packet, so that more packets only add rows
        return np.asarray(emit < np.where(bad_states(model, move), model.bad, model.good))

    @hookimpl
    def describe(self) -> ChannelInfo:
        model = self._model()
        chain = ", ".join(f"{key}={_percent(getattr(model, key))}" for key in ("p", "r", "good", "bad"))
        summary = f"Gilbert-Elliott, loss={_percent(model.loss_rate)}, burst={model.mean_burst:.4g}, {chain}"
        return ChannelInfo(model=model, summary=summary)

    def _model(self) -> GilbertElliott:
        given = {key for key in ("loss", "burst", "p", "r", "good", "bad") if getattr(self, key) is not None}
        if self.loss is not None and self.burst is not None and len(given) == 2:
            return from_loss_and_burst(self.loss, self.burst)
        if self.p is None or self.r is None or given & {"loss", "burst"}:
            raise InputError(
                "ge needs either loss and burst (ge:loss=3%:burst=4), or p and r with good and bad if you "
                "wish (ge:p=1%:r=25%:good=0:bad=80%), and no mixture of the two."
            )
        if self.p == self.r == 0:
            raise InputError("ge: with p=0 and r=0 the chain has no one stationary state. Raise p or r.")
        return GilbertElliott(self.p, self.r, self.good or 0.0, 1.0 if self.bad is None else self.bad)


def from_loss_and_burst(loss: float, burst: float) -> GilbertElliott:
    """The chain that loses just its bad state's packets: r = 1 / burst and p = r loss / (1 - loss)."""
    if loss == 1:
        raise InputError("ge: at loss=100% a burst never ends. Write iid:loss=100%.")
    shortest = loss / (1 - loss)
    if burst < shortest * (1 - 1e-12):
        raise InputError(
            f"ge: a loss of {_percent(loss)} is impossible in bursts of {burst:g}, since a packet arrives "
            f"between two bursts. Raise burst above {shortest:.4g}, or lower loss."
        )
    return GilbertElliott(p=min(1.0, shortest / burst), r=1 / burst)


def bad_states(model: GilbertElliott, uniform: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether the chain is in its bad state at each packet, given a uniform number for each.

    The first state is stationary. A later one is bad if u < p after a good one, and if u < 1 - r after a bad
    one. Where those two tests agree the past does not matter. Elsewhere the state stays if p < 1 - r and
    alternates if not, so each state follows from the last agreement without a loop.
    """
    after_good, after_bad = uniform < model.p, uniform < 1 - model.r
    after_good[:1] = after_bad[:1] = uniform[:1] < model.bad_share
    index = np.arange(len(uniform))
    agreement = np.maximum.accumulate(np.where(after_good == after_bad, index, 0))
    flipped = (model.p > 1 - model.r) & ((index - agreement) % 2 == 1)
    return np.asarray(after_good[agreement] ^ flipped)


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"
