"""Losses from the sequence numbers of the packets that arrived."""

import numpy as np
from numpy.typing import NDArray

from traces.reading import Reading
from traces.trace import TraceError, check_length

_MAX_DROPOUT, _MAX_MISORDER = 3000, 100  # the limits suggested in RFC 3550, appendix A.1


def are_whole(values: NDArray[np.float64]) -> bool:
    """Whether all the values could be sequence numbers."""
    return bool(np.all((values >= 0) & (values < 2**53) & (values == np.floor(values))))


def counts_up(values: NDArray[np.float64]) -> bool:
    """Whether the values mostly rise by one, as those of received packets do, unlike those of lost ones."""
    return len(values) > 2 and are_whole(values) and bool(np.mean(np.diff(np.unique(values)) == 1) >= 0.5)


def read_sequence_numbers(numbers: NDArray[np.int64], *warnings: str) -> Reading:
    """The losses between the first and the last of the numbers, which are in order of arrival.

    Duplicates and reordering lose nothing, 16- and 32-bit numbers may wrap, and a long jump starts a new
    segment.
    """
    steps = np.diff(numbers)
    if modulus := next((size for size in (2**16, 2**32) if numbers.max() < size), None):
        steps = (steps + modulus // 2) % modulus - modulus // 2
    straggler = steps + np.append(steps[1:], -steps[-1:] + 1) > 0  # the next packet is ahead again
    jumps = np.flatnonzero((abs(steps) > _MAX_DROPOUT) | ((steps < -_MAX_MISORDER) & ~straggler)) + 1
    if len(jumps) > 2 + len(numbers) // 100:
        raise TraceError(f"Its sequence numbers jump {len(jumps)} times. Keep the packets of one stream.")
    unwrapped = np.concatenate([[0], np.cumsum(steps)])
    segments = [segment - segment.min() for segment in np.split(unwrapped, jumps)]
    starts = np.cumsum([0, *(segment.max() + 1 for segment in segments)])
    check_length(int(starts[-1]))
    losses = np.ones(starts[-1], dtype=bool)
    for start, segment in zip(starts, segments, strict=False):
        losses[start + segment] = False
    if len(jumps):
        warnings += (
            f"The sequence numbers jump from {numbers[jumps[0] - 1]} to {numbers[jumps[0]]} "
            f"(jumps in all: {len(jumps)}). Each jump was taken as a restart, not as losses.",
        )
    return Reading(losses, "received sequence numbers", fixed=True, warnings=warnings)


def read_numbers(values: NDArray[np.float64], form: str) -> Reading:
    """A series without a heading: flags, or else numbers that count up."""
    if np.all((values == 0) | (values == 1)):
        return Reading(values == 1, form)
    if not counts_up(values):
        stray = values[(values != 0) & (values != 1)][0]
        raise TraceError(
            f"It holds numbers such as {stray:g} that are not 0 or 1 and do not count up. Give a flag for "
            "each packet, or the numbers of the received packets under the heading 'seq'."
        )
    return read_sequence_numbers(
        values.astype(np.int64),
        "The numbers were taken as the sequence numbers of the received packets. "
        "To confirm that, list them under the heading 'seq'.",
    )
