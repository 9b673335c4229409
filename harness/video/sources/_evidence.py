"""Whether the bytes of a raw file speak against a form.

Each test needs a likeness between samples where another form puts it, and none where this one does. So noise,
which has none anywhere, and flat or regular patterns, which have it everywhere, speak against no form.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.video.sources._formats import Format
from harness.video.sources._request import MAX_SIDE, MIN_SIDE

_Run = NDArray[Any]
_SAMPLED = 1 << 18
_FRAMES = 3
_FEWEST = 256  # samples, below which noise may look like anything
_ALTERNATING = {2: "yuyv422 or uyvy422", 3: "rgb24, bgr24 or yuv24", 4: "yuyv422, uyvy422, rgba or bgra"}


def objection(data: _Run, size: tuple[int, int], form: Format, option: str) -> str | None:
    """What is wrong with the form and what may be right, as the end of a sentence. ``data`` are bytes."""
    if size[0] * size[1] < _FEWEST:
        return None
    return next(_objections(data.view(form.dtype), size, form, f":{option}="), None)


def _objections(samples: _Run, size: tuple[int, int], form: Format, option: str) -> Iterator[str]:
    area, frame = size[0] * size[1], form.samples(*size)
    luma, chroma = _middle(samples[:area]), _middle(samples[area:frame])
    if form.planar:
        if (step := _period(luma)) and (not form.chroma or _period(chroma)):
            yield f"its components seem to alternate. Try {option}{_ALTERNATING[step]}"
        if form.chroma and _period(chroma) == 2 and not _period(luma):
            formats = (
                "p010le" if form.bits > 8 else "nv12 or nv21" if form.chroma == "420" else "nv16 or nv24"
            )
            yield f"its U and V samples seem to alternate. Try {option}{formats}"
    if not form.packed and (width := _other_width(luma, size[0])):
        yield f"its rows seem to be {width} samples long. Correct it with :size=WxH or {option}FORMAT"
    if not form.planar:
        return
    bits = "" if form.bits == 8 else f"{form.bits}{form.name[-2:]}"
    others = [Format(f"gray{bits}", None), *(Format(f"yuv{c}p{bits}", c) for c in ("420", "422", "444"))]
    others = [other for other in others if other.chroma != form.chroma]
    others = [other for other in others if not samples.size % other.samples(*size)]
    for other in others:
        if _repeats_sooner(samples, other.samples(*size), frame):
            yield f"its frames seem to have another length. Try {option}{other.name}"
    if others and form.chroma in ("420", "422"):
        for start in range(0, min(samples.size, _FRAMES * frame), frame):
            if _has_full_rows(_middle(samples[start + area : start + frame]), size[0], form):
                names = " or ".join(other.name for other in others)
                yield f"its chroma has rows as long as the luma's. Try {option}{names}, or :size=WxH"
    if form.chroma == "420" and not samples.size % (2 * frame) and np.ptp(luma):
        pairs = samples.reshape(-1, 2 * frame)[:_FRAMES]
        if len(pairs) > 1 and not np.ptp(pairs[:, area:]) and np.ptp(pairs[:, :area], axis=1).all():
            yield f"every other frame is blank, like the chroma of grey video. Try {option}yuv444p{bits}"


def has_two_bytes_a_sample(words: NDArray[np.uint16]) -> bool:
    """In 8-bit video even and odd bytes are alike. Low bytes are much larger or rougher than high ones."""
    if words.size < 2:
        return False
    low, high = (words & 255).astype(np.int16), (words >> 8).astype(np.int16)
    rougher = np.abs(np.diff(low)).mean() > 8 * np.abs(np.diff(high)).mean() + 1
    return bool(rougher or (high.max() < 16 and low.max() >= 64))


def _middle(run: _Run) -> _Run:
    start = max(0, (run.size - _SAMPLED) // 2)
    return np.asarray(run[start : start + _SAMPLED], np.float32)


def _distance(run: _Run, lag: int) -> float:
    return float(np.abs(run[lag:] - run[:-lag]).mean())


def _period(run: _Run) -> int | None:
    """The step at which samples are far more alike than neighbours, unless they form a regular pattern."""
    if run.size < _FEWEST:
        return None
    next_door = _distance(run, 1)
    apart, step = min((_distance(run, step), step) for step in _ALTERNATING)
    margin = 1.1 + 16 / run.size**0.5  # well above what noise reaches
    alternates = apart > 0 and margin * apart + 1 < next_door
    return step if alternates and np.unique(run).size > 2 * step else None


def _likeness(run: _Run) -> _Run:
    """How the steps between neighbours correlate with those at each lag, to half the length of the run."""
    steps = np.diff(run)
    limit = 3 * np.abs(steps).mean()  # so that a few strong edges do not decide
    steps = np.clip(steps, -limit, limit)
    steps -= steps.mean()
    length = 2 << steps.size.bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(steps, length)) ** 2)[: steps.size // 2]
    means = sums / (steps.size - np.arange(sums.size))
    return np.asarray(means / max(means[0], 1e-9))


def _other_width(luma: _Run, width: int) -> int | None:
    """The one lag at which rows follow each other, if they do not at ``width``."""
    likeness = _likeness(luma)[: MAX_SIDE + 1]
    if likeness.size < 2 * max(width, MIN_SIDE):
        return None
    best = MIN_SIDE + int(likeness[MIN_SIDE:].argmax())
    slant = max(2, width // 16)
    here = likeness[max(1, width - slant) : width + slant + 1].max()
    texture = likeness[max(MIN_SIDE // 2, best // 4) : best * 3 // 4].max()
    if likeness[best] < 0.3 or 3 * here > likeness[best] or 2 * texture > likeness[best]:
        return None
    return best if 0 < 2 * _distance(luma, best) < _distance(luma, width) else None


def _repeats_sooner(samples: _Run, other: int, frame: int) -> bool:
    """Whether the pictures recur after ``other`` samples and not after ``frame``."""
    span = min(samples.size - max(other, frame), _FRAMES * frame)
    if span < _FEWEST or other == 2 * frame:  # pictures that take turns recur after two frames
        return False
    places = np.random.default_rng(0).integers(0, span, _SAMPLED // 16)

    def change(lag: int) -> float:
        inside = places[places + lag < samples.size]
        return float(np.abs(samples[inside].astype(int) - samples[inside + lag]).mean())

    if samples.size >= 3 * frame and 2 * change(2 * frame) < change(other):
        return False
    if frame % other:
        return 2 * change(other) < change(frame)
    return change(other) < min(change(frame), change(other // 2) / 2)  # they recur after ``frame`` as well


def _has_full_rows(chroma: _Run, width: int, form: Format) -> bool:
    if chroma.size < max(_FEWEST, 4 * width):
        return False
    likeness, half = _likeness(chroma), form.chroma_width(width)
    if likeness[width] < 0.3 or 3 * likeness[max(1, half - 2) : half + 3].max() > likeness[width]:
        return False
    return 0 < 2 * _distance(chroma, width) < _distance(chroma, half)
