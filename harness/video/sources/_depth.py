"""Depth maps as 8-bit levels, by one mapping for all the frames that are read."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.video.sources._conversion import Planes
from harness.video.sources._options import Options
from harness.video.sources._probe import Clip
from harness.video.spill import Plane

Samples = NDArray[Any]
_GREY_IT = "Export the depth itself, as grey of 8 or 16 bits."


def samples_of(clip: Clip, planes: Planes) -> Samples:
    """The one value of each pixel. RGB has one only where it is grey."""
    if not all(np.array_equal(planes[0], plane, equal_nan=True) for plane in planes[1:]):
        raise InputError(
            f"The depth '{clip.source.name}' is in colour: a colour map, or values spread over the channels. "
            + _GREY_IT
        )
    return planes[0]


def nearest(samples: Samples, size: tuple[int, int]) -> Samples:
    """Scaled by the sample at each new pixel's centre, which invents no depth between two objects."""
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new)
        for new, old in zip(size[::-1], samples.shape, strict=True)
    )
    return np.asarray(samples[rows][:, columns])


def level_mapping(
    clip: Clip, options: Options, frames: Iterable[Samples], notes: list[str], warnings: list[str]
) -> Callable[[Samples], Plane]:
    """The function from stored values to levels. ``frames`` is read only if their range is needed."""
    form, distance = clip.form, options.depth_is == "distance"
    if clip.coloured and options.depth_is is None:
        raise InputError(
            f"The depth '{clip.source.name}' is in colour, so its luma may not be depth. {_GREY_IT} "
            "If the luma is the depth, add :depth_is=inverse (brighter is nearer) or :depth_is=distance."
        )
    if form.bits > 8 and options.depth_is is None:
        warnings.append(
            f"The depth has {form.bits} bits and is taken as inverse depth (larger is nearer). If it holds "
            "distances, as most sensors write, add :depth_is=distance; if not, :depth_is=inverse."
        )
    if not distance and not options.depth_range and (form.bits == 8 or form.model == "yuv"):
        if form.bits > 8:
            notes.append(f"Converted depth from {form.pix_fmt} to 8 bits by dropping the low bits.")
        elif form.model == "rgb":
            notes.append(f"Read depth from grey {form.pix_fmt}, with its levels kept.")
        return lambda samples: (samples >> (form.bits - 8)).astype(np.uint8)

    least, most, holes = _survey(frames)
    if least > most:
        raise InputError(f"The depth '{clip.source.name}' has no value above 0 in these frames. Check it.")
    low, high = options.depth_range or (least, most)
    if distance and not low:
        raise InputError("A distance of 0 has no inverse. Start depth_range= above 0.")
    far, near = (high, low) if distance else (low, high)
    notes.append(
        f"Converted depth from {form.pix_fmt} to 8 bits, linear in {'1/value' if distance else 'the value'}: "
        f"{far:g} is level 1 and {near:g} is level 255 in every frame. "
        f"Holes ({holes:.2%} of the samples) are level 0."
    )
    if least < low or most > high:
        warnings.append(f"The depth runs from {least:g} to {most:g}, and is clipped to depth_range=.")
    return lambda samples: levels(samples, far, near, distance=distance)


def levels(samples: Samples, far: float, near: float, *, distance: bool) -> Plane:
    """1 + 254 (f(v) - f(far)) / (f(near) - f(far)), and 0 for a hole. f(v) is 1/v for distances, else v."""
    valid = _valid(samples)
    values = np.where(valid, samples, 1).astype(np.float64)
    if distance:
        values, far, near = 1 / values, 1 / far, 1 / near
    share = (values - far) / (near - far) if near != far else np.ones_like(values)
    return np.asarray(valid * (1 + np.rint(254 * np.clip(share, 0, 1))), np.uint8)


def _valid(samples: Samples) -> NDArray[np.bool_]:
    """Sensors write 0 where they measured nothing, and floating-point maps infinity or NaN."""
    return np.asarray((samples > 0) & np.isfinite(samples))


def _survey(frames: Iterable[Samples]) -> tuple[float, float, float]:
    """The least and the greatest valid value, and the share of holes."""
    least, most, holes, total = math.inf, 0.0, 0, 0
    for samples in frames:
        values = samples[_valid(samples)]
        holes, total = holes + samples.size - values.size, total + samples.size
        if values.size:
            least, most = min(least, float(values.min())), max(most, float(values.max()))
    return least, most, holes / max(total, 1)
