"""A clip as sender and receiver know it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Clip:
    """What both ends know of the video.

    Attributes:
        size: (width, height) of the pictures, padded to whole macroblocks.
        frames: The number of frames.
        fps: Frames a second.
        components: ``left, right``; ``colour, depth``; or ``view0, view1, ...``.
        switch_period: In the multiview track the viewer may move to a neighbouring view at its multiples.
    """

    size: tuple[int, int]
    frames: int
    fps: float
    components: tuple[str, ...]
    switch_period: int

    @property
    def seconds(self) -> float:
        return self.frames / self.fps
