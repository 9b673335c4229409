"""The code of RFC 5053, section 5.4, reduced to a generator matrix for each K.

K source symbols define L = K + S + H intermediate symbols, through S LDPC constraints, H Half constraints
and the first K rows of an LT code. Each later LT row is a repair symbol. Matrices over GF(2) are either
`Rows` (sparse) or `Bits` (64 columns to a word).
"""

import functools
import hashlib
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.transport.raptor import _kernels

Bits = NDArray[np.uint64]
Indices = NDArray[np.int64]

MIN_BLOCK = 4
_Q = 65521
_DEGREES = np.array([1, 2, 3, 4, 10, 11, 40], np.int64)
_DEGREE_LIMITS = np.array([10241, 491582, 712794, 831695, 948446, 1032189, 1048576])
# In place of the RFC's printed tables V0 and V1.
_V0, _V1 = np.frombuffer(hashlib.shake_128(b"raptor").digest(2048), "<u4").astype(np.int64).reshape(2, 256)


class Rows(NamedTuple):
    """Row i has ones at ``columns[starts[i]:starts[i + 1]]``."""

    starts: Indices
    columns: Indices


def unit_rows(count: int) -> Bits:
    """The identity matrix."""
    index = np.arange(count)
    rows = np.zeros((count, -(-count // 64)), np.uint64)
    rows[index, index >> 6] = np.uint64(1) << (index & 63).astype(np.uint64)
    return rows


def next_prime(at_least: int) -> int:
    return next(n for n in itertools.count(at_least) if all(n % d for d in range(2, math.isqrt(n) + 1)))


def precode_sizes(k: int) -> tuple[int, int]:
    """S and H (section 5.4.2.3)."""
    x = next(x for x in itertools.count(1) if x * (x - 1) >= 2 * k)
    s = next_prime(-(-k // 100) + x)
    return s, next(h for h in itertools.count(1) if math.comb(h, -(-h // 2)) >= k + s)


def precode(k: int) -> Rows:
    """The S LDPC and H Half constraints (section 5.4.2.3). The intermediate symbols in each sum to zero."""
    s, h = precode_sizes(k)
    ones = np.eye(s + h, k + s + h, k, np.bool_)
    i = np.arange(k)
    for turn in range(3):
        ones[(i + turn * (1 + i // s % (s - 1))) % s, i] = True
    gray = np.arange(1 << h) ^ np.arange(1 << h) >> 1
    half = gray[np.bitwise_count(gray) == -(-h // 2)][: k + s]
    ones[s:, : k + s] = half >> np.arange(h)[:, None] & 1
    return Rows(_starts(ones.sum(axis=1)), np.flatnonzero(ones) % ones.shape[1])


def lt_rows(intermediate: int, index: int, ids: Indices) -> Rows:
    """The LT rows of some symbol ids, by the triple generator with systematic index J (section 5.4.4)."""
    prime = next_prime(intermediate)
    y = (10267 * (index + 1) + ids * (53591 + 997 * index)) % _Q
    v, a, b = (_V0[(y + i) % 256] ^ _V1[(y // 256 + i) % 256] for i in range(3))
    degrees = _DEGREES[np.searchsorted(_DEGREE_LIMITS, v % 2**20, side="right")]
    starts = _starts(np.minimum(degrees, intermediate))
    columns = np.empty(starts[-1], np.int64)
    _kernels.walk(starts, 1 + a % (prime - 1), b % prime, intermediate, prime, columns)
    return Rows(starts, columns)


class System:
    """The L equations of one K and J, solved by inactivation.

    Peeling orders most intermediate symbols so that each follows from one row and the earlier ones. It sets
    a few aside as inactive, and the rows left over are a small dense system in those.
    """

    def __init__(self, constraints: Rows, k: int, index: int) -> None:
        self.k, self.index, self.size = k, index, k + len(constraints.starts) - 1
        lt = lt_rows(self.size, index, np.arange(k))
        self._rows = Rows(
            np.concatenate([lt.starts[:-1], lt.starts[-1] + constraints.starts]),
            np.concatenate([lt.columns, constraints.columns]),
        )
        order, pivots = self._peel()
        self._inactive = order[pivots < 0]
        spare = np.flatnonzero(np.bincount(pivots[pivots >= 0], minlength=self.size) == 0)
        self._order = np.concatenate([pivots[pivots >= 0], spare])
        self._targets = np.concatenate([order[pivots >= 0], self.size + np.arange(len(spare))])
        unknowns = unit_rows(len(spare))
        self._dense = self._substitute(unknowns, np.zeros((k, 1), np.uint64))[self.size :]

    def is_regular(self) -> bool:
        """Whether the source symbols determine the intermediate symbols."""
        return bool((_eliminate(self._dense.copy()) >= 0).all())

    def intermediate_symbols(self) -> Bits:
        """(L, K): each intermediate symbol as a sum of source symbols."""
        sources = unit_rows(self.k)
        sums = self._substitute(np.zeros_like(sources[:1]), sources)[self.size :]
        equations = np.hstack([self._dense, sums])
        inactive = equations[_eliminate(equations), self._dense.shape[1] :]
        return self._substitute(inactive, sources)[: self.size]

    def _peel(self) -> tuple[Indices, Indices]:
        starts, columns = self._rows
        degrees = np.diff(starts)
        by_column = np.argsort(columns.astype(np.uint16), kind="stable")
        transposed = _starts(np.bincount(columns)), np.repeat(np.arange(self.size), degrees)[by_column]
        order, pivots, stack = np.full((3, self.size), -1, np.int64)
        done = np.zeros(self.size, np.bool_)
        _kernels.peel(starts, columns, *transposed, degrees, done, stack, order, pivots)
        return order, pivots

    def _substitute(self, inactive: Bits, sources: Bits) -> Bits:
        """The intermediate symbols that follow from these values, then what each spare row sums to."""
        values = np.zeros((self.size + len(self._inactive), inactive.shape[1]), np.uint64)
        values[self._inactive] = inactive
        is_source = self._order < self.k
        values[self._targets[is_source]] = sources[self._order[is_source]]
        _kernels.accumulate(*self._rows, self._order, self._targets, values)
        return values


def systematic_system(k: int) -> System:
    """The system of the least index J that makes the code systematic. The RFC lists its own J for each K."""
    constraints = precode(k)
    return next(filter(System.is_regular, (System(constraints, k, index) for index in itertools.count())))


@functools.lru_cache(maxsize=256)
def generator(k: int, count: int) -> Bits:
    """(count, K): each repair symbol as a sum of source symbols. Callers must not change it."""
    if k < MIN_BLOCK:  # below the RFC's range: every possible sum in turn, that of all symbols first
        return np.resize(np.array([[1], [3, 1, 2], [7, 3, 5, 6, 1, 2, 4]][k - 1], np.uint64), (count, 1))
    system = systematic_system(k)
    intermediate, ids = system.intermediate_symbols(), np.arange(count)
    values = np.vstack([intermediate, np.zeros((count, intermediate.shape[1]), np.uint64)])
    _kernels.accumulate(*lt_rows(system.size, system.index, k + ids), ids, system.size + ids, values)
    return values[system.size :].copy()


def _eliminate(equations: Bits) -> Indices:
    pivots = np.full(len(equations), -1, np.int64)
    _kernels.eliminate(equations, pivots)
    return pivots


def _starts(lengths: Indices) -> Indices:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])
