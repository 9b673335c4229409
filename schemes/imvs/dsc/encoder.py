"""Quantising a picture for a set of predictors, and finding syndromes from which each of them decodes it."""

import dataclasses
import functools
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from harness import Picture
from schemes.imvs.dsc import ldpc, noise, transform
from schemes.imvs.dsc.kernels import Values, choose, information, next_bit
from schemes.imvs.dsc.syntax import Syndromes, extents_of, sent_within
from schemes.imvs.dsc.transform import DIAGONAL, Blocks

_PRICE_OF_A_BIT = 0.16  # in squared steps: H.264's usual Lagrangian, 0.134, times what the codes waste
_Plane = tuple[ldpc.Bits, list[Values]]  # the bits, and each predictor's odds of them


class Draft:
    """A DSC frame whose pixels are settled. Its size is estimated; `seal` does the costly rest.

    Args:
        intact: The side information from each source without loss. The quantiser plans for these alone:
            levels that leant towards one kind of drift would be dearer for all the others.
        drifted: Further side information that must decode.
        margin: Lengthens the syndromes by this share, for side information that nobody foresaw.
    """

    def __init__(
        self, target: Picture, intact: Sequence[Picture], drifted: Sequence[Picture], qp: float, margin: float
    ) -> None:
        self._margin, step = margin, transform.step_of(qp)
        sides = {side: transform.forward(side, step) for side in dict.fromkeys([*intact, *drifted])}
        self._sides = list(sides.values())
        self._levels = levels = _quantise(transform.forward(target, step), [sides[side] for side in intact])
        extents = extents_of(levels)
        spreads = noise.measure_spreads(levels, self._sides, sent_within(extents, levels.shape))
        self._head = Syndromes(step, 0, spreads, extents, ())

    @functools.cached_property
    def reconstruction(self) -> Picture:
        return transform.deblock(transform.inverse(self._levels, self._head.step), self._head.step)

    @functools.cached_property
    def size(self) -> int:
        """About as many bytes as `seal` gives."""
        lengths = [
            [self._length(bits, _lacking(bits, odds)[0]) for bits, odds in stage] for stage in self._stages()
        ]
        return len(self._packed([list(map(bytes, stage)) for stage in lengths]))

    def seal(self) -> bytes:
        """The frame. Every syndrome has been decoded from every predictor that needs it."""
        self._head = dataclasses.replace(self._head, checksum=zlib.crc32(self.reconstruction.data.data))
        return self._packed([[self._syndrome(*plane) for plane in stage] for stage in self._stages()])

    def _packed(self, stages: list[list[bytes]]) -> bytes:
        return dataclasses.replace(self._head, planes=tuple(map(tuple, stages))).pack()

    def _stages(self) -> Iterator[Iterator[_Plane]]:
        levels, sent = self._levels, sent_within(self._head.extents, self._levels.shape)
        for stage in noise.STAGES:
            models = [noise.model(levels, side, self._head.spreads, stage, sent) for side in self._sides]
            yield _planes(levels[..., stage][noise.within(sent, stage)].astype(np.int32), models)

    def _length(self, bits: ldpc.Bits, lacking: float) -> int:
        """The bytes that nearly always suffice, from the *largest* information that a predictor lacks."""
        checks = (1.13 * lacking + 1.5 * math.sqrt(lacking) + 16) * (1 + self._margin)
        return math.ceil(min(checks, bits.size) / 8)

    def _syndrome(self, bits: ldpc.Bits, beliefs: list[Values]) -> bytes:
        most, tried = _lacking(bits, beliefs)
        length = self._length(bits, most)
        while True:  # ends at the latest when the syndrome is the bits themselves
            syndrome = ldpc.syndrome_of(bits, 8 * length)
            for n in tried:
                if (found := ldpc.decode(beliefs[n], syndrome)) is None or not np.array_equal(found, bits):
                    break
            else:
                return np.packbits(syndrome).tobytes()
            tried.sort(key=n.__ne__)  # it is the likeliest to fail again
            length += 1 + length // 32


def _lacking(bits: ldpc.Bits, beliefs: list[Values]) -> tuple[float, list[int]]:
    """The most bits that a predictor lacks; and, the worst first, those who would guess any of them wrong."""
    lacking, right = zip(*(information(bits, odds) for odds in beliefs), strict=True)
    return max(lacking), sorted((n for n in range(len(beliefs)) if not right[n]), key=lambda n: -lacking[n])


def _planes(levels: NDArray[np.int32], models: list[Values]) -> Iterator[_Plane]:
    """The bit-planes of a stage, up to one more than any predictor needs to tell the levels."""
    settled = not levels.size
    for number in itertools.count():
        rest = (levels & 2**number - 1).astype(np.float64)
        guesses = [next_bit(rest, 2.0**number, *model) for model in models]
        was_settled, settled = settled, all(np.array_equal(likeliest, levels) for _, likeliest in guesses)
        if was_settled and settled:
            return
        yield (levels >> number & 1).astype(np.uint8), [odds for odds, _ in guesses]


def _quantise(target: Blocks, sides: list[Blocks]) -> Blocks:
    """Levels near the target that cost few bits, which mostly means those that the predictors agree on."""
    between = (target + sum(sides) / len(sides)) / 2
    first = np.rint(between) * ((np.abs(between) >= 0.6) | (DIAGONAL == 0))
    spreads = noise.measure_spreads(first, sides, sent_within(extents_of(first), first.shape))
    open_ = (first != 0) | (np.abs(target) >= 0.5)
    levels, counts = (
        np.zeros_like(target),
        (open_ * np.arange(1, 65, dtype=np.uint8)).max(axis=2).astype(np.int64),
    )
    for stage in noise.STAGES:
        mask = noise.within(counts, stage)
        models = np.stack([noise.model(first, side, spreads, stage, counts) for side in sides], axis=1)
        tries = target[..., stage][mask], first[..., stage][mask]
        levels[..., stage][mask] = choose(*tries, _PRICE_OF_A_BIT, *models)
    return levels
