"""What the search knows of the clip: sizes and errors, measured after the middle view's first switch.

Rates, channels, deadlines and the three schemes share the measurements, which are made at every seventh QP.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from harness import Clip, Job, Picture, cached, mse
from schemes.imvs.coding import MAX_QP, Block, Tools, intra
from schemes.imvs.model import Floats, Span
from schemes.imvs.ways import Load

KS = (0, 1, 2, 4, 8)
_STRIDE = 7
_AFTER, _BEFORE = 10, 5  # the most frames that are coded on each side of the switch


@dataclass(frozen=True)
class Damage:
    """The squared error that a loss adds to every frame until the drift ends.

    Attributes:
        opening: The frame at a switch is lost, and the last of the view before stands in for it.
        motion: A P frame is lost.
        residual: Its residual is lost.
        whole: The clip's summed squared error without loss.
    """

    opening: float
    motion: float
    residual: float
    whole: float

    def felt(self, error: Floats) -> Floats:
        """A trial scores the logarithm of its error, so a large one counts for less than its size."""
        return self.whole * np.log1p(error / self.whole)


@dataclass(frozen=True)
class Sizes:
    """The bytes of each kind of frame at one QP. Those of DSC frames are by k.

    Attributes:
        dsc_bytes: What the P frames after a unified frame cost beyond those after an I frame.
        dsc_error: The same for the summed squared error of the unit.
    """

    intra: float
    motion: float
    residual: float
    drift_eliminating: Mapping[int, float]
    unified: Mapping[int, float]
    dsc_bytes: float = 0.0
    dsc_error: float = 0.0

    def load(self, span: Span, opening: int | None) -> Load:
        """In a unit that opens with a unified frame of that k, or with an I frame for None."""
        structure, motion, residuals = span.structure, 0.0, []
        more = 0 if opening is None else self.dsc_bytes / max(1, structure.frames - 1)
        for frame in range(span.start, span.stop):
            residuals.append(max(1.0, self.residual + more) if frame % structure.block else 0.0)
            if frame % structure.block:
                motion += self.motion
            elif frame:
                motion += self.drift_eliminating[structure.k]
            else:
                motion += self.intra if opening is None else self.unified[opening]
        return Load(motion, tuple(residuals))


def neighbourhood(view: int, views: int) -> range:
    """The views from which a viewer may come to ``view``."""
    return range(max(0, view - 1), min(views, view + 2))


def first_blocks(tools: Tools, pictures: Mapping[int, Sequence[Picture]], qp: int) -> dict[int, Block]:
    """Each view's pictures as I P P P."""
    return {
        view: tools.block(intra(own[0], qp)[1], own[1:], [qp] * (len(own) - 1))
        for view, own in pictures.items()
    }


def _probed(clip: Clip) -> tuple[int, range]:
    """The view that is measured, and its frames after a switch."""
    count = min(clip.switch_period, _AFTER)
    switch = max(1, min(clip.switch_period, clip.frames - count)) if clip.frames > 1 else 0
    return len(clip.components) // 2, range(switch, switch + max(2, count))


def efforts(job: Job, qp: float) -> list[list[float]]:
    """For each unit and view, the logarithm of how many times as large it is likely to be as `Probe` says.

    A unit beyond the frames that `Job.picture_bytes` knows counts as the last of those do.
    """
    clip, period = job.clip, min(job.clip.switch_period, job.clip.frames)
    sizes = [job.picture_bytes(name, qp) for name in clip.components]

    def size(view: int, frames: range) -> float:
        first, *others = sizes[view]
        known = others[frames.start : frames.stop - 1] or others[-period:] or [0]
        return math.log(first + (period - 1) * fmean(known))

    usual, units = size(*_probed(clip)), (range(n, n + period) for n in range(0, clip.frames, period))
    return [[size(view, unit) - usual for view in range(len(sizes))] for unit in units]


