"""What crosses the network, and what the receiver makes of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from harness.video.picture import Picture

MAX_PAYLOAD_BYTES = 1460
"""What fits in a 1500-byte datagram behind the IP, UDP and RTP headers."""


@dataclass(frozen=True, slots=True)
class Packet:
    """One packet. Only its payload reaches the receiver; the rest tells the network and the report.

    Attributes:
        payload: At most `MAX_PAYLOAD_BYTES`.
        path: The description that it belongs to, from 0. Each has losses of its own.
        premium: Whether it travels in the lossless class.
        redundant: Whether the report counts it as redundancy (parity, a second copy) and not as video.
        view: In the multiview track, the view on whose multicast channel it is sent.
        frame: In the multiview track, it reaches only a viewer who watches ``view`` at this frame.
        ready: The last source frame that its bytes depend on. It is sent when that frame is captured and the
            packets before it have left. A larger number, whole or not, holds it back.
        needed: The first frame that it can change. If it arrives after that frame is shown, it is lost.
    """

    payload: bytes
    _: KW_ONLY
    path: int = 0
    premium: bool = False
    redundant: bool = False
    view: int | None = None
    frame: int = 0
    ready: float | None = None
    needed: int | None = None


@dataclass(frozen=True)
class Transmission:
    """All that a scheme sends.

    Attributes:
        packets: In the order of sending.
        header: Delivered out of band, without loss, and counted in the rate. At most a twentieth of the rate
            or 256 bytes, whichever is more.
        structure_delay: Frames that a picture waits for later pictures that it is predicted from.
        fec_delay: Frames that it waits beyond those for the rest of its FEC block. Where every packet has
            ``ready`` and ``needed``, the whole delay follows from them, and these two only divide it.
        details: What the scheme chose or measured, for the report: names to numbers or text.
        notes: What whoever reads the results must know about this encode.
        premium_draws: For a scheme that marks packets at random: flags over the packets, which the trials
            take in turn in place of each packet's ``premium``.
    """

    packets: Sequence[Packet]
    header: bytes = b""
    _: KW_ONLY
    structure_delay: int | None = None
    fec_delay: int | None = None
    details: Mapping[str, float | str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    premium_draws: Sequence[Collection[bool]] = ()


@dataclass(frozen=True)
class Recovered:
    """What the receiver shows.

    Attributes:
        pictures: For each component of the track, a picture for every frame. In the multiview track the one
            component is ``view``: what the viewer sees along the path.
        residual_loss: The share of picture area for which no coded data arrived or was rebuilt.
    """

    pictures: Mapping[str, Sequence[Picture]]
    residual_loss: float | None = None
