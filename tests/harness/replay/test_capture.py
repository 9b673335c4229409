"""The capture of a trial, as tshark and the pcap channel read it."""

import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.experiment.folder import write_folder
from harness.plugins.registry import Registry
from harness.replay.capture import write_capture
from traces import read_capture

SCRIPTED = """
from harness import *

class Numbered(Scheme):
    name = "numbered"
    counts: str = "8"
    premium: int = -1

    @hookimpl
    def encode(self):
        return "nothing"

    @hookimpl
    def packetise(self):
        counts = enumerate(map(int, self.counts.split("+")))
        places = [(path, n) for path, count in counts for n in range(count)]
        return Transmission([Packet(b"%d/%d" % (p, n), path=p, premium=n == self.premium) for p, n in places])

    @hookimpl
    def recover(self, received):
        frames = [Picture.grey(*received.clip.size)] * received.clip.frames
        return Recovered({"left": frames, "right": frames})

class Script(Channel):
    name = "script"
    flags: str

    @hookimpl
    def losses(self, path, count):
        return [flag == "1" for flag in self.flags.split("+")[path]]

    @hookimpl
    def describe(self):
        return ChannelInfo(model=GilbertElliott.independent(0.5))
"""


@pytest.fixture
def capture(run, bench):
    """The capture of a trial in which each path loses the packets flagged 1."""

    def capture(flags, counts=None, premium=-1, **options):
        Path("scripted.py").write_text(SCRIPTED)
        counts = counts or "+".join(str(len(path)) for path in flags.split("+"))
        specs = {"schemes": f"numbered:counts={counts}:premium={premium}", "traces": f"script:flags={flags}"}
        write_folder(Path("r"), run(plugins="scripted.py", trials=1, **specs, **options))
        assert bench("show", "r", "--plugin", "scripted.py", "--at", 0)[0] == 0
        (file,) = Path("r/show").glob("*.pcap")
        return file

    return capture


def replayed(file, path):
    link = Registry.discover().channel(f"{file}:ssrc=0x534250{path:02X}")
    return "".join(str(int(lost)) for lost in link.losses(0, 0, 0, link.info.packets))


@pytest.mark.parametrize(
    "flags",
    [
        "00",
        "01100010+000100",
        "00" + "1" * 500 + "00",
        "1100010+0000111+101",
        "0000+" + "1" * 300,
        "0+1",
        "0" + "1" * 4000 + "0",
    ],
    ids=lambda flags: flags[:20],
)
def test_the_pcap_channel_gives_back_exactly_the_losses_of_each_path(capture, flags):
    file = capture(flags)
    assert [replayed(file, path) for path in range(flags.count("+") + 1)] == flags.split("+")


def test_shared_paths_are_one_stream(capture):
    assert replayed(capture("001010", counts="3+3", paths="shared"), 0) == "001010"


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_the_payloads_and_counts_every_loss(capture):
    file = capture("01110+11001", premium=2)

    def tshark(*arguments):
        command = ["tshark", "-n", "-r", file, "-d", "udp.port==5004,rtp", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()

    fields = [word for field in ("rtp.ssrc", "ip.dsfield.dscp", "rtp.payload") for word in ("-e", field)]
    packets = [line.split() for line in tshark("-Y", "rtp.p_type == 96", "-T", "fields", *fields)]
    assert sorted((ssrc[-1], dscp, bytes.fromhex(data.replace(":", ""))) for ssrc, dscp, data in packets) == [
        ("0", "0", b"0/0"),
        ("0", "0", b"0/4"),
        ("0", "46", b"0/2"),
        ("1", "0", b"1/3"),
        ("1", "46", b"1/2"),
    ]
    streams = [line for line in tshark("-q", "-z", "rtp,streams") if "0x534250" in line]
    assert sorted(line.partition("%)")[0].split()[-2] for line in streams) == ["2", "3"]


@given(st.lists(st.tuples(st.booleans(), st.sampled_from([1, 1, 2, 5, 150, 3500])), min_size=1, max_size=8))
def test_any_losses_come_back(tmp_path_factory, runs):
    lost = np.concatenate([np.full(length if flag else min(length, 5), flag) for flag, length in runs])
    replay = SimpleNamespace(
        queues={0: np.arange(lost.size)},
        sent=SimpleNamespace(payloads=[b""] * lost.size, premium=[False] * lost.size),
        departures=(times := np.linspace(0, 1.2, lost.size)),
        arrivals=np.where(lost, np.nan, times),
    )
    with (path := tmp_path_factory.mktemp("capture") / "trial.pcap").open("wb") as file:
        write_capture(file, replay)
    assert read_capture(path).trace.losses.tolist() == lost.tolist()
