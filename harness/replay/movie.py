"""Writing video: images as MP4 to watch, and pictures as Y4M to measure."""

import itertools
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import IO

import ffmpeg
import imageio_ffmpeg
from PIL import Image

from harness.errors import InputError
from harness.video.picture import Picture

_CRF = 10  # so that the damage seen is the schemes' and not this encode's


def write_movie(file: IO[bytes], images: Iterator[Image.Image], fps: float) -> None:
    """Code RGB images of one even size as H.264 that any player shows."""
    first = next(images)
    size = f"{first.width}x{first.height}"
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        source = ffmpeg.input("pipe:", format="rawvideo", pix_fmt="rgb24", s=size, framerate=fps)
        coding = {"vcodec": "libx264", "crf": _CRF, "preset": "veryfast", "pix_fmt": "yuv420p"}
        output = source.output("replay.mp4", **coding, colorspace="smpte170m", movflags="+faststart")
        try:
            command = output.global_args("-loglevel", "error").compile(imageio_ffmpeg.get_ffmpeg_exe())
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log, cwd=folder)
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"FFmpeg cannot be started ({error}). Reinstall imageio-ffmpeg, or use --sheet."
            ) from None
        assert process.stdin is not None
        try:
            for image in itertools.chain([first], images):
                try:
                    process.stdin.write(image.tobytes())
                except OSError:  # FFmpeg has stopped, and its log says why
                    break
        finally:
            process.communicate()
        if status := process.returncode:
            log.seek(0)
            reason = log.readline().decode(errors="replace").strip() or f"exit status {status}"
            raise InputError(
                f"FFmpeg could not write the video ({reason}). Show fewer schemes, or use --sheet."
            )
        with Path(folder, "replay.mp4").open("rb") as movie:
            shutil.copyfileobj(movie, file)


def write_y4m(file: IO[bytes], pictures: Iterable[Picture], width: int, height: int, fps: float) -> None:
    """Write the top left ``width`` by ``height`` pixels of each picture, exactly."""
    rate = Fraction(fps).limit_denominator(1001)
    file.write(
        f"YUV4MPEG2 W{width} H{height} F{rate.numerator}:{rate.denominator} Ip A1:1 C420jpeg\n".encode()
    )
    for picture in pictures:
        file.write(b"FRAME\n")
        for plane, scale in zip(picture.planes, (1, 2, 2), strict=True):
            file.write(plane[: -(-height // scale), : -(-width // scale)].tobytes())
