"""What the sender is given, and what the receiver is given."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from harness.codec.ladder import Ladder, picture_bytes
from harness.codec.rate import search_qp
from harness.codec.syntax import parameter_sets
from harness.plugins.loss_model import GilbertElliott, spaced
from harness.transport.packets import Transmission
from harness.video.clip import Clip
from harness.video.picture import Picture

_PICTURES, _SLICE_HEADER_BYTES = 2.5, 10  # a frame, in a usual scheme
_MOST_FIXED = 0.3  # the share of a budget that is taken to be headers
_COARSEST_GUESS = 49  # further on the cost may be flat, and show no way


@dataclass(frozen=True, kw_only=True)
class Job:
    """One clip to send at one rate over one channel.

    Attributes:
        source: The original pictures of each component.
        channel: The channel's model of itself, for schemes that adapt.
        target_kbps: The rate to meet, every byte counted.
        header_bytes: What each packet costs beyond its payload.
        seed: For a scheme that makes random choices.
        deadline: The seconds from a frame's capture until it is shown, or None if the viewer waits for ever.
        rtt: The round trip in seconds.
        max_delay: With a deadline, the most frames by which a packet's ``ready`` may exceed its ``needed``.
        burst: The mean seconds of a bad state, on a channel whose bursts last a time; see `channel_for`.
        capacity_kbps: The mean rate of the channel's bottleneck, if it has one.
    """

    clip: Clip
    source: Mapping[str, Sequence[Picture]]
    channel: GilbertElliott
    target_kbps: float
    header_bytes: int
    seed: int
    deadline: float | None = None
    rtt: float = 0.06
    max_delay: int | None = None
    burst: float | None = None
    capacity_kbps: float | None = None
    _ladder: Ladder = field(repr=False)
    _max_wait: float = field(
        default=math.inf, repr=False
    )  # `max_delay` before a bottleneck's share, unrounded

    @property
    def budget(self) -> float:
        """The bytes that the target rate allows for the whole clip."""
        return self.target_kbps * 125 * self.clip.seconds

    def channel_for(self, packets: float) -> GilbertElliott:
        """`channel` as so many packets meet it, evenly spread over the clip. It differs only with `burst`."""
        return spaced(self.channel, self.burst, self.clip.seconds / max(1, packets))

    @functools.cached_property
    def _session_bytes(self) -> int:
        """What every scheme is charged for `Clip`: the parameter sets, the frame count and the frame rate."""
        return sum(map(len, parameter_sets(*self.clip.size))) + 4

    def cost(self, transmission: Transmission) -> int:
        """The bytes that count against `budget`; in the multiview track, those of the busiest channel."""
        channels: Counter[int | None] = Counter()
        for packet in transmission.packets:
            channels[packet.view] += len(packet.payload) + self.header_bytes
        common = channels.pop(None, 0) + len(transmission.header) + self._session_bytes
        return common + max(channels.values(), default=0)

    def picture_bytes(self, component: str, qp: float) -> list[float]:
        """About what plain IPPP spends on each of a component's first 30 pictures. It costs no encode."""
        return picture_bytes(self.source[component], qp)

    def search_qp(
        self, cost: Callable[[float], float], budget: float | None = None, *, guess: float | None = None
    ) -> float:
        """The fractional QP at which ``cost(qp)``, in bytes, comes nearest to ``budget``.

        For a scheme that meets the rate itself. The search stops within 1%, after a handful of calls. The
        budget is the job's unless given, and ``guess`` is where to start.
        """
        budget = self.budget if budget is None else budget
        headers = (self.header_bytes + _SLICE_HEADER_BYTES) * _PICTURES * self.clip.frames  # whatever the QP
        fixed = max(0, min(headers, _MOST_FIXED * budget))
        if guess is None:
            a_frame = max(1, (budget - fixed) / self.clip.frames / self._ladder.drift)
            whole = math.ceil(self._ladder.qp_for(math.log(a_frame)))  # so that jobs share it
            guess = min(_COARSEST_GUESS, whole)
        return search_qp(cost, budget, guess, self._ladder, fixed)


@dataclass(frozen=True, kw_only=True)
class Received:
    """All that a receiver has.

    Attributes:
        header: The out-of-band header.
        packets: The payloads that arrived, on every path, in the order in which they were sent.
        viewer: In the multiview track, the view watched at each frame; otherwise empty.
    """

    clip: Clip
    header: bytes
    packets: Sequence[bytes]
    viewer: tuple[int, ...] = ()
