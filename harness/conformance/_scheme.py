"""The checks of a scheme."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harness.conformance._subject import Check, elsewhere
from harness.conformance._timing import TimingSubject
from harness.errors import InputError, Skip
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner.pool import Pool
from harness.tracks import TRACKS
from harness.trial.accounting import RATE_TOLERANCE
from harness.trial.cell import Cell
from harness.trial.delivery import Delivery
from harness.trial.network import Network
from harness.trial.playing import play_trials
from harness.trial.receiving import Receiver
from harness.trial.sending import Sent, send, send_and_keep
from harness.video.picture import Picture

_TRIALS = 4
_SMALL = {"size": "128x96", "frames": 12, "traces": "ge:loss=15%:burst=2", "trials": _TRIALS}
_ONLY_RECEIVED = (
    "recover may use only what is in received: send the rest in packets or the header, keep nothing in a "
    "class or a global between calls, and seed any randomness"
)


class SchemeSubject:
    """One cell of the scheme under test."""

    def __init__(self, spec: str, options: dict[str, Any], pool: Pool) -> None:
        plan = make_plan(Experiment.of(**_SMALL | options, schemes=spec))
        self._cell, self._pool = plan.cells[len(plan.cells) // 2], pool
        self._link = plan.links[self._cell.trace]
        self._transmitted: tuple[Sent, Any, list[Delivery]] | None = None

    def checks(self) -> list[Check]:
        return [
            ("encode and packetise work", self._transmit),
            ("the rate is met", self._meets_the_rate),
            ("no loss gives the encoder's reconstruction", self._matches_its_encoder),
            ("total loss still gives every frame", self._survives_total_loss),
            ("any loss still gives every frame", self._survives_any_loss),
            ("the receiver needs only the bytes that were counted", self._needs_only_the_packets),
            ("the same seed gives the same packets", self._is_repeatable),
            *TimingSubject(self._cell, self._link, lambda: self._transmit()[0]).checks(),
        ]

    def _transmit(self) -> tuple[Sent, Any, list[Delivery]]:
        if self._transmitted is None:
            try:
                sent, encoded = send_and_keep(self._cell)
            except Skip as skip:
                raise InputError(
                    f"it skips this clip ({skip}). Choose another --sequence, --size, --frames or --rate"
                ) from None
            network = Network(self._cell, sent, self._link, shared=False)
            self._transmitted = sent, encoded, [*map(network.trial, range(_TRIALS)), *network.sides()]
        return self._transmitted

    def _meets_the_rate(self) -> None:
        share = self._transmit()[0].cost / self._cell.job().budget
        if abs(share - 1) > RATE_TOLERANCE:
            raise InputError(
                f"it sent {share:.0%} of the {self._cell.target_kbps:g} kbit/s asked for. Let encode "
                "take qp and use it, or size the transmission with job.budget and job.cost"
            )

    def _matches_its_encoder(self) -> None:
        sent, encoded, deliveries = self._transmit()
        reconstruction, clip = getattr(encoded, "reconstruction", None), self._cell.clip
        if not isinstance(reconstruction, Mapping) or any(
            len(reconstruction.get(name, ())) != clip.frames for name in clip.components
        ):
            raise InputError(
                "what encode returns needs an attribute reconstruction, which maps each of "
                f"{', '.join(clip.components)} to the {clip.frames} Pictures shown when nothing is lost"
            )
        receiver = Receiver(self._cell, sent)
        for delivery in {delivery.viewer: delivery for delivery in deliveries}.values():
            shown = receiver.recover(delivery.offered, delivery.viewer).pictures
            for name in TRACKS[self._cell.scheme.track].components:
                for frame, picture in enumerate(shown[name]):
                    component = f"view{delivery.viewer[frame]}" if delivery.viewer else name
                    expected = reconstruction[component][frame]
                    if not isinstance(expected, Picture):
                        raise InputError(f"reconstruction must hold Pictures, not {type(expected).__name__}")
                    if picture != expected:
                        raise InputError(
                            f"frame {frame} of {component} differs from the encoder's though every packet "
                            "arrived: recover must undo packetise exactly, with the same structure"
                        )

    def _survives_total_loss(self) -> None:
        sent, _, (delivery, *_) = self._transmit()
        Receiver(self._cell, sent).recover(np.zeros_like(delivery.offered), delivery.viewer)

    def _survives_any_loss(self) -> None:
        sent, _, deliveries = self._transmit()
        play_trials(self._cell, sent, deliveries)

    def _needs_only_the_packets(self) -> None:
        # This process has run encode and has seen every packet. The other has done neither.
        sent, _, deliveries = self._transmit()
        here = _shown(self._cell, sent, deliveries), play_trials(self._cell, sent, deliveries)
        try:
            shown = elsewhere(self._pool, _shown, self._cell, sent, deliveries)
            scores = elsewhere(self._pool, play_trials, self._cell, sent, deliveries)
        except InputError as error:
            raise InputError(f"{error}. {_ONLY_RECEIVED}") from None
        if (shown, scores) != here:
            raise InputError(f"in a new process the same packets gave other pictures. {_ONLY_RECEIVED}")

    def _is_repeatable(self) -> None:
        if elsewhere(self._pool, send, self._cell) != self._transmit()[0]:
            raise InputError(
                "a second encode gave other packets or details. Seed any randomness with job.seed"
            )


def _shown(cell: Cell, sent: Sent, deliveries: Sequence[Delivery]) -> list[bytes]:
    """The hash of every picture of some trials, with no loss-free decoding before them."""
    receiver, keys = Receiver(cell, sent), []
    for delivery in deliveries:
        pictures = receiver.recover(delivery.arrived, delivery.viewer).pictures
        keys += [picture.key for name in TRACKS[cell.scheme.track].components for picture in pictures[name]]
    return keys
