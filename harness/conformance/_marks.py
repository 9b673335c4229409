"""A clip whose every frame bears a random mark, by which it can be recognised in whatever is shown."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harness.experiment.planning import default_rates, ladder_of
from harness.trial.cell import Cell
from harness.video.frames import Frames
from harness.video.picture import Picture

_CONTRAST, _GRAIN = 32, 12
_ENOUGH_SQUARES = 150
_CERTAIN = 5.5  # standard deviations: a picture made without a mark matches it so well once in 50 million


def marked(cell: Cell) -> Cell:
    """The cell with marks on its footage, at a rate that suits it. A fixed grain makes prediction pay."""
    footage, clip = cell.footage, cell.clip
    side = _side(clip.size)
    grain = np.random.default_rng(0).integers(-_GRAIN, _GRAIN + 1, clip.size[::-1])
    layers = [grain + _CONTRAST * np.kron(mark, np.ones((side, side))) for mark in _marks(cell)]

    def stamp(frames: Frames) -> Frames:
        pairs = zip(frames, layers, strict=True)
        return Frames.store(Picture(96 + p.y / 4 + layer, p.u, p.v) for p, layer in pairs)

    depth = None if footage.depth is None else stamp(footage.depth)
    footage = dataclasses.replace(footage, views=tuple(map(stamp, footage.views)), depth=depth)
    ladder = ladder_of(cell.scheme.track, footage)
    rate = default_rates(cell.scheme.track, ladder, footage.fps)[3]
    return dataclasses.replace(cell, footage=footage, ladder=ladder, target_kbps=rate)


def frames_seen(cell: Cell, pictures: Sequence[Picture]) -> list[int]:
    """The frames of a `marked` cell whose marks are in any of these pictures."""
    marks, side = _marks(cell), _side(cell.clip.size)
    _, rows, columns = marks.shape
    squares = np.array([p.y.reshape(rows, side, columns, side).mean(axis=(1, 3)).ravel() for p in pictures])
    squares -= squares.mean(axis=1, keepdims=True)
    matches = squares @ marks.reshape(len(marks), -1).T
    noise = np.linalg.norm(squares, axis=1, keepdims=True)
    return [int(frame) for frame in np.flatnonzero((matches > _CERTAIN * noise + 1e-6).any(axis=0))]


def _side(size: tuple[int, int]) -> int:
    return next((side for side in (8, 4) if size[0] * size[1] >= _ENOUGH_SQUARES * side**2), 2)


def _marks(cell: Cell) -> NDArray[np.int64]:
    """(frames, rows, columns) of 1 and -1."""
    (width, height), side = cell.clip.size, _side(cell.clip.size)
    return np.random.default_rng(1).choice([-1, 1], (cell.clip.frames, height // side, width // side))
