"""Deadlines, and the events of a scheme with feedback, on toys whose results can be worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import InputError, prediction_structure, step_times
from harness.trial.accounting import peak_kbps
from harness.trial.scoring import count_freezes

TOYS = """
import numpy as np
from harness import *
from schemes.anchors import Sdc


class Timeless(Sdc):
    name = "timeless"

    @hookimpl
    def packetise(self, encoded):
        return Transmission([Packet(payload) for payload in encoded.payloads()])


class Fixed(Sdc):
    name = "fixed"

    def structure(self, clip, *_):
        return prediction_structure(clip.components, clip.frames, gop=8, period=4)

    @hookimpl
    def encode(self, job, qp):
        return encode_video(job.source, self.structure(job.clip), qp)

    @hookimpl
    def packetise(self, encoded):
        return Transmission(encoded.packets())

    @hookimpl
    def recover(self, received):
        return decode_video(self.structure(received.clip), received.clip.size, received.packets)


class Slow(Channel):
    name = "slow"
    by: Duration = 0.0

    @hookimpl
    def losses(self, count):
        return np.zeros(count, bool)

    @hookimpl
    def timing(self, count):
        return Timing(delays=np.full(count, self.by))

    @hookimpl
    def describe(self):
        return ChannelInfo(model=GilbertElliott.independent(0))


def flat(level, clip):
    return dict.fromkeys(clip.components, Picture(np.full(clip.size[::-1], level, np.uint8)))


class Talker:
    def __init__(self, job, port, fault):
        assert not job.source
        self.port, self.fault, self.acknowledged = port, fault, set()
        self.reconstruction = {name: [] for name in port.clip.components}

    def captured(self, frame, pictures):
        assert self.port.now == frame / self.port.clip.fps
        for name, picture in flat(frame, self.port.clip).items():
            self.reconstruction[name].append(picture)
        self.offer(frame)
        while self.fault == "flood":
            self.port.send(b"0")

    def offer(self, frame):
        if frame not in self.acknowledged:
            self.port.send(Packet(bytes([frame]), needed=frame))
            self.port.after(self.port.rtt, lambda: self.offer(frame))
        if self.fault == "spin":
            self.spin()

    def spin(self):
        self.port.after(0, self.spin)

    def arrived(self, payload):
        self.acknowledged.add(payload[0])


class Listener:
    def __init__(self, port, fault):
        self.port, self.fault, self.frames = port, fault, set()

    def arrived(self, payload):
        self.frames.add(payload[0])
        self.port.send(payload)

    def due(self, frame):
        if self.fault == "junk":
            return "junk"
        return flat(frame, self.port.clip) if frame in self.frames and self.fault != "blind" else None


class Echo(Scheme):
    name = "echo"
    fault: str = ""

    @hookimpl
    def sender(self, job, port):
        return Talker(job, port, self.fault)

    @hookimpl
    def receiver(self, port):
        return Listener(port, self.fault)
