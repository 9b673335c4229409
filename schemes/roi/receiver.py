"""The central and side decoders in one: what a description lacks comes from the least damaged of the others.

Damage is kept for each macroblock of each description. It grows with each loss, follows the prediction, and
ends with an I picture.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness import DecodedPicture, Picture, conceal_spatially, decode_picture
from schemes.roi import hevc
from schemes.roi.sampling import PHASES, nearest_first
from schemes.roi.streams import Pieces

Damage = NDArray[np.float64]
"""(descriptions, height / 16, width / 16): 0 where a macroblock is taken to be intact."""

Borrow = Callable[[Picture, int, int], Picture]
"""From a picture, its description and another description: what stands in for the other's picture."""

# What a macroblock's damage grows by. Only the order matters much.
BORROWED = 1  # taken from another description
FROZEN = 4  # taken from the previous picture
UNSEEN = 1000  # there was no previous picture


class Frame(NamedTuple):
    """For each description the picture that supplies its phase, and the share of area that none delivered."""

    pictures: tuple[Picture, ...]
    damage: Damage
    lost_share: float


def _least_damaged(pictures: Sequence[Picture], damage: Damage, p: int, borrow: Borrow) -> Picture:
    """Each macroblock from the description with the least damage there; of equals, the nearest to phase p."""
    order = nearest_first(p)
    choice = damage.take(order, axis=0).argmin(axis=0)
    first, *others = np.flatnonzero(np.bincount(choice.ravel()))
    picture = borrow(pictures[order[first]], order[first], p)
    for rank in others:
        if (other := borrow(pictures[order[rank]], order[rank], p)) != picture:
            picture = DecodedPicture(picture, choice == rank).patched(other)
    return picture


def _spread(damage: Damage) -> Damage:
    """The damage of a P picture, whose macroblocks may be predicted from their neighbours too."""
    if not damage.any():
        return damage
    from schemes.roi.weaving import dilated

    return dilated(damage)


def receive_h264(
    descriptions: Sequence[Pieces], size: tuple[int, int], gop: int, borrow: Borrow
) -> Iterator[Frame]:
    """Decode the IPPP descriptions side by side, repairing each from the others in the prediction loop.

    A repaired description goes on supplying its phase: its mismatch costs less than losing the phase would.
    """
    intact = np.zeros((len(descriptions), size[1] // 16, size[0] // 16))
    frame = Frame((), intact + UNSEEN, 1.0)
    for number, slices in enumerate(zip(*descriptions, strict=True)):
        predicted = number % gop > 0
        inputs = [(tuple(slices[d]), (frame.pictures[d],) if predicted else ()) for d in PHASES]
        distinct = {key: decode_picture(key[0], size, key[1]) for key in dict.fromkeys(inputs)}
        decoded = [distinct[key] for key in inputs]
        frame = _repaired(decoded, _spread(frame.damage) if predicted else intact, frame, borrow)
        yield frame


def _repaired(decoded: Sequence[DecodedPicture], inherited: Damage, previous: Frame, borrow: Borrow) -> Frame:
    """Fill each gap from a description that has it or, where none has, from the previous picture."""
    pictures = tuple(one.picture for one in decoded)
    if not any(one.lost_share for one in decoded):
        return Frame(pictures, inherited, 0.0)
    missing = np.array([one.missing for one in decoded])
    offered = np.where(missing, np.inf, inherited)
    nowhere = np.asarray(missing.all(axis=0))
    repaired = []
    for d, one in enumerate(decoded):
        picture = one.patched(_least_damaged(pictures, offered, d, borrow)) if one.lost_share else one.picture
        if nowhere.any():
            holed = DecodedPicture(picture, nowhere)
            picture = holed.patched(previous.pictures[d]) if previous.pictures else conceal_spatially(holed)
        repaired.append(picture)
    filled = np.where(nowhere, previous.damage + FROZEN, offered.min(axis=0) + BORROWED)
    return Frame(tuple(repaired), np.where(missing, filled, inherited), float(nowhere.mean()))


def receive_hevc(
    descriptions: Sequence[Pieces], size: tuple[int, int], gop: int, borrow: Borrow, header: bytes
) -> Iterator[Frame]:
    """Decode each IPPP description on its own, and let a less damaged one supply the phase of a damaged one.

    A picture is lost whole, so its damage is one number.
    """
    chains = [tuple(map(hevc.reassembled, pieces)) for pieces in descriptions]
    videos = {nals: hevc.decode(header, size, nals) for nals in dict.fromkeys(chains)}
    shown = zip(*(videos[nals] for nals in chains), strict=True)
    damage: Damage = np.full((len(chains), 1, 1), float(UNSEEN))
    for number, pictures in enumerate(shown):
        lost = np.reshape([nals[number] is None for nals in chains], damage.shape)
        damage = np.where(lost, damage + FROZEN, damage if number % gop else 0)
        sources = tuple(_least_damaged(pictures, damage, p, borrow) for p in PHASES)
        yield Frame(sources, damage, float(lost.all()))
