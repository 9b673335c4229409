"""The search for slice size, packet size, blocks and interleaving. Bytes are per GOP.

Designs are compared by the expected logarithm of the clip's distortion, which is to say by mean PSNR.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness import GilbertElliott
from schemes.raptor.exact.damage import Profile
from schemes.raptor.exact.residual import residuals
from schemes.raptor.layers import LAYERS, WEIGHTS

_FRAMING = 3  # bytes of a symbol that are not slices
_ROUNDS = 4


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What all designs are judged under.

    Attributes:
        overhead: Bytes of a packet beyond its symbol.
        gamma: The encoder's distortion falls as rate^-γ.
        cautious: Whether to minimise the expected distortion itself, which weighs rare failures more.
    """

    channel: GilbertElliott
    budget: float
    overhead: int
    gamma: float
    gops: int
    cautious: bool = False


@dataclass(frozen=True)
class Protection:
    """How one block of each GOP is protected.

    Attributes:
        channel: As this block meets it, after interleaving.
        severity: The distortion of losing the whole block, over that of the GOP without loss.
    """

    layers: tuple[int, ...]
    channel: GilbertElliott
    severity: float

    def repairs(self, setting: Setting, sources: int, packet_bytes: float) -> tuple[int, float]:
        """The best count of repair packets, and by how much the failures that remain raise ln D.

        Each packet is taken from the video, which raises ln D by γ times its share of the budget.
        """
        chance, share = residuals(self.channel, sources, int(setting.budget / packet_bytes))
        struck = 1.0 if setting.cautious else np.maximum(1e-12, 1 - (1 - chance) ** setting.gops)
        harm = struck * np.log1p(self.severity * share / struck)
        price = setting.gamma * packet_bytes / setting.budget
        count = int(np.argmin(harm + price * np.arange(len(harm))))
        return count, float(harm[count])


@dataclass(frozen=True)
class Design:
    """One way to send, and its distortion a GOP. ``scale`` is its source rate over that of ``profile``."""

    profile: Profile
    symbol_bytes: int
    interleaved: bool
    blocks: Sequence[Protection]
    scale: float
    distortion: float


def layers_by_block(grouping: str) -> list[tuple[int, ...]]:
    """``"il+r"`` is [(0, 1), (2,)]."""
    return [tuple(map(LAYERS.index, block)) for block in grouping.split("+")]


def evaluate(
    setting: Setting, profile: Profile, symbol_bytes: int, grouping: str, interleaved: bool
) -> Design:
    """Split the budget between video and each block's parity.

    Each block takes the parity that pays, the video is scaled to fit beside it, and a few rounds settle the
    two.
    """
    groups = [layers for layers in layers_by_block(grouping) if profile.rates[list(layers)].any()]
    rates = np.array([profile.rates[list(layers)].sum() for layers in groups])
    channels = [setting.channel.seen_every(rates.sum() / rate if interleaved else 1) for rate in rates]
    damages = [
        float(profile.damage_by_symbols(channel, symbol_bytes)[list(layers)].sum())
        for layers, channel in zip(groups, channels, strict=True)
    ]
    scale = setting.budget / rates.sum() * symbol_bytes / (symbol_bytes + setting.overhead)
    designs = []
    for _ in range(_ROUNDS):
        encoder = max(1.0, WEIGHTS @ profile.distortions) * scale**-setting.gamma
        blocks, cost, loss = [], 0.0, 0.0
        for layers, channel, damage, rate in zip(groups, channels, damages, scale * rates, strict=True):
            sources = math.ceil(rate / (symbol_bytes - _FRAMING))
            packet = rate / sources + _FRAMING + setting.overhead
            blocks.append(Protection(layers, channel, damage / encoder))
            repairs, harm = blocks[-1].repairs(setting, sources, packet)
            cost += (sources + repairs) * packet
            loss += harm
        excess = cost / setting.budget
        scale /= excess
        expected = encoder * excess**setting.gamma * math.exp(loss)
        designs.append(Design(profile, symbol_bytes, interleaved, blocks, scale, expected))
    return designs[-1]
