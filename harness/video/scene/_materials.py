"""What the things in the scene are made of. Each texture is painted once, on first use."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.video.scene._texture import Texture, fractal, uniform

Array = NDArray[Any]


def _colour(red: float, green: float, blue: float) -> Array:
    return np.array([red, green, blue], np.float32).reshape(3, 1, 1)


def _mix(under: Array, over: Array, amount: Array) -> Array:
    mixed: Array = under + (over - under) * np.clip(amount, 0, 1)
    return mixed


def _grid(side: int) -> tuple[Array, Array]:
    """Texel centres in 0..1: across (1, side) and down (side, 1)."""
    centres = (np.arange(side, dtype=np.float32) + 0.5) / side
    return centres[None], centres[:, None]


def _masonry(seed: int, side: int, columns: int, rows: int) -> tuple[Array, Array]:
    """Staggered blocks: a random tone for each, and the distance to the nearest joint in texels."""
    u, v = _grid(side)
    row = np.floor(v * rows)
    along = u * columns + row * 0.5 + 0.15 * uniform(seed, rows, 1)[row.astype(int), 0]
    tone = uniform(seed + 1, rows, columns)[row.astype(int), np.floor(along).astype(int) % columns]
    across, down = 0.5 - abs(along - np.floor(along) - 0.5), 0.5 - abs(v * rows - row - 0.5)
    return tone, np.minimum(across / columns, down / rows) * side


@functools.cache
def wall() -> Texture:
    """Brick under flaking plaster, with two windows."""
    u, v = _grid(512)
    tone, joint = _masonry(1, 512, 14, 40)
    grain, stains = fractal(3, 512, 4, 0.8), fractal(4, 512, 4, 0.6)
    rgb = _mix(_colour(168, 158, 142), _colour(150, 88, 66) * (1 + 0.22 * tone), joint - 0.7)
    rgb = _mix(rgb, _colour(208, 194, 164), 12 * (stains + 0.12)) * (1 + 0.13 * grain)
    for centre, half_width in ((0.22, 0.085), (0.7, 0.11)):
        x, y = abs(u - centre), abs(v - 0.56)
        inside = np.minimum(half_width - x, 0.125 - y) * 512
        pane = np.minimum(inside - 5, np.minimum(x, abs(y - 0.04)) * 512 - 1)
        glass = _colour(52, 68, 88) * (1 + 0.6 * stains)
        rgb = _mix(rgb, _mix(_colour(226, 224, 214), glass, pane), inside)
    return Texture(rgb)


@functools.cache
def paving() -> Texture:
    """Flagstones with moss."""
    tone, joint = _masonry(11, 512, 7, 9)
    grain = fractal(13, 512, 4, 0.85)
    stone = _mix(_colour(70, 68, 56), _colour(150, 145, 138) * (1 + 0.16 * tone), 0.6 * (joint + grain - 0.8))
    mossy = _mix(stone, _colour(92, 112, 62), 2.5 * (fractal(14, 512, 4, 0.7) - 0.45))
    return Texture(mossy * (1 + 0.15 * grain))


@functools.cache
def planks() -> Texture:
    """The side of a crate: boards in a frame, with a brace."""
    u, v = _grid(128)
    grain = np.tile(fractal(21, 128, 4, 0.9)[:, ::4], 4) + fractal(22, 128, 2, 0.7)
    boards = _mix(_colour(50, 34, 20), _colour(176, 128, 74), (0.5 - abs(u * 5 % 1 - 0.5)) * 25 - 0.4)
    frame = np.maximum(np.maximum(abs(u - 0.5), abs(v - 0.5)) - 0.39, 0.07 - abs(u - v)) * 128
    shaded = boards * np.clip(0.55 - 0.1 * frame, 0, 1)
    return Texture(_mix(shaded, _colour(204, 160, 102), frame) * (1 + 0.13 * grain))


@functools.cache
def leaves() -> Texture:
    """Foliage, in clumps of light and shade."""
    light = 0.45 + 0.42 * fractal(31, 128, 8, 0.85)
    return Texture(_mix(_colour(16, 34, 16), _colour(128, 168, 72), light))


@functools.cache
def marble() -> Texture:
    """Pale stone with dark veins."""
    veins = _mix(_colour(110, 112, 122), _colour(214, 210, 202), 5 * abs(fractal(41, 128, 4, 0.55)))
    return Texture(veins * (1 + 0.06 * fractal(42, 128, 8, 0.9)))


@functools.cache
def painted(seed: int, red: int, green: int, blue: int) -> Texture:
    """Worn paint with cream patches."""
    patches = _mix(_colour(red, green, blue), _colour(236, 226, 196), 14 * (fractal(seed, 128, 4, 0.4) - 0.1))
    return Texture(patches * (1 + 0.09 * fractal(seed + 1, 128, 8, 0.85)))
