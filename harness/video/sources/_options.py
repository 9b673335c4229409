"""The options of a sequence's spec."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from typing import Any

from harness.errors import InputError, suggest
from harness.spec import Spec
from harness.video.sources._request import MAX_FPS, MIN_FPS

DEPTH = "depth"
PATH_OPTIONS = ("right", DEPTH)
_LAYOUTS = ("sbs", "tb", "sbs-rl", "tb-rl", "streams", "mono")
_MAX_DISPARITY_PERCENT = 50
_SYNONYMS = {"side-by-side": "sbs", "top-bottom": "tb", "tab": "tb", "ou": "tb", "disparity": "inverse"}
_SYNONYMS |= dict.fromkeys(("yes", "on", "1"), "true") | dict.fromkeys(("no", "off", "0"), "false")


@dataclass(frozen=True)
class Options:
    """What the user says of the files. None leaves it to them. docs/sequences.md describes each."""

    fps: float | None = None
    layout: str | None = None
    range: str | None = None
    size: tuple[int, int] | None = None
    pix_fmt: str | None = None
    depth_pix_fmt: str | None = None
    depth_is: str | None = None
    depth_range: tuple[float, float] | None = None
    disparity: tuple[float, float] | None = None
    bounce: bool = False


def options_of(spec: Spec) -> Options:
    """The options other than paths, checked."""
    values = {}
    for key, text in spec.options.items():
        if key in PATH_OPTIONS:
            continue
        if key not in _PARSERS:
            known = [*PATH_OPTIONS, *(field.name for field in fields(Options))]
            raise InputError(f"'{spec.text}': a sequence has no option '{key}'. {suggest(key, known)}")
        try:
            values[key] = _PARSERS[key](text.strip().lower())
        except InputError as error:
            raise InputError(f"'{spec.text}': {key} {error}") from None
    return Options(**values)


def _choice(choices: Collection[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if (word := _SYNONYMS.get(text, text)) not in choices:
            raise InputError(f"cannot be '{text}'. Choose from: {', '.join(choices)}.")
        return word

    return parse


def _fps(text: str) -> float:
    numerator, slash, denominator = text.partition("/")
    try:
        fps = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        fps = 0
    if not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(f"must be from {MIN_FPS} to {MAX_FPS}, like 25 or 30000/1001.")
    return fps


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9][0-9]{0,4})[x×]([1-9][0-9]{0,4})", text)):
        raise InputError("must be WIDTHxHEIGHT, like 640x480.")
    return int(match[1]), int(match[2])


def _interval(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+)-([0-9]*\.?[0-9]+)", text)
    if not match or not float(match[1]) < float(match[2]) < math.inf:
        raise InputError("must be LOW-HIGH in the file's own values, like 500-4500.")
    return float(match[1]), float(match[2])


def _disparity(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"(?:([0-9]*\.?[0-9]+)%?-)?([0-9]*\.?[0-9]+)%", text)
    if not match or not float(match[1] or 0) < float(match[2]) <= _MAX_DISPARITY_PERCENT:
        raise InputError(
            f"must be the shift of the nearest depth, up to {_MAX_DISPARITY_PERCENT}% of the width, like 5%; "
            "or that of the farthest and the nearest, like 0.5%-5%."
        )
    return float(match[1] or 0) / 100, float(match[2]) / 100


_PARSERS: dict[str, Callable[[str], Any]] = {
    "fps": _fps,
    "layout": _choice(_LAYOUTS),
    "range": _choice(("full", "limited")),
    "size": _size,
    "pix_fmt": str,
    "depth_pix_fmt": str,
    "depth_is": _choice(("distance", "inverse")),
    "depth_range": _interval,
    "disparity": _disparity,
    "bounce": lambda text: _choice(("true", "false"))(text) == "true",
}
