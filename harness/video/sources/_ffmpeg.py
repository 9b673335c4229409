"""One view of a video file, streamed from an FFmpeg process."""

import re
import subprocess
import tempfile
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import IO, Any

import ffmpeg
import imageio_ffmpeg
import numpy as np

from harness.errors import InputError
from harness.video.sources._clip import Clip, View
from harness.video.sources._conversion import Conversion, Planes
from harness.video.sources._probe import input_options, url_of

_COMPLAINT = re.compile(r"\[(?:error|fatal|panic)\] *(.*)|\[warning\] *(.*corrupt.*)")
_CROPPING = ("mov", "matroska")
_FORMAT_CHANGED = "Changing video frame properties on the fly"


def decode_video(
    view: View, conversion: Conversion, start: int, count: int, complain: Callable[[str], None]
) -> Generator[Planes, None, None]:
    """At most ``count`` frames from frame ``start``. ``complain`` hears of any damage at the end."""
    name, dtype = view.clip.source.name, np.dtype(conversion.dtype)
    ends = np.cumsum([rows * columns for rows, columns in conversion.shapes])
    length = int(ends[-1]) * dtype.itemsize
    with tempfile.TemporaryFile() as log:  # unlike a pipe, it never blocks FFmpeg
        with _start(view, conversion, start, count, log) as process:
            assert process.stdout is not None
            try:
                while len(data := process.stdout.read(length)) == length:
                    planes = np.split(np.frombuffer(data, dtype), ends[:-1])
                    yield [p.reshape(shape) for p, shape in zip(planes, conversion.shapes, strict=True)]
                status = process.wait()
            except GeneratorExit:
                status = 0
            finally:
                process.kill()
        complaint = _complaint(name, log)
    if status:
        remedy = (
            "If other programs play it, export it from one of them as Y4M"
            if view.layer is None
            else "MV-HEVC needs FFmpeg 7.1: upgrade imageio-ffmpeg"
        )
        raise InputError(f"FFmpeg failed on '{name}' ({complaint or f'exit status {status}'}). {remedy}.")
    if complaint:
        complain(complaint)


def as_cropped(clip: Clip) -> Clip:
    """With the size that FFmpeg gives, which applies a container's cropping where PyAV does not."""
    if clip.demuxer not in _CROPPING or clip.source.images:
        return clip
    unchanged = Conversion([], clip.form.pix_fmt, [])
    with (
        tempfile.TemporaryFile() as log,
        _start(View(clip, clip.form.size), unchanged, 0, 1, log, "framecrc") as process,
    ):
        found = re.search(rb"#dimensions 0: ([0-9]+)x([0-9]+)", process.communicate()[0])
    if not found or (size := (int(found[1]), int(found[2]))) == clip.form.size:
        return clip
    return replace(clip, form=replace(clip.form, size=size), stored_size=clip.form.size)


def _start(
    view: View, conversion: Conversion, start: int, count: int, log: IO[bytes], muxer: str = "rawvideo"
) -> "subprocess.Popen[bytes]":
    """Frames are chosen by number and passed on whatever their timestamps, so each comes exactly once."""
    clip = view.clip
    # Without reinit_filter=0, trim would count from 0 again when a frame's properties change.
    options: dict[str, Any] = {"noautorotate": None, "reinit_filter": 0, "flags": "+bitexact"}
    options |= {"f": clip.demuxer, **input_options(clip.source)}
    if raw := clip.source.raw:
        options["video_size"] = raw.size  # ffmpeg-python wants a pair
    if clip.demuxer == "image2":
        options["pattern_type"] = "none"
    source = ffmpeg.input(url_of(clip.source.paths[0]), **options)
    video = source[f"{clip.stream}" if view.layer is None else f"{clip.stream}:view:{view.layer}"]
    video = video.filter("trim", start_frame=start, end_frame=start + count)
    video = video.filter("settb", "1/25").filter("setpts", "N")
    for name, arguments in [*(raw.format.stand_in[1] if raw else []), *view.flips, *conversion.filters]:
        video = video.filter(name, **arguments)
    timing = {"fps_mode": "passthrough", "enc_time_base": "1/25", "vframes": count}
    output = video.output("pipe:", format=muxer, pix_fmt=conversion.pix_fmt, **timing)
    output = output.global_args("-nostdin", "-nostats", "-loglevel", "level+warning")
    try:
        command = output.compile(imageio_ffmpeg.get_ffmpeg_exe())
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"FFmpeg cannot be started ({error}). Reinstall imageio-ffmpeg, or set IMAGEIO_FFMPEG_EXE."
        ) from error


def _complaint(name: str, log: IO[bytes]) -> str | None:
    """The first sign of damage that FFmpeg reported. Refuses a change of format."""
    log.seek(0)
    first = None
    for raw in log:
        line = raw.decode(errors="replace")
        if _FORMAT_CHANGED in line:
            raise InputError(
                f"'{name}' changes its size or format part of the way through. "
                "Cut it there, or convert it to Y4M with FFmpeg."
            )
        if first is None and (match := _COMPLAINT.search(line)):
            first = (match[1] or match[2] or "").strip()
    return first
