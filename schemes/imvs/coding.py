"""Sections IV-A and IV-B: the four kinds of frame, and a coding unit made of them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from harness import (
    Picture,
    decode_picture,
    encode_chain,
    encode_picture,
    merge_slice,
    picture_qp,
    split_slice,
)
from schemes.imvs.model import Structure
from schemes.imvs.packets import Key, Kind, record

if TYPE_CHECKING:
    from schemes.imvs.dsc import Draft

MAX_QP = 51
_SLICE_BYTES = 1400
_DRIFTS = 9  # drifted predictors that a DSC frame is made for
# A side slice serves one predictor and a syndrome all of them, so the slices carry little but motion.
_SIDE_QP_OFFSET = 10
_split = functools.lru_cache(maxsize=4096)(split_slice)  # attempts and schemes share their first frames


@dataclass(frozen=True)
class Block:
    """A coding block: its pictures, the slices of its P frames, and the motion and residual of each slice."""

    pictures: list[Picture]
    slices: list[tuple[bytes, ...]]
    parts: list[list[tuple[bytes, bytes]]]

    def without(self, lost: Sequence[int], *, motion: bool = False) -> Picture:
        """The last picture of a receiver who lacks the residuals of some P frames, or their ``motion`` too.

        P frames are counted from 0.
        """
        first = min([*lost, len(self.parts)])
        picture = self.pictures[first]
        for index, slices in enumerate(self.slices[first:], first):
            if index in lost:
                slices = () if motion else tuple(merge_slice(part, None) for part, _ in self.parts[index])
            picture = decode_picture(slices, picture.size, [picture]).patched(picture)
        return picture

    def drifts(self, k: int, most: int) -> list[Picture]:
        """The last picture after each of up to ``most`` runs of k lost residuals.

        The runs are spread over the block, and the first is section VII's: the last k.
        """
        count = len(self.parts)
        k = min(k, count)
        starts = dict.fromkeys((count - k) * n // (most - 1) for n in reversed(range(most)))
        return [self.without(range(n, n + k)) for n in starts] if k else []


@dataclass(frozen=True)
class Tools:
    """The scheme's parameters that shape frames."""

    protect_intra: bool
    margin: float

    def block(self, first: Picture, targets: Sequence[Picture], qps: Sequence[int]) -> Block:
        """The block of P frames that follows the reconstruction ``first``."""
        chain = encode_chain(targets, qps, reference=first, max_slice_bytes=_SLICE_BYTES, cavlc=True)
        split = functools.partial(_split, width=first.width, protect_intra=self.protect_intra)
        pictures = [first, *(coded.reconstruction for coded in chain)]
        slices = [coded.slices for coded in chain]
        return Block(pictures, slices, [list(map(split, own)) for own in slices])

    def dsc(
        self, target: Picture, sources: Mapping[int, Block], k: int, qp: float
    ) -> tuple[dict[int, bytes], "Draft"]:
        """A DSC frame that follows the block of any of some views less k residuals, and their side slices."""
        from schemes.imvs.dsc import Draft

        slices, intact, drifted, margin = {}, [], [], 0.0
        for view, block in sources.items():
            side = encode_picture(target, block.pictures[-1:], qp=min(MAX_QP, int(qp) + _SIDE_QP_OFFSET))
            (slices[view],) = side.slices
            intact.append(side.reconstruction)
            drifts = block.drifts(k, max(2, _DRIFTS // len(sources)))
            drifted += [decode_picture(side.slices, target.size, [drift]).picture for drift in drifts]
            if k > 1 or (k and len(drifts) < len(block.parts)):  # some losses are not among them
                margin = self.margin
        return slices, Draft(target, intact, drifted, qp, margin)


def intra(target: Picture, qp: int) -> tuple[tuple[bytes, ...], Picture]:
    """The slices and the reconstruction of an I frame."""
    coded = encode_picture(target, qp=qp, max_slice_bytes=_SLICE_BYTES)
    return coded.slices, coded.reconstruction


@dataclass(frozen=True)
class Unit:
    """A coding unit that begins at frame ``start``. ``qp`` is that of its last P frames."""

    start: int
    qp: float
    mean_qp: float
    blocks: list[Block]
    openers: dict[Key, bytes]

    @functools.cached_property
    def pieces(self) -> dict[Key, bytes]:
        """Those of the I and DSC frames that open its blocks, and of the P frames."""
        pieces, first = dict(self.openers), self.start
        for block in self.blocks:
            for frame, parts in enumerate(block.parts, first + 1):
                for number, (motion, residual) in enumerate(parts):
                    pieces[Key(frame, Kind.MOTION, number)] = motion
                    pieces[Key(frame, Kind.RESIDUAL, number)] = residual
            first += len(block.pictures)
        return pieces

    @functools.cached_property
    def size(self) -> int:
        return sum(len(record(*piece)) for piece in self.pieces.items())

    @property
    def tail_size(self) -> int:
        """The bytes of the last block's P frames."""
        return sum(len(data) for slices in self.blocks[-1].slices for data in slices)

    def with_tail(self, tools: Tools, targets: Sequence[Picture], qp: float) -> "Unit":
        """The unit with those frames coded anew."""
        count = len(self.blocks[-1].slices)
        qps = [picture_qp(qp, n, count) for n in range(count)]
        tail = tools.block(self.blocks[-1].pictures[0], targets[-count:], qps)
        mean = self.mean_qp + (qp - self.qp) * count / len(targets)
        return Unit(self.start, qp, mean, [*self.blocks[:-1], tail], self.openers)


class UnitCoder:
    """Codes a unit that opens with an I frame, or with a unified frame of some k after some views' blocks.

    A search moves the QP of the last frames first, so its attempts share their DSC frames, which are dear.
    """

    def __init__(
        self,
        tools: Tools,
        targets: Sequence[Picture],
        start: int,
        view: int,
        structure: Structure,
        opening: tuple[Mapping[int, Block], int] | None,
    ) -> None:
        self._tools, self.targets, self._start, self._view = tools, targets, start, view
        self._structure, self._opening = structure, opening
        self._opened: dict[tuple[int, ...], tuple[dict[Key, bytes], Picture]] = {}  # by the QPs so far

    def __call__(self, qp: float) -> Unit:
        frames, length = self._structure.frames, self._structure.block
        blocks: list[Block] = []
        openers: dict[Key, bytes] = {}
        qps = tuple(picture_qp(qp, frame, frames) for frame in range(frames))
        for n in range(0, frames, length):
            if qps[: n + 1] not in self._opened:
                self._opened[qps[: n + 1]] = self._open(n, qps[n], blocks)
            pieces, first = self._opened[qps[: n + 1]]
            openers |= pieces
            blocks.append(self._tools.block(first, self.targets[n + 1 : n + length], qps[n + 1 : n + length]))
        return Unit(self._start, qp, qp, blocks, openers)

    def _open(self, n: int, qp: int, before: Sequence[Block]) -> tuple[dict[Key, bytes], Picture]:
        frame = self._start + n
        if predictors := ({self._view: before[-1]}, self._structure.k) if n else self._opening:
            sides, draft = self._tools.dsc(self.targets[n], *predictors, qp)
            pieces = {Key(frame, Kind.SIDE, source): data for source, data in sides.items()}
            return {Key(frame, Kind.SYNDROMES): draft.seal()} | pieces, draft.reconstruction
        slices, first = intra(self.targets[n], qp)
        return {Key(frame, Kind.INTRA, number): data for number, data in enumerate(slices)}, first
