"""The receiver of all four schemes: Raptor decoding, then each layer's concealment (section 2)."""

import functools
from collections.abc import Iterable, Mapping

from harness import (
    CodedVideo,
    DecodedPicture,
    Picture,
    Received,
    Recovered,
    Step,
    conceal_spatially,
    decode_video,
    memoised,
)
from harness.transport.framing import payloads_in
from schemes.raptor.blocks import Symbols, restored_blocks
from schemes.raptor.layers import VIEWS, joined, split_into_gops, structure_of, unused_step

Before = tuple[Picture, ...]
"""The left and right picture shown just before a GOP; empty at the start of the clip."""


def receive(received: Received, longest_gop: int) -> Recovered:
    clip = received.clip
    gops = split_into_gops(clip.frames, longest_gop)
    before: Before = ()
    parts, lost = [], 0.0
    for gop, blocks in zip(gops, restored_blocks(received.header, received.packets), strict=True):
        part = _decode_blocks(gop, clip.size, blocks, before)
        before = tuple(part.pictures[view][-1] for view in VIEWS)
        parts.append(part.pictures)
        lost += (part.residual_loss or 0.0) * len(gop)
    return Recovered(joined(parts), lost / clip.frames)


@memoised
def _decode_blocks(
    gop: range, size: tuple[int, int], blocks: tuple[Symbols, ...], before: Before
) -> Recovered:
    payloads = [payload for symbols in blocks for payload in payloads_in(symbols, unused_step(gop))]
    return decode_gop(gop, size, payloads, before)


def decode_gop(
    gop: range,
    size: tuple[int, int],
    payloads: Iterable[bytes],
    before: Before = (),
    known: CodedVideo | None = None,
) -> Recovered:
    return decode_video(structure_of(gop), size, payloads, functools.partial(_conceal, before), known=known)


def _conceal(
    before: Before, step: Step, decoded: DecodedPicture, pictures: Mapping[tuple[str, int], Picture]
) -> Picture:
    previous = pictures.get((step.component, step.frame - 1))
    if previous is None and before:
        previous = before[VIEWS.index(step.component)]
    if step.component == "right":
        left = pictures["left", step.frame]
        return decoded.patched(left) if previous is None else conceal_from_better(decoded, previous, left)
    if previous is None or (step.kind == "I" and decoded.lost_share < 1):
        return conceal_spatially(decoded)
    return decoded.patched(previous)


def conceal_from_better(decoded: DecodedPicture, first: Picture, second: Picture) -> Picture:
    """Copy each missing macroblock from the candidate that better matches the received pixels around it.

    A tie, as when no neighbour arrived, goes to ``first``.
    """
    from schemes.raptor.boundaries import second_is_better

    mask = second_is_better(decoded.missing, decoded.picture.y, first.y, second.y)
    return DecodedPicture(decoded.patched(first), mask).patched(second)
