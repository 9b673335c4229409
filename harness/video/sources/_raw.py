"""Raw video, whose size, rate and format stand in its name or in the spec."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.video.sources._evidence import has_two_bytes_a_sample, objection
from harness.video.sources._formats import Format, find_format, format_of
from harness.video.sources._naming import named_formats, named_rate, named_size
from harness.video.sources._options import Options

RAW_SUFFIXES = {".yuv", ".raw", ".bin", ".y", ".gray", ".grey", ".rgb", ".cif", ".qcif"}
RAW_SUFFIXES |= {".i420", ".yv12", ".nv12", ".nv21", ".yuyv", ".uyvy"}
_SAMPLED_BYTES = 1 << 22


@dataclass(frozen=True)
class Raw:
    """The form of a raw file. The format is ``assumed`` if neither the name nor an option states it.

    ``doubt`` is what the bytes have against a format that an option states.
    """

    size: tuple[int, int]
    fps: float | None
    format: Format
    assumed: bool
    doubt: str | None = None

    @property
    def pix_fmt(self) -> str:
        return self.format.name

    @property
    def frame_bytes(self) -> int:
        return self.format.samples(*self.size) * np.dtype(self.format.dtype).itemsize


def raw_form(name: str, path: Path, options: Options, *, depth: bool) -> Raw | None:
    """The form of a file, or None unless it is raw. Refuses a form that the bytes contradict."""
    if path.suffix.lower() not in RAW_SUFFIXES:
        return None
    with path.open("rb") as file:
        if file.read(10) == b"YUV4MPEG2 ":
            return None
    option = "depth_pix_fmt" if depth else "pix_fmt"
    stated = getattr(options, option)
    words, sure = ([stated], True) if stated else named_formats(name, path, option)
    size = options.size or named_size(name, path)
    refusals = []
    for word in list(filter(find_format, words)) or words or [options.pix_fmt or "yuv420p"]:
        raw = Raw(size, named_rate(path), format_of(word, option), assumed=not sure)
        try:
            return _checked(name, path, raw, option, stated=bool(stated))
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _checked(name: str, path: Path, raw: Raw, option: str, *, stated: bool) -> Raw:
    form, length, bits = f"{raw.size[0]}x{raw.size[1]} {raw.pix_fmt}", path.stat().st_size, raw.format.bits
    if not length or length % raw.frame_bytes:
        grey = f" (depth alone, 4:0:0, is :{option}=gray)" * (option != "pix_fmt" and bool(raw.format.chroma))
        raise InputError(
            f"'{name}' has {length:,} bytes, which is no whole number of frames of {form} "
            f"({raw.frame_bytes:,} bytes each). Correct it with :size=WxH or :{option}=FORMAT{grey}, "
            "or check that the file is whole."
        )
    data = np.memmap(path, np.uint8, "r")
    words = data[: min(_SAMPLED_BYTES, length - length % 2)].view(raw.format.dtype if bits > 8 else "<u2")
    if bits > 8 and int(words.max()) >> bits:
        raise InputError(
            f"'{name}' is taken as {form}, but holds samples of more than {bits} bits. "
            f"Give the right format as :{option}=FORMAT."
        )
    if bits == 8 and raw.format.planar and has_two_bytes_a_sample(words):
        deep = "yuv420p10le, or uyvy422 if Y and chroma alternate"
        deep = deep if option == "pix_fmt" else "gray16le or yuv420p16le"
        doubt: str | None = f"its samples look like two bytes each. Try :{option}={deep}"
    else:
        doubt = objection(data, raw.size, raw.format, option)
    if doubt and not stated:
        raise InputError(
            f"'{name}' is taken as {form}, but {doubt}. If it is {form} all the same, say so with "
            f":{option}={raw.pix_fmt}."
        )
    return replace(raw, doubt=doubt and f"'{name}' is read as {form}, but {doubt}.")
