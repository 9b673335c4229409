"""Planning a Reed-Solomon block: how many packets to cut it into, and how many of parity to add."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.plugins.loss_model import Floats, GilbertElliott
from harness.plugins.outages import Window
from harness.transport.blocks import framing_bytes
from harness.transport.packets import MAX_PAYLOAD_BYTES
from harness.transport.reed_solomon import MAX_SYMBOLS

SEVERITY = 10.0
"""The multiple of their squared error that a failure adds to the pictures it reaches, at low loss."""

_OUTAGE_SEVERITY = 4.0  # failures in time are too common to add up: this fits the mean PSNR measured
_LONGEST = 32  # packets for each source packet, in a block of several codes
_NEGLIGIBLE = 1e-6


class BlockPlan(NamedTuple):
    """Counts of packets, and the chance that they do not restore the block."""

    sources: int
    parity: int
    risk: float


def parity_for(channel: GilbertElliott, sources: int, risk: float) -> int:
    """The fewest parity packets with which a Reed-Solomon block fails with a chance of at most ``risk``.

    The block is ``sources`` packets and their parity, sent in a row and coded by `reed_solomon.encode`. Where
    no amount is enough, the answer is the safest: none on a channel that loses everything.
    """
    if sources < 1 or not 0 <= risk <= 1:
        raise ValueError(f"a block has a packet or more and a risk from 0 to 1, not {sources} and {risk}")
    return _fewest(failure_chances(channel, sources), risk)


def plan_block(
    channel: GilbertElliott | Window,
    number: int,
    length: int,
    header_bytes: int,
    risk: float | None,
    stake: float = 1.0,
) -> BlockPlan:
    """The cheapest way to send a stream of ``length`` bytes within ``risk``.

    Short packets need a smaller share of parity, and long ones fewer headers. Without a ``risk`` the plan has
    the least expected squared error, taking that as inversely proportional to the bytes left for video.
    ``stake`` is the share of the pictures that depend on the block, over its share of the bytes.
    """
    plans, severity = [], stake * severity_of(channel)
    for sources in _source_counts(number, length):
        chances = failure_chances(channel, sources)
        counts = sources + np.arange(len(chances), dtype=float)
        costs = counts * (-(-length // sources) + framing_bytes(number, sources, 0) + header_bytes)
        if risk is None:
            costs = costs * (1 + severity * chances)
        parity = int(np.argmin(costs)) if risk is None else _fewest(chances, risk)
        excess = 0.0 if risk is None else round(max(0.0, chances[parity] - risk), 9)
        plans.append((excess, costs[parity], BlockPlan(sources, parity, float(chances[parity]))))
    return min(plans)[-1]


def severity_of(channel: GilbertElliott | Window) -> float:
    return (_OUTAGE_SEVERITY if isinstance(channel, Window) else SEVERITY) / max(0.01, 1 - channel.loss_rate)


def _source_counts(number: int, length: int) -> Iterator[int]:
    """From the fewest packets that hold the stream. Far beyond one code's worth, more gain nothing."""
    count = -(-length // (MAX_PAYLOAD_BYTES - framing_bytes(number, length, length)))
    most = min(length, max(MAX_SYMBOLS, count * 5 // 4))
    while count <= most:
        yield count
        count += 1 + count // MAX_SYMBOLS * count // 64


def _fewest(chances: Floats, risk: float) -> int:
    return int(np.argmax(chances <= max(risk, chances.min() + 1e-12)))


@functools.lru_cache(maxsize=1024)
def failure_chances(channel: GilbertElliott | Window, sources: int) -> Floats:
    """The chance that a block fails with 0, 1, 2 ... parity packets, until it is negligible or hopeless."""
    if isinstance(channel, Window):
        return channel.failure_chances(sources)
    parts = []
    for codes in itertools.count(-(-sources // MAX_SYMBOLS)):
        lengths = np.arange(max(sources, (codes - 1) * MAX_SYMBOLS + 1), codes * MAX_SYMBOLS + 1)
        parts.append(_interleaved(channel.seen_every(codes), sources, lengths, codes))
        if parts[-1][-1] < _NEGLIGIBLE or lengths[-1] >= _LONGEST * sources or channel.loss_rate > 0.99:
            break
    return np.concatenate(parts)


def _interleaved(chain: GilbertElliott, sources: int, lengths: NDArray[np.int64], codes: int) -> Floats:
    """The chance that any of ``codes`` interleaved codes fails, for each length of the whole block.

    Each code's own chance is exact. Bursts make codes fail together, so taking them as independent is safe.
    """
    (k, fuller), (n, longer) = divmod(sources, codes), np.divmod(lengths, codes)
    both = np.minimum(fuller, longer)
    kinds = {(1, 1): both, (1, 0): fuller - both, (0, 1): longer - both}
    kinds[0, 0] = codes - fuller - longer + both
    survival = np.ones(len(lengths))
    for (more_sources, more_symbols), count in kinds.items():
        if count.any():
            chances = _one_code(chain, k + more_sources)
            survival *= (1 - chances.take(n + more_symbols - k - more_sources, mode="clip")) ** count
    return 1 - survival


@functools.lru_cache(maxsize=1024)
def _one_code(chain: GilbertElliott, sources: int) -> Floats:
    return chain.block_failures(sources, MAX_SYMBOLS - sources)[0].clip(0, 1)
