from hypothesis import given
from hypothesis import strategies as st

from harness import Packer, Unpacker

FRAMES = st.lists(st.lists(st.binary(max_size=90), max_size=4), max_size=5)


@given(FRAMES, st.booleans(), st.randoms())
def test_each_payload_comes_out_once_and_the_gaps_are_known(frames, apart, rng):
    packer, unpacker = Packer(30), Unpacker()
    packets = [packet for payloads in frames for packet in packer.pack(payloads, apart=apart)]
    assert packets == packer.packets
    assert all(len(packet) <= 30 for packet in packets)
    order, seen, out = [*range(len(packets))] * 2, set(), []
    rng.shuffle(order)
    for number in order:
        out += unpacker.unpack(packets[number])
        seen.add(number)
        assert unpacker.missing == set(range(max(seen))) - seen
    assert sorted(out) == sorted(payload for payloads in frames for payload in payloads)


def test_a_mark_reveals_the_loss_of_the_last_packets():
    packer, unpacker = Packer(30), Unpacker()
    payloads = [bytes([n]) * packer.room for n in range(3)]
    packets = packer.pack(payloads, apart=True)
    assert unpacker.unpack(packets[1]) == payloads[1:2]
    assert unpacker.unpack(packer.mark()) == []
    assert unpacker.missing == {0, 2}
    assert unpacker.unpack(packets[2]) == payloads[2:]
