"""Sections 2.1 and 2.2: hierarchical division of a depth map into background, objects and edges."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Plane = NDArray[np.uint8]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Metric = Literal["pv", "cv"]

REGIONS = ("background", "objects", "edges")
"""The paper's regions I, II and III, which a region map holds as 0, 1 and 2."""

THRESHOLDS = {"pv": (0.3, 3.0), "cv": (0.01, 0.5)}
"""The paper's σ_min and σ_max for each metric."""


@dataclass(frozen=True)
class Division:
    """A divided depth map.

    Attributes:
        regions: (height, width): each pixel's index in `REGIONS`.
        values: For each level, from the whole picture down, the metric of the blocks that ended there.
    """

    regions: Plane
    values: list[Floats]


def block_mean(blocks: Plane) -> Floats:
    """Eq. 2: μ of each row of (blocks, pixels)."""
    return np.asarray(np.einsum("ij->i", blocks, dtype=np.float64) / blocks.shape[1])


def pixel_variation(blocks: Plane, mu: Floats) -> Floats:
    """Eq. 1: PV = Σ|D - μ| / N of each row of (blocks, pixels).

    It is summed as Σ|N D - N μ| / N², in whole numbers, so that rounding moves no block across a threshold.
    """
    n = blocks.shape[1]
    whole = np.int32 if n * 255 < 2**31 else np.int64
    deviations = np.multiply(blocks, n, dtype=whole)
    deviations -= np.rint(mu * n).astype(whole)[:, None]
    return np.asarray(np.einsum("ij->i", np.abs(deviations, out=deviations), dtype=np.int64) / n**2)


def coefficient_of_variation(pv: Floats, mu: Floats) -> Floats:
    """Eq. 3: CV = PV / μ, and 0 where μ is 0. It is rounded so that a tie with a threshold stays one."""
    return np.asarray(np.divide(pv, mu, out=np.zeros_like(pv), where=mu > 0).round(12))


def deepest_level(shape: tuple[int, ...], levels: int) -> int:
    """How often a picture can be halved, up to ``levels`` times, before a block has less than 2 pixels."""
    return max((n for n in range(levels + 1) if (shape[0] >> n) * (shape[1] >> n) >= 2), default=0)


def divide(depth: Plane, metric: Metric, sigma_min: float, sigma_max: float, levels: int = 8) -> Division:
    """Quarter every block whose metric is above ``sigma_max``, a whole level at a time, and class the rest.

    At level n a side of length L is cut at ⌊i L / 2ⁿ⌋, so any size divides without padding.
    """
    last = deepest_level(depth.shape, levels)
    grid = np.full((1, 1), 2, np.uint8)  # a region for each block; 2 until its metric falls to sigma_max
    values = []
    for level in range(last + 1):
        if level:
            grid = grid.repeat(2, 0).repeat(2, 1)
        cuts = [np.arange(2**level + 1) * length >> level for length in depth.shape]
        rows, columns = np.nonzero(grid == 2)
        value = _measure(depth, metric, cuts, rows, columns)
        grid[rows, columns] = (value >= sigma_min).astype(np.uint8) + (value > sigma_max)
        values.append(value if level == last else value[value <= sigma_max])
    return Division(grid.repeat(np.diff(cuts[1]), 1).repeat(np.diff(cuts[0]), 0), values)


def _measure(depth: Plane, metric: Metric, cuts: list[Indices], rows: Indices, columns: Indices) -> Floats:
    """The metric of some blocks of one level. They come in at most four shapes, each measured in one go."""
    heights, widths = np.diff(cuts[0]), np.diff(cuts[1])
    value = np.zeros(len(rows))
    for height in {heights.min(), heights.max()}:
        for width in {widths.min(), widths.max()}:
            alike = np.flatnonzero((heights == height)[rows] & (widths == width)[columns])
            if len(alike):
                windows = sliding_window_view(depth, (height, width))
                blocks = windows[cuts[0][rows[alike]], cuts[1][columns[alike]]].reshape(len(alike), -1)
                mu = block_mean(blocks)
                pv = pixel_variation(blocks, mu)
                value[alike] = pv if metric == "pv" else coefficient_of_variation(pv, mu)
    return value
