"""What a video file holds, as PyAV sees it, and the kinds of file that are refused."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
from av.container import InputContainer
from av.video.reformatter import ColorRange

from harness.errors import InputError
from harness.video.sources._request import MAX_FPS, MIN_FPS

_CONVERT = "Convert it to Y4M, or to a container such as MKV, with FFmpeg."
_RAW_SUFFIXES = {".yuv", ".raw", ".rgb", ".gray", ".cif", ".qcif"}
# A playlist's hash says nothing of the pixels, and FFmpeg would draw a text file as video.
_NOT_VIDEO = {"concat", "dash", "hls", "imf", "sdp", "tty"}


@dataclass(frozen=True)
class Clip:
    """The first video stream of a file. ``fps`` and ``length`` are None where the file does not say."""

    name: str
    url: str
    stream: int
    size: tuple[int, int]
    fps: float | None
    length: int | None
    pix_fmt: str
    bits: int
    rgb: bool
    full_range: bool
    interlaced: bool
    rotation: int


def probe(name: str) -> Clip:
    """Describe a file by its header and its first frame."""
    path = Path(name).expanduser().absolute()
    if path.suffix.lower() in _RAW_SUFFIXES:
        raise InputError(f"'{name}' is raw video, which does not state its size and format. {_CONVERT}")
    url = f"file:{path}"  # so that neither a colon nor a leading dash means anything to FFmpeg
    options = {"protocol_whitelist": "file", "pattern_type": "none"}
    try:
        with av.open(url, container_options=options, metadata_errors="replace") as container:
            return _describe(name, url, container)
    except av.FFmpegError as error:
        raise InputError(
            f"'{name}' is not a video that FFmpeg can read ({error.strerror}). Check that it plays."
        ) from error


def _describe(name: str, url: str, container: InputContainer) -> Clip:
    kind = container.format.name
    if kind in _NOT_VIDEO:
        raise InputError(f"'{name}' is a playlist or text, not a video. Give the video file itself.")
    if kind == "image2" or kind.endswith("_pipe"):
        raise InputError(f"'{name}' is a still image. Join the images into a video (Y4M or MKV) with FFmpeg.")
    streams = [s for s in container.streams.video if not s.disposition & av.stream.Disposition.attached_pic]
    if len(streams) != 1:
        raise InputError(f"'{name}' holds {len(streams)} video streams. Give each view as a file with one.")
    stream = streams[0]
    frame = next(_frames(container, stream), None)
    if frame is None:
        raise InputError(f"'{name}' holds no frame that can be decoded. Check that it is whole and plays.")
    # Without timestamps the stream's rate is FFmpeg's default, and only the codec's own headers count.
    bare = av.format.Flags.no_timestamps in av.format.Flags(container.format.flags)
    rates = [stream.codec_context.framerate] if bare else [stream.average_rate, stream.guessed_rate]
    form = frame.format
    rgb = form.is_rgb or form.has_palette
    untagged_grey = frame.color_range == ColorRange.UNSPECIFIED and form.name.startswith(
        ("gray", "ya", "mono")
    )
    return Clip(
        name=name,
        url=url,
        stream=stream.index,
        size=(frame.width, frame.height),
        fps=next((float(rate) for rate in rates if rate and MIN_FPS <= rate <= MAX_FPS), None),
        length=stream.frames or None,
        pix_fmt=form.name,
        bits=form.components[0].bits,
        rgb=rgb,
        full_range=rgb or untagged_grey or frame.color_range == ColorRange.JPEG or "yuvj" in form.name,
        interlaced=frame.interlaced_frame,
        rotation=frame.rotation,
    )


def _frames(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """The frames that decode. A recording may begin in mid-stream, with packets that do not."""
    for packet in container.demux(stream):
        with contextlib.suppress(av.InvalidDataError):
            yield from packet.decode()
