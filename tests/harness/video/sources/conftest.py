import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCH_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def y4m():
    """Write noise over the whole range of bytes, and return each frame's bytes."""

    def y4m(name, count=4, size=(48, 32), rate="25:1", tags="C420jpeg", seed=0, fill=None):
        width, height = size
        chroma = 0 if "mono" in tags else 2 * -(-width // 2) * -(-height // 2)
        frames = np.random.default_rng(seed).integers(0, 256, (count, width * height + chroma), np.uint8)
        if fill is not None:
            frames[:, : width * height] = fill
        if "depth" in name:
            frames[:, width * height :] = 0
        Path(name).parent.mkdir(exist_ok=True)
        header = f"YUV4MPEG2 W{width} H{height} F{rate} Ip {tags}\n".encode()
        Path(name).write_bytes(header + b"".join(b"FRAME\n" + frame.tobytes() for frame in frames))
        return frames

    return y4m


@pytest.fixture
def ffmpeg():
    """Run FFmpeg with arguments split at spaces, and return what it writes to its standard output."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-nostdin", "-y"]
    return lambda arguments, *more: subprocess.check_output([*command, *more, *arguments.split()])


@pytest.fixture
def pixels():
    """The bytes of each picture of a stream."""
    return lambda stream: np.array([picture.data for picture in stream])
