"""The frame sizes that feed the structure search, measured at the first switch of the middle view."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harness import Job, Picture, cached
from schemes.imvs.coding import Block, Tools, intra
from schemes.imvs.search import Sizes

_KS = (0, 1, 2, 4, 8)


def neighbourhood(view: int, views: int) -> range:
    """The views from which a viewer may come to ``view``."""
    return range(max(0, view - 1), min(views, view + 2))


def measure_sizes(job: Job, tools: Tools, qp: int) -> Sizes:
    """Needs two frames."""
    names = job.clip.components
    view, frames = len(names) // 2, min(job.clip.switch_period + 1, job.clip.frames)
    pictures = {other: list(job.source[names[other]][:frames]) for other in neighbourhood(view, len(names))}
    *sizes, ks, drift_eliminating, unified = _measure(tools, pictures, view, qp)
    by_k = (dict(zip(ks, values, strict=True)) for values in (drift_eliminating, unified))
    return Sizes(*sizes, *by_k)


def first_blocks(tools: Tools, pictures: Mapping[int, Sequence[Picture]], qp: int) -> dict[int, Block]:
    """Each view's pictures but the last, as I P P P."""
    return {
        view: tools.block(intra(own[0], qp)[1], own[1:-1], [qp] * (len(own) - 2))
        for view, own in pictures.items()
    }


@cached
def _measure(tools: Tools, pictures: Mapping[int, Sequence[Picture]], view: int, qp: int) -> list[Any]:
    blocks, target = first_blocks(tools, pictures, qp), pictures[view][-1]
    frames = blocks[view].parts
    parts = [sum(len(pair[n]) for frame in frames for pair in frame) / max(1, len(frames)) for n in (0, 1)]

    def size(sources: Mapping[int, Block], k: int) -> int:
        slices, draft = tools.dsc(target, sources, k, qp)
        return draft.size + sum(map(len, slices.values()))

    def by_k(sources: Mapping[int, Block], measured: Sequence[int]) -> list[float]:
        """Sizes between those measured are taken as linear in the root of k."""
        return [*np.interp(np.sqrt(ks), np.sqrt(measured), [size(sources, k) for k in measured])]

    ks = [k for k in _KS if k <= len(frames)]
    ends = sorted({min(1, ks[-1]), ks[-1]})
    own, unified = by_k({view: blocks[view]}, ends), by_k(blocks, sorted({0, *ends}))
    return [sum(map(len, intra(target, qp)[0])), parts[0], max(1.0, parts[1]), ks, own, unified]
