import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.transport.sliding_window import Solver, factors, repair


def times(a, b):
    total = 0
    while b:
        total ^= a * (b & 1)
        a, b = a << 1 ^ 0x11D * (a >> 7), b >> 1
    return total


def rank(rows):
    """By elimination without division, in arithmetic of its own."""
    rows, found = [row for row in rows if any(row)], 0
    while rows:
        top, found = rows.pop(), found + 1
        at = next(n for n, value in enumerate(top) if value)
        rows = [
            [times(a, top[at]) ^ times(b, row[at]) for a, b in zip(row, top, strict=True)] for row in rows
        ]
        rows = [row for row in rows if any(row)]
    return found


WINDOWS = st.lists(st.tuples(st.integers(0, 6), st.integers(1, 7)), max_size=6)


@settings(max_examples=30)
@given(st.lists(st.binary(max_size=5), min_size=7, max_size=7), WINDOWS, st.randoms(use_true_random=False))
def test_a_symbol_is_restored_just_when_it_would_not_raise_the_rank(source, windows, random):
    units, solver, rows, found = np.eye(7, dtype=int).tolist(), Solver(5), [], {}
    arrivals = [*random.choices(range(7), k=4), *enumerate(range(a, min(7, a + n)) for a, n in windows)]
    for arrival in random.sample(arrivals, len(arrivals)):
        if isinstance(arrival, int):
            new = solver.add_source(arrival, source[arrival])
            rows.append(units[arrival])
        else:
            key, window = arrival
            new = solver.add_repair(key, window, repair(key, source[window.start : window.stop]))
            rows.append([0] * window.start + factors(key, len(window)).tolist() + [0] * (7 - window.stop))
        assert not new.keys() & found.keys()
        found |= new
        reached = rank(rows)
        assert found == {n: source[n].rstrip(b"\0") for n in range(7) if rank([*rows, units[n]]) == reached}


def test_as_many_repairs_as_losses_fail_about_once_in_255():
    source, failures = [b"a", b"b", b"c"], 0
    for keys in np.arange(3000).reshape(-1, 3).tolist():
        solver = Solver(1)
        failures += sum(len(solver.add_repair(key, range(3), repair(key, source))) for key in keys) < 3
    assert 1 <= failures <= 11  # 3.9 are expected


def test_an_outage_beyond_repair_is_given_up_and_harms_nothing_later():
    source, solver, found = [n.to_bytes(2) + b"x" for n in range(400)], Solver(3), {}
    for n, symbol in enumerate(source):
        if n >= 100 and n % 10 != 1:
            found |= solver.add_source(n, symbol)
        if n % 4 == 3:
            window = range(max(0, n - 11), n + 1)
            found |= solver.add_repair(n, window, repair(n, source[window.start : window.stop]))
    assert not solver.add_repair(1, range(95, 105), repair(1, source[95:105]))
    assert found.keys() >= set(range(120, 400))
    assert all(symbol == source[n] for n, symbol in found.items())
