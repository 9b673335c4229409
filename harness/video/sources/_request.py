"""What is asked of a reader, within which limits, and what it gives back."""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from harness.errors import InputError
from harness.video.picture import MACROBLOCK, Picture, aligned
from harness.video.rendering import DEFAULT_DISPARITY
from harness.video.spill import Plane

MIN_SIDE = 16
MAX_SIDE = 8192
MAX_MACROBLOCKS = 65535
MAX_FRAMES = 10_000
MAX_START = 10_000_000
MAX_VIEWS = 16
MIN_FPS, MAX_FPS = 0.1, 1000


@dataclass(frozen=True)
class Request:
    """The part of a sequence that is wanted, and at what size. None stands for the sequence's own."""

    frames: int | None
    size: tuple[int, int] | None
    start: int

    def __post_init__(self) -> None:
        if self.frames is not None and not 1 <= self.frames <= MAX_FRAMES:
            raise InputError(f"{self.frames} frames were asked for. Give --frames from 1 to {MAX_FRAMES}.")
        if not 0 <= self.start <= MAX_START:
            raise InputError(f"The start frame is {self.start}. Give --start from 0 to {MAX_START}.")
        if self.size is not None:
            check_size(*self.size)


@dataclass
class Reading:
    """A sequence about to be read.

    ``instants`` gives at least one item: the picture of each view, left to right, then the depth if
    ``has_depth``. It may add to ``warnings`` as it goes. Notes and warnings are cached by content, so they
    name a file by its role and never by its path. With ``bounce_to``, fewer instants are played forwards and
    backwards until there are so many.
    """

    size: tuple[int, int]
    fps: float
    has_depth: bool
    instants: Generator[list[Picture], None, None]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    bounce_to: int | None = None
    pictures: int = 0  # about how many there will be in all, if that is known
    origin: str = ""  # the formats and the size of the files, in a few words
    fps_assumed: bool = False
    disparity: tuple[float, float] = DEFAULT_DISPARITY


def check_size(width: int, height: int) -> None:
    """Refuse a picture size beyond the limits."""
    macroblocks = aligned(width) * aligned(height) // MACROBLOCK**2
    if min(width, height) < MIN_SIDE or max(width, height) > MAX_SIDE or macroblocks > MAX_MACROBLOCKS:
        raise InputError(
            f"Pictures of {width}x{height} are beyond the limits: {MIN_SIDE} to {MAX_SIDE} pixels a side and "
            f"{MAX_MACROBLOCKS} macroblocks (4096x4080). Choose another size with --size WxH."
        )


def picture_of(luma: Plane, *chroma: Plane) -> Picture:
    """A picture from luma of any size and, unless it is grey, two planes of half that size rounded up."""
    height, width = luma.shape
    if height % 2 or width % 2:
        luma = np.pad(luma, ((0, height % 2), (0, width % 2)), "edge")
    return Picture(luma, *chroma)


def too_long(name: str) -> InputError:
    return InputError(f"'{name}' has more than {MAX_FRAMES} frames. Choose a part with --frames and --start.")


def too_short(name: str, start: int) -> InputError:
    return InputError(f"'{name}' ends before frame {start}. Give a lower --start.")


def size_text(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"
