"""Scoring what a viewer was shown."""

import itertools
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from harness.storage import memo
from harness.tracks import TRACKS, source_of
from harness.trial.cell import Cell
from harness.video.metrics import mse_and_ssim, psnr
from harness.video.picture import Picture

Scores = dict[str, Any]
Shown = Mapping[str, Sequence[Picture]]

_FREEZE_SECONDS, _FREEZE_GAPS, _RECENT_GAPS = 0.15, 3, 30
_score_picture = memo.memoised(mse_and_ssim)


class Scorer:
    """Turns the pictures of one cell's trials into columns of results.csv."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._clip, self._track = cell, cell.clip, TRACKS[cell.scheme.track]
        self._source = source_of(cell.scheme.track, cell.footage)
        self._blank = (Picture.grey(*self._clip.size).key,) * len(self._track.components)

    def originals(self, viewer: tuple[int, ...]) -> Shown:
        """The pictures that each shown component is scored against."""
        if viewer:
            return {"view": [self._source[f"view{view}"][frame] for frame, view in enumerate(viewer)]}
        return self._source

    def quality(self, shown: Shown, viewer: tuple[int, ...]) -> Scores:
        """The scores against the originals, and ``frames``: the PSNR of each frame."""
        originals, footage = self.originals(viewer), self._cell.footage
        scores: Scores = {}
        headline = np.zeros((2, self._clip.frames))
        for name, weight in self._track.components.items():
            pairs = zip(originals[name], shown[name], strict=True)
            measures = np.array([_score_picture(*pair, footage.width, footage.height) for pair in pairs]).T
            headline += weight * measures
            error, ssim = measures.mean(axis=1).tolist()
            frame_psnr = float(np.mean([psnr(value) for value in measures[0].tolist()]))
            scores |= {f"mse_{name}": error, f"psnr_{name}": psnr(error)}
            scores |= {f"frame_psnr_{name}": frame_psnr, f"ssim_{name}": ssim}
        error, ssim = headline.mean(axis=1).tolist()
        return {"psnr": psnr(error), "ssim": ssim, **scores, "frames": list(map(psnr, headline[0].tolist()))}

    def central(self, intact: Shown, viewer: tuple[int, ...]) -> Scores:
        """The columns that give the quality without loss."""
        scores = self.quality(intact, viewer)
        return {f"central_{name}": scores[name] for name in self._track.headlines}

    def keys(self, shown: Shown) -> list[tuple[bytes, ...]]:
        """For each frame, the hashes of its pictures."""
        components = ([picture.key for picture in shown[name]] for name in self._track.components)
        return list(zip(*components, strict=True))

    def frozen(self, shown: list[tuple[bytes, ...]], meant: list[tuple[bytes, ...]]) -> list[bool]:
        """Which frames repeat the one before, unless they were meant to. Both are as from `keys`."""
        before = [self._blank, *shown]
        return [now == last != right for now, last, right in zip(shown, before, meant, strict=False)]

    def fidelity(self, shown: list[tuple[bytes, ...]], meant: list[tuple[bytes, ...]]) -> Scores:
        """How far the frames shown are those that the sender meant."""
        frozen = self.frozen(shown, meant)
        return {
            "correct_frames": share_alike(shown, meant),
            "frozen_share": fmean(frozen),
            "freezes": count_freezes(frozen, self._clip.fps),
        }


def share_alike(ours: Sequence[tuple[bytes, ...]], theirs: Sequence[tuple[bytes, ...]]) -> float:
    """The share of pictures that are the same, given the `Scorer.keys` of two videos."""
    pairs = zip(itertools.chain(*ours), itertools.chain(*theirs), strict=True)
    return fmean([a == b for a, b in pairs])


def count_freezes(frozen: Sequence[bool], fps: float) -> int:
    """W3C's freezeCount: gaps of at least max(3a, a + 150 ms), where a is the mean of the last 30 gaps.

    The video is taken to run smoothly before and after the clip, so a freeze at either end counts.
    """
    new = [-1, *(frame for frame, repeated in enumerate(frozen) if not repeated), len(frozen)]
    gaps, freezes = [1 / fps] * _RECENT_GAPS, 0
    for earlier, later in itertools.pairwise(new):
        gap = (later - earlier) / fps
        if later > earlier + 1:
            mean = fmean(gaps[-_RECENT_GAPS:])
            freezes += gap + 1e-9 >= max(_FREEZE_GAPS * mean, mean + _FREEZE_SECONDS)
        gaps.append(gap)
    return freezes
