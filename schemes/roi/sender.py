"""What the three schemes share: the codec, the split of the rate, and the search for a QP."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from harness import Job, Picture, Scheme, Step, Transmission, hookimpl, param, picture_qp
from schemes.roi.streams import COMPONENTS, Stream, encode_h264, encode_hevc, pack

Description = Mapping[str, Sequence[Picture]]
"""The pictures of each component, before coding."""


@dataclass(frozen=True)
class Encoded:
    """What is sent, and what is shown when all of it arrives."""

    transmission: Transmission
    reconstruction: Mapping[str, Sequence[Picture]]


@dataclass(frozen=True)
class Attempt:
    """All descriptions, coded at one QP."""

    descriptions: Sequence[Mapping[str, Stream]]
    transmission: Transmission

    def bytes_of(self, component: str) -> int:
        return sum(streams[component].size for streams in self.descriptions)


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
        self, job: Job, descriptions: Sequence[Description], structure: Sequence[Step], *, copies: float = 1
    ) -> Attempt:
        """Code the descriptions at the QP that comes nearest to the budget.

        ``copies``, about how many times a plain stream's bytes they take, only says where the search starts.
        """
        best: tuple[float, Attempt] | None = None

        def cost(qp: float) -> float:
            nonlocal best
            attempt = self._code(descriptions, structure, qp)
            spent = job.cost(attempt.transmission)
            error = abs(math.log(spent / job.budget))
            if best is None or error < best[0]:
                best = error, attempt
            return spent / copies

        job.search_qp(cost, job.budget / copies)
        assert best is not None
        return best[1]

    def _code(self, descriptions: Sequence[Description], structure: Sequence[Step], qp: float) -> Attempt:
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
                pictures = tuple(description[component])
                if pictures not in done:
                    done[pictures] = encode(pictures, structure, qps, self.slice_bytes)
                streams[component] = done[pictures]
        colour, depth = (sum(streams[component].size for streams in coded) for component in COMPONENTS)
        transmission = Transmission(
            list(pack(coded, self.slice_bytes)),
            coded[0]["colour"].header,
            structure_delay=coded[0]["colour"].delay,
            fec_delay=0,
            details={"qp": qp, "depth_byte_share": depth / (colour + depth)},
        )
        return Attempt(coded, transmission)

    @hookimpl
    def packetise(self, encoded: Encoded) -> Transmission:
        return encoded.transmission
