"""Rahimi and Joslin, "Reliable 3D video streaming considering region of interest", and its controls."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Literal

from harness import Citation, Clip, InputError, Job, Packet, Picture, hookimpl, param
from schemes.roi.polyphase import Polyphase
from schemes.roi.quadtree import THRESHOLDS
from schemes.roi.regions import find_regions
from schemes.roi.sampling import PHASES, Fill, enhanced, join_subsampled, shifted, subsampled
from schemes.roi.sender import Encoded
from schemes.roi.streams import COMPONENTS

RAHIMI = Citation(
    "Reliable 3D video streaming considering region of interest",
    ("Ehsan Rahimi", "Chris Joslin"),
    venue="EURASIP Journal on Image and Video Processing 2018:43",
    year=2018,
    doi="10.1186/s13640-018-0273-y",
)
_FILL = "how a missing pixel is made from those that were sent; the paper's is nearest"


class PssMdc(Polyphase):
    """Four descriptions by polyphase subsampling, each with a quarter of the pixels."""

    name = "pss-mdc"
    citation = RAHIMI

    fill: Fill = param("cubic", _FILL)

    def coded_size(self, clip: Clip) -> tuple[int, int]:
        width, height = (-(-length // 32) * 16 for length in clip.size)
        return width, height

    def join(self, sources: tuple[Picture, ...], clip: Clip) -> Picture:
        return join_subsampled(sources, clip.size)

    def borrow(self, picture: Picture, source: int, target: int) -> Picture:
        return shifted(picture, source, target, self.fill)

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        descriptions = [
            {name: [subsampled(picture, d) for picture in job.source[name]] for name in COMPONENTS}
            for d in PHASES
        ]
        return self.send(job, descriptions, copies=2)


class DupMdc(Polyphase):
    """Four copies of one plain stream, each on its own path (the control for roi-mdc)."""

    name = "dup-mdc"

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        encoded = self.send(job, [job.source] * len(PHASES), copies=4)
        packets = [replace(packet, redundant=packet.path > 0) for packet in encoded.transmission.packets]
        return replace(encoded, transmission=replace(encoded.transmission, packets=packets))


class RoiMdc(Polyphase):
    """Four polyphase descriptions with more pixels where the depth map shows objects and edges."""

    name = "roi-mdc"
    citation = RAHIMI

    metric: Literal["cv", "pv"] = param("cv", "coefficient of variation (eq. 3) or pixel variation (eq. 1)")
    sigma_min: float | None = param(None, "below it lies background: 0.01 for cv, 0.3 for pv", at_least=0)
    sigma_max: float | None = param(None, "above it a block is divided: 0.5 for cv, 3 for pv", at_least=0)
    levels: int = param(8, "the most times that a block is divided", at_least=0, at_most=16)
    background: int | None = param(
        None,
        "the depth level that counts as 0: the clip's median for cv, 0 for pv; the paper's is 0",
        at_least=0,
        at_most=255,
    )
    fill: Fill = param("cubic", _FILL)

    def __post_init__(self) -> None:
        low, high = self.thresholds()
        if low > high:
            raise InputError(
                f"roi-mdc: sigma_min ({low:g}) is above sigma_max ({high:g}). Set both, in order."
            )

    def thresholds(self) -> tuple[float, float]:
        """σ_min and σ_max."""
        low, high = THRESHOLDS[self.metric]
        return (
            low if self.sigma_min is None else self.sigma_min,
            high if self.sigma_max is None else self.sigma_max,
        )

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        regions = find_regions(
            job.source["depth"], self.metric, self.thresholds(), self.levels, self.background
        )
        descriptions: list[dict[str, list[Picture]]] = [{name: [] for name in COMPONENTS} for _ in PHASES]
        for name in COMPONENTS:
            for frame, picture in enumerate(job.source[name]):
                kept = regions.kept(name, frame)
                for d in PHASES:
                    descriptions[d][name].append(enhanced(picture, kept, d, self.fill))
        encoded = self.send(job, descriptions, copies=4)
        sent = encoded.transmission
        depth = float(sent.details["depth_byte_share"])
        repeated = fmean([1 - 1 / (4 * regions.kept_share(name)) for name in COMPONENTS], [1 - depth, depth])
        sent = replace(
            sent,
            packets=_with_redundancy(sent.packets, repeated),
            details={**sent.details, **regions.details},
            notes=[*sent.notes, *regions.notes],
        )
        return replace(encoded, transmission=sent)


def _with_redundancy(packets: Sequence[Packet], share: float) -> list[Packet]:
    """Book ``share`` of the bytes as redundancy. It lies in every slice, so any packets will do."""
    marked, owed = [], 0.0
    for packet in packets:
        owed += share * len(packet.payload)
        marked.append(replace(packet, redundant=owed > len(packet.payload) / 2))
        owed -= marked[-1].redundant * len(packet.payload)
    return marked
