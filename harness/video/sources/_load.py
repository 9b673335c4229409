"""From a spec to footage: choose the reader, and run it unless the cache has its result."""

import contextlib
import functools
import hashlib
import importlib.metadata
import itertools
import math
import os
from collections.abc import Callable
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.spec import Spec, parse_spec
from harness.storage import cache
from harness.storage.room import Need, require_room
from harness.video.footage import Footage
from harness.video.frames import Frames, store_together
from harness.video.picture import aligned
from harness.video.sources._locate import SCENE, Source, Sources, locate
from harness.video.sources._options import options_of
from harness.video.sources._request import Reading, Request

_KIND = "footage"


def load_footage(
    spec: str, *, frames: int | None = None, size: tuple[int, int] | None = None, start: int = 0
) -> Footage:
    """At most ``frames`` frames of a sequence, from frame ``start`` (0 is the first), scaled to ``size``.

    Raises `InputError` for anything that cannot be read, or written to the cache.
    """
    request = Request(frames, size, start)
    parsed = parse_spec(spec)
    if parsed.target == SCENE:
        return _scene(parsed, request)
    sources = locate(parsed, request)
    inputs = {source.name: _sha256(source) for source in dict.fromkeys(sources.files.values())}
    # FFmpeg tells some formats by the extension, and a raw file's name gives its form.
    content = [
        (role, inputs[file.name], file.paths[0].suffix.lower(), file.images, file.raw and astuple(file.raw))
        for role, file in sources.files.items()
    ]
    recipe = [content, sources.lone, astuple(sources.options), astuple(request), _decoder_versions()]
    footage = _cached(parsed.text, inputs, recipe, lambda: _decode(sources, request))
    disparity = sources.options.disparity or footage.disparity
    return replace(footage, warnings=sources.warnings + footage.warnings, disparity=disparity)


def _scene(spec: Spec, request: Request) -> Footage:
    """The built-in scene, whose virtual view is that of its second camera."""
    if set(spec.options) - {"disparity"}:
        raise InputError(
            f"'{spec.text}': the scene has no options but disparity=. Use --size, --frames and --start."
        )
    chosen = options_of(spec).disparity
    footage = _cached(spec.text, {}, [SCENE, astuple(request)], lambda: _render(request))
    return replace(footage, disparity=chosen or footage.disparity)


def _cached(name: str, inputs: dict[str, str], recipe: list[Any], read: Callable[[], Reading]) -> Footage:
    key = cache.key_of(_code(), recipe)
    record = cache.load(_KIND, key)
    if record is None or not all(Frames(*stream).verify() for stream in record["streams"]):
        record = _convert(read())
        cache.store(_KIND, key, record)
    streams = [Frames(*stream) for stream in record["streams"]]
    depth = streams.pop() if record["has_depth"] else None
    width, height = record["size"]
    notes, warnings = tuple(record["notes"]), tuple(record["warnings"])
    footage = Footage(name, width, height, record["fps"], tuple(streams), depth, notes, warnings, inputs)
    return replace(footage, summary=record["summary"], disparity=tuple(record["disparity"]))


def _convert(reading: Reading) -> dict[str, Any]:
    with contextlib.closing(reading.instants) as instants:
        size = reading.pictures * math.prod(map(aligned, reading.size)) * 3 // 2
        require_room(Need(cache.cache_dir(), size, "the converted frames"))
        streams = store_together(instants)
    if reading.bounce_to and (count := len(streams[0])) < reading.bounce_to:
        turns = itertools.islice(
            itertools.cycle([*range(count), *range(count - 2, 0, -1)]), reading.bounce_to
        )
        streams = store_together([stream[frame] for stream in streams] for frame in turns)
        reading.notes.append(f"Played {count} frames forwards and backwards to make {reading.bounce_to}.")
    (width, height), coded = reading.size, streams[0]
    if reading.size != (coded.width, coded.height):
        reading.notes.append(
            f"Padded to {coded.width}x{coded.height} for coding; {width}x{height} is scored."
        )
    views = streams[:-1] if reading.has_depth else streams
    if len(set(views)) < len(views):
        reading.warnings.append("Two views are identical, so predicting one from the other costs nothing.")
    length = f"{len(coded)} frame{'s' * (len(coded) > 1)}, {reading.fps:.4g} fps"
    return {
        "summary": reading.origin and f"{reading.origin}, {length}{' (assumed)' * reading.fps_assumed}",
        "size": reading.size,
        "fps": reading.fps,
        "disparity": reading.disparity,
        "streams": [astuple(stream) for stream in streams],
        "has_depth": reading.has_depth,
        "notes": reading.notes,
        "warnings": reading.warnings,
    }


def _render(request: Request) -> Reading:
    from harness.video.sources._scene import read_scene

    return read_scene(request)


def _decode(sources: Sources, request: Request) -> Reading:
    from harness.video.sources._video import read_video

    return read_video(sources, request)


def _sha256(source: Source) -> str:
    """Of a file. For several images, of their hashes in hexadecimal, one a line."""
    digests = []
    for path in source.paths:
        try:
            with path.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
        except OSError as error:
            raise InputError(f"'{path}' cannot be read ({error.strerror}). Check its permissions.") from error
    if len(digests) == 1:
        return digests[0]
    return hashlib.sha256("".join(f"{digest}\n" for digest in digests).encode()).hexdigest()


@functools.cache
def _code() -> str:
    """A hash of the source of all that decides the converted pixels."""
    video = Path(__file__).parents[1]
    files = [
        video / "frames.py",
        video / "picture.py",
        video / "rendering.py",
        *video.glob("sources/*.py"),
        *video.glob("scene/*.py"),
    ]
    return cache.key_of([file.read_bytes() for file in sorted(files)])


def _decoder_versions() -> list[str | None]:
    return [*map(importlib.metadata.version, ("av", "imageio-ffmpeg")), os.environ.get("IMAGEIO_FFMPEG_EXE")]
