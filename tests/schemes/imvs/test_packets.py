import itertools

from hypothesis import given
from hypothesis import strategies as st

from schemes.imvs import packets
from schemes.imvs.model import Protection, Structure
from schemes.imvs.packets import Key, Kind

STRUCTURE, UNIT = Structure(6, 3, 1), Protection(M=4, F=2, G=2, r=2, f=1, rho=1)
PIECES = {
    Key(frame, kind): bytes([frame, kind]) * 20
    for frame in range(6)
    for kind in ((Kind.MOTION, Kind.RESIDUAL) if frame % 3 else (Kind.SIDE, Kind.SYNDROMES))
}
SENT = [packet.payload for packet in packets.packetise(PIECES, STRUCTURE, UNIT, view=1, start=0)]


def without(*lost):
    return packets.unpack(payload for n, payload in enumerate(SENT) if n not in lost)


def test_motion_alternates_with_residual_groups_that_take_turns():
    assert [payload[1] for payload in SENT] == [0, 1, 0, 2] * 3
    assert "".join(packets.interleave("MMM", ["aaa", "bbb"])) == "aMbaMbaMb"


def test_each_level_is_mended_by_its_own_parity():
    for motion in itertools.combinations(range(0, 12, 2), 2):
        assert without(*motion, 1, 7) == PIECES


def test_a_lost_group_takes_the_residual_at_one_place_of_every_block():
    assert PIECES.keys() - without(3, 7).keys() == {Key(2, Kind.RESIDUAL), Key(5, Kind.RESIDUAL)}


@given(
    st.lists(st.binary(max_size=60), min_size=1, max_size=12),
    st.lists(st.booleans(), min_size=1, max_size=30),
)
def test_exactly_the_records_that_no_gap_touches_are_read(contents, kept):
    pieces = [(Key(n, Kind.MOTION, 30 * n), data) for n, data in enumerate(contents)]
    records = [packets.record(*piece) for piece in pieces]
    symbols = packets.to_symbols(records, len(kept))
    size, ends = len(symbols[0]) - 2, [0, *itertools.accumulate(map(len, records))]
    whole = [all(kept[start // size : (end - 1) // size + 1]) for start, end in itertools.pairwise(ends)]
    found = packets.from_symbols(tuple(s if keep else None for s, keep in zip(symbols, kept, strict=True)))
    assert found == list(itertools.compress(pieces, whole))
