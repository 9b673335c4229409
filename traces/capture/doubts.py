"""What in a capture speaks against taking the gaps in a stream's numbers for the network's losses."""

import numpy as np

from traces.capture.flows import Flows
from traces.capture.headers import UNSEEN
from traces.capture.links import WIFI
from traces.capture.streams import Received
from traces.trace import TraceError

_LISTED = 8
_RESENT = 0.01  # seconds behind a later packet, beyond which reordering is the less likely cause


def unread(flows: Flows) -> list[str]:
    """Warnings of the packets that the capture may lack or that could not be read."""
    warnings = []
    if flows.unknown_links:
        types = ", ".join(map(str, sorted(flows.unknown_links)[:_LISTED]))
        warnings.append(
            f"Packets of link type {types} cannot be read ({flows.unknown_links.total():,} of them). "
            "Capture on Ethernet, loopback or 'any'."
        )
    if flows.too_short:
        warnings.append(
            f"Packets that end within their headers were left out ({flows.too_short:,} of them), and look "
            "lost if they were RTP. Capture with a snap length of 256 or more."
        )
    if flows.links & WIFI.keys():
        warnings.append(
            "Wi-Fi frames show what the capturing radio heard, on any hop and at any retry. Unless that is "
            "the receiver's radio, capture on the receiver."
        )
    return warnings


def check_offload(chosen: Received, found: list[Received]) -> list[str]:
    """Refuse the chosen stream if packets of it are hidden in joined datagrams, and warn of other such."""
    hidden = [each for each in found if _hides_packets(each)]
    cause = (
        "Offload (GRO or GSO) joined packets of the stream {} into long datagrams, and the snap length cut "
        "off their headers, so they look lost. Capture whole packets (tcpdump -s 0)."
    )
    if chosen in hidden:
        raise TraceError(cause.format(chosen.stream.label))
    return [cause.format(each.stream.label) for each in hidden[:_LISTED]]


def _hides_packets(stream: Received) -> bool:
    """Whether a gap follows most overlong datagrams. After jumbo packets, gaps are as rare as anywhere."""
    places = stream.numbering.places[stream.arrivals["flags"] == UNSEEN] + 1
    places = places[places < stream.numbering.packets]
    return bool(places.size and stream.numbering.losses()[places].mean() > 0.5)


def late_arrivals(stream: Received) -> list[str]:
    """A warning of packets whose first copy came well after their successors, as resent ones do."""
    places, times = stream.numbering.places, stream.arrivals["time"]
    highest = np.maximum.accumulate(places)
    behind = np.flatnonzero(places < highest)
    if not behind.size:
        return []
    behind = np.intersect1d(behind, np.unique(places, return_index=True)[1])
    waits = times[behind] - times[np.searchsorted(highest, places[behind], side="right")]
    waits = waits[waits > _RESENT]
    if not 0 < waits.size <= len(places) / 2:  # more are a route that reorders
        return []
    usual = 1000 * float(np.median(waits))
    return [
        f"Packets that came well after their successors ({waits.size:,} of them, typically by {usual:,.0f} "
        "ms) count as received. If they were resent, the network had lost them: add "
        f":deadline={usual / 2:.0f}ms to the name to count all that are so late as lost."
    ]
