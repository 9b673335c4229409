"""Which files a spec means, and the role of each. Nothing is opened here."""

import re
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError, suggest
from harness.spec import Spec
from harness.video.sources._request import MAX_FPS, MAX_VIEWS, MIN_FPS

SCENE = "scene"
DEPTH = "depth"
_OPTIONS = ("right", DEPTH, "fps")
_ROLE = re.compile(r"left|right|colou?r|depth|view([0-9]+)")
_SIDECARS = {
    ".csv",
    ".json",
    ".log",
    ".md",
    ".md5",
    ".sha256",
    ".srt",
    ".txt",
    ".xml",
    ".xmp",
    ".yaml",
    ".yml",
}
_FOLDERS = "left.* and right.*, colour.* and depth.*, or view0.*, view1.* and so on"


@dataclass(frozen=True)
class Sources:
    """``files`` maps roles to paths as typed: the views left to right, then any depth."""

    files: dict[str, str]
    fps: float | None


def locate(spec: Spec) -> Sources:
    """The files of a folder, or of a file and its options."""
    for key in spec.options:
        if key not in _OPTIONS:
            raise InputError(f"'{spec.text}': a sequence has no option '{key}'. {suggest(key, _OPTIONS)}")
    try:
        files = _in_folder(spec) if _expanded(spec.target).is_dir() else _named(spec)
        for name in files.values():
            _require_file(name)
    except OSError as error:
        raise InputError(f"'{spec.text}' cannot be read ({error.strerror}). Check the path.") from error
    return Sources(files, _fps(spec))


def _expanded(name: str) -> Path:
    """The shell leaves the ~ of ``right=~/r.y4m`` alone."""
    try:
        return Path(name).expanduser()
    except RuntimeError as error:
        raise InputError(f"'{name}' starts with ~ but names no home folder. Give its full path.") from error


def _require_file(name: str) -> None:
    path = _expanded(name)
    if not path.exists():
        raise InputError(f"There is no file '{name}'. Paths are relative to the current folder.")
    if not path.is_file():
        raise InputError(f"'{name}' is a folder, a pipe or a device. Give a video file.")


def _named(spec: Spec) -> dict[str, str]:
    if not _expanded(spec.target).exists():
        raise InputError(
            f"There is no file or folder '{spec.target}'. A sequence is '{SCENE}' (built in), "
            f"LEFT:right=RIGHT, COLOUR:depth=DEPTH, or a folder that holds {_FOLDERS}."
        )
    others = {role: spec.options[role] for role in ("right", DEPTH) if role in spec.options}
    if not others:
        raise InputError(
            f"'{spec.target}' gives only one view (of H.264 MVC and MV-HEVC only the base view is read). "
            f"Add the second as '{spec.target}:right=FILE' or a depth map as '{spec.target}:depth=FILE', "
            f"or name a folder that holds {_FOLDERS}."
        )
    return {"left" if "right" in others else "colour": spec.target, **others}


def _in_folder(spec: Spec) -> dict[str, str]:
    folder = spec.target
    if "right" in spec.options or DEPTH in spec.options:
        raise InputError(
            f"'{folder}' is a folder, but right= and depth= go with a file. Name the first view."
        )
    found: dict[str, str] = {}
    for path in sorted(_expanded(folder).iterdir()):
        match = _ROLE.fullmatch(path.stem.lower())
        if not match or path.suffix.lower() in _SIDECARS or path.is_dir():
            continue
        role = f"view{int(match[1])}" if match[1] else match[0].replace("color", "colour")
        if role in found:
            raise InputError(
                f"'{folder}' holds both {Path(found[role]).name} and {path.name}. "
                "Move one away, or name the files: LEFT:right=RIGHT or COLOUR:depth=DEPTH."
            )
        found[role] = str(Path(folder, path.name))
    views = set(found) - {DEPTH}
    if len(views) > MAX_VIEWS:
        raise InputError(f"'{folder}' holds {len(views)} views. Keep at most {MAX_VIEWS} of them.")
    for roles in (["left", "right"], ["colour"], [f"view{n}" for n in range(max(2, len(views)))]):
        if views == set(roles):
            return {role: found[role] for role in (*roles, DEPTH) if role in found}
    held = ", ".join(Path(name).name for name in found.values()) or "no video under a known name"
    raise InputError(f"The folder '{folder}' holds {held}. It must hold one of these sets: {_FOLDERS}.")


def _fps(spec: Spec) -> float | None:
    if "fps" not in spec.options:
        return None
    numerator, slash, denominator = spec.options["fps"].partition("/")
    try:
        fps = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        fps = 0
    if not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(f"'{spec.text}': fps must be from {MIN_FPS} to {MAX_FPS}, like 25 or 30000/1001.")
    return fps
