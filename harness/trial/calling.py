"""The cell of a scheme with feedback: planning its rate, and scoring its calls."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, stdev

import numpy as np

from harness.codec.rate import TOLERANCE
from harness.transport.packets import Transmission
from harness.trial.accounting import Account
from harness.trial.call import Call
from harness.trial.cell import Cell
from harness.trial.delivery import Delivery
from harness.trial.memory import Memory
from harness.trial.receiving import Viewing
from harness.trial.scoring import Scorer, Scores, share_alike
from harness.trial.sending import Sent, as_sent
from harness.trial.weather import Weather

_USUAL_REHEARSALS = 20  # fewer may meet no burst, and agree on a rate that is too low
_FEWEST_REHEARSALS, _MOST_RECODED = 4, 5  # beyond so many clips coded again, rehearsals cost too much


def plan_call(cell: Cell, rehearsals: Sequence[Weather]) -> Sent:
    """What the sender sends without loss, at the QP at which it meets the rate on average with loss."""
    job, deaf = cell.job(), False

    @functools.cache
    def without_loss(qp: float) -> Sent:
        nonlocal deaf
        call = Call(cell, qp, Weather.calm(cell))
        deaf = not hasattr(call.sender, "arrived")
        return _sent(cell, call, qp)

    def cost(qp: float) -> float:
        return without_loss(qp).cost

    if not cell.scheme.takes_qp:
        return without_loss(math.nan)
    budget = job.budget * max(0.5, 1 - cell.channel.loss_rate)
    without_loss(guess := job.search_qp(lambda qp: budget, budget))  # the search stops at its first guess
    if deaf:  # it sends the same whatever is lost
        return without_loss(job.search_qp(cost, guess=guess))
    qp = job.search_qp(cost, budget)
    spent = Caller(cell, without_loss(qp)).mean_cost(rehearsals)
    if abs(spent / job.budget - 1) > TOLERANCE:
        qp = job.search_qp(cost, job.budget * cost(qp) / spent, guess=qp)
    return without_loss(qp)


def qp_of(cell: Cell, planned: Sent) -> float:
    """What `plan_call` chose."""
    return float(planned.details["qp"] or 0) if cell.scheme.takes_qp else math.nan


class Caller:
    """Plays the trials of one cell. A call without loss comes first, so that the others share its work."""

    def __init__(self, cell: Cell, planned: Sent) -> None:
        self._cell, self._scorer = cell, Scorer(cell)
        self._qp = qp_of(cell, planned)
        self.memory = Memory(cell)
        with self.memory.without_loss():
            call = Call(cell, self._qp, Weather.calm(cell))
            self._central = self._scorer.central(self._scorer.quality(call.shown, ()))
        self._coded = self._scorer.keys(call.reconstruction)

    def play(self, weather: Weather) -> Scores:
        """As `Receiver.play`, with the columns that follow from the packets."""
        cell, scorer = self._cell, self._scorer
        with self.memory.in_trial():
            call = Call(cell, self._qp, weather)
            scores = scorer.quality(call.shown, ())
        meant, account = scorer.keys(call.reconstruction), Account(cell, _sent(cell, call, self._qp))
        feedback = sum(len(packet.payload) + cell.header_bytes for packet, *_ in call.back.log)
        return {
            **account.columns(_delivery(cell, call)),
            "feedback_kbps": feedback / (125 * cell.clip.seconds),
            **scores,
            **scorer.fidelity(scorer.keys(call.shown), meant),
            **self._central,
            "residual_loss": None,
            "recoded_frames": 1 - share_alike(meant, self._coded),
        }

    def watch(self, weather: Weather) -> Viewing:
        """One trial, with its pictures."""
        call, scorer = Call(self._cell, self._qp, weather), self._scorer
        frozen = scorer.frozen(scorer.keys(call.shown), scorer.keys(call.reconstruction))
        return Viewing(_sent(self._cell, call, self._qp), _delivery(self._cell, call), call.shown, frozen)

    def mean_cost(self, weathers: Sequence[Weather]) -> float:
        """The bytes sent in a trial, from as many of these as it takes to know them within 1%."""
        costs, recoded = [], 0.0
        for weather in weathers:
            with self.memory.in_trial():
                call = Call(self._cell, self._qp, weather)
            costs.append(_sent(self._cell, call, self._qp).cost)
            recoded += 1 - share_alike(self._scorer.keys(call.reconstruction), self._coded)
            count = len(costs)
            known = count >= _USUAL_REHEARSALS and stdev(costs) <= TOLERANCE * fmean(costs) * count**0.5
            if known or (count >= _FEWEST_REHEARSALS and recoded >= _MOST_RECODED):
                break
        return fmean(costs)


def _sent(cell: Cell, call: Call, qp: float) -> Sent:
    details, notes = getattr(call.sender, "details", {}), getattr(call.sender, "notes", ())
    packets = [packet for packet, *_ in call.forward.log]
    details = dict(details) | ({} if math.isnan(qp) else {"qp": qp})
    sent = as_sent(Transmission(packets, details=details, notes=notes), cell.job())
    fps = cell.clip.fps
    return replace(sent, times=[time * fps for _, time, _ in call.forward.log])


def _delivery(cell: Cell, call: Call) -> Delivery:
    log, last = call.forward.log, cell.clip.frames - 1
    arrivals = np.array([arrival for *_, arrival in log], float)
    needed = np.array([last if packet.needed is None else packet.needed for packet, *_ in log], np.int64)
    return Delivery(
        np.ones(len(log), np.bool_), np.isnan(arrivals), (), cell.is_late(arrivals, needed), arrivals
    )
