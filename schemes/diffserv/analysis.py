"""Analysis by synthesis (section 3): what the loss of each picture does, found by decoding without it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harness import CodedVideo, Step, cached, decode_video, mse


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
        distortions[group] = _decode_without_each(_excerpt(video, reach), list(map(reach.index, group)))
    return distortions


def _excerpt(video: CodedVideo, indices: list[int]) -> CodedVideo:
    steps = tuple(video.structure[index] for index in indices)
    return CodedVideo(
        steps,
        tuple(video.slices[index] for index in indices),
        tuple(video.qps[index] for index in indices),
        {step.id: video.pictures[step.id] for step in steps},
    )


@cached
def _decode_without_each(video: CodedVideo, dropped: list[int]) -> list[list[float]]:
    intact, payloads = video.reconstruction, video.payloads()  # one payload a picture
    size = intact["left"][0].size
    distortions = []
    for index in dropped:
        shown = decode_video(video.structure, size, payloads[:index] + payloads[index + 1 :], known=video)
        views = (zip(intact[view], shown.pictures[view], strict=True) for view in ("left", "right"))
        distortions.append([sum(mse(a, b) for a, b in pairs if a is not b) for pairs in views])
    return distortions
