import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.transport.raptor import _construction as rfc
from harness.transport.raptor import _symbols, repair_symbols, restore_symbols


def lose(symbols, rng, share):
    return [None if rng.random() < share else symbol for symbol in symbols]


def as_numbers(rows):
    """Sparse rows as Python integers, a bit a column."""
    return [sum(1 << int(c) for c in rows.columns[a:b]) for a, b in itertools.pairwise(rows.starts)]


def reduced(vector, basis):
    for row in basis:
        vector = min(vector, vector ^ row)
    return vector


def span(vectors):
    basis = []
    for vector in vectors:
        if vector := reduced(vector, basis):
            basis.append(vector)
    return basis


@given(st.lists(st.binary(max_size=20), min_size=1, max_size=70), st.integers(0, 40), st.integers(0, 99))
def test_a_symbol_is_restored_exactly_if_the_equations_determine_it(sources, count, seed):
    """Against elimination on the RFC's own system, in the intermediate symbols."""
    rng, k = np.random.default_rng(seed), len(sources)
    arrived = lose(sources + repair_symbols(sources, count), rng, 0.3)
    restored = restore_symbols(arrived[:k], arrived[k:])
    assert all(ours in (None, source) for ours, source in zip(restored, sources, strict=True))
    if k >= rfc.MIN_BLOCK:
        system = rfc.systematic_system(k)
        rows = as_numbers(rfc.lt_rows(system.size, system.index, np.arange(k + count)))
        known = [row for row, symbol in zip(rows, arrived, strict=True) if symbol is not None]
        basis = span(as_numbers(rfc.precode(k)) + known)
        assert [ours is not None for ours in restored] == [reduced(row, basis) == 0 for row in rows[:k]]


@pytest.mark.parametrize(("k", "sizes"), [(4, (5, 5)), (100, (17, 9)), (1000, (59, 13)), (8192, (211, 16))])
def test_the_precode_has_the_sizes_and_weights_of_the_rfc(k, sizes):
    s, h = sizes
    assert rfc.precode_sizes(k) == sizes
    starts, columns = rfc.precode(k)
    assert np.bincount(columns[: starts[s]]).tolist() == [3] * k + [1] * s
    assert np.bincount(columns[starts[s] :]).tolist() == [(h + 1) // 2] * (k + s) + [1] * h


def test_lt_degrees_follow_the_rfc():
    degrees = np.diff(rfc.lt_rows(1072, 0, np.arange(60_000)).starts)
    shares = [np.mean(degrees == d) for d in (1, 2, 3, 4, 10, 11, 40)]
    assert shares == pytest.approx([0.0098, 0.459, 0.211, 0.113, 0.111, 0.080, 0.0156], abs=0.006)


def test_every_small_size_is_systematic_and_repairs():
    rng = np.random.default_rng(0)
    for k in range(1, 140):
        sources = [rng.bytes(9) for _ in range(k)]
        assert restore_symbols([None] * k, repair_symbols(sources, k + 30)) == sources


def test_failures_halve_with_each_extra_symbol():
    rng, sources = np.random.default_rng(1), [b"x"] * 100
    symbols = sources + repair_symbols(sources, 50)

    def fails(extra):
        arrived = [
            s if turn < 100 + extra else None for s, turn in zip(symbols, rng.permutation(150), strict=True)
        ]
        return None in restore_symbols(arrived[:100], arrived[100:])

    measured = [np.mean([fails(extra) for _ in range(400)]) for extra in (0, 1, 2, 3, 6)]
    assert measured == pytest.approx([0.75, 0.5, 0.27, 0.13, 0.02], abs=0.09)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_tiny_blocks_survive_any_single_loss_with_one_repair(k):
    sources = [b"a\0", b"", b"\1\0c"][:k]
    for lost in range(k):
        assert (
            restore_symbols([*sources[:lost], None, *sources[lost + 1 :]], repair_symbols(sources, 1))
            == sources
        )


def test_more_symbols_than_the_rfc_allows():
    rng = np.random.default_rng(2)
    sources = [rng.bytes(3) for _ in range(_symbols.MAX_BLOCK + 809)]
    repairs = repair_symbols(sources, 301)
    assert restore_symbols(lose(sources, rng, 0.02), lose(repairs, rng, 0.02)) == sources


def test_the_code_is_rateless():
    sources = [bytes([n]) * n for n in range(20)]
    many = repair_symbols(sources, 60)
    assert repair_symbols(sources, 7) == many[:7]
    assert {len(symbol) for symbol in many} == {20}


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="cannot have"):
        repair_symbols([], 1)
    with pytest.raises(ValueError, match="not of one block"):
        restore_symbols([b"long symbol", None], [b"ab"])
    assert repair_symbols([], 0) == restore_symbols([], []) == []
