"""From the world to pictures: paint the surfaces, then pass the light through a lens and a sensor."""

import numpy as np

from harness.video.picture import GREY
from harness.video.scene import _world as world
from harness.video.scene._camera import Camera, depth_levels
from harness.video.scene._shapes import Panel, Shape
from harness.video.scene._texture import Field, uniform
from harness.video.spill import Plane

SIZE = (320, 240)
FRAMES = 30
FPS = 25.0
NOISE = 1.2  # the standard deviation of the sensor's noise, in luma levels
GAINS = (1.0, 0.985, 1.01)  # no two real cameras are exposed quite alike
_BLOCK_PIXELS = 16_000  # painted at once: few enough for the processor's cache


def render(frame: int, width: int, height: int) -> tuple[list[tuple[Plane, Plane, Plane]], Plane]:
    """The (y, u, v) of each view, left to right, and the inverse depth of the first.

    Luma and depth are (height, width), and chroma is half that, rounded up. Colour is limited-range BT.601.
    """
    shapes = world.shapes(frame / FPS)
    canvases = [_Canvas(camera, shapes) for camera in world.cameras(frame / FPS, width, height)]
    views = [canvas.expose(GAINS[view], seed=(frame, view)) for view, canvas in enumerate(canvases)]
    return views, _quantise(depth_levels(1 / canvases[0].z[:height, :width]))


class _Canvas:
    """What one camera sees, rounded up to an even size."""

    def __init__(self, camera: Camera, shapes: list[Shape]) -> None:
        self.camera = camera
        rows, columns = (camera.height + 1) // 2, (camera.width + 1) // 2
        self.luma = np.zeros((2 * rows, 2 * columns), np.float32)
        self.z = np.full_like(self.luma, np.inf)
        self.chroma = np.zeros((rows, columns), np.complex64)
        for shape in shapes:
            if isinstance(shape, Panel) and (shape.centre - camera.position) @ shape.axes[2] < 1e-3:
                continue  # it faces away
            top, bottom, left, right = camera.bounds(shape.hull())
            if left < right:
                step = 2 * max(_BLOCK_PIXELS // (2 * (right - left)), 1)
                for row in range(top, bottom, step):
                    self._paint(shape, slice(row, min(row + step, bottom)), slice(left, right))

    def _paint(self, shape: Shape, rows: slice, columns: slice) -> None:
        hit = shape.hit(self.camera.rays(rows, columns))
        luma = self.luma[rows, columns]
        luma += (shape.texture.luma(hit.u, hit.v, hit.footprint) * hit.light - luma) * hit.coverage
        np.copyto(self.z[rows, columns], hit.z, where=hit.coverage >= 0.5)
        coverage, _, u, v, footprint, light = (field[::2, ::2] for field in hit)
        chroma = self.chroma[rows.start // 2 : rows.stop // 2, columns.start // 2 : columns.stop // 2]
        chroma += (shape.texture.chroma(u, v, footprint) * light - chroma) * coverage

    def expose(self, gain: float, seed: tuple[int, ...]) -> tuple[Plane, Plane, Plane]:
        """The planes as a sensor records them, with noise of their own."""
        luma = 16 + _blur(self.luma)[: self.camera.height, : self.camera.width] * (gain * 219 / 255)
        u, v = (GREY + _blur(part) * (gain * 224 / 255) for part in (self.chroma.real, self.chroma.imag))
        return (
            _quantise(luma + _noise((*seed, 0), luma, NOISE)),
            _quantise(u + _noise((*seed, 1), u, NOISE / 2)),
            _quantise(v + _noise((*seed, 2), v, NOISE / 2)),
        )


def _blur(plane: Field) -> Field:
    """The softness of a lens: the kernel (1, 10, 1) / 12 both ways."""
    wide = np.pad(plane, 1, "edge")
    rows = wide[:-2] + 10 * wide[1:-1] + wide[2:]
    blurred: Field = (rows[:, :-2] + 10 * rows[:, 1:-1] + rows[:, 2:]) / 144
    return blurred


def _noise(seed: tuple[int, ...], like: Field, deviation: float) -> Field:
    """Nearly Gaussian noise: three uniform values, whose sum has variance 1."""
    first, second, third = uniform(seed, 3, like.size).reshape(3, *like.shape)
    noise: Field = (first + second + third) * deviation
    return noise


def _quantise(values: Field) -> Plane:
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)
