"""One scheme's trial in full: its pictures, their errors, and when each packet left and arrived."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harness.experiment.planning import Plan
from harness.tracks import RENDERED_WEIGHTS, TRACKS, VIRTUAL
from harness.trial.cell import Cell
from harness.trial.delivery import Delivery, Flags
from harness.trial.network import Network
from harness.trial.playing import dealer_of, player_of, prepare, rehearsals_of
from harness.trial.receiving import Viewing
from harness.trial.scoring import Scorer, Shown
from harness.trial.sending import Sent
from harness.video.metrics import psnr

Floats = NDArray[np.float64]
Queues = dict[int, NDArray[np.int64]]


@dataclass(frozen=True)
class Replay:
    """One scheme's trial.

    Attributes:
        queues: The packets of each path, in the order of sending.
        departures: When each packet left, in seconds.
        arrivals: When it arrived; NaN for never.
        errors: Each picture's luma MSE, by component.
        weights: Of the components, in the headline.
    """

    cell: Cell
    sent: Sent
    delivery: Delivery
    queues: Queues
    departures: Floats
    arrivals: Floats
    originals: Shown
    pictures: Shown
    frozen: list[bool]
    errors: dict[str, Floats]
    weights: Mapping[str, float]

    @property
    def headline_errors(self) -> Floats:
        """The MSE of each frame."""
        return np.asarray(sum(weight * self.errors[name] for name, weight in self.weights.items()))

    @property
    def psnr(self) -> float:
        return psnr(float(self.headline_errors.mean()))

    def by_frame(self, packets: Flags) -> NDArray[np.intp]:
        """Count some packets by the first frame that needs them or, if they do not say, by when they left."""
        frames = self.sent.due or np.minimum(
            self.departures * self.cell.clip.fps + 1e-6, len(self.frozen) - 1
        )
        return np.bincount(np.array(frames, np.intp)[packets], minlength=len(self.frozen))


def play(plan: Plan, cell: Cell, trial: int, *, rendered: bool) -> Replay:
    """Play a trial. ``rendered`` says whether the virtual view counts in its headline."""
    link, shared = plan.links[cell.trace], plan.experiment.paths == "shared"
    planned = prepare(cell, rehearsals_of(cell, link))
    viewing = player_of(cell, planned).watch(dealer_of(cell, planned, link, shared=shared).trial(trial))
    sent, delivery, scorer = viewing.sent, viewing.delivery, Scorer(cell)
    network = Network(cell, sent, link, shared=shared)
    queues = network.queues(delivery.offered)
    errors = {name: own[0] for name, own in scorer.measures(viewing.pictures, delivery.viewer).items()}
    return Replay(
        cell,
        replace(sent, premium=network.premium(trial).tolist()),
        delivery,
        queues,
        *_times(cell, viewing, queues),
        _to_show(cell, scorer.originals(delivery.viewer)),
        _to_show(cell, viewing.pictures),
        viewing.frozen,
        errors,
        RENDERED_WEIGHTS if rendered else TRACKS[cell.scheme.track].components,
    )


def _to_show(cell: Cell, pictures: Shown) -> Shown:
    track = TRACKS[cell.scheme.track]
    shown = {name: pictures[name] for name in track.components}
    if track.rendered:
        shown[VIRTUAL] = list(map(cell.footage.renderer.picture, shown["colour"], shown["depth"]))
    return shown


def _times(cell: Cell, viewing: Viewing, queues: Queues) -> tuple[Floats, Floats]:
    """Departures and arrivals. In a run without a clock, each path's packets are spread over the clip."""
    sent, delivery = viewing.sent, viewing.delivery
    if cell.needs_times:
        departures = np.array(sent.times, float) / cell.clip.fps
        arrivals = departures + cell.rtt / 2
    else:
        arrivals = departures = np.zeros(len(sent.payloads))
        for queue in queues.values():
            departures[queue] = np.linspace(0, cell.clip.seconds, queue.size, endpoint=False)
    if delivery.arrivals is not None:
        arrivals = delivery.arrivals
    return departures, np.where(delivery.lost | ~np.isfinite(arrivals), np.nan, arrivals)
