"""A trace and its statistics."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

MAX_PACKETS = 20_000_000
GUESSED = "polarity guessed"


class TraceError(ValueError):
    """A trace cannot be read or kept. The message names the cause and the remedy."""


def check_length(packets: int) -> None:
    """Refuse a trace that is empty or beyond the limit."""
    if not packets:
        raise TraceError("It holds no packets. Give a pattern with a 0 or a 1 for each packet.")
    if packets > MAX_PACKETS:
        raise TraceError(f"It holds {packets:,} packets and the limit is {MAX_PACKETS:,}. Use a part of it.")


@dataclass(frozen=True, eq=False)
class Trace:
    """The fate of a series of packets.

    Attributes:
        losses: Shape (packets,), True where lost. Read-only.
        origin: A phrase that says where the losses come from and how they were read.
        warnings: What had to be guessed in reading them.
        delays: Where known, the seconds that each packet took beyond the quickest; 0 for a lost one.
        form: A few words for the kind of file and the part of it that was read; empty if there was no file.
    """

    losses: NDArray[np.bool_]
    origin: str = ""
    warnings: tuple[str, ...] = ()
    delays: NDArray[np.float64] | None = None
    form: str = ""

    def __post_init__(self) -> None:
        losses = np.array(self.losses, dtype=bool)
        check_length(losses.size)
        losses.flags.writeable = False
        object.__setattr__(self, "losses", losses)

    @property
    def guessed(self) -> bool:
        """Whether the losses may be the inverse of what their file meant."""
        return self.origin.endswith(f"({GUESSED})")

    @property
    def packets(self) -> int:
        """The number of packets, lost or not."""
        return len(self.losses)

    @property
    def lost(self) -> int:
        """The number of packets lost."""
        return int(np.count_nonzero(self.losses))

    @property
    def loss_rate(self) -> float:
        """The share of packets lost."""
        return self.lost / self.packets

    @cached_property
    def bursts(self) -> dict[int, int]:
        """How many runs of consecutive losses there are of each length, shortest first."""
        edges = np.flatnonzero(np.diff(self.losses, prepend=False, append=False))
        lengths, counts = np.unique(edges[1::2] - edges[::2], return_counts=True)
        return dict(zip(lengths.tolist(), counts.tolist(), strict=True))

    @property
    def mean_burst(self) -> float:
        """The mean length of those runs, in packets; 0 without loss."""
        return self.lost / sum(self.bursts.values()) if self.bursts else 0.0

    def delay_within(self, share: float) -> float:
        """The delay that this share of the packets that arrived keep to; 0 if unknown."""
        if self.delays is None or self.losses.all():
            return 0.0
        return round(float(np.quantile(self.delays[~self.losses], share)), 6)

    def digits(self) -> bytes:
        """The losses as ASCII: ``1`` lost, ``0`` received."""
        return (self.losses.astype(np.uint8) + ord("0")).tobytes()

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of `digits`, which identifies the losses whatever file they came in."""
        return hashlib.sha256(self.digits()).hexdigest()
