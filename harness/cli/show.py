"""``bench show``."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli.console import complain, printable
from harness.cli.options import Plugins, option

if TYPE_CHECKING:
    from harness.replay.replaying import Replay
    from harness.trial.scoring import Shown

_MOST_SHEET_FRAMES = 16


def show(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    schemes: Annotated[
        list[str] | None, option("SPEC,SPEC", "Schemes of one track.", "the anchor and the best two")
    ] = None,
    trial: Annotated[str, option("N|median|worst|best", "The trial.", "median")] = "median",
    rate: Annotated[float | None, option("KBPS", "One of the run's rates.", "the middle one")] = None,
    trace: Annotated[
        str | None, option("SPEC", "One of the run's traces, or where it is now.", "the first with losses")
    ] = None,
    sequence: Annotated[
        str | None, option("SPEC", "One of the run's sequences, or where it is now.", "the first")
    ] = None,
    deadline: Annotated[str | None, option("TIME", "One of the run's deadlines.", "the shortest")] = None,
    sheet: Annotated[
        bool, typer.Option("--sheet", help="Write a contact sheet in place of a video.")
    ] = False,
    at: Annotated[
        str | None, option("N,N", "Write a sheet of these frames.", "the worst of each quarter")
    ] = None,
    anaglyph: Annotated[
        bool, typer.Option("--anaglyph", help="Join the views for red-cyan glasses.")
    ] = False,
    y4m: Annotated[
        bool, typer.Option("--y4m", help="Also write the decoded frames and the originals as Y4M.")
    ] = False,
    plugin: Plugins = None,
    out: Annotated[Path | None, option("DIR", "Where to write.", "DIR/show")] = None,
) -> None:
    """Replay one trial beside the original, and write its packets as RTP captures."""
    from harness.errors import InputError
    from harness.experiment.folder import MANIFEST, edits, read_folder
    from harness.replay.choosing import choose
    from harness.replay.drawing import Board
    from harness.replay.moved import recognise
    from harness.replay.movie import write_movie
    from harness.replay.rebuilding import replay
    from harness.storage.cache import atomic_write

    results, plugins = read_folder(folder), plugin or []
    for warning in edits(folder, results):
        complain("warning", warning)
    specs = [spec.strip() for text in schemes or () for spec in text.split(",") if spec.strip()]
    try:
        given = {"sequences": sequence, "traces": trace}
        known = {
            kind: recognise(results.manifest, kind, spec, plugins) for kind, spec in given.items() if spec
        }
        inputs = {kind[:-1]: spec for kind, spec in known.items()}
        choice = choose(
            results,
            schemes=list(dict.fromkeys(specs)),
            deadline_ms=_deadline(deadline),
            rate=rate,
            trial=trial,
            **inputs,
        )
        frames = _frames(at, results.manifest["sequences"][choice.sequence]["frames"]) if at else None
        moved = {kind: spec for kind, spec in given.items() if spec}
        replays, warnings = replay(results.manifest, choice, plugins, moved)
        stand_in = " (stand-in)" if results.manifest["traces"][choice.trace]["stand_in"] else ""
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / MANIFEST} is damaged or is another run's ({error!r}). Run the experiment again."
        ) from None

    clip, channel = (Path(spec).name or spec for spec in (choice.sequence, choice.trace))
    wait = [] if choice.deadline_ms is None else [f"{choice.deadline_ms:g}ms"]
    conditions = [f"{channel}{stand_in}", *(f"deadline {time}" for time in wait), f"{choice.rate:g} kbit/s"]
    title = ", ".join([clip, *conditions, f"trial {choice.trial}"])
    for warning in warnings:
        complain("warning", warning)
    if warnings:
        title += " (not as measured)"
    print(printable(title))
    board = Board(replays, printable(title), anaglyph=anaglyph)
    names = clip, channel, *wait, f"{choice.rate:g}k", f"trial{choice.trial}"
    stem = (out or folder / "show") / "_".join(map(_slug, names))
    still = sheet or frames is not None
    path = Path(f"{stem}{'_anaglyph' * anaglyph}.{'png' if still else 'mp4'}")
    try:
        with atomic_write(path) as file:
            if still:
                board.image(frames or board.telling_frames()).save(file, "png")
            else:
                write_movie(file, (board.image([frame]) for frame in range(board.frames)), board.fps)
        for number, played in enumerate(replays, 1):
            own = f"{stem}_{number}_{_slug(played.cell.scheme.spec)}"
            _write_capture(Path(f"{own}.pcap"), played)
            if y4m:
                _write_frames(own, played.pictures, played)
        if y4m:
            print("original:")
            _write_frames(f"{stem}_0_original", replays[0].originals, replays[0])
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write to {path.parent}: {error.strerror}. Choose another --out.") from None
    print(printable(f"{'Contact sheet' if still else 'Video'}: {path}"))


def _frames(text: str, count: int) -> list[int]:
    from harness.errors import InputError

    words = [word.strip() for word in text.split(",")]
    if len(words) > _MOST_SHEET_FRAMES or not set(words) <= set(map(str, range(count))):
        raise InputError(
            f"--at {text} names no frames. Give up to {_MOST_SHEET_FRAMES} numbers from 0 to {count - 1}, "
            "with commas between them."
        )
    return list(map(int, words))


def _deadline(text: str | None) -> float | None:
    from harness.errors import InputError
    from harness.spec import milliseconds

    try:
        return None if text is None else milliseconds(text)
    except ValueError as error:
        raise InputError(f"--deadline '{text}' {error}.") from None


def _write_frames(stem: str, videos: "Shown", played: "Replay") -> None:
    from harness.replay.movie import write_y4m
    from harness.storage.cache import atomic_write

    footage = played.cell.footage
    for component, pictures in videos.items():
        with atomic_write(path := Path(f"{stem}_{component}.y4m")) as file:
            write_y4m(file, pictures, footage.width, footage.height, footage.fps)
        print(printable(f"  {path}"))


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:32]


def _write_capture(path: Path, played: "Replay") -> None:
    """Write one scheme's capture, say what it holds, and read it back."""
    import numpy as np

    from harness.replay.capture import ssrc_of, write_capture
    from harness.storage.cache import atomic_write
    from traces import TraceError, read_capture

    with atomic_write(path) as file:
        write_capture(file, played)
    frozen = f", {sum(played.frozen)} of {len(played.frozen)} frames frozen" if any(played.frozen) else ""
    print(printable(f"{played.cell.scheme.spec}: {played.psnr:.2f} dB{frozen}, {path}"))
    for number, queue in played.queues.items():
        if not queue.size:
            continue
        lost, ssrc = played.delivery.lost[queue], ssrc_of(number)
        late = f", {count} late" if (count := played.delivery.late[queue].sum()) else ""
        print(f"  path {number}, ssrc=0x{ssrc:08X}: {lost.sum()} of {lost.size} packets lost{late}")
        try:
            exact = (
                read_capture(path, ssrc=ssrc).trace.losses.tolist()
                == np.isnan(played.arrivals[queue]).tolist()
            )
        except TraceError:
            exact = False
        if not exact:
            complain("warning", f"as a --trace, the stream 0x{ssrc:08X} of {path} gives other losses.")
