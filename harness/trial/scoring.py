"""Scoring what a viewer was shown."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.storage import memo
from harness.tracks import TRACKS, VIRTUAL, source_of
from harness.trial.cell import Cell
from harness.trial.metering import Meter, Source
from harness.video.frames import Frames
from harness.video.metrics import mse_and_ssim, psnr, scored_against
from harness.video.picture import Picture
from harness.video.rendering import Renderer

Scores = dict[str, Any]
Shown = Mapping[str, Sequence[Picture]]
Measures = NDArray[np.float64]
"""Two rows, the MSE and the SSIM, with a column for each frame."""

_FREEZE_SECONDS, _FREEZE_GAPS, _RECENT_GAPS = 0.15, 3, 30


@functools.lru_cache(maxsize=1)
def _virtual_originals(renderer: Renderer, colour: Frames, depth: Frames) -> list[Picture]:
    return [Picture(renderer.luma(*pair)) for pair in zip(colour, depth, strict=True)]


@memo.memoised
def _score_virtual(
    renderer: Renderer, original: Picture, colour: Picture, depth: Picture
) -> tuple[float, float]:
    return scored_against(original, renderer.luma(colour, depth).ravel(), renderer.width, renderer.height)


def headlines(cell: Cell) -> list[str]:
    """The columns that score a whole trial, and so could rank the track."""
    names = ["psnr", "ssim", *([cell.metric.column] if cell.metric else [])]
    return [name + suffix for suffix in TRACKS[cell.scheme.track].mixtures for name in names]


class Scorer:
    """Turns the pictures of one cell's trials into columns of results.csv."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._clip, self._track = cell, cell.clip, TRACKS[cell.scheme.track]
        self._source = source_of(cell.scheme.track, cell.footage)
        self._blank = (Picture.grey(*self._clip.size).key,) * len(self._track.components)
        self._meter = cell.metric and Meter(cell.metric, cell.footage.width, cell.footage.height)

    def originals(self, viewer: tuple[int, ...]) -> Shown:
        """The pictures that each shown component is scored against."""
        if viewer:
            return {"view": [self._source[f"view{view}"][frame] for frame, view in enumerate(viewer)]}
        return self._source

    def measures(self, shown: Shown, viewer: tuple[int, ...]) -> dict[str, Measures]:
        """The measures of each component, and in the depth track of the virtual view."""
        originals, footage = self.originals(viewer), self._cell.footage
        measures = {name: self._measured(originals[name], shown[name]) for name in self._track.components}
        if self._track.rendered:
            references = _virtual_originals(footage.renderer, originals["colour"], originals["depth"])
            frames = zip(references, shown["colour"], shown["depth"], strict=True)
            measures[VIRTUAL] = np.array([_score_virtual(footage.renderer, *frame) for frame in frames]).T
        return measures

    def _measured(self, originals: Sequence[Picture], shown: Sequence[Picture]) -> Measures:
        size, pairs = (
            (self._cell.footage.width, self._cell.footage.height),
            zip(originals, shown, strict=True),
        )
        return np.array([memo.recall((a.key, b.key, size), mse_and_ssim, (a, b, *size)) for a, b in pairs]).T

    def psnr(self, shown: Shown, viewer: tuple[int, ...]) -> float:
        """Of all that `quality` gives, only this."""
        originals, weights = self.originals(viewer), self._track.components.items()
        parts = (weight * self._measured(originals[name], shown[name]) for name, weight in weights if weight)
        return psnr(float(np.asarray(sum(parts)).mean(axis=1)[0]))

    def quality(self, shown: Shown, viewer: tuple[int, ...]) -> Scores:
        """The scores against the originals, and ``frames``: each metric by frame, as the track ranks."""
        measures = self.measures(shown, viewer)
        scores: Scores = {}
        for suffix, weights in self._track.mixtures.items():
            mixed = np.asarray(sum(weight * measures[name] for name, weight in weights.items()))
            error, ssim = mixed.mean(axis=1).tolist()
            scores |= {f"psnr{suffix}": psnr(error), f"ssim{suffix}": ssim}
            scores["frames"] = {"psnr": list(map(psnr, mixed[0].tolist())), "ssim": mixed[1].tolist()}
        for name, own in measures.items():
            error, ssim = own.mean(axis=1).tolist()
            frame_psnr = float(np.mean([psnr(value) for value in own[0].tolist()]))
            scores |= {f"mse_{name}": error, f"psnr_{name}": psnr(error)}
            scores |= {f"frame_psnr_{name}": frame_psnr, f"ssim_{name}": ssim}
        if metric := self._cell.metric:
            values = self._metered(shown, viewer)
            for suffix, weights in self._track.mixtures.items():
                mixed = np.asarray(sum(weights.get(name, 0) * own for name, own in values.items()))
                scores[metric.column + suffix] = float(mixed.mean())
                scores["frames"][metric.column] = mixed.tolist()
            scores |= {f"{metric.column}_{name}": float(own.mean()) for name, own in values.items()}
        return scores

    def _metered(self, shown: Shown, viewer: tuple[int, ...]) -> dict[str, NDArray[np.float64]]:
        """The plugin's values by frame for all that is watched, which a depth map is not."""
        assert self._meter
        originals = self.originals(viewer)

        def sources(*names: str) -> tuple[list[Source], list[Source]]:
            first, second = (zip(*(video[n] for n in names), strict=True) for video in (originals, shown))
            return list(first), list(second)

        values = {
            name: self._meter.values(*sources(name))
            for name, weight in self._track.components.items()
            if weight
        }
        if self._track.rendered:
            values[VIRTUAL] = self._meter.values(
                *sources("colour", "depth"), self._cell.footage.renderer.picture
            )
        return values

    def central(self, scores: Scores) -> Scores:
        """The columns that give the quality without loss, from the `quality` of that video."""
        return {f"central_{name}": scores[name] for name in headlines(self._cell)}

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
