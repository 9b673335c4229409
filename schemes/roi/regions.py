"""The region maps of a whole clip, and what a report says of them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness import Picture, cached, psnr
from schemes.roi.quadtree import REGIONS, THRESHOLDS, Metric, Plane, divide
from schemes.roi.sampling import KEPT

SWALLOWED = 0.95
"""The share of the picture from which one region earns a warning."""


@dataclass(frozen=True)
class Regions:
    """The divided depth maps of a clip.

    Attributes:
        maps: Each frame's region map, deflated.
        shares: The share of the pixels in each region.
        blocks: The mean number of blocks a frame that end at each level.
        mean_metric: The mean of the metric over all blocks.
        background: The depth level from which the others were measured.
    """

    shape: tuple[int, int]
    maps: Sequence[bytes]
    shares: Sequence[float]
    blocks: Sequence[float]
    mean_metric: float
    background: int

    def kept(self, component: str, frame: int) -> Plane:
        """(height, width): how many of four pixels a description keeps there."""
        table = bytes(KEPT[component]).ljust(256)
        return np.frombuffer(zlib.decompress(self.maps[frame]).translate(table), np.uint8).reshape(self.shape)

    def quality(self, originals: Sequence[Picture], shown: Sequence[Picture]) -> dict[str, float]:
        """The luma PSNR inside each region that has any pixels."""
        from schemes.roi.weaving import errors_by_region

        errors = np.zeros(len(REGIONS))
        for deflated, original, picture in zip(self.maps, originals, shown, strict=True):
            regions = np.frombuffer(zlib.decompress(deflated), np.uint8)
            errors += errors_by_region(original.y.ravel(), picture.y.ravel(), regions, len(REGIONS))
        pixels = len(self.maps) * self.shape[0] * self.shape[1]
        return {
            name: psnr(error / (share * pixels))
            for name, error, share in zip(REGIONS, errors.tolist(), self.shares, strict=True)
            if share
        }

    def kept_share(self, component: str) -> float:
        """The share of a component's pixels in one description."""
        return float(np.dot(self.shares, KEPT[component]) / 4)

    @property
    def details(self) -> dict[str, float]:
        """The regions' shares, and the statistics of the paper's Tables 3 and 1."""
        levels = [(level, count) for level, count in enumerate(self.blocks) if count]
        return {
            **{f"share_{name}": share for name, share in zip(REGIONS, self.shares, strict=True)},
            "background_level": self.background,
            "blocks": sum(self.blocks),
            "mean_block_pixels": self.shape[0] * self.shape[1] / sum(self.blocks),
            "mean_block_metric": self.mean_metric,
            **{f"blocks_level_{level}": count for level, count in levels},
            **{f"area_level_{level}": count / 4**level for level, count in levels},
        }

    @property
    def notes(self) -> list[str]:
        """A warning if one region swallows nearly the whole picture."""
        region = int(np.argmax(self.shares))
        if self.shares[region] < SWALLOWED:
            return []
        kept = {1: "a quarter", 2: "half", 4: "all"}[KEPT["colour"][region]]
        remedy = ("Lower sigma_min", "Lower sigma_max or raise sigma_min", "Raise sigma_max")[region]
        return [
            f"The region of {REGIONS[region]} covers {self.shares[region]:.0%} of the picture, so each "
            f"description carries {kept} of the colour pixels, wherever the objects are. The thresholds "
            f"do not suit these depth maps. {remedy}, or try the other metric."
        ]


def find_regions(
    depth: Sequence[Picture],
    metric: Metric = "cv",
    thresholds: tuple[float, float] = THRESHOLDS["cv"],
    levels: int = 8,
    background: int | None = None,
) -> Regions:
    """Divide every depth map of a clip, measuring its levels from ``background``, and those below as 0.

    CV (eq. 3) exceeds the paper's σ_max only beside a background near level 0, so for CV the default is the
    clip's median. For PV it is 0.
    """
    return Regions(depth[0].y.shape, *_divide_all(depth, metric, *thresholds, levels, background))


@cached
def _divide_all(
    depth: Sequence[Picture],
    metric: Metric,
    sigma_min: float,
    sigma_max: float,
    levels: int,
    background: int | None,
) -> list[Any]:
    if background is None:
        background = _median(depth) if metric == "cv" else 0
    maps, shares, blocks, total = [], [], [], 0.0
    for picture in depth:
        division = divide(
            np.maximum(picture.y, background) - background, metric, sigma_min, sigma_max, levels
        )
        maps.append(zlib.compress(division.regions.tobytes(), 1))
        shares.append([np.mean(division.regions == region) for region in range(len(REGIONS))])
        blocks.append([len(values) for values in division.values])
        total += float(np.concatenate(division.values).sum())
    mean_metric = total / int(np.sum(blocks))
    return [maps, np.mean(shares, 0).tolist(), np.mean(blocks, 0).tolist(), mean_metric, background]


def _median(depth: Sequence[Picture]) -> int:
    below = np.cumsum(sum(np.bincount(picture.y.ravel(), minlength=256) for picture in depth))
    return int(np.searchsorted(below, below[-1] / 2))
