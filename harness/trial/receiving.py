"""The receiver's side of a scheme without feedback: recover the pictures of each trial."""

import itertools
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from typing import NamedTuple

from harness.errors import InputError, described
from harness.plugins.job import Received
from harness.storage import memo
from harness.tracks import TRACKS
from harness.transport.packets import Recovered
from harness.trial.cell import Cell
from harness.trial.delivery import Delivery, Flags
from harness.trial.memory import Memory
from harness.trial.scoring import Scorer, Scores, Shown
from harness.trial.sending import Sent
from harness.video.picture import Picture


@dataclass(frozen=True)
class Viewing:
    """One trial in full: what was sent, what became of it, what was shown, and which frames were frozen."""

    sent: Sent
    delivery: Delivery
    pictures: Shown
    frozen: list[bool]


class _Intact(NamedTuple):
    """What a viewer sees without loss: its `Scorer.keys`, all its scores, and those that every row has."""

    keys: list[tuple[bytes, ...]]
    scores: Scores
    central: Scores
    residual_loss: float | None


class Receiver:
    """Plays the trials of one cell. It decodes without loss, and then redoes only what a loss reaches."""

    def __init__(self, cell: Cell, sent: Sent) -> None:
        self._cell, self._sent, self._clip = cell, sent, cell.clip
        self._scorer = Scorer(cell)
        self.memory = Memory(cell)
        self._intact: dict[tuple[int, ...], _Intact] = {}

    def recover(self, arrived: Flags, viewer: tuple[int, ...]) -> Recovered:
        """What a fresh instance of the scheme makes of some of the packets."""
        packets = list(itertools.compress(self._sent.payloads, arrived.tolist()))
        received = Received(clip=self._clip, header=self._sent.header, packets=packets, viewer=viewer)
        recovered = self._cell.scheme.hooks("recover").recover(received=received)
        if not isinstance(recovered, Recovered):
            raise InputError(f"recover must return a Recovered, not {described(recovered)}")
        if not isinstance(recovered.pictures, Mapping):
            raise InputError(
                f"Recovered takes a dict of pictures by component, not {described(recovered.pictures)}"
            )
        for name in TRACKS[self._cell.scheme.track].components:
            if name not in recovered.pictures:
                raise InputError(f"recover returned no pictures for '{name}'")
            pictures = recovered.pictures[name]
            if not isinstance(pictures, Sized):
                raise InputError(
                    f"recover must return a list of Pictures for '{name}', not {described(pictures)}"
                )
            if len(pictures) != self._clip.frames:
                raise InputError(
                    f"recover returned {len(pictures)} of the {self._clip.frames} frames of {name}"
                )
            for picture in pictures:
                if not isinstance(picture, Picture) or picture.size != self._clip.size:
                    wanted = f"Pictures of the size {self._clip.size}"
                    raise InputError(f"recover must return {wanted}, not {described(picture)}")
        return recovered

    def play(self, delivery: Delivery) -> Scores:
        """The scores of one trial, named as in results.csv, and ``frames``: as `Scorer.quality` has it."""
        scorer, intact, arrived = self._scorer, self._without_loss(delivery), delivery.arrived
        scores, residual, quick = intact.scores, intact.residual_loss, memo.shortcuts_allowed()
        if not (quick and arrived.tobytes() == delivery.offered.tobytes()):
            with self.memory.in_trial():
                recovered = self.recover(arrived, delivery.viewer)
                keys, residual = scorer.keys(recovered.pictures), recovered.residual_loss
                if not (quick and keys == intact.keys):
                    scores = scorer.quality(recovered.pictures, delivery.viewer)
                    scores |= scorer.fidelity(keys, intact.keys)
        return scores | intact.central | {"residual_loss": None if residual is None else float(residual)}

    def psnr(self, delivery: Delivery) -> float:
        """That score alone of `play`."""
        self._without_loss(delivery)
        with self.memory.in_trial():
            return self._scorer.psnr(
                self.recover(delivery.arrived, delivery.viewer).pictures, delivery.viewer
            )

    def watch(self, delivery: Delivery) -> Viewing:
        """One trial, with its pictures."""
        pictures = self.recover(delivery.arrived, delivery.viewer).pictures
        frozen = self._scorer.frozen(self._scorer.keys(pictures), self._without_loss(delivery).keys)
        return Viewing(self._sent, delivery, pictures, frozen)

    def _without_loss(self, delivery: Delivery) -> _Intact:
        scorer, viewer = self._scorer, delivery.viewer
        if viewer not in self._intact:
            with self.memory.without_loss():
                recovered = self.recover(delivery.offered, viewer)
                keys, scores = scorer.keys(recovered.pictures), scorer.quality(recovered.pictures, viewer)
            scores |= scorer.fidelity(keys, keys)
            self._intact[viewer] = _Intact(keys, scores, scorer.central(scores), recovered.residual_loss)
        return self._intact[viewer]
