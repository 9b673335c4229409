"""Replays against a clock, and the frames that a replay writes for other tools."""

import re
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image
from scapy.layers.inet import IP, UDP
from scapy.layers.rtp import RTP
from scapy.utils import RawPcapReader

from harness.experiment.folder import write_folder

STALL = """
import numpy as np
from harness import *

class Stall(Channel):
    "Loses the second packet, and holds the fourth and fifth for 100 ms."
    name = "stall"

    @hookimpl
    def losses(self, count):
        return np.arange(count) == 1

    @hookimpl
    def timing(self, count):
        return Timing(delays=0.1 * np.isin(np.arange(count), (3, 4)))

    @hookimpl
    def describe(self):
        return ChannelInfo(model=GilbertElliott.independent(0.1))
"""


def arrivals(path):
    """Each packet's number, and the milliseconds at which it left and arrived."""
    with RawPcapReader(str(path)) as reader:
        packets = [(RTP(bytes(IP(data)[UDP].payload)), meta) for data, meta in reader]
    return [(p.sequence, p.timestamp // 90, 1000 * (meta.sec - 1) + meta.usec // 1000) for p, meta in packets]


def red_pixels(path):
    return (np.asarray(Image.open(path)) == (255, 48, 48)).all(axis=2).sum()


def test_a_deadline_is_chosen_and_late_packets_and_freezes_show(run, bench):
    Path("stall.py").write_text(STALL)
    options = {"plugins": "stall.py", "traces": "stall", "trials": 1, "rates": 60}
    write_folder(Path("r"), run(schemes="sdc-depth:period=1", deadline="80ms,200ms", **options))
    _, out, _ = bench("show", "r", "--plugin", "stall.py", "--at", 3)
    assert "deadline 80ms" in out
    assert "3 of 8 frames frozen" in out
    assert "1 of 8 packets lost, 2 late" in out
    _, out, _ = bench("show", "r", "--plugin", "stall.py", "--at", 3, "--deadline", "0.2s")
    assert "1 of 8 frames frozen" in out
    assert "late" not in out.replace(str(Path.cwd()), "")
    (tight,), (loose,) = (Path("r/show").glob(f"*_{time}_*.png") for time in ("80ms", "200ms"))
    assert red_pixels(tight) > red_pixels(loose) + 3 * 2 * (288 + 192)
    (capture,) = Path("r/show").glob("*_80ms_*.pcap")
    expected = [(n, 40 * n, 40 * n + 30 + 100 * (n in (3, 4))) for n in range(8) if n != 1]
    assert arrivals(capture) == sorted(expected, key=lambda packet: packet[2])
    status, _, err = bench("show", "r", "--plugin", "stall.py", "--deadline", "90ms")
    assert status == 2
    assert "80ms, 200ms" in err


def test_a_scheme_with_feedback_replays_as_measured(run, bench):
    results = run(schemes="nack", deadline="100ms", traces="iid:loss=30%", trials=2)
    write_folder(Path("r"), results)
    status, out, err = bench("show", "r", "--trial", 1, "--sheet")
    row = results.table.iloc[1]
    assert (status, err) == (0, "")
    assert f"nack: {row.psnr:.2f} dB, {round(8 * row.frozen_share)} of 8 frames frozen" in out
    assert f"{row.packets_lost} of {row.packets_sent} packets lost" in out


def test_ffmpeg_measures_the_written_frames_as_we_do(run, bench):
    results = run(schemes="sdc-depth", size="91x51", traces="iid:loss=30%", trials=1)
    write_folder(Path("r"), results)
    assert bench("show", "r", "--y4m", "--at", 0)[0] == 0
    for component in "colour", "depth", "virtual":
        original, decoded = sorted(Path("r/show").glob(f"*_{component}.y4m"))
        assert decoded.read_bytes().startswith(b"YUV4MPEG2 W91 H51 F25:1 ")
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-i", decoded, "-i", original, "-lavfi", "psnr"]
        log = subprocess.run([*command, "-f", "null", "-"], capture_output=True, text=True, check=True).stderr
        theirs = float(re.search(r"PSNR y:([0-9.]+)", log)[1])
        assert theirs == pytest.approx(results.table[f"psnr_{component}"][0], abs=1e-4)
