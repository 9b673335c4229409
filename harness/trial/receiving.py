"""The receiver's side of a cell: recover the pictures of each trial, and score them."""

import itertools
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.plugins.job import Received
from harness.storage import memo
from harness.tracks import TRACKS, source_of
from harness.transport.packets import Recovered
from harness.trial.cell import Cell
from harness.trial.network import Delivery, Flags
from harness.trial.sending import Sent
from harness.video.metrics import mse_and_ssim, psnr
from harness.video.picture import Picture

Scores = dict[str, Any]
_BAD_DB = 3
_score_picture = memo.memoised(mse_and_ssim)
_last = threading.local()


class Receiver:
    """Plays the trials of one cell. It decodes without loss, and then redoes only what a loss reaches."""

    def __init__(self, cell: Cell, sent: Sent) -> None:
        self._cell, self._sent, self._clip = cell, sent, cell.clip
        self._source = source_of(cell.scheme.track, cell.footage)
        self._weights = TRACKS[cell.scheme.track].components
        self._memo: memo.Memo = {}
        self._intact: dict[tuple[int, ...], tuple[list[bytes], Scores]] = {}

    def recover(self, arrived: Flags, viewer: tuple[int, ...]) -> Recovered:
        """What a fresh instance of the scheme makes of some of the packets."""
        packets = list(itertools.compress(self._sent.payloads, arrived.tolist()))
        received = Received(clip=self._clip, header=self._sent.header, packets=packets, viewer=viewer)
        recovered = self._cell.scheme.hooks().recover(received=received)
        if not isinstance(recovered, Recovered):
            raise InputError(f"recover must return a Recovered, not {type(recovered).__name__}")
        for name in self._weights:
            if name not in recovered.pictures:
                raise InputError(f"recover returned no pictures for '{name}'")
            pictures = recovered.pictures[name]
            if len(pictures) != self._clip.frames:
                raise InputError(
                    f"recover returned {len(pictures)} of the {self._clip.frames} frames of {name}"
                )
            if not all(
                isinstance(picture, Picture) and picture.size == self._clip.size for picture in pictures
            ):
                raise InputError(f"recover must return Pictures of the size {self._clip.size}")
        return recovered

    def originals(self, viewer: tuple[int, ...]) -> Mapping[str, Sequence[Picture]]:
        """The pictures that each shown component is scored against."""
        if viewer:
            return {"view": [self._source[f"view{view}"][frame] for frame, view in enumerate(viewer)]}
        return self._source

    def play(self, delivery: Delivery) -> dict[str, Any]:
        """The scores of one trial, named as in results.csv, and ``frames``: the PSNR of each frame."""
        viewer = delivery.viewer
        if viewer not in self._intact:
            with memo.using(self._memo, learn=True):
                intact = self.recover(delivery.offered, viewer)
                best = self._score(intact, viewer)
            central = {f"central_{name}": best[name] for name in TRACKS[self._cell.scheme.track].headlines}
            self._intact[viewer] = self._keys(intact), central
        with memo.using(self._memo, learn=False):
            recovered = self.recover(delivery.offered & ~delivery.lost, viewer)
            scores = self._score(recovered, viewer)
        keys, central = self._intact[viewer]
        correct = sum(a == b for a, b in zip(keys, self._keys(recovered), strict=True)) / len(keys)
        residual = None if recovered.residual_loss is None else float(recovered.residual_loss)
        return scores | central | {"correct_frames": correct, "residual_loss": residual}

    def _keys(self, recovered: Recovered) -> list[bytes]:
        return [picture.key for name in self._weights for picture in recovered.pictures[name]]

    def _score(self, recovered: Recovered, viewer: tuple[int, ...]) -> dict[str, Any]:
        originals, footage = self.originals(viewer), self._cell.footage
        scores: dict[str, Any] = {}
        headline = np.zeros((2, self._clip.frames))
        for name, weight in self._weights.items():
            pairs = zip(originals[name], recovered.pictures[name], strict=True)
            measures = np.array([_score_picture(*pair, footage.width, footage.height) for pair in pairs]).T
            headline += weight * measures
            error, ssim = measures.mean(axis=1).tolist()
            frame_psnr = float(np.mean([psnr(value) for value in measures[0].tolist()]))
            scores |= {f"mse_{name}": error, f"psnr_{name}": psnr(error)}
            scores |= {f"frame_psnr_{name}": frame_psnr, f"ssim_{name}": ssim}
        error, ssim = headline.mean(axis=1).tolist()
        return {"psnr": psnr(error), "ssim": ssim, **scores, "frames": list(map(psnr, headline[0].tolist()))}


def play_trials(
    cell: Cell,
    sent: Sent,
    trials: Sequence[Delivery],
    sides: Sequence[Delivery] = (),
    ordeals: Sequence[Delivery] = (),
) -> dict[str, Any]:
    """The scores of a batch of ``trials``, as `summarise` gives them."""
    key = cell.receiver_key, sent.digest
    if getattr(_last, "key", None) != key:  # the next batch is often of the same cell
        _last.key, _last.receiver = key, Receiver(cell, sent)
    return summarise(cell, *(map(_last.receiver.play, group) for group in (trials, sides, ordeals)))


def summarise(
    cell: Cell, trials: Iterable[Scores], sides: Iterable[Scores], ordeals: Iterable[Scores]
) -> Scores:
    """The scores of the ``trials``, the PSNR of the first one's ``frames``, and ``common`` columns.

    ``ordeals`` grow ever harsher, and are played only until one is clearly harmful.
    """
    track, scores = TRACKS[cell.scheme.track], list(trials)
    frames, *_ = [score.pop("frames") for score in scores]
    side = [score["psnr"] for score in sides]
    stress: Scores = {}
    for stress in ordeals:
        if stress[track.column] <= scores[0][f"central_{track.column}"] - _BAD_DB:
            break
    common = {"side_psnr": sum(side) / len(side) if side else None}
    common |= {f"stress_{name}": stress.get(name) for name in track.headlines}
    return {"trials": scores, "frames": frames, "common": common}


def forget_receiver() -> None:
    """Free the pictures of the cell that was played last."""
    vars(_last).clear()
