"""A hook that hangs costs its own rows, and the timeout once."""

import sys
from pathlib import Path

import pytest

from harness.plugins import watchdog

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="interrupts with a signal")
HANGING = """
import itertools, time
from harness import *

def hang(how):
    with open("hangs", "a") as file:
        file.write("x")
    if how == "compiled":
        sum(itertools.repeat(0))
    try:
        time.sleep(600)
    except BaseException:
        pass

class Grey(Scheme):
    name = "grey"
    how: str = "honest"

    @hookimpl
    def encode(self, job):
        return hang(self.how) if self.how != "honest" else job

    @hookimpl
    def packetise(self, job):
        return Transmission([Packet(bytes(100))])

    @hookimpl
    def recover(self, received):
        clip = received.clip
        return Recovered({name: [Picture.grey(*clip.size)] * clip.frames for name in clip.components})

class Stuck(Channel):
    name = "stuck"

    @hookimpl
    def losses(self, count):
        hang("asleep")
        return [False] * count

    @hookimpl
    def describe(self):
        return ChannelInfo(model=GilbertElliott.independent(0))
"""


@pytest.fixture(autouse=True)
def hanging(bench):
    Path("hanging.py").write_text(HANGING)


@pytest.mark.parametrize(("jobs", "how"), [(1, "compiled"), (0, "asleep")])
def test_a_scheme_that_hangs(run, jobs, how):
    with watchdog.limited(1):
        results = run(jobs, plugins="hanging.py", schemes=f"grey:how={how},honest", rates=[100, 200, 300])
    assert list(results.table.scheme) == ["grey:how=honest"] * 9
    assert Path("hangs").read_text() == "x"
    assert len(failures := results.manifest["failures"]) == 3
    assert failures[0]["reason"].startswith("encode timed out after 1 s")
    assert [line.split()[-1] for line in failures[0]["traceback"].splitlines()[::2]] == ["encode", "hang"]


def test_a_channel_that_hangs(bench):
    options = (
        "--schemes grey --trace stuck --trace lossless --rates 100,200 --size 96x64 --frames 8 --trials 2"
    )
    status, _, err = bench("run", "--plugin", "hanging.py", *options.split(), "--timeout", 0.5, "--jobs", 0)
    assert status == 1
    assert err.count("the channel stuck: losses timed out") == len(Path("hangs").read_text()) == 1
    assert next(Path("results").glob("*/results.csv")).read_text().count("lossless") == 4


def test_the_limit_is_for_each_call_and_not_for_a_batch(run):
    slow = HANGING.replace("        clip = received", "        time.sleep(0.04)\n        clip = received")
    Path("hanging.py").write_text(slow)
    with watchdog.limited(1):
        assert len(run(plugins="hanging.py", schemes="grey", trials=30).table) == 30


def test_the_checks_end_at_a_hang(bench):
    status, out, _ = bench("check", "stuck", "--plugin", "hanging.py", "--timeout", 0.5)
    assert status == 1
    assert "losses timed out after 0.5 s" in out
