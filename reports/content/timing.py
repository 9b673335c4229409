"""The part of the methods that concerns deadlines, feedback and channels that act in time."""

from collections.abc import Mapping
from typing import Any

from reports.analysis import Comparison, Manifest
from reports.content.names import short_name
from reports.content.wording import listing, milliseconds
from reports.document import Paragraph


def rules_of_time(
    comparisons: list[Comparison], schemes: Mapping[str, Any], manifest: Manifest
) -> list[Paragraph]:
    """Nothing without a deadline."""
    deadlines = {each.condition.deadline_ms for each in comparisons}
    if not (times := sorted(time for time in deadlines if time is not None)):
        return []
    trip = str(manifest["experiment"].get("rtt")).replace("ms", " ms")
    sentences = [
        f"Time was simulated, with {'deadlines' if len(times) > 1 else 'a deadline'} of "
        f"{listing(map(milliseconds, times))} and a round trip of {trip}.",
        "Results without a deadline count every packet that arrived." if None in deadlines else "",
        "A frame is shown one deadline after its capture, from what has arrived by then. Coding takes no "
        "time, and a packet travels half the round trip plus any queueing or jitter of its channel.",
        "The target rate is fixed: there is no congestion control. Schemes may plan their rates from the "
        "whole clip, which a live encoder cannot.",
    ]
    if not all(entry.get("feedback") for entry in schemes.values()):
        sentences.append("For a scheme without feedback, a packet is lost if it comes after it is needed.")
    if talking := [spec for spec, entry in schemes.items() if entry.get("feedback")]:
        sentences.append(
            f"The feedback of {listing(talking)} crossed a path of its own with the same kind of losses, and "
            "is reported apart from the rate. Whatever was sent again counts in the rate, which is the mean "
            "over the trials."
        )
    return [Paragraph(" ".join(filter(None, sentences)))]


def pairing(manifest: Manifest) -> str:
    """What the schemes had in common in a trial."""
    kinds: dict[str, list[str]] = {}
    for spec, entry in manifest["traces"].items():
        if entry["channel"] == "link":
            met = "the same link from the same starting time, but not the same losses, "
            met += "which depend on what is sent"
        elif entry.get("timed"):
            met = "the same channel from the same starting time, so its losses depend on when it sent"
        else:
            met = "the same losses"
        kinds.setdefault(met, []).append(short_name(spec, manifest))
    return " ".join(
        f"In a trial{f' on {listing(names)}' if len(kinds) > 1 else ''} every scheme met {met}."
        for met, names in kinds.items()
    )
