"""Each check fails on a scheme with the fault that it looks for."""

from pathlib import Path

import pytest

from harness.conformance._running import _findings, _outcome, _scheme_subject

FAULTY = """
import os, sys
from harness import *

KEPT = {}

class Faulty(Scheme):
    name = "faulty"
    fault: str = "none"

    def structure(self, clip):
        return prediction_structure(clip.components, clip.frames, gop=4)

    @hookimpl
    def encode(self, job, qp):
        print("encoding")
        if self.fault == "self":
            self.job = job
        if self.fault == "skip":
            raise Skip("too short")
        if self.fault == "exit":
            sys.exit(3)
        video = encode_video(job.source, self.structure(job.clip), 45 if self.fault == "rate" else qp)
        if self.fault == "stash":
            KEPT["source"] = job.source
        return [video] if self.fault == "bare" else video

    @hookimpl
    def packetise(self, encoded):
        packets = list(map(Packet, (encoded[0] if self.fault == "bare" else encoded).payloads()))
        if self.fault == "list":
            return packets
        return Transmission(packets, os.urandom(8) if self.fault == "random" else bytes([len(packets)]))

    @hookimpl
    def recover(self, received):
        packets, sent = list(received.packets), received.header[0]
        if self.fault == "drop":
            packets = packets[:-1]
        if self.fault == "empty":
            packets[0]
        if self.fault == "some" and 0 < len(packets) < sent:
            raise KeyError("a gap")
        if self.fault == "crash" and not packets:
            os._exit(7)
        if self.fault == "remember" and len(packets) > len(KEPT.get("packets", ())):
            KEPT["packets"] = packets
        if self.fault == "stash" and len(packets) < sent:
            return Recovered(KEPT["source"])
        packets = KEPT["packets"] if self.fault == "remember" else packets
        recovered = decode_video(self.structure(received.clip), received.clip.size, packets)
        if self.fault == "arrays":
            return Recovered({name: [p.y for p in shown] for name, shown in recovered.pictures.items()})
        return recovered
"""
SMALL = ["--size", "64x48", "--frames", 8]


@pytest.fixture(autouse=True)
def faulty(bench):
    Path("faulty.py").write_text(FAULTY)


def problems(fault, pool):
    Path("faulty.py").write_text(f"{FAULTY}# a module of its own for {fault}")
    options = {"plugins": "faulty.py", "size": "64x48", "frames": 8}
    checks = _scheme_subject(f"faulty:fault={fault}", options, pool).checks()
    findings = _findings([title for title, _ in checks], lambda index: _outcome(checks[index]))
    return {finding.check: finding.problem for finding in findings if finding.problem}


@pytest.mark.parametrize(
    ("fault", "check", "message"),
    [
        ("self", "encode and packetise work", "(faulty.py, line 18). A plugin is frozen"),
        ("skip", "encode and packetise work", "(too short). Choose another --sequence"),
        ("exit", "encode and packetise work", "SystemExit: 3"),
        ("list", "encode and packetise work", "must return a Transmission, not a list of"),
        ("rate", "the rate is met", "Let encode take qp"),
        ("bare", "no loss gives the encoder's reconstruction", "needs an attribute reconstruction"),
        ("drop", "no loss gives the encoder's reconstruction", "frame 7 of right differs"),
        ("empty", "total loss still gives every frame", "IndexError"),
        ("stash", "the receiver needs only the bytes that were counted", "KeyError: 'source'"),
        ("remember", "the receiver needs only the bytes that were counted", "gave other pictures"),
        ("random", "the same seed gives the same packets", "job.seed"),
    ],
)
def test_a_fault_fails_its_own_check_and_no_other(fault, check, message, pool):
    found = problems(fault, pool)
    assert list(found) == [check]
    assert message in found[check]


@pytest.mark.parametrize(("fault", "message"), [("some", "a gap"), ("arrays", "must return Pictures")])
def test_a_receiver_that_fails_under_loss_is_found(fault, message, pool):
    assert message in problems(fault, pool)["any loss still gives every frame"]


def test_a_crash_is_a_failure_of_one_check_and_the_others_go_on(bench):
    status, out, err = bench("check", "faulty:fault=crash", "--plugin", "faulty.py", *SMALL)
    assert status == 1
    assert "FAILED  total loss still gives every frame" in out
    assert "exit status 7" in " ".join(out.split())
    assert out.count("\nok ") == 8
    assert "cannot run under a deadline" in " ".join(out.split())
    assert max(map(len, out.splitlines())) <= 80
    assert "encoding" in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("faulty", "import os; os._exit(5)", "exit status 5"),
        ("faulty", FAULTY + "\n1 / 0", "ZeroDivisionError"),
        ("sdc", FAULTY.replace('"faulty"', '"sdc"'), "the name is taken by Sdc"),
        ("sdc", FAULTY.replace('"faulty"', '"sdc"') + "\n)", "SyntaxError"),
    ],
    ids=["exits", "raises", "takes a name", "takes a name and cannot be read"],
)
def test_a_plugin_that_does_not_load_fails(bench, name, text, message):
    Path("other.py").write_text(text)
    status, out, _ = bench("check", name, "--plugin", "other.py")
    assert status == 1
    assert out.startswith("FAILED  the plugin loads")
    assert message in " ".join(out.split())
    assert "\nok " not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["faulty"], "bench check faulty --plugin faulty.py"),
        (["fualty", "--plugin", "faulty.py"], "Did you mean 'faulty'?"),
        (["sdc:gpo=2"], "Did you mean 'gop'?"),
        (["sdc", "--plugin", "absent.py"], "cannot read the plugin absent.py"),
    ],
)
def test_bad_input_is_not_the_plugins_failure(bench, arguments, message):
    status, out, err = bench("check", *arguments)
    assert (status, out) == (2, "")
    assert message in err
