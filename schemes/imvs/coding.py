"""Sections IV-A and IV-B: the four kinds of frame, and a coding unit made of them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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
from schemes.imvs.search import Load

if TYPE_CHECKING:
    from schemes.imvs.dsc import Draft

MAX_QP = 51
_SLICE_BYTES = 1400
_DRIFTS = 9  # drifted predictors that a DSC frame is made for
# A side slice serves one predictor and a syndrome all of them, so the slices carry little but motion.
_SIDE_QP_OFFSET = 10


@dataclass(frozen=True)
class Block:
    """A coding block: its pictures, and the motion and residual of each slice of each of its P frames."""

    pictures: list[Picture]
    parts: list[list[tuple[bytes, bytes]]]

    def without(self, lost: Sequence[int]) -> Picture:
        """The last picture as a receiver has it who lacks the residuals of some P frames, counted from 0."""
        first = min(lost, default=len(self.parts))
        picture = self.pictures[first]
        for index, parts in enumerate(self.parts[first:], first):
            slices = [merge_slice(motion, None if index in lost else residual) for motion, residual in parts]
            picture = decode_picture(slices, picture.size, [picture]).picture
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
        split = functools.partial(split_slice, width=first.width, protect_intra=self.protect_intra)
        pictures = [first, *(coded.reconstruction for coded in chain)]
        return Block(pictures, [list(map(split, coded.slices)) for coded in chain])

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


@dataclass
class Unit:
    """A coding unit. Its DSC frames are drafts, by frame, until it is sealed."""

    structure: Structure
    qp: float
    blocks: list[Block] = field(default_factory=list)
    pieces: dict[Key, bytes] = field(default_factory=dict)
    drafts: dict[int, "Draft"] = field(default_factory=dict)

    @property
    def load(self) -> Load:
        sizes = [sum(draft.size for draft in self.drafts.values())] + [0] * (self.structure.block - 1)
        for key, data in self.pieces.items():
            sizes[key.frame % self.structure.block if key.kind is Kind.RESIDUAL else 0] += len(
                record(key, data)
            )
        return Load(sizes[0], tuple(sizes[1:]))

    def seal(self) -> None:
        while self.drafts:
            frame, draft = self.drafts.popitem()
            self.pieces[Key(frame, Kind.SYNDROMES)] = draft.seal()


def code_unit(
    tools: Tools,
    targets: Sequence[Picture],
    view: int,
    structure: Structure,
    opening: tuple[Mapping[int, Block], int] | None,
    qp: float,
) -> Unit:
    """Code a unit that opens with an I frame, or with a unified frame of some k after some views' blocks."""
    unit = Unit(structure, qp)
    qps = [picture_qp(qp, frame, structure.frames) for frame in range(structure.frames)]
    for start in range(0, structure.frames, structure.block):
        if predictors := ({view: unit.blocks[-1]}, structure.k) if start else opening:
            sides, unit.drafts[start] = tools.dsc(targets[start], *predictors, qp)
            unit.pieces |= {Key(start, Kind.SIDE, source): data for source, data in sides.items()}
            first = unit.drafts[start].reconstruction
        else:
            slices, first = intra(targets[start], qps[start])
            unit.pieces |= {Key(start, Kind.INTRA, number): data for number, data in enumerate(slices)}
        rest = slice(start + 1, start + structure.block)
        unit.blocks.append(tools.block(first, targets[rest], qps[rest]))
        for frame, parts in enumerate(unit.blocks[-1].parts, start + 1):
            for number, (motion, residual) in enumerate(parts):
                unit.pieces[Key(frame, Kind.MOTION, number)] = motion
                unit.pieces[Key(frame, Kind.RESIDUAL, number)] = residual
    return unit
