"""Prediction structures as data: a list of steps in coding order."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harness.codec.syntax import Kind

PictureId = tuple[str, int]
"""A component's name and a frame's number."""


@dataclass(frozen=True)
class Step:
    """How one picture is coded. Its references are earlier steps, the likeliest first."""

    component: str
    frame: int
    past: tuple[PictureId, ...] = ()
    future: PictureId | None = None
    qp_offset: int = 0

    @property
    def id(self) -> PictureId:
        return self.component, self.frame

    @property
    def references(self) -> tuple[PictureId, ...]:
        return (*self.past, self.future) if self.future else self.past

    @property
    def kind(self) -> Kind:
        """``"I"``, ``"P"`` or ``"B"``."""
        return "B" if self.future else "P" if self.past else "I"


def prediction_structure(
    components: Sequence[str],
    frames: int | Sequence[int],
    *,
    gop: int,
    period: int = 1,
    closed: bool = False,
    inter_view: bool = True,
    intra_offset: int = 0,
    view_offset: int = 0,
    b_offset: int = 0,
) -> tuple[Step, ...]:
    """The usual structures: IPPP (``period=1``), IBP (2) and hierarchical B (more).

    Args:
        components: The views. With ``inter_view`` each is also predicted from the one before it, and only
            the first has I pictures.
        frames: A count, or the numbers of the frames to code.
        gop: Frames from one I picture to the next. No P picture looks back past an I picture's frame; the
            B pictures just before it use it as their future.
        period: Frames from one I or P picture to the next. The last frame is never a B picture.
        closed: Nor is the last frame of any GOP, so that no GOP needs another.
        intra_offset: Added to the QP at the first frame of a GOP, in every view.
        view_offset: Added to the QP in every view but the first.
        b_offset: Added to the QP of a B picture, once for each level of the hierarchy.
    """
    if gop < 1 or period < 1:
        raise ValueError("the GOP and the period are at least 1")
    numbers = tuple(range(frames) if isinstance(frames, int) else frames)
    offsets = intra_offset, view_offset, b_offset
    return _steps(tuple(components), numbers, gop, period, closed, inter_view, *offsets)


@functools.lru_cache(maxsize=64, typed=True)  # a receiver asks again in every trial
def _steps(
    components: tuple[str, ...],
    numbers: tuple[int, ...],
    gop: int,
    period: int,
    closed: bool,
    inter_view: bool,
    intra_offset: int,
    view_offset: int,
    b_offset: int,
) -> tuple[Step, ...]:
    steps = []
    for index, before, after, level in _coding_order(len(numbers), gop, period, closed):
        for view, component in enumerate(components):
            past = [] if before is None else [(component, numbers[before])]
            if view and inter_view:
                past.append((components[view - 1], numbers[index]))
            future = None if after is None else (component, numbers[after])
            offset = level * b_offset + intra_offset * (before is None) + view_offset * (view > 0)
            steps.append(Step(component, numbers[index], tuple(past), future, offset))
    return tuple(steps)


_Place = tuple[int, int | None, int | None, int]  # a frame, its two references, its level


def _coding_order(count: int, gop: int, period: int, closed: bool) -> Iterator[_Place]:
    ends = {count - 1, *(range(gop - 1, count, gop) if closed else ())}
    keys = [index for index in range(count) if index % gop % period == 0 or index in ends]
    if keys:
        yield 0, None, None, 0
    for before, index in itertools.pairwise(keys):
        yield index, before if index % gop else None, None, 0
        yield from bisection(before, index)


def bisection(before: int, after: int, level: int = 1) -> Iterator[_Place]:
    """The B pictures between two frames, in coding order."""
    if after - before > 1:
        middle = (before + after) // 2
        yield middle, before, after, level
        yield from bisection(before, middle, level + 1)
        yield from bisection(middle, after, level + 1)


def structure_delay(structure: Sequence[Step]) -> int:
    """The most frames by which a picture must wait for a later one that is coded before it."""
    latest = itertools.accumulate((step.frame for step in structure), max)
    return max((newest - step.frame for newest, step in zip(latest, structure, strict=True)), default=0)


def step_times(structure: Sequence[Step]) -> list[tuple[int, int]]:
    """For each step, the last frame that it depends on and the first frame that depends on it.

    These are ``ready`` and ``needed`` of its packets.
    """
    ready: dict[PictureId, int] = {}
    for step in structure:
        ready[step.id] = max([step.frame, *(ready[key] for key in step.references)])
    needed = {step.id: step.frame for step in structure}
    for step in reversed(structure):
        for key in step.references:
            needed[key] = min(needed[key], needed[step.id])
    return [(ready[step.id], needed[step.id]) for step in structure]
