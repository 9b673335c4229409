"""The two ends of a scheme with feedback, and what the harness gives each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from harness.transport.packets import Packet
from harness.video.clip import Clip
from harness.video.picture import Picture


class Port(Protocol):
    """One end's way to the network and to the clock. Times are in seconds from the first capture.

    Attributes:
        deadline: Frame t is shown this long after t / fps.
        rtt: The round trip, without queues and jitter.
    """

    clip: Clip
    deadline: float
    rtt: float

    @property
    def now(self) -> float:
        """The simulated time."""

    def send(self, packet: Packet | bytes) -> None:
        """Send to the other end at once. Of a `Packet`, the report reads ``redundant`` and ``needed``."""

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        """Set a timer."""


class Sender(Protocol):
    """What the hook ``sender`` returns. It may also have ``details`` and ``notes``, as a `Transmission`."""

    @property
    def reconstruction(self) -> Mapping[str, Sequence[Picture]]:
        """Once the trial is over: each frame of each component, as this sender coded it."""

    def captured(self, frame: int, pictures: Mapping[str, Picture]) -> None:
        """A new frame, with a picture for each component."""

    def arrived(self, payload: bytes) -> None:
        """A message from the receiver. A sender that gets none need not have this."""


class Receiver(Protocol):
    """What the hook ``receiver`` returns."""

    def arrived(self, payload: bytes) -> None:
        """A packet from the sender, however late."""

    def due(self, frame: int) -> Mapping[str, Picture] | None:
        """What to show now, or None to leave the last pictures standing."""
