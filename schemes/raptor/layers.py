"""IPPP stereo in closed GOPs, and its three layers: left I, left P and right pictures (section 2)."""

import functools
import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from harness import (
    CodedVideo,
    Job,
    Picture,
    Step,
    encode_video,
    mse,
    pack_varint,
    picture_qp,
    prediction_structure,
)
from harness.transport.framing import pieces

Floats = NDArray[np.float64]
Source = Mapping[str, Sequence[Picture]]

VIEWS = ("left", "right")
LAYERS = ("i", "l", "r")
WEIGHTS = np.array([2, 2, 1]) / 3
"""Of each layer's distortion (eq. 22)."""


def split_into_gops(frames: int, longest: int) -> list[range]:
    """The fewest GOPs of at most ``longest`` frames, evenly long, so that none has a stub of a FEC block."""
    count = -(-frames // longest)
    return list(itertools.starmap(range, itertools.pairwise(frames * n // count for n in range(count + 1))))


def spans_of(gop: range, count: int) -> list[range]:
    """A GOP in ``count`` even spans, each with FEC blocks of its own. The last may be empty."""
    ends = (gop.start - (-len(gop) * n // count) for n in range(count + 1))
    return list(itertools.starmap(range, itertools.pairwise(ends)))


@functools.lru_cache(maxsize=256)
def structure_of(gop: range) -> tuple[Step, ...]:
    return prediction_structure(VIEWS, gop, gop=len(gop))


def layer_of(step: Step) -> int:
    return 2 if step.component == "right" else int(step.kind == "P")


def unused_step(gop: range) -> bytes:
    """A prefix that no payload of the GOP has."""
    return pack_varint(len(structure_of(gop)))


def one_slice_each(payloads: Iterable[bytes], slice_bytes: int, mark: bytes) -> list[bytes]:
    """A symbol for each payload. A macroblock too long for a slice is cut up, lest it lengthen all parity."""
    size = slice_bytes + len(mark)
    return [
        symbol
        for payload in payloads
        for symbol in ([payload] if len(payload) <= size else pieces([payload], size, mark))
    ]


def encode_gops(source: Source, gops: Sequence[range], qps: Sequence[float], limit: int) -> list[CodedVideo]:
    """Code GOPs in slices of ``limit`` bytes. Each layer's pictures have its fractional QP as their mean."""
    counts = np.bincount([layer_of(step) for gop in gops for step in structure_of(gop)]).tolist()
    places = [itertools.count() for _ in LAYERS]
    videos = []
    for structure in map(structure_of, gops):
        whole = [picture_qp(qps[x], next(places[x]), counts[x]) for x in map(layer_of, structure)]
        videos.append(encode_video(source, structure, whole, max_slice_bytes=limit))
    return videos


def payloads_of(video: CodedVideo, layers: Collection[int]) -> list[bytes]:
    """The payloads of some layers, in coding order."""
    return [payload for index in steps_of(video, layers) for payload in video.payloads(index)]


def steps_of(video: CodedVideo, layers: Collection[int], span: range | None = None) -> list[int]:
    """The places in coding order of some layers' pictures, in a span of frames or in all."""
    steps = enumerate(video.structure)
    return [n for n, step in steps if layer_of(step) in layers and (span is None or step.frame in span)]


def squared_errors(source: Source, gop: range, pictures: Source) -> Floats:
    """Each layer's sum of squared luma errors. ``pictures`` holds the GOP alone."""
    sums = np.zeros(len(LAYERS))
    for step in structure_of(gop):
        original, shown = source[step.component][step.frame], pictures[step.component][step.frame - gop.start]
        sums[layer_of(step)] += mse(original, shown) * original.width * original.height
    return sums


def joined(parts: Sequence[Source]) -> dict[str, list[Picture]]:
    """The pictures of consecutive GOPs as one clip."""
    return {view: [picture for part in parts for picture in part[view]] for view in VIEWS}


def layer_rates(job: Job, videos: Sequence[CodedVideo]) -> dict[str, float]:
    """For the report: each layer's mean QP, and the kbit/s of its slices."""
    details: dict[str, float] = {}
    for x, name in enumerate(LAYERS):
        pairs = (pair for video in videos for pair in zip(video.structure, video.qps, strict=True))
        if qps := [qp for step, qp in pairs if layer_of(step) == x]:
            size = sum(len(payload) for video in videos for payload in payloads_of(video, [x]))
            details |= {f"qp_{name}": float(np.mean(qps)), f"kbps_{name}": size / 125 / job.clip.seconds}
    return details
