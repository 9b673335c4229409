"""Schemes that lie about when their packets are ready or needed."""

from pathlib import Path

import numpy as np
import pytest

from harness.conformance._timing import TimingSubject
from harness.errors import InputError
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.trial.sending import send

LIAR = """
from dataclasses import replace
from harness import *

class Liar(Scheme):
    name = "liar"
    lie: str = "none"

    def structure(self, clip):
        period = 4 if self.lie in ("b-needed", "b-ready", "declared", "long") else 1
        return prediction_structure(clip.components, clip.frames, gop=4, period=period)

    @hookimpl
    def encode(self, job, qp):
        return encode_video(job.source, self.structure(job.clip), qp)

    @hookimpl
    def packetise(self, encoded, job):
        lie, packets = self.lie, encoded.packets()
        if lie == "b-needed":
            packets = [replace(p, needed=encoded.structure[p.payload[0]].frame) for p in packets]
        if lie == "b-ready":
            packets = [replace(p, ready=p.needed) for p in packets]
        if lie == "early" or (lie == "pressed" and job.deadline):
            packets = [replace(p, ready=max(0, p.ready - 0.5)) for p in packets]
        if lie in ("copies", "late copies"):
            late = lie == "late copies"
            copies = [p for p in packets if p.needed == 5]
            packets += [replace(p, ready=7, needed=7 if late else 5) for p in copies]
        if lie == "timeless":
            packets = [Packet(p.payload) for p in packets]
        declared = {"declared": 2, "declared peek": 1}.get(lie)
        return Transmission(packets, structure_delay=declared, fec_delay=0)

    @hookimpl
    def recover(self, received):
        packets = sorted(set(received.packets), key=received.packets.index)
        shown = decode_video(self.structure(received.clip), received.clip.size, packets).pictures
        steps = {packet[0] for packet in packets}
        for frame in range(received.clip.frames - 1):
            if "peek" in self.lie and 2 * frame not in steps:
                shown["left"][frame] = shown["left"][frame + 1]
        return Recovered(shown)
"""


@pytest.fixture(autouse=True)
def liar(bench):
    Path("liar.py").write_text(LIAR)


def checks(lie, **options):
    options = {"size": "64x48", "frames": 8, "traces": "ge:loss=15%:burst=2", "plugins": "liar.py"} | options
    plan = make_plan(Experiment.of(schemes=f"liar:lie={lie}", **options))
    cell = plan.cells[3]
    sent = send(cell)
    return [check for _, check in TimingSubject(cell, plan.links[cell.trace], lambda: sent).checks()]


@pytest.mark.parametrize(
    ("lie", "message"),
    [
        ("b-needed", "^frame 1 of left depends on packets"),
        ("b-ready", "frame 4 was decoded from packets sent before frame 2"),
        ("early", "frame 1 was decoded"),
        ("late copies", "when others are lost, frame 5"),
        ("peek", "when others are lost, frame 0"),
        ("declared", "declares a delay of 2 frames, but a packet is sent 3"),
    ],
)
def test_a_lie_is_caught(lie, message):
    with pytest.raises(InputError, match=message):
        checks(lie)[0]()


def test_a_lie_told_only_under_a_deadline_is_caught():
    plain, pressed = checks("pressed")
    assert plain() is None
    with pytest.raises(InputError, match="frame 1 was decoded"):
        pressed()


@pytest.mark.parametrize("lie", ["copies", "declared peek"])
def test_the_truth_passes(lie):
    assert [check() for check in checks(lie)] == [None, None]


def test_what_cannot_be_tried_passes_and_says_so():
    assert "skipped at 110 ms: it needs a deadline of 150 ms" in checks("long")[1]()
    assert "cannot run under a deadline" in checks("timeless")[0]()


@pytest.mark.parametrize("noise", [0, 60])
def test_a_still_or_noisy_clip_hides_no_lie_and_raises_no_alarm(noise):
    frames = np.random.default_rng(0).integers(128 - noise, 129 + noise, (8, 64 * 48 * 3 // 2), np.uint8)
    Path("a.y4m").write_bytes(
        b"YUV4MPEG2 W64 H48 F25:1 C420\n" + b"".join(b"FRAME\n" + frame.tobytes() for frame in frames)
    )
    assert [check() for check in checks("none", sequences="a.y4m:right=a.y4m")] == [None, None]
    for lie in ("b-needed", "b-ready"):
        with pytest.raises(InputError):
            checks(lie, sequences="a.y4m:right=a.y4m")[0]()
