"""A systematic Reed-Solomon erasure code over packets.

Symbols are numbered from 0: the k source symbols, then the parity. Of n <= 256, any k give back the source.
GF(256) allows no more, so a longer code is ceil(n / 256) interleaved ones: symbol i is in code i mod that.
A code's symbols are the values of one polynomial at 0, 1, x, x^2 ..., as in Rizzo's Vandermonde code.
"""

from collections.abc import Mapping, Sequence

import numpy as np

__all__ = ["MAX_SYMBOLS", "encode", "recover"]

MAX_SYMBOLS = 256


def encode(source: Sequence[bytes], parity: int) -> list[bytes]:
    """The ``parity`` symbols that follow ``source``, whose symbols are equally long. At most 255 for each."""
    k, n = len(source), len(source) + parity
    codes = _codes(k, n)
    _check_lengths(source)
    symbols: dict[int, bytes] = {}
    for code in codes:
        own = [source[index] for index in code if index < k]
        if wanted := range(len(own), len(code)):
            made = _interpolate(own, range(len(own)), wanted)
            symbols |= dict(zip(code[len(own) :], made, strict=True))
    return [symbols[index] for index in range(k, n)]


def recover(arrived: Mapping[int, bytes], k: int, n: int) -> list[bytes | None]:
    """The ``k`` source symbols, given some of all ``n`` by number; None for each that cannot be rebuilt."""
    codes = _codes(k, n)
    _check_lengths(list(arrived.values()))
    if not all(0 <= index < n for index in arrived):
        raise ValueError(f"the symbols of this code are numbered from 0 to {n - 1}")
    source = [arrived.get(index) for index in range(k)]
    for code in codes:
        own = range(code.start, k, code.step)
        places = [place for place, index in enumerate(code) if index in arrived][: len(own)]
        if len(places) == len(own) and places[-1] >= len(own):
            wanted = [place for place, index in enumerate(own) if index not in arrived]
            made = _interpolate([arrived[code[place]] for place in places], places, wanted)
            for place, symbol in zip(wanted, made, strict=True):
                source[code[place]] = symbol
    return source


def _codes(k: int, n: int) -> list[range]:
    if not 0 < k <= n <= MAX_SYMBOLS * k:
        raise ValueError(
            f"a code has a source, and 0 to 255 parity symbols for each of it: not {n - k} for {k}"
        )
    count = -(-n // MAX_SYMBOLS)
    return [range(first, n, count) for first in range(count)]


def _check_lengths(symbols: Sequence[bytes]) -> None:
    if len(set(map(len, symbols))) > 1:
        raise ValueError("the symbols of a code must be equally long: pad the shorter ones")


def _interpolate(symbols: Sequence[bytes], places: Sequence[int], wanted: Sequence[int]) -> list[bytes]:
    from harness.transport import gf256  # numba is slow to load

    points = np.append(np.uint8(0), gf256.POWERS)
    factors = gf256.lagrange(points[list(places)], points[list(wanted)])
    return [row.tobytes() for row in gf256.product(factors, gf256.as_rows(symbols))]
