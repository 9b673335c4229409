"""Filling in missing macroblocks. The result becomes the reference, so what is left of the error spreads."""

from collections.abc import Callable, Mapping

import numpy as np

from harness.codec.decoder import DecodedPicture, Mask, mixed
from harness.codec.structure import PictureId, Step
from harness.video.picture import Picture, split_planes

Concealment = Callable[[Step, DecodedPicture, Mapping[PictureId, Picture]], Picture]
"""Makes a whole picture of a damaged one, given the pictures decoded so far."""


def mean_picture(first: Picture, second: Picture, where: Mask | None = None) -> Picture:
    """The mean of two pictures, rounded up as H.264's bi-prediction rounds.

    With ``where``, a mask of macroblocks, the rest is ``first``.
    """
    if first.size != second.size:
        raise ValueError(f"pictures of {first.size} and {second.size} have no mean")
    return mixed(first, np.ones((1, 1), np.bool_) if where is None else where, first, second)


def conceal_spatially(decoded: DecodedPicture) -> Picture:
    """Fill each missing pixel from the nearest known ones above, below, left and right.

    They are weighted by inverse distance. A picture of which nothing arrived stays grey.
    """
    if decoded.lost_share in (0, 1):
        return decoded.picture
    from harness.codec.interpolate import fill_macroblocks

    data, size = decoded.picture.data, decoded.picture.size
    for plane in split_planes(data, *size):
        fill_macroblocks(plane, decoded.missing.copy())
    return Picture._adopt(data, *size)


def previous_picture(step: Step, pictures: Mapping[PictureId, Picture]) -> Picture | None:
    """The latest picture of the same component that is already decoded and precedes this one."""
    earlier = ((step.component, frame) for frame in range(step.frame - 1, -1, -1))
    return next((pictures[key] for key in earlier if key in pictures), None)


def conceal_temporally(step: Step, decoded: DecodedPicture, pictures: Mapping[PictureId, Picture]) -> Picture:
    """The default: the mean of its two references for a B picture, and the previous picture for the others.

    The first picture of a view has no previous one: it takes its reference in the other view or, lacking
    that too, is concealed spatially.
    """
    if step.future:
        return decoded.patched(mean_picture(pictures[step.past[0]], pictures[step.future]))
    if previous := previous_picture(step, pictures):
        return decoded.patched(previous)
    return decoded.patched(pictures[step.past[0]]) if step.past else conceal_spatially(decoded)
