"""What was understood of a sequence and done to it, in words."""

from collections.abc import Iterator

from harness.video.sources._clip import Clip, View
from harness.video.sources._conversion import is_full_range
from harness.video.sources._options import DEPTH, Options
from harness.video.sources._request import size_text


def origin_of(views: dict[str, View], size: tuple[int, int]) -> str:
    """The formats and the size in a few words, such as "2 views raw yuv420p (assumed), 640x480"."""
    colour = [view for role, view in views.items() if role != DEPTH]
    kinds = " and ".join(dict.fromkeys(_kind(view.clip) for view in colour))
    text = f"{len(colour)} views {kinds}" if len(colour) > 1 else kinds
    if DEPTH in views:
        depth = _kind(views[DEPTH].clip)
        text += " + depth" if depth == kinds else f" + depth {depth}"
    return f"{text}, {' to '.join(map(size_text, dict.fromkeys((colour[0].size, size))))}"


def _kind(clip: Clip) -> str:
    if raw := clip.source.raw:
        return f"raw {raw.pix_fmt}{' (assumed)' * raw.assumed}"
    return f"{'y4m' if clip.demuxer == 'yuv4mpegpipe' else clip.codec} {clip.form.pix_fmt}"


def notes_on(role: str, view: View, size: tuple[int, int], options: Options) -> Iterator[str]:
    """All that is done to a view on its way to ``size``."""
    clip, form = view.clip, view.clip.form
    if clip.source.raw:
        yield f"Read {role} as raw {size_text(form.size)} {clip.source.raw.pix_fmt}."
    if clip.stored_size:
        yield f"Cropped {role} from {size_text(clip.stored_size)} to {size_text(form.size)}, as flagged."
    full_range = is_full_range(form, options.range)
    if role != DEPTH and (form.pix_fmt != "yuv420p" or full_range):
        origin = f"{'full-range ' if full_range else ''}{form.pix_fmt}"
        matrix = " (BT.601)" if form.model == "rgb" else ""
        yield f"Converted {role} from {origin} to 8-bit 4:2:0{matrix} in limited range."
    if clip.hdr:
        yield f"Kept the HDR transfer curve of {role}, without tone mapping."
    if size != view.size:
        method = "nearest sample" if role == DEPTH else "bicubic"
        yield f"Scaled {role} from {size_text(view.size)} to {size_text(size)} ({method})."
    if view.flips:
        yield f"Read {role} as it is shown: {clip.pose}."
    elif clip.mirrored:
        yield f"Read {role} as stored, though it is shown {clip.pose}."
    elif clip.rotation:
        yield f"Read {role} as stored, without its display rotation of {clip.rotation} degrees."
