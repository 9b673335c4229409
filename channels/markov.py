"""Channels that draw their losses at random: independent, and Gilbert-Elliott."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Self

import numpy as np
from numpy.typing import NDArray

from harness import (
    Channel,
    ChannelInfo,
    Duration,
    GilbertElliott,
    InputError,
    Probability,
    Timing,
    hookimpl,
    param,
)

_SHORTEST_BURST = 0.001
_MODEL_SPACING = 0.01  # seconds between the packets for which a chain in time states its p and r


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
    burst: float | None = param(None, "The mean number of consecutive losses, or a time: 80ms", at_least=1)
    burst_time: Duration | None = param(None, "The mean time of a burst: what burst=80ms sets")
    p: Probability | None = param(None, "The probability of going from the good state to the bad one")
    r: Probability | None = param(None, "The probability of going back")
    good: Probability | None = param(None, "With p and r, the loss probability in the good state (0)")
    bad: Probability | None = param(None, "With p and r, the loss probability in the bad state (100%)")

    @classmethod
    def from_options(cls, options: Mapping[str, str]) -> Self:
        """A burst with a unit is a time."""
        if options.get("burst", "").lower().endswith("s") and "burst_time" not in options:
            options = {"burst_time" if key == "burst" else key: text for key, text in options.items()}
        return super().from_options(options)

    def __post_init__(self) -> None:
        self._model()

    @hookimpl
    def timing(self, seconds: float, rng: np.random.Generator) -> Timing | None:
        if self.burst_time is None or not self.loss:
            return None
        return Timing(outages=outages(self.loss, self.burst_time, seconds, rng))

    @hookimpl
    def losses(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        if self.burst_time is not None:
            return np.zeros(count, np.bool_)
        model = self._model()
        move, emit = rng.random((count, 2)).T  # a row a packet, so that more packets only add rows
        return np.asarray(emit < np.where(bad_states(model, move), model.bad, model.good))

    @hookimpl
    def describe(self) -> ChannelInfo:
        model = self._model()
        if self.burst_time is not None:
            summary = f"Gilbert-Elliott, loss={_percent(model.loss_rate)}, burst={1000 * self.burst_time:g}ms"
            return ChannelInfo(model=model, summary=summary, burst=self.burst_time)
        chain = ", ".join(f"{key}={_percent(getattr(model, key))}" for key in ("p", "r", "good", "bad"))
        summary = f"Gilbert-Elliott, loss={_percent(model.loss_rate)}, burst={model.mean_burst:.4g}, {chain}"
        return ChannelInfo(model=model, summary=summary)

    def _model(self) -> GilbertElliott:
        given = {key for key, value in asdict(self).items() if value is not None}
        if self.loss is not None and self.burst_time is not None and len(given) == 2:
            return _in_time(self.loss, self.burst_time)
        if self.loss is not None and self.burst is not None and len(given) == 2:
            return from_loss_and_burst(self.loss, self.burst)
        if self.p is None or self.r is None or given & {"loss", "burst", "burst_time"}:
            raise InputError(
                "ge needs either loss and burst (ge:loss=3%:burst=4, or burst=80ms), or p and r with good "
                "and bad if you wish (ge:p=1%:r=25%:good=0:bad=80%), and no mixture of the two."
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


def _in_time(loss: float, burst: float) -> GilbertElliott:
    if loss == 1:
        raise InputError("ge: at loss=100% a burst never ends. Write iid:loss=100%.")
    if not burst >= _SHORTEST_BURST:
        raise InputError("ge: a burst lasts at least 1ms. Raise burst, or write iid for independent losses.")
    forgetting = -math.expm1(-_MODEL_SPACING / (burst * (1 - loss)))
    return GilbertElliott(p=loss * forgetting, r=(1 - loss) * forgetting)


def outages(loss: float, burst: float, seconds: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """The start and end of each bad state that begins within ``seconds``, from a stationary start.

    Both states last an exponential time: the bad one ``burst`` on average, and for the share ``loss``.
    """
    means = np.array([burst * (1 - loss) / loss, burst])
    starts_bad = rng.random() < loss
    stays = rng.standard_exponential((1, 2)) * means * (not starts_bad, 1)
    while stays.sum() <= seconds:  # a row a burst, so that a longer trial only adds rows
        stays = np.concatenate([stays, rng.standard_exponential(stays.shape) * means])
    edges = stays.cumsum().reshape(-1, 2)
    return np.asarray(edges[edges[:, 0] <= seconds])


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
