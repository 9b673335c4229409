"""Which files a spec means, and the role of each. Nothing is decoded here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from harness.errors import InputError
from harness.spec import Spec
from harness.video.sources._options import DEPTH, PATH_OPTIONS, Options, options_of
from harness.video.sources._raw import RAW_SUFFIXES, Raw, raw_form
from harness.video.sources._request import MAX_FRAMES, MAX_VIEWS, Request, too_long, too_short
from harness.video.sources._series import (
    check_numbering,
    images_among,
    is_image,
    is_pattern,
    list_images,
    paired_by_time,
)
from harness.video.sources._values import ARRAY_SUFFIX, holds_values

SCENE = "scene"
COLOUR = "colour"
FOLDERS = "left.* and right.*, colour.* and depth.*, or view0.*, view1.* and so on"
_ROLE = re.compile(r"(left|right|colou?r|rgb|depth|view([0-9]+))([_. -].*)?")
_SIDECARS = {".csv", ".json", ".log", ".md", ".md5", ".sha256", ".srt", ".txt", ".xml", ".xmp"}
_SIDECARS |= {".yaml", ".yml", ".toml", ".cfg"}


@dataclass(frozen=True)
class Source:
    """One video file, or those images of a series that were asked for. ``name`` is as typed.

    ``values`` says that it is depth which is read without FFmpeg.
    """

    name: str
    paths: tuple[Path, ...]
    images: bool = False
    raw: Raw | None = None
    values: bool = False


@dataclass(frozen=True)
class Sources:
    """``files`` is by role: the views left to right, then any depth.

    ``lone`` says that the spec names one file and nothing else, so that it must hold both views.
    ``warnings`` are about names, and so are not cached with the content.
    """

    files: dict[str, Source]
    options: Options
    lone: bool
    warnings: tuple[str, ...]


def locate(spec: Spec, request: Request) -> Sources:
    """The files of a folder, or of a file and its options."""
    options = options_of(spec)
    part = slice(request.start, request.start + (request.frames or MAX_FRAMES + 1))
    files, warnings = {}, []
    series: dict[str, list[Path]] = {}
    try:
        names = _roles(spec)
        for role, name in names.items():
            path = _expanded(name).absolute()
            if path.is_file() and not is_image(path):
                files[role] = Source(name, (path,), raw=raw_form(name, path, options, depth=role == DEPTH))
                continue
            images = _images(name, path)
            paired = paired_by_time(next(iter(series.values()), []), images)
            if paired[: part.stop] == images[: part.stop]:
                series[role] = images
            else:
                warnings.append(f"The times of {role} fall out of step, so its nearest images are taken.")
            if not (used := paired[part]):
                raise too_short(name, request.start)
            files[role] = Source(name, tuple(used), images=True)
        if depth := files.get(DEPTH):
            values = holds_values(depth.paths[0], ranged=bool(options.depth_range))
            files[DEPTH] = replace(depth, values=values)
        elif spec.target not in names.values():
            warnings += _unread_depth(spec.target, names)
    except OSError as error:
        raise InputError(f"'{spec.text}' cannot be read ({error.strerror}). Check the path.") from error
    if min(len(source.paths) for source in files.values()) > MAX_FRAMES:
        raise too_long(spec.target)
    for source in files.values():
        if source.paths[0].suffix.lower() == ARRAY_SUFFIX and not source.values:
            raise InputError(
                f"'{source.name}' is NumPy data, which is read only as depth. Save views as PNG."
            )
        if source.raw and source.raw.doubt:
            warnings.append(source.raw.doubt)
    _refuse_idle_options(spec, options, files)
    return Sources(
        files, options, names == {COLOUR: spec.target}, (*warnings, *check_numbering(series, part))
    )


def _unread_depth(folder: str, names: dict[str, str]) -> Iterator[str]:
    """Warnings of what is named like depth and is not read. Refused if one view is all that remains."""
    for path in sorted(_expanded(folder).glob("[dD][eE][pP][tT][hH]*")):
        name = Path(folder, path.name)
        if not path.is_dir() or _holds_images(path):
            if path.suffix.lower() not in _SIDECARS:
                yield f"'{name}' is not read. If it is the depth, name it depth{path.suffix}."
        elif held := next(path.glob("[!.]*"), None):
            text = (
                f"'{name}' is not read, as it holds no images but such as {held.name}. "
                "Save the depth as 16-bit PNG, TIFF, PFM or .npy, a file a frame."
            )
            if COLOUR in names and path.name.lower() == DEPTH:
                raise InputError(text)
            yield text


def _expanded(name: str) -> Path:
    """The shell leaves the ~ of ``right=~/r.y4m`` alone."""
    try:
        return Path(name).expanduser()
    except RuntimeError as error:
        raise InputError(f"'{name}' starts with ~ but names no home folder. Give its full path.") from error


def _images(name: str, path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if path.is_dir() or (is_pattern(path) and not path.exists()):
        return list_images(name, path)
    if path.exists():
        raise InputError(f"'{name}' is a pipe or a device. Give a video file.")
    raise InputError(f"There is no file '{name}'. Paths are relative to the current folder.")


def _roles(spec: Spec) -> dict[str, str]:
    target = _expanded(spec.target)
    if not target.exists() and not is_pattern(target):
        raise InputError(
            f"There is no file or folder '{spec.target}'. A sequence is '{SCENE}' (built in), "
            f"LEFT:right=RIGHT, COLOUR:depth=DEPTH, FILE:layout=sbs, or a folder that holds {FOLDERS}."
        )
    others = {role: spec.options[role] for role in PATH_OPTIONS if role in spec.options}
    if target.is_dir():
        found = _in_folder(spec.target)
        if found and others:
            raise InputError(
                f"'{spec.target}' holds views already, but right= and depth= go with a file or a folder of "
                "images. Name the first view."
            )
        if found or not _holds_images(target):
            return _complete(spec.target, found)
    return {"left" if "right" in others else COLOUR: spec.target, **others}


def _holds_images(folder: Path) -> bool:
    return bool(images_among(folder.iterdir()))


def _in_folder(folder: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for path in sorted(_expanded(folder).iterdir()):
        match, suffix = _ROLE.fullmatch(path.stem.lower()), path.suffix.lower()
        # Only a raw file's name goes on after the role, with its size and rate.
        if not match or suffix in _SIDECARS or (match[3] and suffix not in RAW_SUFFIXES):
            continue
        if path.is_dir() and (suffix or not _holds_images(path)):
            continue
        role = f"view{int(match[2])}" if match[2] else COLOUR if match[1] in ("color", "rgb") else match[1]
        if role in found:
            raise InputError(
                f"'{folder}' holds both {Path(found[role]).name} and {path.name}. "
                "Move one away, or name the files: LEFT:right=RIGHT or COLOUR:depth=DEPTH."
            )
        found[role] = str(Path(folder, path.name))
    return found


def _complete(folder: str, found: dict[str, str]) -> dict[str, str]:
    views = set(found) - {DEPTH}
    if len(views) > MAX_VIEWS:
        raise InputError(f"'{folder}' holds {len(views)} views. Keep at most {MAX_VIEWS} of them.")
    for roles in (["left", "right"], [COLOUR], [f"view{n}" for n in range(max(2, len(views)))]):
        if views == set(roles):
            return {role: found[role] for role in (*roles, DEPTH) if role in found}
    held = ", ".join(Path(name).name for name in found.values()) or "no video under a known name"
    raise InputError(
        f"The folder '{folder}' holds {held}. It must hold one of these sets, as files or as folders of "
        f"images: {FOLDERS}. Otherwise name them: LEFT:right=RIGHT or COLOUR:depth=DEPTH."
    )


def _refuse_idle_options(spec: Spec, options: Options, files: dict[str, Source]) -> None:
    raw = [role for role, source in files.items() if source.raw]
    needs = {
        "layout": (COLOUR in files, "one file that holds both views"),
        "size": (bool(raw), "raw video (--size scales the pictures)"),
        "pix_fmt": (bool(raw), "raw video"),
        "depth_pix_fmt": (DEPTH in raw, "a raw depth map"),
        "depth_is": (DEPTH in files, "a depth map"),
        "depth_range": (DEPTH in files, "a depth map"),
        "disparity": (DEPTH in files, "a sequence with a depth map"),
    }
    for key, (present, what) in needs.items():
        if getattr(options, key) and not present:
            raise InputError(f"'{spec.text}': {key}= is only for {what}. Leave it out.")
