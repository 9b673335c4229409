"""Encoding and decoding symbols of any lengths."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MAX_BLOCK = 8192
"""The RFC's largest K. More symbols are dealt in turn to several blocks, and so are their repair symbols."""

_END = b"\x01"  # stands between a symbol and its padding, so that a restored symbol has its own length


def repair_symbols(sources: Sequence[bytes], count: int) -> list[bytes]:
    """The first ``count`` repair symbols of a block. Each is one byte longer than the longest source."""
    if count < 0 or (count and not sources):
        raise ValueError(f"{len(sources)} source symbols cannot have {count} repair symbols")
    if not count:
        return []
    from harness.transport.raptor import _kernels
    from harness.transport.raptor._construction import generator

    length, blocks = max(map(len, sources)) + 1, _block_count(len(sources))
    symbols = _as_words([source + _END for source in sources], length)
    repairs = np.zeros((count, symbols.shape[1]), np.uint64)
    for block in range(blocks):
        own, sums = np.ascontiguousarray(symbols[block::blocks]), repairs[block::blocks].copy()
        _kernels.multiply(generator(len(own), len(sums)), own, sums)
        repairs[block::blocks] = sums
    return [row.tobytes()[:length] for row in repairs]


def restore_symbols(sources: Sequence[bytes | None], repairs: Sequence[bytes | None]) -> list[bytes | None]:
    """The source symbols, with every lost one (None) filled in that those received determine.

    This is maximum-likelihood decoding. What arrived is returned even if the block fails. ``sources`` has
    the sender's length; ``repairs`` may stop at the last one received.
    """
    restored, blocks = list(sources), _block_count(len(sources))
    for block in range(blocks):
        restored[block::blocks] = _restore_block(restored[block::blocks], repairs[block::blocks])
    return restored


def _restore_block(sources: list[bytes | None], repairs: Sequence[bytes | None]) -> list[bytes | None]:
    """Each repair symbol is a known sum of source symbols, so only the lost ones are unknowns."""
    lost = [index for index, source in enumerate(sources) if source is None]
    arrived = {index: repair for index, repair in enumerate(repairs) if repair is not None}
    if not lost or not arrived:
        return sources
    from harness.transport.raptor import _kernels
    from harness.transport.raptor._construction import generator, unit_rows

    padded = [b"" if source is None else source + _END for source in sources]
    length, *others = set(map(len, arrived.values()))
    if others or max(map(len, padded)) > length:
        raise ValueError("these symbols are not of one block: their lengths do not agree")

    # A row is [which unknowns it sums | the bytes of that sum].
    unknowns = unit_rows(len(lost))
    front = unknowns.shape[1]
    terms = _as_words(padded, length, front)
    terms[lost, :front] = unknowns
    equations = _as_words(list(arrived.values()), length, front)
    _kernels.multiply(generator(len(sources), len(repairs))[list(arrived)], terms, equations)
    pivots = np.full(len(lost), -1, np.int64)
    _kernels.eliminate(equations, pivots)
    solved = (pivots >= 0) & (equations[pivots, :front] == unknowns).all(axis=1)
    for unknown in np.flatnonzero(solved).tolist():
        sources[lost[unknown]] = equations[pivots[unknown], front:].tobytes().rstrip(b"\0")[:-1]
    return sources


def _block_count(symbols: int) -> int:
    return -(-symbols // MAX_BLOCK)


def _as_words(symbols: list[bytes], length: int, front: int = 0) -> NDArray[np.uint64]:
    """Symbols of at most ``length`` bytes as rows of words, after ``front`` words of zeros."""
    words = -(-length // 8)
    rows = np.zeros((len(symbols), front + words), np.uint64)
    rows[:, front:] = np.array(symbols, f"S{8 * words}").view(np.uint64).reshape(-1, words)
    return rows
