"""One file's frames as 8-bit 4:2:0, streamed from an FFmpeg process."""

import re
import subprocess
import tempfile
from typing import Any

import ffmpeg
import imageio_ffmpeg
import numpy as np

from harness.errors import InputError
from harness.video.picture import Picture
from harness.video.sources._probe import Clip
from harness.video.sources._request import picture_of

_EXACT = "accurate_rnd+bitexact"
_COMPLAINT = re.compile(r"\[(?:error|fatal|panic)\] *(.*)|\[warning\] *(.*corrupt.*)")
_FORMAT_CHANGED = "Changing video frame properties on the fly"


def _command(clip: Clip, size: tuple[int, int], start: int, count: int, depth: bool) -> list[str]:
    """Frames are chosen by number and passed on whatever their timestamps, so each comes exactly once."""
    # Without reinit_filter=0, trim would count from 0 again when a frame's properties change.
    source = ffmpeg.input(
        clip.url, noautorotate=None, reinit_filter=0, protocol_whitelist="file", flags="+bitexact"
    )
    video: Any = source[str(clip.stream)].filter("trim", start_frame=start, end_frame=start + count)
    video = video.filter("settb", "1/25").filter("setpts", "N")
    if depth:
        # Levels are distances: no change of range, and no level invented between two objects.
        video = video.filter("extractplanes", "y")
        video = video.filter("scale", *size, flags=f"neighbor+{_EXACT}", in_range="pc", out_range="pc")
    else:
        ranges = {"in_range": "pc" if clip.full_range else "tv", "out_range": "tv"}
        video = video.filter("scale", *size, flags=f"bicubic+full_chroma_inp+{_EXACT}", **ranges)
    pix_fmt = "gray" if depth else "yuv420p"
    timing = {"fps_mode": "passthrough", "enc_time_base": "1/25", "vframes": count}
    output = video.output("pipe:", format="rawvideo", pix_fmt=pix_fmt, **timing)
    output = output.global_args("-nostdin", "-nostats", "-loglevel", "level+warning")
    command: list[str] = output.compile(imageio_ffmpeg.get_ffmpeg_exe())
    return command


class Decoder:
    """At most ``count`` frames of a clip from frame ``start``, scaled to ``size``. Close it after use."""

    def __init__(self, clip: Clip, size: tuple[int, int], start: int, count: int, *, depth: bool) -> None:
        self.clip = clip
        width, height = size
        self.shapes = [(height, width)] + ([] if depth else [((height + 1) // 2, (width + 1) // 2)] * 2)
        try:
            command = _command(clip, size, start, count, depth)
            self.log = tempfile.TemporaryFile()  # noqa: SIM115  (unlike a pipe, it never blocks FFmpeg)
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=self.log
            )
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"FFmpeg cannot be started ({error}). Reinstall imageio-ffmpeg, or set IMAGEIO_FFMPEG_EXE."
            ) from error

    def read(self) -> Picture | None:
        """The next picture, or None after the last."""
        assert self.process.stdout is not None
        planes = []
        for rows, columns in self.shapes:
            data = self.process.stdout.read(rows * columns)
            if len(data) < rows * columns:
                if status := self.process.wait():
                    reason = self.complaint() or f"exit status {status}"
                    raise InputError(f"FFmpeg failed on '{self.clip.name}' ({reason}). Check that it plays.")
                return None
            planes.append(np.frombuffer(data, np.uint8).reshape(rows, columns))
        return picture_of(*planes)

    def complaint(self) -> str | None:
        """Stop, and give the first sign of damage that FFmpeg reported. Refuses a change of format."""
        self._stop()
        self.log.seek(0)
        first = None
        for raw in self.log:
            line = raw.decode(errors="replace")
            if _FORMAT_CHANGED in line:
                raise InputError(
                    f"'{self.clip.name}' changes its size or format part of the way through. "
                    "Cut it there, or convert it to Y4M with FFmpeg."
                )
            if first is None and (match := _COMPLAINT.search(line)):
                first = (match[1] or match[2] or "").strip()
        return first

    def _stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self._stop()
        assert self.process.stdout is not None
        self.process.stdout.close()
        self.log.close()
