"""Users' video: check that the views belong together, say what is done to them, and read them in step."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from harness.errors import InputError
from harness.video.picture import Picture
from harness.video.sources._account import notes_on, origin_of
from harness.video.sources._clip import Form, View
from harness.video.sources._conversion import Conversion, Planes, to_colour, to_samples
from harness.video.sources._depth import Samples, level_mapping, nearest, samples_of
from harness.video.sources._ffmpeg import decode_video
from harness.video.sources._images import decode_images
from harness.video.sources._locate import Sources
from harness.video.sources._options import DEPTH, Options
from harness.video.sources._probe import is_cut_short
from harness.video.sources._request import (
    MAX_FRAMES,
    Reading,
    Request,
    check_size,
    picture_of,
    size_text,
    too_long,
    too_short,
)
from harness.video.sources._timing import common_fps, uneven_rate
from harness.video.sources._values import decode_values
from harness.video.sources._views import find_views


def read_video(sources: Sources, request: Request) -> Reading:
    """Probe the files, and prepare to decode them."""
    options = sources.options
    if options.bounce and request.frames is None:
        raise InputError("bounce=true lengthens a clip to the frames that are asked for. Give --frames.")
    notes: list[str] = []
    warnings: list[str] = []
    views = find_views(sources, notes, warnings)
    _check(list(views.values()), request)
    size = request.size or next(iter(views.values())).size
    fps = options.fps or common_fps([view.clip for view in views.values()], warnings)
    for role, view in views.items():
        notes += notes_on(role, view, size, options)
    reader = _Reader(views, size, options, request, notes, warnings)
    length = request.frames if options.bounce else None
    pictures = len(views) * (length or min(_expected_frames(view, request) for view in views.values()))
    reading = Reading(size, fps, DEPTH in views, reader.instants(fps), notes, warnings, length, pictures)
    reading.origin = origin_of(views, size)
    reading.fps_assumed = not options.fps and not any(view.clip.fps for view in views.values())
    return reading


def _expected_frames(view: View, request: Request) -> int:
    clip = view.clip
    length = clip.length or clip.rough_length
    return min(max(0, length - (0 if clip.source.images else request.start)), request.frames or MAX_FRAMES)


def _check(views: list[View], request: Request) -> None:
    first, *others = views
    name = first.clip.source.name
    for other in others:
        if other.size != first.size:
            raise InputError(
                f"'{name}' is {size_text(first.size)} but '{other.clip.source.name}' is "
                f"{size_text(other.size)}. The views and the depth must have one size: crop or scale one "
                "with FFmpeg."
            )
    check_size(*(request.size or first.size))
    lengths = [(view.clip.length or 0) - (0 if view.clip.source.images else request.start) for view in views]
    if request.frames is None and min(lengths) > MAX_FRAMES:
        raise too_long(name)


@dataclass
class _Reader:
    """Decodes the views in step, and adds to the notes and warnings as it goes."""

    views: dict[str, View]
    size: tuple[int, int]
    options: Options
    request: Request
    notes: list[str]
    warnings: list[str]

    def instants(self, fps: float) -> Generator[list[Picture], None, None]:
        with contextlib.ExitStack() as stack:
            streams = {role: self._pictures(role, stack) for role in self.views}
            for count in itertools.count():
                pictures = {role: p for role, stream in streams.items() if (p := next(stream, None))}
                if len(pictures) < len(streams):
                    break
                if count == MAX_FRAMES:
                    raise too_long(next(iter(self.views.values())).clip.source.name)
                yield list(pictures.values())
        ended = next(role for role in self.views if role not in pictures)
        if not count:
            raise too_short(self.views[ended].clip.source.name, self.request.start)
        if pictures:
            self._warn(f"The files differ in length. {ended} ends first, so {count} frames are used.")
        elif self.request.frames and count < self.request.frames and not self.options.bounce:
            self._warn(
                f"{self.request.frames} frames were asked for, but there are only {count}. Add :bounce=true "
                "to play them forwards and backwards."
            )
        for role, view in self.views.items():
            if count != self.request.frames and is_cut_short(view.clip):
                self._warn(f"{role} may be damaged: it ends within a frame, which is left out.")
            if view.clip.interlaced:
                self._warn(f"{role} is interlaced. Its fields are coded and scored together, as frames.")
            elif rate := uneven_rate(view.clip, self.request.start, count):
                self._warn(
                    f"{role} has uneven timestamps, {rate:.4g} frames a second on average. Its frames are "
                    f"paired by number and taken as {fps:.4g} a second; :fps=RATE sets that."
                )

    def _pictures(self, role: str, stack: contextlib.ExitStack) -> Iterator[Picture]:
        view = self.views[role]
        if role != DEPTH:
            convert = functools.partial(to_colour, view, self.size, self.options.range)
            return itertools.starmap(picture_of, self._decode(role, convert, stack))

        def samples() -> Iterator[Samples]:
            return (samples_of(view.clip, planes) for planes in self._decode(role, to_samples, stack))

        def survey() -> Iterator[Samples]:
            frames = samples()
            if (first := next(frames, None)) is None:
                raise too_short(view.clip.source.name, self.request.start)
            yield from itertools.chain([first], frames)

        to_levels = level_mapping(view.clip, self.options, survey(), self.notes, self.warnings)
        return (picture_of(to_levels(nearest(frame, self.size))) for frame in samples())

    def _decode(
        self, role: str, convert: Callable[[Form], Conversion], stack: contextlib.ExitStack
    ) -> Iterator[Planes]:
        def complain(complaint: str) -> None:
            self._warn(f"{role} may be damaged, and frames concealed or missing. FFmpeg: {complaint}")

        view, count = self.views[role], self.request.frames or MAX_FRAMES + 1
        if view.clip.source.values:
            part = slice(self.request.start, self.request.start + count)
            return decode_values(view.clip.source.paths, None if view.clip.source.images else part)
        if view.clip.source.images:
            return decode_images(view, convert)
        frames = decode_video(view, convert(view.clip.form), self.request.start, count, complain)
        return stack.enter_context(contextlib.closing(frames))

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
