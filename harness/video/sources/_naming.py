"""What the name of a raw file says of its size, rate and format."""

import re
from pathlib import Path

from harness.errors import InputError
from harness.video.sources._formats import find_format
from harness.video.sources._request import MAX_FPS, MIN_FPS

_SIZES = {"qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}
_SIZES |= {"720p": (1280, 720), "1080p": (1920, 1080), "2160p": (3840, 2160)}
_SIZE = rf"(?<![0-9])(?:([1-9][0-9]{{1,4}})[x×]([1-9][0-9]{{1,4}})(?![0-9])|(?<![a-z])({'|'.join(_SIZES)}))"
_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
# A bare number after the size may also be a camera's (1) or the chroma format (420).
_BARE_RATES = (10, 240)
_BITS = re.compile(r"(?<![0-9])(8|9|10|12|14|16|32)[_ -]?(?:bits?|b|bpp|le|be)(?![a-z])")
_BIG_ENDIAN = re.compile(r"(?:[0-9]|bits?)[_ -]?be(?![a-z])|big[_ -]?endian")
_CHROMA = re.compile(r"(?:yuv|p|i)?(400|420|422|444)p?(?:8|(10|12|14|16)(?:le|be)?)?")
# These may name what the pictures show, and not how they are stored.
_COMPONENTS = {"rgb": "rgb24", "bgr": "bgr24"} | dict.fromkeys(("gray", "grey", "luma"), "gray")
_INTERLEAVED = re.compile(
    r"(?<![a-z])(?<!frame[_ -])(?<!sbs[_ -])(packed|interleaved|semi[_ -]?planar)(?![a-z])|(4[24][024]sp)"
)
_ORDERS = {"420": "nv12 or nv21", "422": "yuyv422, uyvy422 or nv16", "444": "yuv24 (Y, U, V in turn) or nv24"}
_FOREIGN = re.compile(
    r"nv(20|42|61)|v(210|308|410)|y(21|41)[026]|p[24]1[026](le|be)?|p01[026]be|ayuv|vuy[ax]|vyuy|yvu9"
    r"|argb|abgr|(rgba?|bgra?)(48|64|565|555)(le|be)?|gbra?p[0-9]*(le|be)?|yuv(a4..|j?4(1[01]|40))p?[0-9]*(le|be)?"
    r"|bayer|(rggb|bggr|grbg|gbrg)[0-9]*|(gray)?(f|fp|float)32(le|be)?|float16"
)


def named_size(name: str, path: Path) -> tuple[int, int]:
    found = re.findall(_SIZE, path.name.lower())
    sizes = {(int(w), int(h)) for w, h, _ in found if w} or {_SIZES[word] for *_, word in found}
    if len(sizes) != 1:
        raise InputError(
            f"'{name}' is raw video, and its name does not give one size. Add :size=WxH to the sequence, "
            "with :fps=RATE and, unless it is 8-bit 4:2:0, :pix_fmt=FORMAT."
        )
    return sizes.pop()


def named_rate(path: Path) -> float | None:
    words = path.name.lower()
    if match := re.search(rf"{_NUMBER}[_ -]?(?:fps|hz)(?![0-9])|(?:fps|hz){_NUMBER}", words):
        rate, (least, most) = float(match[1] or match[2]), (MIN_FPS, MAX_FPS)
    elif match := re.search(rf"{_SIZE}[_ @p-]?{_NUMBER}p?(?![0-9a-z]|[_ -]?(?:bit|frames))", words):
        rate, (least, most) = float(match[4]), _BARE_RATES
    else:
        return None
    return rate if least <= rate <= most else None


def named_formats(name: str, path: Path, option: str) -> tuple[list[str], bool]:
    """The formats that a name may mean, the likeliest first, and whether it states the only one.

    There are none if it is silent. Refuses a name that speaks of a format and does not settle it.
    """
    words = re.sub(_SIZE, "_", path.name.lower())
    tokens = re.findall(r"[a-z0-9]+", words)
    stated = _BITS.search(words)
    bits = stated[1] if stated and stated[1] != "8" else ""
    order = "be" if _BIG_ENDIAN.search(words) else ""

    def deep(base: str, own: str | None = None) -> str:
        if not (depth := own or bits):
            return base
        return f"p0{depth}le" if base == "nv12" else base + depth + order

    whole = [form for token in tokens if token not in _COMPONENTS and (form := find_format(token))]
    exact = {form.name if form.bits > 8 else deep(form.name) for form in whole}
    chroma = [
        deep("gray" if match[1] == "400" else f"yuv{match[1]}p", match[2])
        for match in map(_CHROMA.fullmatch, tokens)
        if match
    ]
    remedy = f"Give the format as :{option}=FORMAT"
    if word := next(filter(_FOREIGN.fullmatch, tokens), None):
        raise InputError(
            f"'{name}' says '{word}', a raw format that is not read. Convert it to Y4M with FFmpeg. "
            f"If the word means something else, give the format as :{option}=FORMAT."
        )
    if len(exact) > 1:
        raise InputError(f"'{name}' names several formats: {', '.join(sorted(exact))}. {remedy}.")
    hints = [deep(_COMPONENTS[token]) for token in tokens if token in _COMPONENTS]
    hints += [deep("gray")] * (path.suffix.lower() == ".y")
    fallback = chroma or [deep("yuv420p")] * bool(hints or stated)
    yuv_first = path.suffix.lower() == ".yuv" and (chroma or not any("gray" in hint for hint in hints))
    formats = list(exact or dict.fromkeys(fallback + hints if yuv_first else hints + fallback))
    first = find_format(formats[0] if formats else "yuv420p")
    if (match := _INTERLEAVED.search(words)) and first and first.planar and first.chroma:
        raise InputError(
            f"'{name}' says '{match[0]}', but not in which order its samples alternate. {remedy}: "
            f"{_ORDERS[first.chroma]}; or {first.name} if they lie in planes after all."
        )
    return formats, len(formats) == 1 and bool(exact or chroma)