class Probe:
    """The measurements of one clip at any QP. With ``exact`` they are made at that very QP."""

    def __init__(self, job: Job, tools: Tools, *, exact: bool = False) -> None:
        names, (self._view, after) = job.clip.components, _probed(job.clip)
        self._tools, self._exact, self._frames, switch = tools, exact, job.clip.frames, after.start
        self._after = list(job.source[names[self._view]][switch : after.stop])
        self._before = {
            view: list(job.source[names[view]][max(0, switch - _BEFORE) : max(1, switch)])
            for view in neighbourhood(self._view, len(names))
        }
        self._opening = mse(self._before[self._view - 1][-1], self._after[0])
        self._rungs: dict[tuple[int, bool], list[float]] = {}

    def sizes(self, qp: float, ks: Sequence[int] = ()) -> Sizes:
        """With those of DSC frames for ``ks``, which are taken as linear in the root of k."""
        first, motion, residual, error, *_ = self._at(qp)
        if not ks:
            return Sizes(first, motion, residual, {}, {})
        *pairs, p_bytes, dsc_error = self._at(qp, dsc=True)
        shares = {k: math.sqrt(k / max(1, len(self._before[self._view]) - 1)) for k in ks}
        de, unified = ({k: a + max(0, b - a) * shares[k] for k in ks} for a, b in (pairs[:2], pairs[2:]))
        count = len(self._after)
        more = (count - 1) * (p_bytes - motion - residual), count * (dsc_error - error)
        return Sizes(first, motion, residual, de, unified, *more)

    def dsc_sizes(self, qp: int, k: int) -> list[int]:
        """The bytes of a real DE frame and of a real unified one."""
        blocks = first_blocks(self._tools, self._before, qp)
        frames = (
            self._tools.dsc(self._after[0], own, k, qp) for own in ({self._view: blocks[self._view]}, blocks)
        )
        return [len(draft.seal()) + sum(map(len, slices.values())) for slices, draft in frames]

    def damage(self, qp: float) -> Damage:
        *_, error, motion, residual = self._at(qp)
        return Damage(self._opening, motion, residual, error * self._frames)

    def slopes(self, qp: float) -> tuple[float, float]:
        """By how much the logarithms of the bytes and of the error fall and rise for each step of QP."""
        middle = min(MAX_QP - 0.1, max(MAX_QP % _STRIDE, qp))
        fine, coarse = (self._rung(end, False) for end in _around(middle))
        sizes = [rung[0] + (len(self._after) - 1) * (rung[1] + rung[2]) for rung in (fine, coarse)]
        fall, rise = math.log(sizes[0] / sizes[1]) / _STRIDE, math.log(coarse[3] / fine[3]) / _STRIDE
        return max(0.03, fall), max(0.03, rise)

    def _at(self, qp: float, *, dsc: bool = False) -> list[float]:
        qp = min(MAX_QP, qp)
        if self._exact:
            return self._rung(round(qp), dsc)
        fine, coarse = _around(qp)
        pairs = zip(self._rung(fine, dsc), self._rung(coarse, dsc), strict=True)
        return [a * (b / a) ** ((qp - fine) / _STRIDE) for a, b in pairs]

    def _rung(self, qp: int, dsc: bool) -> list[float]:
        if (qp, dsc) not in self._rungs:
            if dsc:
                measured = _measure_dsc(self._tools, self._before, self._after, self._view, qp)
            else:
                measured = _measure(Tools(self._tools.protect_intra, 0.0), self._after, qp)
            self._rungs[qp, dsc] = [max(0.01, value) for value in measured]
        return self._rungs[qp, dsc]


def _around(qp: float) -> tuple[int, int]:
    coarse = MAX_QP - _STRIDE * min(MAX_QP // _STRIDE - 1, int((MAX_QP - qp) // _STRIDE))
    return coarse - _STRIDE, coarse


def _p_bytes(block: Block) -> list[float]:
    """The mean bytes of a P frame's motion and of its residual, with their names and lengths."""
    count = max(1, len(block.parts))
    return [max(1, sum(len(pair[n]) + 3 for parts in block.parts for pair in parts) / count) for n in (0, 1)]


@cached
def _measure(tools: Tools, targets: Sequence[Picture], qp: int) -> list[float]:
    """The bytes of an I frame and of the parts of a P frame, the error, and `Damage` of two kinds."""
    slices, first = intra(targets[0], qp)
    block = tools.block(first, targets[1:], [qp] * (len(targets) - 1))
    errors, middle = list(map(mse, block.pictures, targets)), [len(block.parts) // 2]
    drifts = [mse(block.without(middle, motion=lost), targets[-1]) - errors[-1] for lost in (True, False)]
    return [sum(len(data) + 4 for data in slices), *_p_bytes(block), fmean(errors), *drifts]


@cached
def _measure_dsc(
    tools: Tools, before: Mapping[int, Sequence[Picture]], targets: Sequence[Picture], view: int, qp: int
) -> list[float]:
    """A DE and a unified frame, each for no loss and for all; then the bytes and error of what follows."""
    blocks, sizes = first_blocks(tools, before, qp), []
    for sources in {view: blocks[view]}, blocks:
        for k in 0, _BEFORE - 1:
            slices, draft = tools.dsc(targets[0], sources, k, qp)
            sizes.append(draft.size + sum(map(len, slices.values())))
    block = tools.block(draft.reconstruction, targets[1:], [qp] * (len(targets) - 1))
    return [*sizes, sum(_p_bytes(block)), fmean(map(mse, block.pictures, targets))]