"""


@pytest.fixture
def toy(run, tmp_path):
    (tmp_path / "toys.py").write_text(TOYS)
    return lambda **options: run(plugins=tmp_path / "toys.py", size="32x32", **options)


@given(st.integers(1, 20), st.integers(1, 12), st.integers(1, 8))
def test_step_times_follow_the_references(frames, gop, period):
    structure = prediction_structure("ab", frames, gop=gop, period=period)
    uses = {}
    for step in structure:
        uses[step.id] = {step.id}.union(*(uses[key] for key in step.references))
    for step, (ready, needed) in zip(structure, step_times(structure), strict=True):
        assert ready == max(frame for _, frame in uses[step.id])
        assert needed == min(frame for (_, frame), used in uses.items() if step.id in used)


def test_the_delay_follows_from_the_packets_and_decides_which_deadlines_fit(toy):
    results = toy(schemes="fixed,timeless", deadline="149ms,0.15s")
    assert set(zip(results.table.scheme, results.table.deadline_ms, strict=True)) == {("fixed", 150)}
    assert set(results.table.delay_ms) == {120}
    reasons = {(skip["scheme"], skip["deadline_ms"]): skip["reason"] for skip in results.manifest["skips"]}
    assert "needs a deadline of 150 ms" in reasons["fixed", 149]
    assert "do not say when" in reasons["timeless", 150]
    assert list(results.table.psnr) == list(toy(schemes="fixed").table.psnr)
    assert toy(schemes="timeless").table.delay_ms.isna().all()


def test_a_packet_that_comes_after_its_frame_is_shown_is_lost(toy):
    table = toy(schemes="fixed", traces=["slow:by=50ms", "slow:by=51ms"], deadline="200ms", trials=1).table
    timely, late = table.itertuples()
    assert (timely.packets_late, timely.correct_frames) == (0, 1)
    assert late.packets_lost == 0
    assert late.packets_late == 6  # both views of frames 4, 2 and 1, which frame 1 waits for
    assert late.correct_frames == 1 / 8


@pytest.mark.parametrize(("deadline", "tries"), [("30ms", 1), ("89ms", 1), ("90ms", 2), ("150ms", 3)])
def test_each_round_trip_that_fits_is_another_try(toy, deadline, tries):
    table = toy(schemes="echo", traces="iid:loss=50%", deadline=deadline, trials=150).table
    assert table.frozen_share.mean() == pytest.approx(0.5**tries, abs=0.035)
    assert np.allclose(table.frozen_share + table.correct_frames, 1)
    assert np.allclose(table.kbps, table.kbps[0] + (table.packets_sent - table.packets_sent[0]) * 41 / 40)
    assert np.allclose(table.feedback_kbps.mean(), table.packets_sent.mean() * 41 / 80, rtol=0.25)


def test_feedback_has_a_path_of_its_own(toy):
    table = toy(schemes="echo", traces=["lossless", "onoff:keep=0"], deadline="100ms", trials=1).table
    assert list(table.correct_frames) == [1, 1]
    assert list(table.packets_sent) == [8, sum(1 + (380 - 40 * frame) // 60 for frame in range(8))]
    assert table.packets_late[0] == 0 < table.packets_late[1]


@pytest.mark.parametrize(
    ("fault", "message"),
    [("flood", "sends without end"), ("spin", "timers without end"), ("junk", "due must")],
)
def test_a_faulty_end_fails_alone_with_the_cause(toy, fault, message):
    results = toy(schemes=f"echo:fault={fault},echo", deadline="100ms")
    assert message in results.manifest["failures"][0]["reason"]
    assert set(results.table.scheme) == {"echo"}


def test_a_receiver_that_never_shows_a_frame_is_one_long_freeze(toy):
    row = toy(schemes="echo:fault=blind", deadline="100ms").table.iloc[0]
    assert (row.frozen_share, row.freezes, row.correct_frames) == (1, 1, 0)


def test_feedback_needs_a_deadline(toy):
    with pytest.raises(InputError, match="needs a --deadline"):
        toy(schemes="echo")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"deadline": "29ms"}, "takes 30 ms"),
        ({"deadline": 100}, "no time with a unit"),
        ({"deadline": "1s", "rtt": "-1ms"}, "no time with a unit"),
        ({"deadline": "9999s"}, "limit"),
    ],
)
def test_bad_times_are_refused(run, options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


def test_a_freeze_is_as_w3c_defines_it():
    def freezes(repeats, fps):
        return count_freezes([False] * 40 + [True] * repeats + [False] * 40, fps)

    assert [freezes(n, 25) for n in (0, 3, 4, 30)] == [0, 0, 1, 1]  # 190 ms or more
    assert [freezes(n, 5) for n in (1, 2)] == [0, 1]  # three gaps or more


@given(st.lists(st.tuples(st.integers(0, 1000), st.integers(1, 1500))))
def test_the_peak_rate_is_that_of_the_fullest_window(packets):
    times, sizes = np.array(packets, int).reshape(-1, 2).T
    fullest = max(sizes[(start <= times) & (times < start + 200)].sum() for start in [0, *times])
    assert peak_kbps(times / 1000, sizes) == pytest.approx(fullest * 8 / 200)
