"""Users' video: check that the files belong together, say what is done to them, and read them in step."""

import contextlib
import itertools
import math
from collections.abc import Generator, Iterator

from harness.errors import InputError
from harness.video.picture import Picture
from harness.video.sources._ffmpeg import Decoder
from harness.video.sources._locate import DEPTH, Sources
from harness.video.sources._probe import Clip, probe
from harness.video.sources._request import MAX_FRAMES, Reading, Request, check_size

_FPS_TOLERANCE = 0.01


def read_video(sources: Sources, request: Request) -> Reading:
    """Probe the files, and prepare to decode them."""
    clips = {role: probe(name) for role, name in sources.files.items()}
    _check(clips, request)
    size = request.size or next(iter(clips.values())).size
    fps = sources.fps or _common_fps(list(clips.values()))
    notes = [note for role, clip in clips.items() for note in _notes(role, clip, size)]
    warnings = [
        f"{role} is interlaced. Its fields are coded and scored together, as frames."
        for role, clip in clips.items()
        if clip.interlaced
    ]
    return Reading(size, fps, DEPTH in clips, _instants(clips, size, request, warnings), notes, warnings)


def _check(clips: dict[str, Clip], request: Request) -> None:
    first, *others = clips.values()
    for other in others:
        if other.size != first.size:
            raise InputError(
                f"'{first.name}' is {_text(first.size)} but '{other.name}' is {_text(other.size)}. "
                "The files of a sequence must have one size: crop or scale one with FFmpeg."
            )
    check_size(*(request.size or first.size))
    if (depth := clips.get(DEPTH)) and (depth.rgb or depth.bits != 8):
        raise InputError(
            f"The depth '{depth.name}' is {depth.pix_fmt}. "
            "Convert it to 8-bit grey or YUV whose luma is inverse depth (brighter is nearer)."
        )
    if (
        request.frames is None
        and min(clip.length or 0 for clip in clips.values()) - request.start > MAX_FRAMES
    ):
        raise _too_long(first)


def _common_fps(clips: list[Clip]) -> float:
    """The frame rate turns bits into kbit/s, so it is never guessed."""
    stated = [(clip.name, clip.fps) for clip in clips if clip.fps]
    if not stated:
        raise InputError(f"'{clips[0].name}' does not state its frame rate. Add :fps=RATE to the sequence.")
    name, fps = stated[0]
    for other, rate in stated[1:]:
        if not math.isclose(rate, fps, rel_tol=_FPS_TOLERANCE):
            raise InputError(
                f"'{name}' has {fps:g} frames a second but '{other}' has {rate:g}. "
                "If their frames do match one to one, add :fps=RATE to the sequence."
            )
    return fps


def _notes(role: str, clip: Clip, size: tuple[int, int]) -> Iterator[str]:
    if role != DEPTH and (clip.pix_fmt != "yuv420p" or clip.full_range):
        form = f"{'full-range ' if clip.full_range else ''}{clip.pix_fmt}"
        yield f"Converted {role} from {form} to 8-bit 4:2:0 in limited range."
    if size != clip.size:
        method = "nearest sample" if role == DEPTH else "bicubic"
        yield f"Scaled {role} from {_text(clip.size)} to {_text(size)} ({method})."
    if clip.rotation:
        yield f"Read {role} as stored, without its display rotation of {clip.rotation} degrees."


def _instants(
    clips: dict[str, Clip], size: tuple[int, int], request: Request, warnings: list[str]
) -> Generator[list[Picture], None, None]:
    wanted = request.frames or MAX_FRAMES + 1
    with contextlib.ExitStack() as stack:
        decoders = {}
        for role, clip in clips.items():
            decoders[role] = Decoder(clip, size, request.start, wanted, depth=role == DEPTH)
            stack.callback(decoders[role].close)
        for count in itertools.count():
            pictures = {role: picture for role, decoder in decoders.items() if (picture := decoder.read())}
            if len(pictures) < len(clips):
                break
            if count == MAX_FRAMES:
                raise _too_long(next(iter(clips.values())))
            yield list(pictures.values())
        for role, decoder in decoders.items():
            if complaint := decoder.complaint():
                warnings.append(
                    f"{role} may be damaged, and frames concealed or missing. FFmpeg: {complaint}"
                )
    ended = [role for role in clips if role not in pictures]
    if not count:
        raise InputError(f"'{clips[ended[0]].name}' ends before frame {request.start}. Give a lower --start.")
    if pictures:
        warnings.append(f"The files differ in length. {ended[0]} ends first, so {count} frames are used.")
    elif request.frames and count < request.frames:
        warnings.append(f"{request.frames} frames were asked for, but there are only {count}.")


def _too_long(clip: Clip) -> InputError:
    return InputError(
        f"'{clip.name}' has more than {MAX_FRAMES} frames. Choose a part with --frames and --start."
    )


def _text(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"
