"""The frame rate, which turns bits into kbit/s."""

import contextlib
import itertools
import math

import av
import numpy as np

from harness.errors import InputError
from harness.video.sources._clip import Clip
from harness.video.sources._probe import opened

_IMAGE_FPS = 25.0
_FPS_TOLERANCE = 0.01
_REORDERED = 16  # the most frames that H.264 and HEVC store out of order
_EVEN_BY_DESIGN = {"rawvideo", "yuv4mpegpipe"}


def common_fps(clips: list[Clip], warnings: list[str]) -> float:
    """The rate that the files agree on. Only images, which cannot state one, get a default."""
    stated = [(clip.source.name, clip.fps) for clip in clips if clip.fps]
    if not stated:
        if not all(clip.source.images for clip in clips):
            name = next(clip.source.name for clip in clips if not clip.source.images)
            raise InputError(f"'{name}' does not state its frame rate. Add :fps=RATE to the sequence.")
        warnings.append(
            f"Images state no frame rate, so kbit/s assume {_IMAGE_FPS:g} frames a second. "
            "Add :fps=RATE to the sequence."
        )
        return _IMAGE_FPS
    name, fps = stated[0]
    for other, rate in stated[1:]:
        if not math.isclose(rate, fps, rel_tol=_FPS_TOLERANCE):
            raise InputError(
                f"'{name}' has {fps:g} frames a second but '{other}' has {rate:g}. "
                "If their frames do match one to one, add :fps=RATE to the sequence."
            )
    return fps


def uneven_rate(clip: Clip, start: int, count: int) -> float | None:
    """The mean rate of these frames if their timestamps are clearly uneven, as where one was dropped."""
    if clip.source.images or clip.source.values or clip.demuxer in _EVEN_BY_DESIGN:
        return None
    times = []
    with opened(clip.source, clip.source.paths[0]) as container, contextlib.suppress(av.FFmpegError):
        packets = container.demux(container.streams[clip.stream])
        for packet in itertools.islice(packets, start + count + _REORDERED):
            if packet.pts is not None and packet.time_base and not packet.is_discard:
                times.append(float(packet.pts * packet.time_base))
    steps = np.diff(np.unique(times)[start : start + count])
    if steps.size and steps.max() > 1.6 * steps.min() + 0.001:  # many containers count in milliseconds
        return float(1 / steps.mean())
    return None
