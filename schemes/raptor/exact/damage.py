"""What a slice size costs without loss, and what losing slices costs, both by real coding and decoding."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness import GilbertElliott, cached
from schemes.raptor.layers import LAYERS, WEIGHTS, Floats, Source, encode_gops, payloads_of, squared_errors
from schemes.raptor.receiver import decode_gop

_PARTS = 4


@dataclass(frozen=True)
class Profile:
    """One encode. Arrays have a value for each layer, and are means over GOPs.

    Attributes:
        rates: Bytes of payload.
        distortions: Sums of squared errors without loss.
        slice_lengths: The mean length of the slice that a random byte belongs to.
        damage: The weighted squared error of the GOP, for each unit share of the layer's slices lost.
    """

    slice_bytes: int
    rates: Floats
    distortions: Floats
    slice_lengths: Floats
    damage: Floats

    @classmethod
    def measure(cls, source: Source, gops: Sequence[range], qps: Floats, slice_bytes: int) -> "Profile":
        return cls(slice_bytes, *np.array(_measure(source, gops, qps.astype(int).tolist(), slice_bytes)))

    def damage_by_symbols(self, channel: GilbertElliott, symbol_bytes: int) -> Floats:
        """``damage`` for each unit share of symbols lost: a slice is lost with any symbol that it touches."""
        p = channel.loss_rate
        if not 0 < p < 1:
            return self.damage
        onset = min(1.0, p / (1 - p) / channel.mean_burst)  # of a loss after an arrival
        hit = 1 - (1 - p) * (1 - onset) ** (self.slice_lengths / symbol_bytes)
        return np.asarray(self.damage * hit / p)


@cached
def _measure(source: Source, gops: Sequence[range], qps: list[float], slice_bytes: int) -> Floats:
    """Each layer is decoded without every fourth slice, four times, so that each slice is lost once."""
    rows = []
    for gop, video in zip(gops, encode_gops(source, gops, qps, slice_bytes), strict=True):
        intact = squared_errors(source, gop, video.reconstruction)
        rates, lengths, damage = np.zeros((3, len(LAYERS)))
        for x in range(len(LAYERS)):
            own, others = payloads_of(video, [x]), payloads_of(video, {0, 1, 2} - {x})
            rates[x] = sum(map(len, own))
            lengths[x] = sum(len(payload) ** 2 for payload in own) / max(1, rates[x])
            for part in range(min(_PARTS, len(own))):
                kept = [payload for n, payload in enumerate(own) if n % _PARTS != part]
                shown = decode_gop(gop, source["left"][0].size, kept + others, known=video).pictures
                damage[x] += max(0.0, WEIGHTS @ (squared_errors(source, gop, shown) - intact))
        rows.append([rates, intact, lengths, damage])
    return np.asarray(np.mean(rows, axis=0))
