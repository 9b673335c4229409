"""The tracks: what a scheme is fed, what it must show, and how that is scored."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from harness.errors import Skip
from harness.video.clip import Clip
from harness.video.footage import Footage
from harness.video.frames import Frames
from harness.video.picture import aligned


@dataclass(frozen=True)
class Track:
    """Schemes are ranked only within a track.

    Attributes:
        anchors: The first of these that is in a run is its anchor.
        metric: In words, what ``column`` of the results holds. The track is ranked by it.
        components: Those shown, with their weights in ``psnr`` and ``ssim``.
    """

    anchors: tuple[str, ...]
    metric: str
    components: Mapping[str, float]
    column: str = "psnr"

    @property
    def rendered(self) -> bool:
        """Whether a virtual view is rendered from the components, and scored."""
        return "depth" in self.components

    @property
    def mixtures(self) -> dict[str, Mapping[str, float]]:
        """The weights of each score of a whole trial, by the ending of its column."""
        return {"": self.components} | ({"_rendered": RENDERED_WEIGHTS} if self.rendered else {})


VIRTUAL = "virtual"
RENDERED_WEIGHTS = {"colour": 2 / 3, VIRTUAL: 1 / 3}
TRACKS = {
    "stereo": Track(
        ("fec", "sdc"), "luma PSNR of 2/3 MSE left + 1/3 MSE right", {"left": 2 / 3, "right": 1 / 3}
    ),
    "depth": Track(
        ("fec-depth", "sdc-depth"),
        "luma PSNR of 2/3 MSE colour + 1/3 MSE of a view rendered from colour and depth",
        {"colour": 1.0, "depth": 0.0},
        "psnr_rendered",
    ),
    "multiview": Track(("imvs-ip",), "luma PSNR along the viewer's path", {"view": 1.0}),
}


def source_of(track: str, footage: Footage) -> dict[str, Frames]:
    """The components that a track takes from some footage. Raises `Skip` if it lacks them."""
    if track == "depth":
        if footage.depth is None:
            raise Skip("the sequence has no depth")
        return {"colour": footage.views[0], "depth": footage.depth}
    if len(footage.views) < 2:
        raise Skip("the sequence has no second view")
    if track == "stereo":
        return {"left": footage.views[0], "right": footage.views[1]}
    return {f"view{number}": view for number, view in enumerate(footage.views)}


def clip_of(track: str, footage: Footage, switch_period: int) -> Clip:
    """What both ends know of some footage in a track."""
    return Clip(
        size=(aligned(footage.width), aligned(footage.height)),
        frames=footage.frames,
        fps=footage.fps,
        components=tuple(source_of(track, footage)),
        switch_period=switch_period,
    )


def default_switch_period(frames: int) -> int:
    """30 frames, as in Liu, Cheung and Ji's experiment, or less so that a short clip has two switches."""
    return max(1, min(30, -(-frames // 3)))


@functools.lru_cache(maxsize=512)  # every cell asks for the same trials
def viewer_path(clip: Clip, seed: int, trial: int) -> tuple[int, ...]:
    """The view watched at each frame: a random view at first, then a random neighbour at every chance."""
    rng = np.random.default_rng([seed, trial, *b"viewer"])
    views = len(clip.components)
    path = [int(rng.integers(views))]
    for frame in range(1, clip.frames):
        view = path[-1]
        if frame % clip.switch_period == 0:
            view = int(rng.choice([other for other in (view - 1, view + 1) if 0 <= other < views]))
        path.append(view)
    return tuple(path)
