"""Each check fails on a scheme with feedback that has the fault it looks for."""

import pytest

from harness.conformance._feedback import CallSubject
from harness.conformance._running import _outcome

FAULTY = """
import os
import numpy as np
from harness import *

KEPT = {}

def flat(level, clip):
    return dict.fromkeys(clip.components, Picture(np.full(clip.size[::-1], level, np.uint8)))

class Sender:
    def __init__(self, job, port, fault):
        self.port, self.fault, self.heard = port, fault, 0
        self.size = int(job.budget / job.clip.frames / (2 if fault == "rate" else 1)) - job.header_bytes
        self.reconstruction = {name: [] for name in port.clip.components}

    def captured(self, frame, pictures):
        KEPT[frame] = shown = flat(frame, self.port.clip)
        for name in shown:
            self.reconstruction[name].append(shown[name])
        self.port.send(bytes([frame]) + (os.urandom if self.fault == "random" else bytes)(self.size - 1))
        if self.fault == "deaf" and frame == self.port.clip.frames - 1 and not self.heard:
            self.port.send(b"")

    def arrived(self, payload):
        self.heard += 1

class Receiver:
    def __init__(self, port, fault):
        self.port, self.fault, self.frames = port, fault, set()

    def arrived(self, payload):
        self.frames.add(payload[0])
        self.port.send(b"heard")

    def due(self, frame):
        if self.fault == "empty" and frame == self.port.clip.frames - 1:
            max(self.frames)
        if self.fault == "stash" and frame in KEPT:
            return KEPT[frame]
        if self.fault == "junk":
            return [frame]
        return flat(frame + (self.fault == "wrong"), self.port.clip) if frame in self.frames else None

class Faulty(Scheme):
    name = "faulty"
    fault: str = "none"

    @hookimpl
    def sender(self, job, port):
        return Sender(job, port, self.fault)

    @hookimpl
    def receiver(self, port):
        return Receiver(port, self.fault)
"""


@pytest.mark.parametrize(
    ("fault", "check", "message"),
    [
        ("none", None, None),
        ("junk", "sender and receiver work", "due must return"),
        ("rate", "meets the rate", "sent 5"),
        ("wrong", "no loss", "frame 0 of left differs"),
        ("empty", "every packet is lost", "ValueError"),
        ("deaf", "all feedback is lost", "IndexError"),
        ("stash", "only the bytes and times", "share no object"),
        ("random", "same packets", "job.seed"),
    ],
)
def test_the_first_check_to_fail_is_the_one_for_the_fault(fault, check, message, pool, tmp_path):
    (tmp_path / "faulty.py").write_text(f"{FAULTY}# a module of its own for {fault}")
    options = {"plugins": tmp_path / "faulty.py", "size": "32x32", "rates": 100}
    checks = CallSubject(f"faulty:fault={fault}", options, pool).checks()
    problems = ((title, _outcome((title, function)).get("problem")) for title, function in checks)
    title, problem = next((found for found in problems if found[1]), (None, None))
    assert problem is None if check is None else check in title and message in problem, problem
