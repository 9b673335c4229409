"""Whole commands: the first run, the second, more workers, longer and larger clips."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import imageio_ffmpeg
import psutil
from figures import Figure

MAIN = "run --schemes all --trace q15-3pct"


class Bench:
    """The command line in an empty folder, with an empty cache."""

    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)
        self.peak = 0

    def __call__(self, command: str, *more: str, watch: bool = False) -> float:
        """The seconds that a command takes. With ``watch``, ``peak`` is the largest worker's resident set."""
        start = time.perf_counter()
        process = psutil.Popen(
            [Path(sys.executable).with_name("bench"), *command.split(), *more],
            cwd=self.folder,
            env=os.environ | {"BENCH_CACHE_DIR": str(self.folder / "cache")},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while watch and process.poll() is None:
            with contextlib.suppress(psutil.Error):
                self.peak = max([self.peak, *(child.memory_info().rss for child in process.children())])
            time.sleep(0.05)
        process.communicate()
        if process.returncode:
            raise SystemExit(f"bench {command} exited with {process.returncode}")
        return time.perf_counter() - start


@contextlib.contextmanager
def fresh() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder:
        yield Bench(folder)


def first_run(sequence: str) -> Iterator[Figure]:
    with fresh() as bench:
        compiling = bench(MAIN, "--size", "96x64", "--frames", "9", "--rates", "200", "--trials", "2")
    yield Figure("A tiny run, which after installing also compiles the inner loops", compiling, "s")
    with fresh() as bench:
        two = bench(MAIN, "--jobs", "2")
        yield Figure(f"`bench {MAIN}`, empty cache, two workers", two, "s", at_most=120)
        yield Figure("The same again", statistics.median(bench(MAIN) for _ in range(3)), "s", at_most=3)
        yield Figure("`bench --help`", statistics.median(bench("--help") for _ in range(9)), "s", at_most=0.3)
    with fresh() as bench:
        yield Figure("Two workers' speed over one's", bench(MAIN, "--jobs", "1") / two, "x", at_least=1.8)


def growth(sequence: str) -> Iterator[Figure]:
    for option, counts in (("frames", (30, 300)), ("trials", (100, 1000))):
        times = []
        for count in counts:
            with fresh() as bench:
                times.append(bench(f"{MAIN} --size 160x112 --rates 300 --{option} {count}"))
        what = f"Time for {counts[1]} {option} over that for {counts[0]} (all schemes, 160x112, one rate)"
        yield Figure(what, times[1] / times[0], "x", at_most=11)


def memory(sequence: str) -> Iterator[Figure]:
    with fresh() as bench:
        for view, shift in (("left", 0), ("right", 16)):
            source = f"testsrc2=size=1936x1080:rate=30,crop=1920:1080:{shift}:0"
            options = f"-v error -f lavfi -i {source} -frames:v 300 -preset ultrafast -qp 12 {view}.mkv"
            subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), *options.split()], cwd=bench.folder, check=True)
        command = "run --sequence . --schemes sdc,uep-raptor --trace q15-3pct --rates 12000 --trials 2"
        yield Figure(
            "1920x1080, 300 stereo frames, sdc and uep-raptor, one rate", bench(command, watch=True), "s"
        )
        yield Figure("Its largest worker", bench.peak / 1e9, "GB", at_most=2)
