import itertools

from schemes.imvs import packets
from schemes.imvs.model import Protection, Span, Structure
from schemes.imvs.packets import Key, Kind

STRUCTURE, UNIT = Structure(6, 3, 1), Protection(M=4, F=2, G=2, r=2, f=1, rho=1)
PIECES = {
    Key(frame, kind): bytes([frame, kind]) * 20
    for frame in range(6)
    for kind in ((Kind.MOTION, Kind.RESIDUAL) if frame % 3 else (Kind.SIDE, Kind.SYNDROMES))
}
SENT = [packet.payload for packet in packets.packetise(PIECES, 0, Span(STRUCTURE, 0, 6), UNIT, view=1)]


def without(*lost):
    return packets.unpack(payload for n, payload in enumerate(SENT) if n not in lost)


def test_motion_alternates_with_residual_groups_that_take_turns():
    assert [payload[0] // 2 for payload in SENT] == [0, 1, 0, 2] * 3
    assert "".join(packets.interleave("MMM", ["aaa", "bbb"])) == "aMbaMbaMb"


def test_each_level_is_mended_by_its_own_parity():
    for motion in itertools.combinations(range(0, 12, 2), 2):
        assert without(*motion, 1, 7) == PIECES


def test_a_lost_group_takes_the_residual_at_one_place_of_every_block():
    assert PIECES.keys() - without(3, 7).keys() == {Key(2, Kind.RESIDUAL), Key(5, Kind.RESIDUAL)}


def test_a_span_holds_its_own_frames_and_says_when():
    sent = packets.packetise(PIECES, 0, Span(STRUCTURE, 2, 5), UNIT, view=1)
    assert packets.unpack(p.payload for p in sent) == {k: v for k, v in PIECES.items() if 2 <= k.frame < 5}
    assert [packet.ready for packet in sent] == [4] * 12
    assert [packet.needed for packet in sent] == [2, 4, 2, 2] * 3
