"""What a channel plugin declares."""

from dataclasses import dataclass
from typing import ClassVar, Self

from harness.plugins.loss_model import GilbertElliott
from harness.plugins.parameters import Configurable


@dataclass(frozen=True, kw_only=True)
class ChannelInfo:
    """A channel's account of itself, for the schemes that adapt to it and for the report.

    Attributes:
        model: The channel's Gilbert-Elliott parameters, or the best fit to its losses.
        summary: One line for tables, such as "independent losses, 10%".
        stand_in: Whether the losses are generated in place of a published pattern.
        digest: The SHA-256 of the losses, where the channel replays a trace.
        packets: The length of that trace.
        warnings: What whoever reads the results must know, such as a guessed polarity.
        burst: The mean seconds of the model's bad state, where that lasts a time and not a number of packets.
        capacity_kbps: The mean rate of its bottleneck, if it has one.
        jitter: The seconds beyond half the round trip that a sender should allow a packet.
    """

    model: GilbertElliott
    summary: str = ""
    stand_in: bool = False
    digest: str | None = None
    packets: int | None = None
    warnings: tuple[str, ...] = ()
    burst: float | None = None
    capacity_kbps: float | None = None
    jitter: float = 0.0


class Channel(Configurable):
    """The base of channels: set ``name``, annotate parameters, implement ``losses`` and ``describe``."""

    claims_any_file: ClassVar[bool] = False
    """Whether `claim` takes whatever file it is offered, and so must be asked last."""

    @classmethod
    def claim(cls, target: str, options: dict[str, str]) -> Self | None:
        """Build this channel from a spec whose target is no channel's name (a file, say), or decline."""
        return None

    @classmethod
    def known_targets(cls) -> list[str]:
        """Names that `claim` accepts, to suggest to a user who misspelt one."""
        return []
