"""Each check fails on a channel with the fault that it looks for, and the built-in channels pass."""

from pathlib import Path

import pytest

from harness import InputError
from harness.conformance import check_plugin
from harness.conformance._channel import ChannelSubject

FAULTY = """
import os
import numpy as np
from harness import *

class Faulty(Channel):
    name = "faulty"
    fault: str = "none"

    @hookimpl
    def losses(self, trial, path, count, seed, rng):
        if self.fault == "indices":
            return np.flatnonzero(rng.random(count) < 0.1)
        if self.fault == "unseeded":
            return np.random.default_rng([os.getpid(), seed, trial, path]).random(count) < 0.1
        if self.fault == "twice":
            return (rng.random(count) < 0.5) & (rng.random(count) < 0.2)
        if self.fault in ("periodic", "admitted"):
            return np.arange(count) % 10 == 0
        if self.fault == "one-path":
            rng = np.random.default_rng([seed, trial])
        return rng.random(count) < (0.11 if self.fault == "rate" else 0.1)

    @hookimpl
    def describe(self):
        if self.fault == "bare":
            return GilbertElliott.independent(0.1)
        return ChannelInfo(model=GilbertElliott.independent(10 if self.fault == "percent" else 0.1))

    @hookimpl
    def caveats(self):
        return ["Every trial is the same."] if self.fault == "admitted" else []
"""


@pytest.fixture(autouse=True)
def faulty(bench):
    Path("faulty.py").write_text(FAULTY)


@pytest.mark.parametrize(
    ("fault", "check", "message"),
    [
        ("indices", "a flag for each packet", "must return 2000 booleans"),
        ("bare", "describe works", "must return a ChannelInfo"),
        ("unseeded", "the same seed", "argument rng"),
        ("twice", "only extends", "rng.random((count, 2))"),
        ("periodic", "losses of their own", "every trial and every seed and every path"),
        ("one-path", "losses of their own", "every path has the same"),
        ("rate", "the loss rate", "the model loses 10.00%, but 1"),
        ("percent", "the loss rate", "probabilities from 0 to 1"),
    ],
)
def test_a_fault_fails_its_own_check_and_no_other(fault, check, message):
    (failed,) = [f for f in check_plugin(f"faulty:fault={fault}", plugins=["faulty.py"]) if f.problem]
    assert check in failed.check
    assert message in failed.problem


@pytest.mark.parametrize(
    "spec",
    [
        "faulty:fault=admitted",
        "onoff:keep=1",
        "ge:loss=0.1%:burst=50",
        "iid:loss=100%",
        "pattern:source=q15-3pct",
    ],
)
def test_unusual_but_sound_channels_pass(spec):
    findings = list(check_plugin(spec, plugins=["faulty.py"]))
    assert [finding.problem for finding in findings] == [None] * 6


TIMED = """
import numpy as np
from harness import *

class Timed(Channel):
    name = "timed"
    fault: str

    @hookimpl
    def losses(self, count):
        return np.zeros(count, bool)

    @hookimpl
    def timing(self, trial, count, seconds, rng):
        chances = np.arange(0, 1000 * seconds, 12)
        return {
            "short": Timing(delays=[0.1] * 3),
            "backwards": Timing(chances_ms=chances[::-1]),
            "spread": Timing(delays=np.linspace(0, 1, count)),
            "fickle": Timing(delays=np.zeros(count), outages=[] if trial else None),
            "capacity": Timing(chances_ms=chances[::2]),
            "untold": Timing(outages=[(0.1 + rng.random(), 1.2)]),
        }.get(self.fault, Timing(chances_ms=chances.tolist()))

    @hookimpl
    def describe(self):
        return ChannelInfo(model=GilbertElliott.independent(0), capacity_kbps=1000, burst=0.6)
"""


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("short", "delays must be 1 times"),
        ("backwards", "never decrease"),
        ("spread", "the delays of a trial of"),
        ("fickle", "the same fields"),
        ("capacity", "timing gives about 50"),
        ("untold", "the model loses 0.00%"),
    ],
)
def test_a_fault_in_the_timing_is_named(fault, message):
    with pytest.raises(InputError, match=message):
        check_here(f"timed:fault={fault}")


@pytest.mark.parametrize(
    "spec", ["timed:fault=none", "ge:loss=3%:burst=80ms", "link:kbps=500:loss=1%", "link:kbps=0"]
)
def test_sound_channels_in_time_pass(spec):
    assert check_here(spec) == 6


def check_here(spec):
    """Run and count the checks that need no second process."""
    Path("timed.py").write_text(TIMED)
    checks = ChannelSubject(spec, {"plugins": ["timed.py"]}, None).checks()
    return len([check() for name, check in checks if "the same seed" not in name])
