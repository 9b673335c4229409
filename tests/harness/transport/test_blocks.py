import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from harness import restore_payloads
from harness.transport.blocks import block_packets
from harness.transport.framing import as_records

payload_lists = st.lists(
    st.builds(bytes.__mul__, st.binary(min_size=1, max_size=9), st.integers(1, 60)), min_size=1, max_size=12
)


@given(st.lists(payload_lists, min_size=1, max_size=3), st.integers(1, 40), st.integers(0, 9), st.randoms())
def test_any_packets_as_many_as_the_sources_restore_a_block_in_any_order(blocks, sources, parity, random):
    arrived = []
    for number, payloads in enumerate(blocks):
        packets = block_packets(number, as_records(payloads), sources, parity)
        assert [packet.redundant for packet in packets] == [False] * sources + [True] * parity
        arrived += random.sample([packet.payload for packet in packets], sources)
    random.shuffle(arrived)
    assert restore_payloads(arrived) == tuple(itertools.chain(*blocks))


@given(payload_lists, st.integers(1, 40), st.randoms())
def test_a_failed_block_gives_exactly_the_payloads_whose_bytes_arrived(payloads, sources, random):
    records = as_records(payloads)
    packets = block_packets(0, records, sources, 1)
    lost = set(random.sample(range(sources + 1), random.randint(2, max(2, sources // 3))))
    ends = np.cumsum([len(record) for record in records])
    size = -(-ends[-1] // sources)
    whole = [
        payload
        for payload, record, end in zip(payloads, records, ends, strict=True)
        if lost.isdisjoint(range((end - len(record)) // size, (end - 1) // size + 1))
    ]
    assert restore_payloads(p.payload for n, p in enumerate(packets) if n not in lost) == tuple(whole)
