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
        self._predictors = list(dict.fromkeys([*drifted, *intact]))
        self._worst, self._margin, step = list(drifted or intact), margin, transform.step_of(qp)
        sides = {side: transform.forward(side, step) for side in self._predictors}
        levels = _quantise(transform.forward(target, step), [sides[side] for side in intact])
        self._levels = levels.astype(np.int16)
        self.reconstruction = transform.deblock(transform.inverse(levels, step), step)
        extents = extents_of(levels)
        spreads = noise.measure_spreads(levels, list(sides.values()), sent_within(extents, levels.shape))
        self._head = Syndromes(step, zlib.crc32(self.reconstruction.data.data), spreads, extents, ())

    @functools.cached_property
    def size(self) -> int:
        """About as many bytes as `seal` gives."""
        stages = [[bytes(self._length(*plane)) for plane in stage] for stage in self._stages(self._worst)]
        return len(self._packed(stages))

    def seal(self) -> bytes:
        """The frame. Every syndrome has been decoded from every predictor."""
        return self._packed(
            [[self._syndrome(*plane) for plane in stage] for stage in self._stages(self._predictors)]
        )

    def _packed(self, stages: list[list[bytes]]) -> bytes:
        return dataclasses.replace(self._head, planes=tuple(map(tuple, stages))).pack()

    def _stages(self, predictors: Sequence[Picture]) -> Iterator[Iterator[_Plane]]:
        levels = self._levels.astype(np.float64)
        sides = [transform.forward(side, self._head.step) for side in predictors]
        sent = sent_within(self._head.extents, levels.shape)
        for stage in noise.STAGES:
            mask, models = sent[..., stage], []
            for side in sides:
                sigma, tau = noise.scales(levels, side, self._head.spreads, stage)
                models.append((side[..., stage][mask], sigma[mask], tau[mask]))
            yield _planes(self._levels[..., stage][mask], models)

    def _length(self, bits: ldpc.Bits, beliefs: list[Values]) -> int:
        """The bytes that nearly always suffice, from the *largest* information that a predictor lacks."""
        lacking = max(information(bits, odds) for odds in beliefs)
        checks = (1.13 * lacking + 1.5 * math.sqrt(lacking) + 16) * (1 + self._margin)
        return math.ceil(min(checks, bits.size) / 8)

    def _syndrome(self, bits: ldpc.Bits, beliefs: list[Values]) -> bytes:
        length = self._length(bits, beliefs)
        while True:  # ends at the latest when the syndrome is the bits themselves
            syndrome = ldpc.syndrome_of(bits, 8 * length)
            decoded = (ldpc.decode(odds, syndrome) for odds in beliefs)
            if all(found is not None and np.array_equal(found, bits) for found in decoded):
                return np.packbits(syndrome).tobytes()
            length += 1 + length // 32


def _planes(levels: NDArray[np.int16], models: list[tuple[Values, Values, Values]]) -> Iterator[_Plane]:
    """The bit-planes of a stage, up to one more than any predictor needs to tell the levels."""
    settled = not levels.size
    for number in itertools.count():
        rest = (levels.astype(np.int32) & 2**number - 1).astype(np.float64)
        guesses = [next_bit(rest, 2.0**number, *model) for model in models]
        was_settled, settled = settled, all(np.array_equal(likeliest, levels) for _, likeliest in guesses)
        if was_settled and settled:
            return
        yield (levels >> number & 1).astype(np.uint8), [odds for odds, _ in guesses]


def _quantise(target: Blocks, sides: list[Blocks]) -> Blocks:
    """Levels near the target that cost few bits, which mostly means those that the predictors agree on."""
    between = (target + np.mean(sides, axis=0)) / 2
    first = np.rint(between) * ((np.abs(between) >= 0.6) | (DIAGONAL == 0))
    spreads = noise.measure_spreads(first, sides, sent_within(extents_of(first), first.shape))
    levels = np.empty_like(target)
    for stage in noise.STAGES:
        models = [(side[..., stage], *noise.scales(first, side, spreads, stage)) for side in sides]
        s, sigma, tau = (np.reshape(rows, (len(sides), -1)) for rows in zip(*models, strict=True))
        chosen = choose(target[..., stage].ravel(), first[..., stage].ravel(), _PRICE_OF_A_BIT, s, sigma, tau)
        levels[..., stage] = chosen.reshape(*first.shape[:2], -1)
    return levels
