"""Depth maps as 8-bit levels, by one mapping for all the frames that are read."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.video.sources._clip import Clip
from harness.video.sources._conversion import Planes
from harness.video.sources._options import Options
from harness.video.spill import Plane

Samples = NDArray[Any]
_GREY_IT = "Export the depth itself, as grey of 8 or 16 bits."
# The greatest numbers of common types, which sensors and renderers write where they found nothing.
_MARKERS = {2**bits - 1 for bits in (10, 11, 12, 14, 15, 16)} | {65504}
_HUGE = 1e9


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
    _refuse_other_channels(clip, options)
    if form.bits > 8 and options.depth_is is None:
        warnings.append(
            f"The depth has {form.bits} bits and is taken as inverse depth (larger is nearer). If it holds "
            "distances, as most sensors write, add :depth_is=distance; if not, :depth_is=inverse."
        )
    has_levels = (form.bits == 8 and form.pix_fmt != "int8") or form.model == "yuv"
    if has_levels and not distance and not options.depth_range:
        if form.bits > 8:
            notes.append(f"Converted depth from {form.pix_fmt} to 8 bits by dropping the low bits.")
        elif form.model == "rgb":
            notes.append(f"Read depth from grey {form.pix_fmt}, with its levels kept.")
        return lambda samples: (samples >> (form.bits - 8)).astype(np.uint8)

    survey = _survey(frames)
    if not survey.most:
        raise InputError(
            f"The depth '{clip.source.name}' has no value above 0 in these frames. If it holds negative "
            "disparities, save them without the sign."
        )
    least, most, holes, marker = survey.least, survey.most, survey.holes, math.inf
    if _ends_in_a_marker(survey, options):
        marker, most, holes = most, survey.second, holes + survey.at_most
        (notes if distance else warnings).append(
            f"Took {marker:g} in the depth for a hole, as the next value is {most:g}. "
            "A depth_range= that includes it keeps it."
        )
    elif not options.depth_range and form.bits > 8 and survey.least < survey.second < most / 10:
        warnings.append(
            f"The depth's greatest value, {most:g}, is far above the next, {survey.second:g}. If it marks "
            "holes, store them as 0, or leave it out with depth_range=."
        )
    if len(survey.negatives) > 1:
        warnings.append(
            "The depth has several negative values, and all are taken as holes. If they are disparities, "
            "add a constant that makes them positive."
        )
    low, high = options.depth_range or (least, most)
    if distance and not low:
        raise InputError("A distance of 0 has no inverse. Start depth_range= above 0.")
    far, near = (high, low) if distance else (low, high)
    notes.append(
        f"Converted depth from {form.pix_fmt} to 8 bits, linear in {'1/value' if distance else 'the value'}: "
        f"{far:g} is level 1 and {near:g} is level 255 in every frame. "
        f"Holes ({holes / survey.total:.2%} of the samples) are level 0."
    )
    if least < low or most > high:
        warnings.append(f"The depth runs from {least:g} to {most:g}, and is clipped to depth_range=.")
    return lambda samples: levels(np.where(samples == marker, 0, samples), far, near, distance=distance)


def _refuse_other_channels(clip: Clip, options: Options) -> None:
    name, raw = clip.source.name, clip.source.raw
    if clip.translucent:
        raise InputError(
            f"The depth '{name}' has values in its alpha channel, perhaps one byte of each 16-bit sample. "
            f"{_GREY_IT}"
        )
    if clip.coloured and raw and raw.assumed:
        raise InputError(
            f"The depth '{name}' is taken as {raw.pix_fmt}, but what would be its chroma is not flat. "
            f"If it has no chroma (4:0:0), add :depth_pix_fmt=gray{raw.pix_fmt.partition('p')[2]}. "
            f"If it has, add :depth_pix_fmt={raw.pix_fmt}:depth_is=inverse."
        )
    if clip.coloured and options.depth_is is None:
        raise InputError(
            f"The depth '{name}' is in colour, so its luma may not be depth. {_GREY_IT} "
            "If the luma is the depth, add :depth_is=inverse (brighter is nearer) or :depth_is=distance."
        )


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


@dataclass
class _Survey:
    """The least and the two greatest valid values, counts of samples, and a few negative values."""

    least: float = math.inf
    second: float = 0
    most: float = 0
    at_most: int = 0
    holes: int = 0
    total: int = 0
    negatives: set[float] = field(default_factory=set)


def _survey(frames: Iterable[Samples]) -> _Survey:
    found = _Survey()
    for samples in frames:
        values = samples[_valid(samples)]
        found.holes, found.total = found.holes + samples.size - values.size, found.total + samples.size
        if len(found.negatives) < 2:
            found.negatives |= set(np.unique(samples[(samples < 0) & np.isfinite(samples)])[:2].tolist())
        if values.size:
            top = float(values.max())
            greatest = {found.second, found.most, top, float(values[values < top].max(initial=0))}
            found.at_most = found.at_most * (found.most >= top) + int((values == top).sum()) * (
                top >= found.most
            )
            found.least = min(found.least, float(values.min()))
            *_, found.second, found.most = sorted(greatest)
    return found


def _ends_in_a_marker(survey: _Survey, options: Options) -> bool:
    """Whether the greatest value stands for holes. In a map scaled to fill its type, others come near."""
    most, kept = survey.most, options.depth_range and survey.most <= options.depth_range[1]
    gap = 0 < survey.second < most * (0.9 if options.depth_is == "distance" else 0.5)
    return gap and not kept and (most in _MARKERS or most >= _HUGE)
