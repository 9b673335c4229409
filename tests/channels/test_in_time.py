import gzip
import itertools
import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from channels import GilbertElliottChannel
from harness import InputError, Timing
from harness.plugins.registry import Registry
from harness.transport.route import Course, Route

channel = Registry.discover().channel


def byte_by_byte(chances, queue_bytes, packets):
    """When each (millisecond, size) leaves. Every byte in the queue is the number of its packet."""
    queue, left = deque(), [None] * len(packets)
    for ms in range(61):
        for _ in range(min(len(queue), 1504 * chances.count(ms))):
            left[queue.popleft()] = ms / 1000
        for number, (when, size) in enumerate(packets):
            if math.floor(when) == ms and len(queue) + size + 4 <= queue_bytes:
                queue.extend([number] * (size + 4))
    return [math.inf if number in queue else time for number, time in enumerate(left)]


SIZES = st.integers(1, 3200) | st.sampled_from([748, 1500, 1501])
PACKETS = st.lists(st.tuples(st.integers(0, 120).map(lambda n: n / 2), SIZES), max_size=25).map(sorted)


@settings(max_examples=150)
@given(
    st.lists(st.integers(0, 60), max_size=30).map(sorted), st.sampled_from([0, 1504, 4000, 10**6]), PACKETS
)
def test_the_bottleneck_is_a_queue_of_bytes(chances, queue_bytes, packets):
    timing = Timing(chances_ms=np.array(chances, np.int64), queue_bytes=queue_bytes)
    route = Route(Course(np.zeros(len(packets), bool), timing), 0.0)
    assert [route.carry(ms / 1000, size) for ms, size in packets] == byte_by_byte(
        chances, queue_bytes, packets
    )


@pytest.fixture
def recording(tmp_path):
    def recording(text, options=""):
        (tmp_path / "link").write_bytes(text if isinstance(text, bytes) else text.encode())
        return channel(f"link:file={tmp_path / 'link'}{options}")

    return recording


def chances(link, trial=0, path=0, seconds=1.0):
    return link.course(0, trial, path, 1, seconds).timing.chances_ms.tolist()


def test_a_file_loops_at_its_last_value_from_a_start_of_each_trial_and_path(recording):
    times = [0, 3, 3, 40, 100]
    link, looped = recording("\n".join(map(str, times))), [100 * n + t for n in range(12) for t in times]
    for trial, path, start in ((0, 0, 0), (0, 1, 50), (1, 0, 61), (2, 0, 23)):
        assert chances(link, trial, path) == [t - start for t in looped if 0 < t - start <= 1000]
        assert chances(link, trial, path, 9.0)[:50] == chances(link, trial, path)


def test_scaling_keeps_an_outage_as_long_as_it_was(recording):
    text = "\n".join(map(str, [*range(1, 501), 1000]))
    for scale in (0.1, 2.5):
        found = chances(recording(text, f":scale={scale}"), seconds=10)
        assert len(found) == pytest.approx(5010 * scale, abs=1)
        assert 500 <= np.diff(found).max() <= 520


def test_an_overloaded_link_delivers_its_capacity_behind_a_full_queue():
    route = Route(channel("link:kbps=1000").course(0, 3, 0, 5000, 11.0), 0.03)
    delays = np.array([route.carry(n / 500, 496) for n in range(5000)], float) - np.arange(5000) / 500
    assert 500 * np.isfinite(delays).sum() == pytest.approx(125_000 * 10.3, rel=0.002)
    assert np.nanmax(delays) == pytest.approx(0.33, abs=0.013)


def test_a_dead_link_loses_all_and_a_slow_one_holds_a_packet(recording):
    for link in (channel("link:kbps=0"), recording("5", ":scale=0")):
        assert Route(link.course(0, 0, 0, 1, 1.0), 0.0).carry(0, 1) is None
        assert link.info.model.loss_rate == 1
    assert Route(channel("link:kbps=20").course(0, 0, 0, 1, 1.0), 0.0).carry(0, 1400) < 0.7


def test_links_are_told_apart_by_what_they_do(recording):
    options = "", ":scale=2", ":queue=1s", ":loss=1%"
    digests = {recording(text, option).info.digest for text in ("1\n9", "2\n9") for option in options}
    assert len(digests) == 8
    for same in (
        b"\xef\xbb\xbf1\r\n\r\n 9 \r\n",
        gzip.compress(b"# a road\n1\n9\n"),
        "1\n9".encode("utf-16"),
    ):
        assert recording(same).info.digest == recording("1\n9").info.digest
    assert len({channel(f"link:kbps=1000{option}").info.summary for option in options}) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "lasts no time"),
        ("0\n0", "lasts no time"),
        ("1\n2.5", "Line 2 is '2.5'"),
        ("0 1200\n1 900", "Line 1"),
        ("5\n4", "back from 5 to 4"),
        ("1700000000000\n1700000000005", "from the start"),
    ],
)
def test_a_file_that_is_no_link_is_refused(recording, text, message):
    with pytest.raises(InputError, match=message):
        recording(text)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("link", "either a rate"),
        ("link:kbps=1:file=a", "either a rate"),
        ("link:kbps=1e9", "beyond the limit"),
        ("link:kbps=1:queue=300", "with a unit"),
        ("ge:loss=3%:burst=0ms", "at least 1ms"),
        ("ge:loss=100%:burst=80ms", "never ends"),
        ("ge:p=1%:r=9%:burst=80ms", "no mixture"),
    ],
)
def test_bad_parameters_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        channel(spec)


def test_the_real_links(shared):
    for file in (shared / "links").iterdir():
        times, link = np.loadtxt(file), channel(f"link:file={file}")
        assert link.info.capacity_kbps == pytest.approx(len(times) * 1504 * 8 / times[-1])
        assert len(chances(link, 7, seconds=times[-1] / 1000)) == pytest.approx(len(times), abs=5)


def test_bursts_last_an_exponential_time_from_a_stationary_start():
    link = channel("ge:loss=20%:burst=80ms")
    outages = link.course(0, 0, 0, 1, 4000.0).timing.outages
    lengths = np.diff(outages).ravel()
    assert (lengths.mean(), lengths.sum() / 4000) == pytest.approx((0.08, 0.2), rel=0.04)
    assert (lengths > 0.16).mean() == pytest.approx(math.exp(-2), rel=0.1)
    first = [Route(link.course(0, trial, 0, 1, 0.0), 0.0).carry(0, 1) is None for trial in range(1000)]
    assert np.mean(first) == pytest.approx(0.2, abs=0.04)
    runs = [len(list(run)) for lost, run in itertools.groupby(link.sample(0, 0, 0, 100_000)) if lost]
    assert np.mean(runs) == pytest.approx(link.info.model.mean_burst, rel=0.06)


def test_a_bare_burst_is_in_packets():
    assert GilbertElliottChannel(loss=0.03, burst=4) == channel("ge:loss=3%:burst=4").channel
    assert not channel("ge:loss=3%:burst=4").timed
