"""The courtyard at a time t in seconds. The ground is y = 0.

Everything sways with a period of its own, so the motion stays in view for ever and does not repeat. Each
object keeps to its own range of z, which makes drawing from back to front exact.
"""

import math

import numpy as np

from harness.video.scene import _materials as materials
from harness.video.scene._camera import BASELINE, Camera, rotation
from harness.video.scene._shapes import Ball, Panel, Shape, box

VIEWS = 3
_UPRIGHT = rotation()


def cameras(t: float, width: int, height: int) -> list[Camera]:
    """The rig, left to right: carried sideways and forwards while it pans a little."""
    position = np.array(
        [0.6 * math.sin(0.81 * t - 0.5), -1.5 + 0.02 * math.sin(5.9 * t), 0.5 * math.sin(0.93 * t - 0.5)]
    )
    axes = rotation(0.05 * math.sin(0.53 * t), 0.13 + 0.008 * math.sin(1.3 * t), 0.008 * math.sin(0.9 * t))
    return [Camera(position + (n - 1) * BASELINE * axes[0], axes, width, height) for n in range(VIEWS)]


def shapes(t: float) -> list[Shape]:
    """Every surface, from back to front."""
    rolled = 1.7 * math.sin(0.71 * t - 0.9)
    rolling = Ball(
        materials.painted(51, 40, 84, 170),
        np.array([rolled, -0.5, 6.1]),
        rotation(roll=rolled / 0.5),
        0.5,
        1.3,
    )
    bounce = np.array(
        [0.5 - 0.9 * math.sin(0.83 * t - 0.3), -0.25 - 0.75 * abs(math.sin(2.3 * t + 0.5)), 3.4]
    )
    bouncing = Ball(materials.painted(61, 200, 48, 36), bounce, rotation(1.1 * t, 0.7 * t), 0.25, 0.8)
    slid = np.array([-0.9 + 0.5 * math.sin(0.97 * t), -0.4, 4.6])
    crate = box(materials.planks(), slid, rotation(0.5 + 0.9 * t), np.full(3, 0.4), 0.8)
    pillar = box(
        materials.marble(), np.array([2.0, -2.5, 7.1]), rotation(0.7), np.array([0.25, 2.5, 0.25]), 1.6
    )
    shadows = [(rolled, 6.1, 0.6), (bounce[0], 3.4, 0.3), (slid[0], 4.6, 0.7), (-2.3, 8.0, 1.2)]
    return [*_yard(shadows), *_tree(t), *pillar, rolling, *crate, bouncing]


def _yard(shadows: list[tuple[float, float, float]]) -> list[Shape]:
    """The ground, with shadows (x, z, radius), and the wall, which stands at a slant."""
    middle = 8.0
    discs = tuple((float(x) + 0.15, middle - z - 0.1, radius) for x, z, radius in shadows)
    flat = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
    ground = Panel(materials.paving(), np.array([0, 0, middle]), flat, (9, 6.7), 4.5, discs)
    return [ground, Panel(materials.wall(), np.array([0, -7.5, 10.5]), rotation(-0.2), (10, 7.5), 5.0)]


def _tree(t: float) -> list[Shape]:
    trunk = box(materials.planks(), np.array([-2.3, -1.0, 8.6]), _UPRIGHT, np.array([0.09, 1.0, 0.09]), 0.5)
    crowns = []
    for n, (x, y, z, radius) in enumerate(
        [(-2.4, -2.6, 8.3, 1.1), (-3.1, -1.9, 7.6, 0.75), (-1.6, -2.0, 7.5, 0.7)]
    ):
        wind = math.sin((1.9 + 0.37 * n) * t + n)
        centre = np.array([x + 0.09 * wind, y, z])
        crowns.append(
            Ball(materials.leaves(), centre, rotation(roll=n + 0.08 * wind), radius, 2.0, ragged=True)
        )
    return [*trunk, *crowns]
