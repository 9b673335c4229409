"""Raw YUV, whose size, rate and format stand in its name or in the spec."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.video.sources._options import Options
from harness.video.sources._request import MAX_FPS, MIN_FPS

RAW_SUFFIXES = {".yuv", ".raw", ".bin", ".y", ".gray", ".rgb", ".nv12", ".cif", ".qcif"}
_SIZES = {"qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}
_SIZES |= {"720p": (1280, 720), "1080p": (1920, 1080), "2160p": (3840, 2160)}
_SIZE = rf"(?<![0-9])(?:([1-9][0-9]{{1,4}})[x×]([1-9][0-9]{{1,4}})(?![0-9])|(?<![a-z])({'|'.join(_SIZES)}))"
_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
# A bare number after the size may also be a camera's (1) or the chroma format (420).
_BARE_RATES = (10, 240)
_PLANAR = re.compile(r"(?:yuvj?(420|422|444)p|gray)(?:(9|10|12|14|16)(le|be)?)?")
_PACKED = {"nv12": "420", "nv21": "420", "yuyv422": "422", "uyvy422": "422", "rgb24": "444", "bgr24": "444"}
_ALIASES = {"i420": "yuv420p", "yuy2": "yuyv422", "uyvy": "uyvy422", "rgb": "rgb24"}
_SUBSAMPLING = {"420": (2, 2), "422": (2, 1), "444": (1, 1)}
_SAMPLED_BYTES = 1 << 22


@dataclass(frozen=True)
class Raw:
    """The form of a raw file. ``chroma`` is 420, 422, 444, or None for grey."""

    size: tuple[int, int]
    fps: float | None
    pix_fmt: str
    chroma: str | None
    bits: int

    @property
    def frame_bytes(self) -> int:
        width, height = self.size
        if self.pix_fmt in ("yuyv422", "uyvy422"):
            width += width % 2
        samples = width * height
        if self.chroma:
            across, down = _SUBSAMPLING[self.chroma]
            samples += 2 * -(-width // across) * -(-height // down)
        return samples * (2 if self.bits > 8 else 1)


def raw_form(name: str, path: Path, options: Options, *, depth: bool) -> Raw | None:
    """The form of a file, or None unless it is raw. Refuses a form that the bytes contradict."""
    if path.suffix.lower() not in RAW_SUFFIXES:
        return None
    with path.open("rb") as file:
        head = file.read(_SAMPLED_BYTES)
    if head.startswith(b"YUV4MPEG2 "):
        return None
    words = path.name.lower()
    named = _named_format(words)
    pix_fmt = (options.depth_pix_fmt or named or options.pix_fmt) if depth else (options.pix_fmt or named)
    size = options.size or _named_size(name, words)
    raw = Raw(size, _named_rate(words), *_format(pix_fmt or "yuv420p"))
    option = "depth_pix_fmt" if depth else "pix_fmt"
    _check(name, raw, head, path.stat().st_size, option, stated=getattr(options, option) is not None)
    return raw


def _named_size(name: str, words: str) -> tuple[int, int]:
    found = re.findall(_SIZE, words)
    sizes = {(int(w), int(h)) for w, h, _ in found if w} or {_SIZES[word] for *_, word in found}
    if len(sizes) != 1:
        raise InputError(
            f"'{name}' is raw video, and its name does not give one size. Add :size=WxH to the sequence, "
            "with :fps=RATE and, unless it is 8-bit 4:2:0, :pix_fmt=FORMAT."
        )
    return sizes.pop()


def _named_rate(words: str) -> float | None:
    if match := re.search(rf"{_NUMBER}[_ -]?(?:fps|hz)(?![0-9])|(?:fps|hz){_NUMBER}", words):
        rate, (least, most) = float(match[1] or match[2]), (MIN_FPS, MAX_FPS)
    elif match := re.search(rf"{_SIZE}[_ @p-]?{_NUMBER}p?(?![0-9a-z]|[_ -]?(?:bit|frames))", words):
        rate, (least, most) = float(match[4]), _BARE_RATES
    else:
        return None
    return rate if least <= rate <= most else None


def _named_format(words: str) -> str | None:
    words = re.sub(_SIZE, "_", words)
    tokens = [_ALIASES.get(token, token) for token in re.findall(r"[a-z0-9]+", words)]
    stated = re.search(r"(?<![0-9])(8|9|10|12|14|16)[_ -]?(?:bits?|b|bpp)(?![a-z])", words)
    bits = "" if not stated or stated[1] == "8" else stated[1]
    for token in tokens:
        if match := _PLANAR.fullmatch(token):
            return token if match[2] else token + bits
        if token in _PACKED or re.fullmatch(r"p01[026](le)?|yv12", token):
            return token
    for token in tokens:
        if match := re.fullmatch(r"(?:yuv|p|i)?(400|420|422|444)p?(?:8|(10|12|16)(?:le)?)?", token):
            return ("gray" if match[1] == "400" else f"yuv{match[1]}p") + (match[2] or bits)
    return f"yuv420p{bits}" if stated else None


def _format(pix_fmt: str) -> tuple[str, str | None, int]:
    pix_fmt = _ALIASES.get(pix_fmt, pix_fmt)
    if pix_fmt in _PACKED:
        return pix_fmt, _PACKED[pix_fmt], 8
    if re.fullmatch(r"p01[026](le)?", pix_fmt):
        return f"{pix_fmt[:4]}le", "420", 16  # the samples fill the high bits
    if not (match := _PLANAR.fullmatch(pix_fmt)) or (match[2] and "j" in pix_fmt):
        raise InputError(
            f"Raw video cannot be read as '{pix_fmt}'. Give :pix_fmt= as yuv420p, yuv422p, yuv444p or gray, "
            f"with any bit depth added as in yuv420p10le, or as one of p010le, {', '.join(_PACKED)}."
        )
    return pix_fmt + ("le" if match[2] and not match[3] else ""), match[1], int(match[2] or 8)


def _check(name: str, raw: Raw, head: bytes, length: int, option: str, *, stated: bool) -> None:
    form = f"{raw.size[0]}x{raw.size[1]} {raw.pix_fmt}"
    if not length or length % raw.frame_bytes:
        raise InputError(
            f"'{name}' has {length:,} bytes, which is no whole number of frames of {form} "
            f"({raw.frame_bytes:,} bytes each). Correct it with :size=WxH or :{option}=FORMAT, "
            "or check that the file is whole."
        )
    words = np.frombuffer(head, ">u2" if raw.pix_fmt.endswith("be") else "<u2", len(head) // 2)
    if raw.bits > 8 and int(words.max()) >> raw.bits:
        raise InputError(
            f"'{name}' is taken as {form}, but holds samples of more than {raw.bits} bits. "
            f"Give the right format as :{option}=FORMAT."
        )
    if raw.bits == 8 and raw.pix_fmt not in _PACKED and not stated and _has_two_bytes_a_sample(words):
        raise InputError(
            f"'{name}' is taken as {form}, but its samples look like two bytes each. "
            f"Give the right format, such as :{option}=yuv420p10le."
        )


def _has_two_bytes_a_sample(words: NDArray[np.uint16]) -> bool:
    """In 8-bit video even and odd bytes are alike. Low bytes are much larger or rougher than high ones."""
    if words.size < 2:
        return False
    low, high = (words & 255).astype(np.int16), (words >> 8).astype(np.int16)
    rougher = np.abs(np.diff(low)).mean() > 8 * np.abs(np.diff(high)).mean() + 1
    return bool(rougher or (high.max() < 16 and low.max() >= 64))
