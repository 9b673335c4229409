"""What a file holds, as PyAV sees it, and the kinds of file that are refused."""

import contextlib
import itertools
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.reformatter import ColorRange

from harness.errors import InputError
from harness.video.sources._locate import Source
from harness.video.sources._request import MAX_FPS, MAX_VIEWS, MIN_FPS

# A playlist's hash says nothing of the pixels, and FFmpeg would draw a text file as video.
_NOT_VIDEO = {"concat", "dash", "hls", "imf", "sdp", "tty"}
_ARTWORK = Disposition.attached_pic | Disposition.timed_thumbnails | Disposition.still_image
_STEREO3D, _VIEW_ID = 2, 29  # AVFrameSideDataType
_PACKINGS = {1: "sbs", 2: "tb"}  # AVStereo3DType
_EYES = {1: "left", 2: "right"}  # AVStereo3DView
_HDR_TRANSFERS = (16, 18)  # PQ and HLG


@dataclass(frozen=True)
class Form:
    """The samples of a frame. ``model`` is rgb, grey or yuv."""

    size: tuple[int, int]
    pix_fmt: str
    bits: int
    model: str
    full_range: bool

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Form":
        form = frame.format
        grey = form.name.startswith(("gray", "ya", "mono"))
        model = "rgb" if form.is_rgb or form.has_palette else "grey" if grey else "yuv"
        tagged = frame.color_range == ColorRange.JPEG or "yuvj" in form.name
        full = tagged or model == "rgb" or (grey and frame.color_range == ColorRange.UNSPECIFIED)
        return cls((frame.width, frame.height), form.name, max(8, form.components[0].bits), model, full)


@dataclass(frozen=True)
class Clip:
    """One video stream. ``fps`` and ``length`` are None where the file does not say.

    ``rough_length`` follows from its duration, and is 0 without one.
    ``layout`` is the packing that it declares. ``layers`` maps the IDs of MV-HEVC's views to their eyes,
    where it names them. ``coloured`` says that the chroma of a first frame in YUV is not flat.
    """

    source: Source
    demuxer: str
    stream: int
    codec: str
    form: Form
    fps: float | None
    length: int | None
    rough_length: int
    interlaced: bool
    rotation: int
    hdr: bool
    coloured: bool
    layout: str | None
    layers: dict[int, str | None]


def url_of(path: Path) -> str:
    """An absolute path, written so that neither a colon nor a leading dash means anything to FFmpeg."""
    return f"file:{path}"


def input_options(source: Source) -> dict[str, str]:
    """FFmpeg's options for opening a file. Whatever it refers to, only files are opened."""
    options = {"protocol_whitelist": "file"}
    if raw := source.raw:
        options |= {"video_size": "{}x{}".format(*raw.size), "pixel_format": raw.pix_fmt}
    return options


@contextlib.contextmanager
def opened(source: Source, path: Path) -> Iterator[InputContainer]:
    """One file of a source. FFmpeg's errors while it is open become `InputError`."""
    name = path if source.images else source.name
    options = input_options(source) | {"pattern_type": "none"}
    demuxer = "rawvideo" if source.raw else None
    try:
        with av.open(
            url_of(path), "r", demuxer, container_options=options, metadata_errors="replace"
        ) as file:
            if file.format.name in _NOT_VIDEO:
                raise InputError(f"'{name}' is a playlist or text, not a video. Give the video file itself.")
            yield file
    except av.FFmpegError as error:
        raise InputError(
            f"'{name}' is not a video or an image that FFmpeg can read ({error.strerror}). "
            "Check that it is whole and plays."
        ) from error


def probe(source: Source) -> list[Clip]:
    """Describe each video stream, cover art aside, by its header and its first frame."""
    with opened(source, source.paths[0]) as container:
        indices = [stream.index for stream in container.streams.video if not stream.disposition & _ARTWORK]
    if not 1 <= len(indices) <= MAX_VIEWS:
        raise InputError(f"'{source.name}' holds {len(indices)} video streams. Give a file with one.")
    return [_describe(source, index) for index in indices]


def _describe(source: Source, index: int) -> Clip:
    with opened(source, source.paths[0]) as container:
        stream = next(stream for stream in container.streams.video if stream.index == index)
        codec = stream.codec_context.name if stream.codec_context else None
        if codec == "hevc":
            stream.codec_context.options = {"view_ids": "-1"}
        frames = (
            list(itertools.islice(_frames(container, stream), 4 if codec == "hevc" else 1)) if codec else []
        )
        if not codec or not frames:
            name = source.paths[0] if source.images else source.name
            raise InputError(
                f"'{name}' holds no frame that can be decoded. Check that it is whole and plays."
            )
        first, form = frames[0], Form.of(frames[0])
        rate = stream.average_rate or stream.guessed_rate or 0
        packing, flags, _ = _side_data(first, _STEREO3D, 3)
        return Clip(
            source=source,
            demuxer=container.format.name.partition(",")[0],
            stream=index,
            codec=codec,
            form=form,
            fps=source.raw.fps if source.raw else _rate(container, stream),
            length=len(source.paths) if source.images else stream.frames or None,
            rough_length=round((container.duration or 0) / av.time_base * rate),
            interlaced=first.interlaced_frame,
            rotation=first.rotation % 360,
            hdr=first.color_trc in _HDR_TRANSFERS,
            coloured=form.model == "yuv" and _coloured(first),
            layout=_PACKINGS[packing] + "-rl" * (flags & 1) if packing in _PACKINGS else None,
            layers={_side_data(f, _VIEW_ID, 1)[0]: _EYES.get(_side_data(f, _STEREO3D, 3)[2]) for f in frames},
        )


def is_cut_short(clip: Clip) -> bool:
    """Whether a Y4M file ends within a frame, which FFmpeg passes over in silence."""
    if clip.demuxer != "yuv4mpegpipe":
        return False
    with opened(clip.source, clip.source.paths[0]) as container:
        first = next(container.demux())
        rest = clip.source.paths[0].stat().st_size - (first.pos or 0) - first.size
        return bool(rest % (len("FRAME\n") + first.size))


def _rate(container: InputContainer, stream: av.VideoStream) -> float | None:
    """Without timestamps the stream's rate is FFmpeg's default, and only the codec's own headers count."""
    kind = container.format
    if kind.name == "image2" or kind.name.endswith("_pipe") or kind.name == "mjpeg":
        return None
    bare = av.format.Flags.no_timestamps in av.format.Flags(kind.flags)
    rates = [stream.codec_context.framerate] if bare else [stream.average_rate, stream.guessed_rate]
    return next((float(rate) for rate in rates if rate and MIN_FPS <= rate <= MAX_FPS), None)


def _side_data(frame: av.VideoFrame, kind: int, count: int) -> tuple[int, ...]:
    """The first integers of a frame's side data of one kind, or zeros."""
    found = (bytes(memoryview(data)) for key, data in frame.side_data.items() if key.value == kind)
    return struct.unpack_from(f"{count}i", next(found, bytes(4 * count)))


def _coloured(frame: av.VideoFrame) -> bool:
    chroma = frame.reformat(64, 64, "yuv444p").to_ndarray()[1:]
    return bool(np.std(chroma, axis=(1, 2)).max() > 2)


def _frames(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """The frames that decode. A recording may begin in mid-stream, with packets that do not."""
    for packet in container.demux(stream):
        with contextlib.suppress(av.InvalidDataError):
            yield from packet.decode()
