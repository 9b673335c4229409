"""The region maps of a whole clip, and what a report says of them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness import Picture, cached
from schemes.roi.quadtree import REGIONS, Metric, Plane, divide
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
    """

    shape: tuple[int, int]
    maps: Sequence[bytes]
    shares: Sequence[float]
    blocks: Sequence[float]
    mean_metric: float

    def kept(self, component: str, frame: int) -> Plane:
        """(height, width): how many of four pixels a description keeps there."""
        table = bytes(KEPT[component]).ljust(256)
        return np.frombuffer(zlib.decompress(self.maps[frame]).translate(table), np.uint8).reshape(self.shape)

    def kept_share(self, component: str) -> float:
        """The share of a component's pixels in one description."""
        return float(np.dot(self.shares, KEPT[component]) / 4)

    @property
    def details(self) -> dict[str, float]:
        """The regions' shares, and the statistics of the paper's Tables 3 and 1."""
        levels = [(level, count) for level, count in enumerate(self.blocks) if count]
        return {
            **{f"share_{name}": share for name, share in zip(REGIONS, self.shares, strict=True)},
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
    depth: Sequence[Picture], metric: Metric, sigma_min: float, sigma_max: float, levels: int
) -> Regions:
    """Divide every depth map of a clip."""
    return Regions(depth[0].y.shape, *_divide_all(depth, metric, sigma_min, sigma_max, levels))


@cached
def _divide_all(
    depth: Sequence[Picture], metric: Metric, sigma_min: float, sigma_max: float, levels: int
) -> list[Any]:
    maps, shares, blocks, total = [], [], [], 0.0
    for picture in depth:
        division = divide(picture.y, metric, sigma_min, sigma_max, levels)
        maps.append(zlib.compress(division.regions.tobytes(), 1))
        shares.append([np.mean(division.regions == region) for region in range(len(REGIONS))])
        blocks.append([len(values) for values in division.values])
        total += float(np.concatenate(division.values).sum())
    return [maps, np.mean(shares, 0).tolist(), np.mean(blocks, 0).tolist(), total / int(np.sum(blocks))]
