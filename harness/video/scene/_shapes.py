"""Surfaces, and where rays meet them."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.video.scene._camera import Rays, Vector
from harness.video.scene._texture import Field, Texture

_TOWARDS_SUN = np.array([-0.48, -0.64, -0.6])
_CUBE = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


class Hit(NamedTuple):
    """For each ray: the share of its pixel covered, the depth, where in the texture, and the light there."""

    coverage: Field
    z: Field
    u: Field
    v: Field
    footprint: Field
    light: Field


def _lit(sunward: Field) -> Field:
    """Ambient light plus Lambert's law, from the cosine between the normal and the sun."""
    return 0.5 + 0.7 * np.maximum(sunward, 0)


@dataclass(frozen=True)
class Panel:
    """A rectangle: its centre, its axes (across, down and inwards, as rows) and half its sides.

    One tile of the texture spans ``tile`` metres. ``shadows`` are soft discs (across, down, radius).
    """

    texture: Texture
    centre: Vector
    axes: Vector
    half: tuple[float, float]
    tile: float
    shadows: tuple[tuple[float, float, float], ...] = ()

    def hull(self) -> Vector:
        return np.asarray(self.centre + _CUBE[::2, :2] * self.half @ self.axes[:2], np.float64)

    def hit(self, rays: Rays) -> Hit:
        camera = rays.camera
        distance = float((self.centre - camera.position) @ self.axes[2])
        depths = ((self.hull() - camera.position) @ camera.axes[2]).tolist()
        z = distance / np.clip(rays.dot(self.axes[2]), distance / max(depths), distance / min(depths))
        u, v = (rays.along(z, self.centre, axis) for axis in self.axes[:2])
        footprint = z * np.sqrt(z / distance) / camera.focal
        light = np.full_like(z, _lit(-self.axes[2] @ _TOWARDS_SUN))
        for across, down, radius in self.shadows:
            light *= np.clip(((u - across) ** 2 + (v - down) ** 2) * (0.7 / radius**2) + 0.3, 0.5, 1)
        coverage = np.clip(np.minimum(self._between(rays, 0), self._between(rays, 1)), 0, 1)
        return Hit(coverage, z, u / self.tile + 0.5, v / self.tile + 0.5, footprint / self.tile, light)

    def _between(self, rays: Rays, axis: int) -> Field:
        """The share of each pixel, unclipped, between the two edges that cross one axis."""
        insides = []
        for outwards in (self.axes[axis], -self.axes[axis]):
            edge = self.centre + self.half[axis] * outwards - rays.camera.position
            # The normal of the plane through the camera and the edge, scaled to count pixels.
            normal = self.axes[2] * (edge @ outwards) - outwards * (edge @ self.axes[2])
            slope = math.hypot(*rays.camera.axes[:2] @ normal)
            insides.append(rays.dot(normal * rays.camera.focal / slope))
        # A quarter of a pixel too large, so that little shows through where two panels meet.
        share: Field = np.minimum(np.minimum(*insides) + 0.75, insides[0] + insides[1])
        return share


@dataclass(frozen=True)
class Ball:
    """A sphere whose texture turns with ``axes``. A ``ragged`` one has an outline of leaves."""

    texture: Texture
    centre: Vector
    axes: Vector
    radius: float
    tile: float
    ragged: bool = False

    def hull(self) -> Vector:
        return np.asarray(self.centre + self.radius * _CUBE, np.float64)

    def hit(self, rays: Rays) -> Hit:
        offset = self.centre - rays.camera.position
        norm, projection = rays.x**2 + (rays.y**2 + 1), rays.dot(offset)
        nearest = projection / norm
        miss = np.maximum(float(offset @ offset) - nearest * projection, 0)
        half_chord = np.sqrt(np.maximum(self.radius**2 - miss, 0) / norm)
        z = nearest - half_chord
        pixel = z / rays.camera.focal
        u, v = (rays.along(z, self.centre, axis / self.tile) for axis in self.axes[:2])
        footprint = pixel / self.tile * np.sqrt(self.radius / (half_chord + 0.1 * self.radius))
        inside = self.radius - np.sqrt(miss)
        if self.ragged:
            inside -= np.maximum(150 - self.texture.luma(u, v, footprint), 0) * (self.radius / 420)
        light = _lit(rays.along(z, self.centre, _TOWARDS_SUN / self.radius))
        return Hit(np.clip(inside / pixel + 0.5, 0, 1), z, u, v, footprint, light)


Shape = Panel | Ball


def box(texture: Texture, centre: Vector, axes: Vector, half: Vector, tile: float) -> list[Panel]:
    """The six faces of a box with these half sides."""
    faces = []
    for (across, down, normal), sign in itertools.product(((0, 1, 2), (2, 1, 0), (0, 2, 1)), (1, -1)):
        frame = np.array([axes[across], axes[down], sign * axes[normal]])
        sides = float(half[across]), float(half[down])
        faces.append(Panel(texture, centre - half[normal] * frame[2], frame, sides, tile))
    return faces
