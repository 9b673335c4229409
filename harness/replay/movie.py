"""Writing images as an MP4 video."""

import itertools
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import ffmpeg
import imageio_ffmpeg
from PIL import Image

from harness.errors import InputError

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
