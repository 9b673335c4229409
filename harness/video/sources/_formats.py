"""The formats of raw video: how their samples lie, and how FFmpeg comes to read them."""

import re
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError

Filter = tuple[str, dict[str, Any]]
_PLANAR = re.compile(r"(?:yuvj?(420|422|444)p|gray)(?:(9|10|12|14|16)(le|be)?)?")
_HIGH_BITS = re.compile(r"p01[026](le)?")
_SEMI_PLANAR = {"nv12": "420", "nv21": "420", "nv16": "422", "nv24": "444"}
_PACKED = dict.fromkeys(("yuyv422", "uyvy422", "yvyu422"), "422")
_PACKED |= dict.fromkeys(("yuv24", "rgb24", "bgr24"), "444") | dict.fromkeys(("rgba", "bgra"), "4444")
_V_FIRST = {"yv12": "420", "yv16": "422", "yv24": "444"}
_ALIASES = {"i420": "yuv420p", "iyuv": "yuv420p", "yvu420p": "yv12", "rgb": "rgb24", "bgr": "bgr24"}
_ALIASES |= {"yuy2": "yuyv422", "yuyv": "yuyv422", "uyvy": "uyvy422", "2vuy": "uyvy422", "yvyu": "yvyu422"}
_ALIASES |= {"grey": "gray", "gray8": "gray", "y800": "gray", "grey16": "gray16le", "z16": "gray16le"}
_SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1), "4444": (1, 1)}


@dataclass(frozen=True)
class Format:
    """``chroma`` is 420, 422, 444, 4444 (with alpha), or None for grey."""

    name: str
    chroma: str | None
    bits: int = 8

    @property
    def packed(self) -> bool:
        """Whether all components alternate."""
        return self.name in _PACKED

    @property
    def planar(self) -> bool:
        """Whether no components alternate."""
        return bool(_PLANAR.fullmatch(self.name)) or self.name in _V_FIRST

    @property
    def dtype(self) -> str:
        return "u1" if self.bits == 8 else ">u2" if self.name.endswith("be") else "<u2"

    @property
    def stand_in(self) -> tuple[str, list[Filter]]:
        """FFmpeg's format of this length, and the filters that then put the planes in their places."""
        if self.name in _V_FIRST:
            return f"yuv{self.chroma}p", [("swapuv", {})]
        if self.name == "yuv24":
            planes = {"map0p": 2, "map1p": 0, "map2p": 1, "format": "yuv444p"}
            tags = {"colorspace": "unknown", "range": "tv"}
            return "rgb24", [("format", {"pix_fmts": "gbrp"}), ("mergeplanes", planes), ("setparams", tags)]
        return self.name, []

    def chroma_width(self, width: int) -> int:
        return -(-width // _SUBSAMPLING[self.chroma][0]) if self.chroma else 0

    def samples(self, width: int, height: int) -> int:
        """How many a frame has."""
        if not self.chroma:
            return width * height
        if self.packed and self.chroma == "422":
            width += width % 2
        rows = -(-height // _SUBSAMPLING[self.chroma][1])
        return width * height + (len(self.chroma) - 1) * self.chroma_width(width) * rows


def find_format(word: str) -> Format | None:
    """The format of this name, if it is one that is read."""
    name = _ALIASES.get(word, word)
    if chroma := (_SEMI_PLANAR | _PACKED | _V_FIRST).get(name):
        return Format(name, chroma)
    if _HIGH_BITS.fullmatch(name):
        return Format(f"{name[:4]}le", "420", 16)
    if not (match := _PLANAR.fullmatch(name)) or (match[2] and "j" in name):
        return None
    return Format(name + ("le" if match[2] and not match[3] else ""), match[1], int(match[2] or 8))


def format_of(word: str, option: str) -> Format:
    """The format of this name, or a refusal that lists them."""
    if not (found := find_format(word)):
        others = ", ".join(_SEMI_PLANAR | _V_FIRST | _PACKED)
        raise InputError(
            f"Raw video cannot be read as '{word}'. Give :{option}= as yuv420p, yuv422p, yuv444p or gray, "
            f"with any bit depth added as in yuv420p10le, or as one of p010le, {others}. "
            "Convert any other format to Y4M with FFmpeg."
        )
    return found
