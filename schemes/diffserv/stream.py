"""The one encode that the three schemes share: a slice a picture, in fragments, at the job's rate."""

import dataclasses
import itertools
from dataclasses import dataclass
from statistics import fmean

from harness import CodedVideo, GilbertElliott, Job, Packet, Picture, Step, Transmission, cached, encode_video
from schemes.diffserv.fragments import fragment

_MOST_SHIFT = 6  # the search ends at 57, and the base QP must reach 51


@dataclass(frozen=True)
class Encoded:
    """The video at its base QP, and the payloads of each step."""

    video: CodedVideo
    qp: float
    fragments: list[list[bytes]]

    @property
    def reconstruction(self) -> dict[str, list[Picture]]:
        return self.video.reconstruction


def encode_stream(job: Job, structure: tuple[Step, ...], fragment_bytes: int) -> Encoded:
    """Meet the rate. The search is cached for all channels and seeds, since it depends on neither."""
    neutral = dataclasses.replace(job, channel=GilbertElliott.independent(0), seed=0)
    return _encode_at(_qp_for_rate(neutral, structure, fragment_bytes), job, structure, fragment_bytes)


def _encode_at(qp: float, job: Job, structure: tuple[Step, ...], fragment_bytes: int) -> Encoded:
    video = encode_video(job.source, structure, qp, max_slice_bytes=None)
    return Encoded(video, qp, [fragment(n, data, fragment_bytes) for n, (data,) in enumerate(video.slices)])


@cached
def _qp_for_rate(job: Job, structure: tuple[Step, ...], fragment_bytes: int) -> float:
    # The search starts from the QP that a flat structure would need, and the B pictures' offsets lower that.
    shift = min(_MOST_SHIFT, round(fmean(step.qp_offset for step in structure)))

    def cost(qp: float) -> int:
        fragments = _encode_at(qp - shift, job, structure, fragment_bytes).fragments
        return job.cost(Transmission(list(map(Packet, itertools.chain(*fragments)))))

    return job.search_qp(cost) - shift
