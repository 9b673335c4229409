"""A sliding-window random linear code over GF(256), after RFC 8681 at its full density.

Source symbols are numbered from 0. A repair symbol combines a run of them, with factors that follow from its
key. Symbols may differ in length: zeros at the end mean nothing, and are neither sent nor restored.
Importing this module loads numba.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harness.transport.gf256 import Octets, as_rows, inverse, product

__all__ = ["Solver", "factors", "repair"]

_FEWEST_KEPT = 40  # symbols before a window, as the RFC suggests


def factors(key: int, count: int) -> Octets:
    """The factors of a repair symbol, of which none is 0."""
    random = np.frombuffer(hashlib.shake_128(key.to_bytes(8)).digest(2 * count), "<u2")
    return np.asarray(random % 255 + 1, np.uint8)


def repair(key: int, window: Sequence[bytes]) -> bytes:
    """The repair symbol of this key, for the source symbols of a window."""
    length = max(map(len, window))
    rows = as_rows([symbol.ljust(length, b"\0") for symbol in window])
    return product(factors(key, len(window))[None], rows).tobytes().rstrip(b"\0")


class Solver:
    """Restores each lost symbol, of at most ``length`` bytes, as soon as what has arrived determines it.

    The equations are kept in reduced row echelon form: a row is a factor for each unknown, oldest first, and
    then the bytes of their sum. An unknown is given up once it lies a whole window before the latest window.
    """

    def __init__(self, length: int) -> None:
        self._length, self._expected = length, 0
        self._known: dict[int, bytes] = {}
        self._unknown: list[int] = []
        self._rows: Octets = np.zeros((0, length), np.uint8)

    def add_source(self, number: int, symbol: bytes) -> dict[int, bytes]:
        """Returns the symbols that are now known and were not before, by number."""
        if number in self._known:
            return {}
        self._expect(number)
        if number in self._unknown:
            return self._add(np.equal(self._unknown, number).astype(np.uint8), self._padded([symbol])[0])
        self._known[number], self._expected = symbol, max(self._expected, number + 1)
        return {number: symbol.rstrip(b"\0")}

    def add_repair(self, key: int, window: range, symbol: bytes) -> dict[int, bytes]:
        """As `add_source`, for the repair symbol of the source symbols with these numbers."""
        self._expect(window.stop)
        self._give_up(window.start - max(_FEWEST_KEPT, len(window)))
        columns = [column for column, number in enumerate(self._unknown) if number in window]
        if not columns or len(columns) < sum(number not in self._known for number in window):
            return {}
        weights, left = factors(key, len(window)), np.zeros(len(self._unknown), np.uint8)
        left[columns] = weights[[self._unknown[column] - window.start for column in columns]]
        known = product(weights[None], self._padded([self._known.get(number, b"") for number in window]))
        return self._add(left, (known ^ self._padded([symbol]))[0])

    def _padded(self, symbols: Sequence[bytes]) -> Octets:
        return as_rows([symbol.ljust(self._length, b"\0") for symbol in symbols])

    def _expect(self, stop: int) -> None:
        """All symbols below ``stop`` have been sent."""
        if new := range(self._expected, stop):
            self._rows = np.insert(self._rows, [len(self._unknown)] * len(new), 0, axis=1)
            self._unknown += new
            self._expected = stop

    def _give_up(self, stop: int) -> None:
        """The oldest unknowns appear only in rows that they lead, so the others lose nothing."""
        if self._unknown and self._unknown[0] < stop:
            old = np.flatnonzero(np.less(self._unknown, stop))
            self._remove(np.flatnonzero(self._rows[:, old].any(axis=1)), old)

    def _add(self, left: Octets, right: Octets) -> dict[int, bytes]:
        count, rows = len(self._unknown), self._rows
        row = np.concatenate([left, right])[None]
        row ^= product(row[0, (rows[:, :count] != 0).argmax(axis=1)][None], rows)
        if not row[0, :count].any():
            return {}
        pivot = int((row[0] != 0).argmax())
        row = product(np.array([[inverse(row[0, pivot])]], np.uint8), row)
        self._rows = rows = np.concatenate([rows ^ product(rows[:, pivot, None].copy(), row), row])
        solved = np.flatnonzero(np.count_nonzero(rows[:, :count], axis=1) == 1)
        columns = rows[solved, :count].argmax(axis=1)
        found = {
            self._unknown[column]: rows[at, count:].tobytes().rstrip(b"\0")
            for at, column in zip(solved, columns, strict=True)
        }
        self._known |= found
        self._remove(solved, columns)
        return found

    def _remove(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
        self._rows = np.ascontiguousarray(np.delete(np.delete(self._rows, rows, axis=0), columns, axis=1))
        self._unknown = np.delete(self._unknown, columns).tolist()
