"""Low-density parity-check codes of any length and rate, and their syndrome decoder.

Beliefs are odds and not their logarithms, so that only + - * / are used, whose results IEEE 754 fixes: what
decodes on one machine decodes on all.
"""

import functools
from collections import OrderedDict
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from xxhash import xxh3_128_digest

from schemes.imvs.dsc.runs import RUN, multiply, narrow

Bits = NDArray[np.uint8]
Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]  # unsigned, which spares numba a test at every use

_LAYERS, _HEAVY_EVERY, _HEAVY_WEIGHT = 3, 16, 5
_MOST_ROUNDS = 80
_PATIENCE = 12  # rounds without fewer failed checks, after which the decoder gives up
_SUREST, _VAGUEST, _LARGEST = np.float32(1 - 2e-6), np.float32(1e-6), np.float32(1e15)
_ZERO, _ONE = np.float32(0), np.float32(1)
_LANES = 256
# The encoder tries each syndrome with the very odds that a receiver then has, so the latest answers are kept.
_MOST_KEPT, _LONGEST_KEPT = 2048, 1 << 17  # at most 64 MB
_solved: OrderedDict[tuple[bytes, int, bytes], Bits] = OrderedDict()


def syndrome_of(bits: Bits, checks: int) -> Bits:
    """``checks`` parities of ``bits``; the bits themselves if those are no more."""
    return bits if checks >= bits.size else _parities(_runs(bits, 0), _graph(bits.size), checks)


def decode(odds: NDArray[np.float64], syndrome: Bits) -> Bits | None:
    """The bits with this syndrome that belief propagation finds from each one's P(0) / P(1), if any."""
    if syndrome.size >= odds.size:
        return syndrome
    key = xxh3_128_digest(np.ascontiguousarray(odds).data), syndrome.size, np.packbits(syndrome).tobytes()
    if (known := _solved.get(key)) is not None:
        return np.unpackbits(known, count=odds.size)
    beliefs = _runs(odds, _LARGEST)
    if not _propagate(beliefs, syndrome, _graph(odds.size)):
        return None
    bits = (beliefs.ravel()[: odds.size] < 1).view(np.uint8)
    if odds.size <= _LONGEST_KEPT:
        _solved[key] = np.packbits(bits)
        if len(_solved) > _MOST_KEPT:
            _solved.popitem(last=False)
    return bits


def _runs(values: NDArray[Any], filler: Any) -> NDArray[Any]:
    """The values in rows of `RUN`, none of which lies across two lines of the processor's cache."""
    size = values.size + -values.size % RUN
    room = np.empty(size + RUN, values.dtype)
    runs = room[-room.ctypes.data // room.itemsize % RUN :][:size]
    runs[: values.size], runs[values.size :] = values, filler
    return runs.reshape(-1, RUN)


@functools.lru_cache(maxsize=1)
def _graph(length: int) -> Indices:
    """For each layer, a shuffle of the runs. Their bits are dealt to the layer's checks in turn.

    That is Gallager's construction. A few bits appear several times in a layer: they are resolved first, and
    the syndrome can be 4% shorter for it.
    """
    every = np.arange(-(-length // RUN), dtype=np.uint32)
    sockets = np.concatenate([every, np.tile(every[::_HEAVY_EVERY], _HEAVY_WEIGHT - 1)])
    members = np.tile(sockets, (_LAYERS, 1))
    _shuffle(members, length)
    return members


@njit(cache=True)
def _shuffle(rows: Indices, seed: int) -> None:
    """Fisher and Yates's shuffle of each row, by a generator of our own that no library update can change."""
    state = seed
    for row in range(rows.shape[0]):
        for last in range(rows.shape[1] - 1, 0, -1):
            state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
            other = state * (last + 1) >> 32
            rows[row, last], rows[row, other] = rows[row, other], rows[row, last]


@njit(cache=True)
def _layer(checks: Bits, layer: int) -> Bits:
    """A layer's share of the checks. It is odd, or bits would meet only those at the same place in a run."""
    share = checks.size // _LAYERS | 1
    return checks[layer * share : (layer + 1) * share if layer + 1 < _LAYERS else checks.size]


@njit(cache=True)
def _parities(bits: Bits, members: Indices, checks: int) -> Bits:
    parities, dealt = np.zeros(checks, np.uint8), np.empty(members.shape[1], np.uint64)
    whole = bits.ravel().view(np.uint64)  # a run at a time
    for layer in range(_LAYERS):
        for n, member in enumerate(members[layer]):
            dealt[n] = whole[member]
        own, row = _layer(parities, layer), dealt.view(np.uint8)
        for start in range(0, row.size, own.size):
            part = row[start : start + own.size]
            for check in range(part.size):
                own[check] ^= part[check]
    return parities


@njit(cache=True, error_model="numpy")
def _propagate(beliefs: NDArray[np.float64], syndrome: Bits, members: Indices) -> bool:
    """The sum-product algorithm, one layer after another. Updates ``beliefs``; True if all checks hold."""
    scratch = np.empty((members.shape[1], RUN), np.float32)
    messages = np.ones((_LAYERS, scratch.size), np.float32)
    fewest, best_round = syndrome.size + 1, 0
    for round_ in range(_MOST_ROUNDS):
        failed = 0
        for layer in range(_LAYERS):
            own = members[layer]
            for edge in range(own.size):
                narrow(beliefs, own[edge], scratch, edge)
            failures = _update(scratch.ravel(), messages[layer], _layer(syndrome, layer))
            if (
                not failures
                and (_parities((beliefs < 1).view(np.uint8), members, syndrome.size) == syndrome).all()
            ):
                return True
            for edge in range(own.size):
                multiply(beliefs, own[edge], scratch, edge)
            failed += failures
        if failed < fewest:
            fewest, best_round = failed, round_
        elif round_ - best_round > _PATIENCE:
            break
    return False


@njit(cache=True, error_model="numpy")
def _update(values: Singles, messages: Singles, syndrome: Bits) -> int:
    """Renew a layer's messages, and turn its bits' beliefs into factors on them. Counts the failed checks.

    A leaning is P(0) - P(1) of a bit, as told by all but the check in hand. The loops run across the checks,
    repeated to fill `_LANES`, so that they compile to vector instructions.
    """
    checks = syndrome.size
    width = checks * -(-_LANES // checks)
    products, odd = np.full(width, _ONE), np.zeros(width, np.int32)
    for start in range(0, values.size, width):
        row, told = values[start : start + width], messages[start : start + width]
        for n in range(row.size):
            belief = min(row[n], _LARGEST)
            odd[n] ^= np.int32(belief < _ONE)
            leaning = (belief - told[n]) / (belief + told[n])
            row[n] = leaning = leaning if abs(leaning) > _VAGUEST else _VAGUEST
            products[n] = products[n] * leaning if abs(products[n]) > _ONE / _LARGEST else _ZERO
    for n in range(width - 1, checks - 1, -1):
        products[n - checks] *= products[n]
        odd[n - checks] ^= odd[n]
    failures = 0
    for n in range(checks):
        products[n] *= -_SUREST if syndrome[n] else _SUREST
        failures += odd[n] != syndrome[n]
    for n in range(checks, width):
        products[n] = products[n - checks]
    for start in range(0, values.size, width):
        row, told = values[start : start + width], messages[start : start + width]
        for n in range(row.size):
            change = (row[n] + products[n]) / ((row[n] - products[n]) * told[n])
            row[n], told[n] = change, told[n] * change
    return failures
