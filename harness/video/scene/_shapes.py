"""Surfaces, and where rays meet them."""

import itertools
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
        return self.centre + _CUBE[::2, :2] * self.half @ self.axes[:2]

    def hit(self, rays: Rays) -> Hit:
        distance = float((self.centre - rays.camera.position) @ self.axes[2])
        z = distance / np.maximum(rays.dot(self.axes[2]), distance / 100)
        (u, u_step), (v, v_step) = (self._coordinate(rays, z, z / distance, axis) for axis in self.axes[:2])
        footprint = np.sqrt(u_step * v_step)
        inside = np.minimum((self.half[0] - abs(u)) / u_step, (self.half[1] - abs(v)) / v_step)
        light = _lit(np.full_like(z, -self.axes[2] @ _TOWARDS_SUN))
        for across, down, radius in self.shadows:
            light *= np.clip(((u - across) ** 2 + (v - down) ** 2) * (0.7 / radius**2) + 0.3, 0.5, 1)
        # A quarter of a pixel too large, so that little shows through where two panels meet.
        coverage = np.clip(inside + 0.75, 0, 1)
        return Hit(coverage, z, u / self.tile + 0.5, v / self.tile + 0.5, footprint / self.tile, light)

    def _coordinate(self, rays: Rays, z: Field, slant: Field, axis: Vector) -> tuple[Field, Field]:
        """The coordinate along one axis, and the length of its gradient in metres a pixel."""
        camera, towards = rays.camera, rays.dot(axis)
        (ax, ay, _), (nx, ny, _) = (camera.axes @ axis).tolist(), (camera.axes @ self.axes[2]).tolist()
        lean = towards * slant
        step = np.sqrt((ax - nx * lean) ** 2 + (ay - ny * lean) ** 2 + 1e-6) * z / camera.focal
        return z * towards + float((camera.position - self.centre) @ axis), step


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
        return self.centre + self.radius * _CUBE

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
