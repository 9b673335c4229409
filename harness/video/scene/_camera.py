"""A rig of parallel pinhole cameras. Lengths are metres; x points right, y down and z ahead."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.video.scene._texture import Field

Vector = NDArray[np.float64]
BASELINE = 0.1
NEAR, FAR = 2.0, 20.0


def focal_length(width: int, height: int) -> float:
    """In pixels. The longer side of the picture spans 56 degrees."""
    return 0.94 * max(width, height)


def depth_levels(nearness: Field) -> Field:
    """Inverse depth 1/z as 0..255: 255 (1/z - 1/FAR) / (1/NEAR - 1/FAR)."""
    return (nearness - 1 / FAR) * (255 / (1 / NEAR - 1 / FAR))


def disparity(levels: NDArray[Any], width: int, height: int) -> NDArray[np.float64]:
    """How many pixels further left a point with this depth level lies in the next view: f b / z."""
    nearness = levels.astype(np.float64) / 255 * (1 / NEAR - 1 / FAR) + 1 / FAR
    return focal_length(width, height) * BASELINE * nearness


def rotation(yaw: float = 0, pitch: float = 0, roll: float = 0) -> Vector:
    """The axes, as rows, of a body turned right, tilted down and rolled by these angles in radians."""
    (sy, cy), (sp, cp), (sr, cr) = ((math.sin(angle), math.cos(angle)) for angle in (yaw, pitch, roll))
    turned = np.array([[cy, 0, -sy], [0, 1, 0], [sy, 0, cy]])
    tilted = np.array([[1, 0, 0], [0, cp, -sp], [0, sp, cp]])
    axes: Vector = np.array([[cr, sr, 0], [-sr, cr, 0], [0, 0, 1]]) @ tilted @ turned
    return axes


@dataclass(frozen=True)
class Camera:
    """One camera. The rows of ``axes`` are its right, down and forward directions in the world."""

    position: Vector
    axes: Vector
    width: int
    height: int

    @property
    def focal(self) -> float:
        return focal_length(self.width, self.height)

    def rays(self, rows: slice, columns: slice) -> "Rays":
        """The rays through the centres of a block of pixels."""
        x = (np.arange(columns.start, columns.stop, dtype=np.float32) - (self.width - 1) / 2) / self.focal
        y = (np.arange(rows.start, rows.stop, dtype=np.float32) - (self.height - 1) / 2) / self.focal
        return Rays(self, x[None], y[:, None])

    def bounds(self, points: Vector) -> tuple[int, int, int, int]:
        """Even top, bottom, left and right of the pixels that points (n, 3) ahead of the camera enclose."""
        x, y, z = self.axes @ (points - self.position).T
        edges = []
        for side, offsets in ((self.height, y), (self.width, x)):
            pixels, limit = offsets / z * self.focal + side / 2, side + side % 2
            edges += [min(max(2 * int(edge // 2), 0), limit) for edge in (pixels.min() - 2, pixels.max() + 4)]
        return edges[0], edges[1], edges[2], edges[3]


@dataclass(frozen=True)
class Rays:
    """Directions (x, y, 1) in the camera's axes, so that the distance along a ray is its depth z."""

    camera: Camera
    x: Field
    y: Field

    def dot(self, vector: Vector) -> Field:
        """Each ray's scalar product with a vector of the world."""
        a, b, c = (self.camera.axes @ vector).tolist()
        product: Field = a * self.x + (b * self.y + c)
        return product

    def along(self, z: Field, origin: Vector, axis: Vector) -> Field:
        """The coordinate along ``axis``, from ``origin``, of the points at depth ``z``."""
        return z * self.dot(axis) + float((self.camera.position - origin) @ axis)
