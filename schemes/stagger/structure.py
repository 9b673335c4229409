"""Figure 1 of Lin et al.: two IBP descriptions, the second one frame late."""

import dataclasses
import functools
from collections.abc import Mapping

from harness import Step, prediction_structure
from schemes.stagger.descriptions import PictureId, components, picture_id


@dataclasses.dataclass(frozen=True)
class Stagger:
    """The steps of both descriptions, and which of them are primary.

    The primary pictures are the I and P pictures, which later ones are predicted from. ``later`` gives for
    each how many more follow in its GOP. The rest are copies: the B pictures, and a clip's last frame where
    it falls on a B picture's place and has no future.
    """

    steps: tuple[Step, ...]
    later: Mapping[PictureId, int]

    def is_primary(self, step: Step) -> bool:
        return step.id in self.later

    def versions(self, view: str, frame: int) -> list[Step]:
        """The two versions of a picture: the primary first or, if both are, the finer."""
        both = (self.by_id[picture_id(view, n, frame)] for n in (0, 1))
        return sorted(both, key=lambda step: (not self.is_primary(step), step.qp_offset))

    @functools.cached_property
    def by_id(self) -> dict[PictureId, Step]:
        return {step.id: step for step in self.steps}

    @functools.cached_property
    def in_frame_order(self) -> list[Step]:
        """The steps by frame, the left view first."""
        return sorted(self.steps, key=lambda step: (step.frame, step.component))


@functools.lru_cache(maxsize=8)
def stagger(frames: int, gop: int, view_offset: int, intra_offset: int = 0) -> Stagger:
    """The structure for a clip.

    The dummy frame is a copy of frame 0, so its I picture is the second description's frame 0, and the B
    picture of the same frame that would follow it is not sent.
    """
    steps, later = [], {}
    for delay in (0, 1):
        numbers = range(-delay, frames)
        for step in prediction_structure(
            components(delay), numbers, gop=gop, period=2, view_offset=view_offset, intra_offset=intra_offset
        ):
            if delay and step.frame == 0:
                continue
            place = step.frame + delay
            past = tuple((name, max(0, frame)) for name, frame in step.past)
            steps.append(dataclasses.replace(step, frame=max(0, step.frame), past=past))
            if place % gop % 2 == 0:
                end = min((place // gop + 1) * gop, len(numbers))
                later[steps[-1].id] = (end - 1 - place) // 2
    return Stagger(tuple(steps), later)
