"""Analysis by synthesis (section 3): what the loss of each picture does, found by decoding without it."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harness import CodedVideo, Step, cached, decode_video, mse, step_times


def gops(structure: Sequence[Step], gop: int) -> list[list[int]]:
    """The steps of each ``gop`` frames of both views, in decoding order."""
    groups: dict[int, list[int]] = {}
    for index, step in enumerate(structure):
        groups.setdefault(step.frame // gop, []).append(index)
    return list(groups.values())


def loss_distortions(video: CodedVideo, gop: int) -> NDArray[np.float64]:
    """(steps, 2): D_i in the left and the right view, as luma MSE summed over the frames.

    It is measured against the loss-free decoding. A loss reaches no further than from the I picture of the
    GOP before to that of the GOP after, so only that stretch is handed to the decoder.
    """
    groups = gops(video.structure, gop)
    distortions = np.zeros((len(video.structure), 2))
    for number, group in enumerate(groups):
        nearby = sorted(index for other in groups[max(0, number - 1) : number + 2] for index in other)
        reach = [index for index in nearby if video.structure[index].frame <= (number + 1) * gop]
        distortions[group] = _without_each(video, reach, group).sum(axis=2)
    return distortions


def distortions_so_far(video: CodedVideo, gop: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """What a live sender knows of D_i when a picture is ready, each (steps, 2).

    The first is the distortion in the frames captured by then, and the second that in the newest of them.
    """
    ready = np.array([frame for frame, _ in step_times(video.structure)])
    frames = np.array([step.frame for step in video.structure])
    known, newest = np.zeros((2, ready.size, 2))
    for frame in np.unique(ready):
        span = np.flatnonzero(ready == frame).tolist()
        start = (video.structure[span[0]].frame - 1) // gop * gop  # the I picture before the span
        reach = np.flatnonzero((start <= frames) & (ready <= frame)).tolist()
        errors = _without_each(video, reach, span)
        known[span], newest[span] = errors.sum(axis=2), errors[:, :, -1]
    return known, newest


def _without_each(video: CodedVideo, reach: list[int], dropped: list[int]) -> NDArray[np.float64]:
    """(dropped, 2, frames): the MSE of each frame of the steps in ``reach``, without each dropped step."""
    steps = tuple(video.structure[index] for index in reach)
    excerpt = CodedVideo(
        steps,
        tuple(video.slices[index] for index in reach),
        tuple(video.qps[index] for index in reach),
        {step.id: video.pictures[step.id] for step in steps},
    )
    return np.array(_decode_without_each(excerpt, list(map(reach.index, dropped))))


@cached
def _decode_without_each(video: CodedVideo, dropped: list[int]) -> list[list[list[float]]]:
    intact = video.reconstruction
    size = intact["left"][0].size
    payloads = [video.payloads(index) for index in range(len(video.structure))]
    errors = []
    for index in dropped:
        arrived = itertools.chain(*payloads[:index], *payloads[index + 1 :])
        shown = decode_video(video.structure, size, arrived, known=video)
        views = (zip(intact[view], shown.pictures[view], strict=True) for view in ("left", "right"))
        errors.append([[0.0 if a is b else mse(a, b) for a, b in pairs] for pairs in views])
    return errors
