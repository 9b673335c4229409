"""What became of the packets of one trial."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Delivery:
    """One trial, as flags over all the packets. ``viewer`` is empty outside the multiview track.

    A ``late`` packet was not ``lost``, but arrived after the first frame that needs it was shown.
    ``arrivals`` are in seconds, where the channel decided them; NaN or infinite for never.
    """

    offered: Flags
    lost: Flags
    viewer: tuple[int, ...]
    late: Flags
    arrivals: NDArray[np.float64] | None = None

    @property
    def arrived(self) -> Flags:
        return self.offered & ~self.lost & ~self.late

    @property
    def identity(self) -> tuple[bytes, tuple[int, ...]]:
        """What the receiver's result depends on."""
        return np.packbits(self.arrived).tobytes(), self.viewer
