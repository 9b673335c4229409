"""What a file holds, as PyAV sees it, and the kinds of file that are refused."""

import contextlib
import itertools
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition

from harness.errors import InputError
from harness.video.sources._clip import Clip, Form
from harness.video.sources._locate import Source
from harness.video.sources._request import MAX_FPS, MAX_VIEWS, MIN_FPS
from harness.video.sources._values import read_values

# A playlist's hash says nothing of the pixels, and FFmpeg would draw a text file as video.
_NOT_VIDEO = {"concat", "dash", "hls", "imf", "sdp", "tty"}
_UNREAD = "If it is whole and other programs show it, export it from one of them as Y4M or PNG."
_ARTWORK = Disposition.attached_pic | Disposition.timed_thumbnails | Disposition.still_image
_STEREO3D, _DISPLAY_MATRIX, _VIEW_ID = 2, 6, 29  # AVFrameSideDataType
_PACKINGS = {1: "sbs", 2: "tb"}  # AVStereo3DType
_EYES = {1: "left", 2: "right"}  # AVStereo3DView
_HDR_TRANSFERS = (16, 18)  # PQ and HLG
_MATRICES = {8: "YCgCo", 10: "constant-luminance BT.2020", 14: "ICtCp"}  # AVColorSpace


def url_of(path: Path) -> str:
    """An absolute path, written so that neither a colon nor a leading dash means anything to FFmpeg."""
    return f"file:{path}"


def input_options(source: Source) -> dict[str, str]:
    """FFmpeg's options for opening a file. Whatever it refers to, only files are opened."""
    options = {"protocol_whitelist": "file"}
    if raw := source.raw:
        options |= {"video_size": "{}x{}".format(*raw.size), "pixel_format": raw.format.stand_in[0]}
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
            f"'{name}' is not a video or an image that FFmpeg can read ({error.strerror}). " + _UNREAD
        ) from error


def probe(source: Source) -> list[Clip]:
    """Describe each video stream, cover art aside, by its header and its first frame."""
    if source.values:
        maps = read_values(source.paths[0])
        form = Form((maps.shape[2], maps.shape[1]), maps.dtype.name, 8 * maps.itemsize, "grey", True)
        length = len(source.paths) if source.images else len(maps)
        return [Clip(source, "", 0, source.paths[0].suffix.lower()[1:], form, None, length, length)]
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
            raise InputError(f"'{name}' holds no frame that FFmpeg can decode. {_UNREAD}")
        first, form = frames[0], Form.of(frames[0])
        if source.raw and source.raw.pix_fmt == "yuv24":
            form = replace(form, pix_fmt="yuv444p", model="yuv", full_range=False)
        a, b, _, c, d = _side_data(first, _DISPLAY_MATRIX, 5)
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
            mirrored=a * d < b * c,
            hdr=first.color_trc in _HDR_TRANSFERS,
            coloured=form.model == "yuv" and _coloured(source, first),
            translucent=_translucent(first),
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


def _coloured(source: Source, frame: av.VideoFrame) -> bool:
    try:
        chroma = frame.reformat(64, 64, "yuv444p").to_ndarray()[1:]
    except av.FFmpegError as error:
        space = _MATRICES.get(frame.colorspace, "an unusual one")
        raise InputError(
            f"'{source.name}' decodes, but its colour space ({space}) is not read. "
            "Convert it: ffmpeg -i FILE -vf zscale=matrix=709,format=yuv420p OUT.y4m"
        ) from error
    return bool(np.std(chroma, axis=(1, 2)).max() > 2)


def _translucent(frame: av.VideoFrame) -> bool:
    if not frame.format.name.startswith(("ya", "rgba", "bgra", "argb", "abgr", "gbrap")):
        return False
    return not np.isin(frame.reformat(format="rgba").to_ndarray()[..., 3], (0, 255)).all()


def _frames(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """The frames that decode. A recording may begin in mid-stream, with packets that do not."""
    for packet in container.demux(stream):
        with contextlib.suppress(av.InvalidDataError):
            yield from packet.decode()
