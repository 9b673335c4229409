"""The views in the files: whole streams, halves of a frame, or the layers of MV-HEVC."""

from dataclasses import replace

from harness.errors import InputError
from harness.video.sources._clip import Clip, View
from harness.video.sources._ffmpeg import as_cropped
from harness.video.sources._locate import COLOUR, FOLDERS, Sources
from harness.video.sources._options import DEPTH
from harness.video.sources._probe import probe
from harness.video.sources._request import size_text

_WORDS = {"sbs": "side by side", "tb": "top and bottom"}


def find_views(sources: Sources, notes: list[str], warnings: list[str]) -> dict[str, View]:
    """The views by role, left to right, then any depth."""
    views: dict[str, View] = {}
    layout = sources.options.layout
    for role, source in sources.files.items():
        clip, *others = clips = list(map(as_cropped, probe(source)))
        whole = View(clip, clip.form.size)
        if role == COLOUR and layout == "streams":
            if not others:
                raise InputError(f"'{source.name}' holds only one video stream. Leave out layout=streams.")
            roles = ["left", "right"] if len(clips) == 2 else [f"view{n}" for n in range(len(clips))]
            views |= {name: View(each, each.form.size) for name, each in zip(roles, clips, strict=True)}
            notes.append("Took the video streams as the views, left to right.")
        elif others:
            raise InputError(
                f"'{source.name}' holds {len(clips)} video streams. If they are the views, left to right, "
                f"give '{source.name}:layout=streams'. Otherwise copy the right one to a file with FFmpeg."
            )
        elif role != COLOUR or layout == "mono":
            views[role] = whole
            if role != DEPTH and layout is None and (clip.layout or len(clip.layers) > 1):
                warnings.append(f"{role} declares two views but is read as one. Give it alone for both.")
        elif layout or clip.layout:
            views |= _halves(clip, layout or str(clip.layout), notes)
            if layout and clip.layout not in (None, layout):
                warnings.append(f"The file declares layout={clip.layout}, but layout={layout} is used.")
        elif len(clip.layers) > 1:
            views |= _layers(whole, notes, warnings)
        elif sources.lone:
            raise _one_view(clip)
        else:
            views[role] = whole
    return _alike(views)


def _alike(views: dict[str, View]) -> dict[str, View]:
    """As stored if all are shown alike. Otherwise upright, if flips do that and depth is not in doubt."""
    first = next(iter(views.values())).clip
    others = {role: view.clip for role, view in views.items() if view.clip.pose != first.pose}
    for role, other in others.items():
        if role == DEPTH or first.rotation % 180 or other.rotation % 180:
            raise InputError(
                f"'{first.source.name}' is shown {first.pose} but '{other.source.name}' {other.pose}. "
                "Convert them with FFmpeg, which applies the rotation and any flip: ffmpeg -i FILE OUT.y4m"
            )
    return {role: replace(view, upright=bool(others)) for role, view in views.items()}


def _halves(clip: Clip, layout: str, notes: list[str]) -> dict[str, View]:
    packing, _, right_first = layout.partition("-")
    width, height = clip.form.size
    if (width if packing == "sbs" else height) % 2:
        raise InputError(
            f"'{clip.source.name}' is {size_text(clip.form.size)}, which has no equal halves "
            f"{_WORDS[packing]}. Check layout=, or crop it with FFmpeg."
        )
    if clip.rotation or (clip.mirrored and packing == "tb"):
        raise InputError(
            f"'{clip.source.name}' is shown {clip.pose}, so its halves are ambiguous. "
            "Convert it with FFmpeg, which applies the rotation and any flip: ffmpeg -i FILE OUT.y4m"
        )
    size = (width // 2, height) if packing == "sbs" else (width, height // 2)
    halves = [View(clip, size), View(clip, size, (width - size[0], height - size[1]))]
    first = "right" if right_first else "left"
    notes.append(f"Split into two views of {size_text(size)}, {_WORDS[packing]} with the {first} one first.")
    return dict(zip(("left", "right"), halves[::-1] if right_first else halves, strict=True))


def _layers(whole: View, notes: list[str], warnings: list[str]) -> dict[str, View]:
    eyes = whole.clip.layers
    left, right, *_ = sorted(eyes, key=lambda layer: (eyes[layer] != "left", eyes[layer] != "right", layer))
    if eyes[left] == "right":
        left, right = right, left
    if not any(eyes.values()):
        warnings.append("The MV-HEVC stream does not say which view is which. The first is taken as left.")
    notes.append(f"Read MV-HEVC views {left} (left) and {right} (right).")
    return {"left": replace(whole, layer=left), "right": replace(whole, layer=right)}


def _one_view(clip: Clip) -> InputError:
    name = clip.source.name
    mvc = (
        " If it is H.264 MVC, FFmpeg decodes only its base view: write both views to YUV files with an MVC "
        "decoder, such as the JM reference decoder."
    )
    return InputError(
        f"'{name}' gives only one view.{mvc if clip.codec == 'h264' else ''} Add the second view as "
        f"'{name}:right=FILE' or a depth map as '{name}:depth=FILE'. If each frame holds both views, add "
        f":layout=sbs (side by side) or :layout=tb (top and bottom). Or name a folder that holds {FOLDERS}."
    )
