"""Rahimi and Joslin, "Reliable 3D video streaming considering region of interest"."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Literal

from harness import Citation, Clip, InputError, Job, Packet, Picture, Received, Recovered, hookimpl, param
from schemes.roi.quadtree import THRESHOLDS
from schemes.roi.receiver import receive_h264, receive_hevc
from schemes.roi.regions import find_regions
from schemes.roi.sampling import PHASES, enhanced, join_enhanced, join_subsampled, subsampled
from schemes.roi.sender import Attempt, DepthScheme, Encoded
from schemes.roi.streams import COMPONENTS, stream_structure, unpack

RAHIMI = Citation(
    "Reliable 3D video streaming considering region of interest",
    ("Ehsan Rahimi", "Chris Joslin"),
    year=2018,
)


class _Polyphase(DepthScheme):
    """Four IPPP descriptions, each of which owns one pixel of every 2x2 cell."""

    citation = RAHIMI

    gop: int = param(16, "frames from one I picture to the next", at_least=1)

    def coded_size(self, clip: Clip) -> tuple[int, int]:
        """The size of a description's pictures."""
        raise NotImplementedError

    def join(self, sources: tuple[Picture, ...], clip: Clip) -> Picture:
        """The picture to show, given a description's picture for each phase."""
        raise NotImplementedError

    def central(self, attempt: Attempt, clip: Clip) -> dict[str, list[Picture]]:
        videos = {name: [streams[name].pictures for streams in attempt.descriptions] for name in COMPONENTS}
        return {name: [self.join(four, clip) for four in zip(*videos[name], strict=True)] for name in videos}

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        clip, size = received.clip, self.coded_size(received.clip)
        shown: dict[str, list[Picture]] = {name: [] for name in COMPONENTS}
        lost = []
        for name, descriptions in unpack(received.packets, len(PHASES), clip.frames).items():
            if self.codec == "h264":
                frames = receive_h264(descriptions, size, self.gop)
            else:
                frames = receive_hevc(descriptions, size, self.gop, received.header)
            for frame in frames:
                shown[name].append(self.join(frame.pictures, clip))
                lost.append(frame.lost_share)
        return Recovered(shown, fmean(lost))


class PssMdc(_Polyphase):
    """Four descriptions by polyphase subsampling, each with a quarter of the pixels."""

    name = "pss-mdc"

    def coded_size(self, clip: Clip) -> tuple[int, int]:
        width, height = (-(-length // 32) * 16 for length in clip.size)
        return width, height

    def join(self, sources: tuple[Picture, ...], clip: Clip) -> Picture:
        return join_subsampled(sources, clip.size)

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        descriptions = [
            {name: [subsampled(picture, d) for picture in job.source[name]] for name in COMPONENTS}
            for d in PHASES
        ]
        attempt = self.meet_rate(job, descriptions, stream_structure(job.clip.frames, self.gop, 1), copies=2)
        return Encoded(attempt.transmission, self.central(attempt, job.clip))


class RoiMdc(_Polyphase):
    """Four polyphase descriptions with more pixels where the depth map shows objects and edges."""

    name = "roi-mdc"

    metric: Literal["cv", "pv"] = param("cv", "coefficient of variation (eq. 3) or pixel variation (eq. 1)")
    sigma_min: float | None = param(None, "below it lies background: 0.01 for cv, 0.3 for pv", at_least=0)
    sigma_max: float | None = param(None, "above it a block is divided: 0.5 for cv, 3 for pv", at_least=0)
    levels: int = param(8, "the most times that a block is divided", at_least=0, at_most=16)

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

    def coded_size(self, clip: Clip) -> tuple[int, int]:
        return clip.size

    def join(self, sources: tuple[Picture, ...], clip: Clip) -> Picture:
        return join_enhanced(sources)

    @hookimpl
    def encode(self, job: Job) -> Encoded:
        regions = find_regions(job.source["depth"], self.metric, *self.thresholds(), self.levels)
        descriptions: list[dict[str, list[Picture]]] = [{name: [] for name in COMPONENTS} for _ in PHASES]
        for name in COMPONENTS:
            for frame, picture in enumerate(job.source[name]):
                kept = regions.kept(name, frame)
                for d in PHASES:
                    descriptions[d][name].append(enhanced(picture, kept, d))
        attempt = self.meet_rate(job, descriptions, stream_structure(job.clip.frames, self.gop, 1), copies=4)
        repeated = fmean(
            [1 - 1 / (4 * regions.kept_share(name)) for name in COMPONENTS],
            [attempt.bytes_of(name) for name in COMPONENTS],
        )
        transmission = replace(
            attempt.transmission,
            packets=_with_redundancy(attempt.transmission.packets, repeated),
            details={**attempt.transmission.details, **regions.details},
            notes=regions.notes,
        )
        return Encoded(transmission, self.central(attempt, job.clip))


def _with_redundancy(packets: Sequence[Packet], share: float) -> list[Packet]:
    """Book ``share`` of the bytes as redundancy. It lies in every slice, so any packets will do."""
    marked, owed = [], 0.0
    for packet in packets:
        owed += share * len(packet.payload)
        marked.append(replace(packet, redundant=owed > len(packet.payload) / 2))
        owed -= marked[-1].redundant * len(packet.payload)
    return marked
