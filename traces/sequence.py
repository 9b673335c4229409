"""Losses from the sequence numbers of the packets that arrived."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from traces.reading import Reading
from traces.trace import TraceError, check_length

Integers = NDArray[np.int64]

MAX_DROPOUT, MAX_MISORDER = 3000, 100  # the limits suggested in RFC 3550, appendix A.1
AS_LINK = "If they are the times of a Mahimahi link, write link:file=PATH."
TAKEN_AS_NUMBERS = (
    "The numbers were taken as the sequence numbers of the received packets. "
    "To confirm that, list them under the heading 'seq'."
)


class Numbering(NamedTuple):
    """Each arrival's place in a trace of ``packets``, and the arrivals that start a new segment."""

    places: Integers
    packets: int
    restarts: list[int]

    def losses(self, counted: NDArray[np.bool_] | slice = slice(None)) -> NDArray[np.bool_]:
        """True at the places that none of the ``counted`` arrivals fills."""
        losses = np.ones(self.packets, dtype=bool)
        losses[self.places[counted]] = False
        return losses

    def warnings(self, numbers: NDArray[Any]) -> list[str]:
        """A note of the restarts, if there are any."""
        return [
            f"The sequence numbers jump from {numbers[at - 1]} to {numbers[at]} "
            f"(jumps in all: {len(self.restarts)}). Each jump was taken as a restart, not as losses."
            for at in self.restarts[:1]
        ]


def signed_steps(numbers: Integers, modulus: int | None) -> Integers:
    """The differences of a counter that wraps at ``modulus``, each the shorter way round."""
    steps = np.diff(numbers)
    return (steps + modulus // 2) % modulus - modulus // 2 if modulus else steps


def number_packets(
    numbers: Integers,
    modulus: int | None,
    *,
    is_restart: Callable[[int, int], bool] = lambda at, leap: leap > MAX_DROPOUT,
    known: Collection[int] = (),
) -> Numbering:
    """Place sequence numbers, which are in order of arrival. Wrapping, repeats and disorder lose nothing.

    Args:
        is_restart: Decides on arrival ``at``, whose number is a long ``leap`` beyond all those before it.
        known: Arrivals that are known to follow a restart.
    """
    steps = signed_steps(numbers, modulus)
    places = np.concatenate([[0], np.cumsum(steps)])
    known, restarts = set(known), [0]
    highest, seen = 0, 0  # the highest place in this segment among the first `seen` arrivals
    for at in sorted({*(np.flatnonzero(abs(steps) > MAX_MISORDER) + 1).tolist(), *known}):
        highest, seen = max(highest, int(places[seen:at].max())), at
        leap = int(places[at]) - highest
        if (
            at in known
            or (leap > MAX_MISORDER and is_restart(at, leap))
            or (leap < -MAX_MISORDER and not _straggles(places[at : at + MAX_DROPOUT], highest))
        ):
            restarts.append(at)
            highest = int(places[at])
            if len(restarts) > 3 + len(numbers) // 100:
                raise TraceError("Its sequence numbers jump again and again. Keep the packets of one stream.")
    packets = 0
    for segment in np.split(places, restarts[1:]):
        segment += packets - segment.min()
        packets = int(segment.max()) + 1
    check_length(packets)
    return Numbering(places, packets, restarts[1:])


def _straggles(places: Integers, highest: int) -> bool:
    """Whether the first places, far behind the highest, are late packets: the stream then goes on from there.

    After a restart it would have to count all the way up again.
    """
    behind = highest - int(places[0])
    if behind > MAX_DROPOUT:
        return False
    if len(places) == 1 or places[1] >= highest:
        return True
    count = int(np.argmax(places >= highest))
    return bool(count and (count <= behind // 4 or places[count] - places[count - 1] > MAX_MISORDER // 2))


def are_whole(values: NDArray[np.float64]) -> bool:
    """Whether all the values could be sequence numbers."""
    return bool(np.all((values >= 0) & (values < 2**53) & (values == np.floor(values))))


def share_in_step(values: NDArray[np.float64]) -> float:
    """The share of the different values, but the highest, whose successor is there too."""
    steps = np.diff(np.unique(values))
    return float(np.mean(steps == 1)) if steps.size else 0.0


def counts_up(values: NDArray[np.float64]) -> bool:
    """Whether the values mostly rise by one, as those of received packets do, unlike those of lost ones."""
    return len(values) > 2 and are_whole(values) and share_in_step(values) >= 0.5


def _modulus(numbers: Integers) -> int | None:
    return next((size for size in (2**16, 2**32) if numbers.max() < size), None)


def unwrapped(numbers: Integers) -> Integers:
    """Numbers that may wrap at 16 or 32 bits, counted on from the first."""
    return np.asarray(np.cumsum(np.append(numbers[0], signed_steps(numbers, _modulus(numbers)))))


def place_numbers(numbers: Integers) -> Numbering:
    """`number_packets` for numbers that may wrap at 16 or 32 bits."""
    return number_packets(numbers, _modulus(numbers))


def read_sequence_numbers(numbers: Integers, form: str, *warnings: str) -> Reading:
    """The losses between the first and the last of the numbers."""
    numbering = place_numbers(numbers)
    return Reading(numbering.losses(), form, fixed=True, warnings=(*warnings, *numbering.warnings(numbers)))


def read_numbers(values: NDArray[np.float64], form: str) -> Reading:
    """A series without a heading: flags, or else numbers that count up."""
    if np.all((values == 0) | (values == 1)):
        return Reading(values == 1, form)
    steps = np.diff(values)
    may_be_link = are_whole(values) and bool(np.all(steps >= 0))
    if not counts_up(values):
        stray, link = values[(values != 0) & (values != 1)][0], f" {AS_LINK}" if may_be_link else ""
        raise TraceError(
            f"It holds numbers such as {stray:g} that are not 0 or 1 and do not count up. Give a flag for "
            f"each packet, or the numbers of the received packets under the heading 'seq'.{link}"
        )
    if may_be_link and np.count_nonzero(steps == 0) > max(2, len(steps) / 50):
        raise TraceError(
            f"Its numbers often repeat and never fall, as times do. {AS_LINK} If they are those of the "
            "received packets, list them under the heading 'seq'."
        )
    return read_sequence_numbers(values.astype(np.int64), f"sequence numbers in {form}", TAKEN_AS_NUMBERS)
