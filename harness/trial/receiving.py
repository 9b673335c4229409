"""The receiver's side of a cell: recover the pictures of each trial, and score them."""

import itertools
import threading
from collections.abc import Mapping, Sequence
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

_score_picture = memo.memoised(mse_and_ssim)
_last = threading.local()


class Receiver:
    """Plays the trials of one cell. It decodes without loss, and then redoes only what a loss reaches."""

    def __init__(self, cell: Cell, sent: Sent) -> None:
        self._cell, self._sent, self._clip = cell, sent, cell.clip
        self._source = source_of(cell.scheme.track, cell.footage)
        self._weights = TRACKS[cell.scheme.track].components
        self._memo: memo.Memo = {}
        self._intact: dict[tuple[int, ...], tuple[list[bytes], float]] = {}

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
                self._intact[viewer] = self._keys(intact), self._score(intact, viewer)["psnr"]
        with memo.using(self._memo, learn=False):
            recovered = self.recover(delivery.offered & ~delivery.lost, viewer)
            scores = self._score(recovered, viewer)
        keys, central = self._intact[viewer]
        correct = sum(a == b for a, b in zip(keys, self._keys(recovered), strict=True)) / len(keys)
        residual = None if recovered.residual_loss is None else float(recovered.residual_loss)
        return scores | {"correct_frames": correct, "central_psnr": central, "residual_loss": residual}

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


def play_trials(cell: Cell, sent: Sent, deliveries: Sequence[Delivery]) -> list[dict[str, Any]]:
    """The scores of a batch of trials. Only the first keeps the PSNR of its frames."""
    key = cell.receiver_key, sent.digest
    if getattr(_last, "key", None) != key:  # the next batch is often of the same cell
        _last.key, _last.receiver = key, Receiver(cell, sent)
    scores = [_last.receiver.play(delivery) for delivery in deliveries]
    for later in scores[1:]:
        del later["frames"]
    return scores


def forget_receiver() -> None:
    """Free the pictures of the cell that was played last."""
    vars(_last).clear()
