"""The FFmpeg filters that turn a view's frames into planes, the same for videos and for images."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from harness.errors import InputError
from harness.video.sources._clip import Form, View
from harness.video.sources._formats import Filter

Planes = list[NDArray[Any]]
_EXACT = "accurate_rnd+bitexact"


@dataclass(frozen=True)
class Conversion:
    """Filters, and the planes that they give in the format ``pix_fmt``: their shapes and NumPy type."""

    filters: list[Filter]
    pix_fmt: str
    shapes: list[tuple[int, int]]
    dtype: str = "u1"


def is_full_range(form: Form, stated: str | None) -> bool:
    """``stated`` is the option range=, which RGB ignores."""
    return form.full_range if stated is None or form.model == "rgb" else stated == "full"


def to_colour(view: View, size: tuple[int, int], stated_range: str | None, form: Form) -> Conversion:
    """To 8-bit 4:2:0 in limited range, at ``size``."""
    filters: list[Filter] = []
    if view.size != form.size:
        (w, h), (x, y) = view.size, view.corner
        filters.append(("crop", {"w": w, "h": h, "x": x, "y": y, "exact": 1}))
    width, height = size
    scale = {"w": width, "h": height, "flags": f"bicubic+full_chroma_inp+{_EXACT}", "out_range": "tv"}
    full_range = is_full_range(form, stated_range)
    if form.model == "grey" and not full_range:  # on the way to YUV, FFmpeg would narrow it all the same
        scale |= {"in_range": "pc", "out_range": "pc"}
        return Conversion([*filters, ("scale", scale)], "gray", [(height, width)])
    scale["in_range"] = "pc" if full_range else "tv"
    if form.model == "rgb":
        scale["out_color_matrix"] = "bt601"
    chroma = ((height + 1) // 2, (width + 1) // 2)
    return Conversion([*filters, ("scale", scale)], "yuv420p", [(height, width), chroma, chroma])


def to_samples(form: Form) -> Conversion:
    """To the luma, or the three planes of RGB, with every value as stored."""
    shapes = [form.size[::-1]] * (3 if form.model == "rgb" else 1)
    if form.pix_fmt in ("grayf32le", "gbrpf32le"):
        return Conversion([], form.pix_fmt, shapes, "<f4")
    if form.bits > 16 or "f16" in form.pix_fmt:
        raise InputError(f"Depth in {form.pix_fmt} is not read. Save it as 16-bit grey PNG, PFM or .npy.")
    bits, dtype = ("", "u1") if form.bits == 8 else (f"{form.bits}le", "<u2")
    repack: Filter = ("scale", {"flags": f"neighbor+{_EXACT}", "in_range": "pc", "out_range": "pc"})
    filters = [repack]
    if form.model == "yuv":  # extractplanes crashes on P010, so it is given plain planes
        filters += [("format", {"pix_fmts": f"yuv420p{bits}"}), ("extractplanes", {"planes": "y"}), repack]
    return Conversion(filters, f"{'gbrp' if form.model == 'rgb' else 'gray'}{bits}", shapes, dtype)
