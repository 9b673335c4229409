"""What the schemes share: the codec, the split of the rate, and the search for a QP."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from harness import Job, Picture, Scheme, Transmission, hookimpl, param, picture_qp, step_times
from schemes.roi.streams import COMPONENTS, Layout, Stream, encode_h264, encode_hevc, pack

MISSED = math.log(1.05)
_NEAR = 0.015

Description = Mapping[str, Sequence[Picture]]
"""The pictures of each component, before coding."""


@dataclass(frozen=True)
class Encoded:
    """What is sent, and what is shown when all of it arrives."""

    transmission: Transmission
    reconstruction: Mapping[str, Sequence[Picture]]


@dataclass(frozen=True)
class Attempt:
    """All descriptions, coded at one QP. ``excess`` is the logarithm of their cost over the budget."""

    descriptions: Sequence[Mapping[str, Stream]]
    transmission: Transmission
    qp: float
    excess: float


class DepthScheme(Scheme):
    """The base of schemes that code every stream at one QP, plus ``depth_offset`` for depth."""

    track = "depth"

    codec: Literal["h264", "hevc"] = param("h264", "x264 or x265")
    depth_offset: int = param(0, "added to the QP of depth", at_least=-30, at_most=30)
    slice_bytes: int = param(1400, "the longest slice or fragment", at_least=40, at_most=1450)

    @property
    def codec_name(self) -> str:
        return "HEVC" if self.codec == "hevc" else "H.264"

    def meet_rate(
        self, job: Job, descriptions: Sequence[Description], layout: Layout, *, copies: float = 1
    ) -> Attempt:
        """Code the descriptions at the QP that comes nearest to the budget.

        They cost about the same, so the search codes the first alone, unless the whole then misses.
        ``copies``, about how many times a plain stream's bytes they take, only says where it starts.
        """
        sample = self._search(job, [descriptions[0]] * len(descriptions), layout, copies)
        if all(description is descriptions[0] for description in descriptions):
            return sample
        whole = self._code(job, descriptions, layout, sample.qp)
        if abs(whole.excess) <= _NEAR or abs(sample.excess) > MISSED:
            return whole
        again = self._search(job, descriptions, layout, copies, sample.qp)
        return min(whole, again, key=lambda attempt: abs(attempt.excess))

    def _search(
        self,
        job: Job,
        descriptions: Sequence[Description],
        layout: Layout,
        copies: float,
        guess: float | None = None,
    ) -> Attempt:
        best: Attempt | None = None

        def cost(qp: float) -> float:
            nonlocal best
            attempt = self._code(job, descriptions, layout, qp)
            if best is None or abs(attempt.excess) < abs(best.excess):
                best = attempt
            return job.cost(attempt.transmission) / copies

        job.search_qp(cost, job.budget / copies, guess=guess)
        assert best is not None
        return best

    def _code(self, job: Job, descriptions: Sequence[Description], layout: Layout, qp: float) -> Attempt:
        structure = layout.structure(job.clip.frames)
        encode = encode_h264 if self.codec == "h264" else encode_hevc
        coded: list[dict[str, Stream]] = [{} for _ in descriptions]
        for number, component in enumerate(COMPONENTS):
            qps = [
                picture_qp(
                    qp, 2 * n + number, 2 * len(structure), step.qp_offset + number * self.depth_offset
                )
                for n, step in enumerate(structure)
            ]
            done: dict[tuple[Picture, ...], Stream] = {}  # descriptions that keep every pixel are all alike
            for streams, description in zip(coded, descriptions, strict=True):
                pictures = tuple(description[component][:: layout.step])
                if pictures not in done:
                    done[pictures] = encode(pictures, structure, qps, self.slice_bytes)
                streams[component] = done[pictures]
        colour, depth = (sum(streams[component].size for streams in coded) for component in COMPONENTS)
        times = [(ready * layout.step, needed * layout.step) for ready, needed in step_times(structure)]
        transmission = Transmission(
            list(pack(coded, times, self.slice_bytes)),
            layout.header + coded[0]["colour"].header,
            details={"qp": qp, "depth_byte_share": depth / (colour + depth)},
        )
        return Attempt(coded, transmission, qp, math.log(job.cost(transmission) / job.budget))

    @hookimpl
    def packetise(self, encoded: Encoded) -> Transmission:
        return encoded.transmission
