"""Whole commands, each from an empty cache."""

import csv
import shutil
import statistics
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import imageio_ffmpeg
from costs import Cost, in_turns
from figures import Figure
from trees import Setup, Tree

from harness.plugins.registry import Registry
from harness.plugins.validation import has_feedback
from harness.storage.forking import usable_cores

RELEASED_STEREO = [
    *("sdc", "apriori-diffserv", "random-diffserv", "rdo-diffserv", "uep-exact", "eep-raptor"),
    *("protect-left-raptor", "uep-raptor", "ms-mdc", "ss-mdc", "stagger-mdc"),
]
RELEASED_MULTIVIEW = ["imvs-ip", "imvs-dsc", "imvs-ip-de"]
RELEASED = [*RELEASED_STEREO, "sdc-depth", "pss-mdc", "roi-mdc", *RELEASED_MULTIVIEW]
TRACE = "--trace q15-3pct"
_GAIN = 2  # about, on the same work


def warm_up(setup: Setup, *trees: Tree, more: str = "") -> None:
    """A small run, so that no figure includes Numba's compilation."""
    shape = f"--trace q15-10pct --size 96x64 --frames 9 --rates 200 --trials 4 --jobs 1 {more}"

    def run(tree: Tree) -> None:
        chosen = [name for name in setup.only if tree is setup.new or name in RELEASED]
        if chosen or not setup.only:
            tree.bench(tree.place(), f"run --schemes {','.join(chosen) or 'all'} {shape}")

    with ThreadPoolExecutor() as threads:
        list(threads.map(run, trees))


def _times(what: str, new: Cost, old: Cost | None = None) -> Iterator[Figure]:
    yield Figure(what, "s", new.wall, old and old.wall)
    yield Figure("Its processor time", "s", new.processor, old and old.processor)


def _rows(place: Path) -> list[dict[str, str]]:
    with (place / "out" / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def same_work(setup: Setup) -> Iterator[Figure]:
    command = f"{setup.run(RELEASED)} {TRACE} --rates 350,630,1200,2200 --trials 20"
    new, old = (tree.command(tree.place(), command) for tree in (setup.new, setup.old))
    yield from _times("The same work on the scene", *in_turns(new, old, _GAIN))


def default(setup: Setup) -> Iterator[Figure]:
    command, places = f"{setup.run()} {TRACE}", [(tree, tree.place()) for tree in (setup.new, setup.old)]
    costs = in_turns(*(tree.command(place, command) for tree, place in places))
    new, old = (len(_rows(place)) for _, place in places)
    yield from _times(f"The default run ({old:,} trials then, {new:,} now)", *costs)
    for what, words, times in (
        ("The same again, from the cache", command, 3),
        ("`bench --help`", "--help", 5),
    ):
        walls = ([tree.bench(place, words).wall for _ in range(times)] for tree, place in places)
        yield Figure(what, "s", *map(statistics.median, walls))


def footage(setup: Setup) -> Iterator[Figure]:
    """The release's default run on the clip, and then the same schemes, rates and trials.

    Each track has rates of its own, so both trees run a command for each track.
    """
    clip, costs = ("--sequence", setup.sequence), []
    for schemes in RELEASED_STEREO, RELEASED_MULTIVIEW:
        if chosen := [name for name in schemes if name in (setup.only or schemes)]:
            command = f"{setup.run(chosen[:1], '640x480')} {TRACE} --trials 1"
            setup.old.bench(place := setup.old.place(), command, *clip)  # to learn its rates
            rates = ",".join(dict.fromkeys(row["target_kbps"] for row in _rows(place)))
            command = f"{setup.run(schemes, '640x480')} {TRACE} --overwrite --rates {rates} --trials 20"
            new, old = (
                tree.command(tree.place("footage"), command, *clip) for tree in (setup.new, setup.old)
            )
            costs.append(in_turns(new, old, _GAIN))
    yield from _times("The same work on footage", *map(Cost.total, zip(*costs, strict=True)))


def deadlines(setup: Setup) -> Iterator[Figure]:
    warm_up(setup, setup.new, more="--deadline 200ms")
    command = f"{setup.run()} --trace q15-10pct --deadline 100ms,200ms,400ms,1500ms --rtt 60ms"
    cost = setup.new.bench(place := setup.new.place(), command)
    yield from _times(f"All schemes at four deadlines ({len(_rows(place)):,} trials)", cost)


def growth(setup: Setup) -> Iterator[Figure]:
    size, tree = "96x64" if setup.tiny else "160x112", setup.new
    command = f"run --schemes {','.join(setup.only) or 'all'} {TRACE} --size {size} --rates 300"
    for option, other, count in (("frames", "--trials 20", 30), ("trials", "", 100)):
        few = count // 10 if setup.tiny else count
        short, long = (tree.bench(tree.place(), f"{command} {other} --{option} {n}") for n in (few, 10 * few))
        yield Figure(
            f"Time for {10 * few} {option} over that for {few}", "x", long.processor / short.processor
        )


def memory(setup: Setup) -> Iterator[Figure]:
    """The largest process of a run of each scheme, on FFmpeg's test pattern."""
    tree, (width, height, rate) = setup.new, (96, 64, 300) if setup.tiny else (1920, 1080, 12000)
    clips = {
        "stereo": ("left", "right"),
        "depth": ("colour", "depth"),
        "multiview": ("view0", "view1", "view2"),
    }
    for track, names in clips.items():
        for number, name in enumerate(names):
            source = f"testsrc2=size={width + 32}x{height}:rate=30,crop={width}:{height}:{16 * number}:0"
            source += ",format=gray" * (name == "depth")
            options = f"-v error -f lavfi -i {source} -frames:v {setup.hd_frames} -preset ultrafast -qp 12"
            subprocess.run(
                [imageio_ffmpeg.get_ffmpeg_exe(), *options.split(), f"{name}.mkv"],
                cwd=tree.place(track),
                check=True,
            )

    def peak(name: str) -> Figure:
        scheme, place = schemes[name], tree.place()
        command = f"run --schemes {name} {TRACE} --rates {rate} --trials 2 --jobs 1 --out out"
        deadline = ["--deadline", "200ms"] if has_feedback(scheme) else []
        cost = tree.bench(place, command, "--sequence", str(tree.place(scheme.track)), *deadline)
        what = f"Memory of {name} at {width}x{height}, {setup.hd_frames} frames ({cost.processor:.0f} s)"
        figure = Figure(what if _rows(place) else f"{name} was skipped", "GB", cost.peak)
        shutil.rmtree(place)
        return figure

    schemes = Registry.discover().schemes
    with ThreadPoolExecutor(min(4, usable_cores())) as threads:
        yield from threads.map(peak, setup.only or schemes)
