"""The search for slice size, packet size, blocks and interleaving. Bytes are per GOP.

Designs are compared by the expected logarithm of the clip's distortion, which is to say by mean PSNR.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness import GilbertElliott
from schemes.raptor.exact.damage import Profile
from schemes.raptor.exact.residual import residuals
from schemes.raptor.layers import LAYERS, WEIGHTS, Floats, spans_of

_FRAMING = 3  # bytes of a symbol that are not slices
_ROUNDS = 4


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What all designs are judged under.

    Attributes:
        overhead: Bytes of a packet beyond its symbol.
        gamma: The encoder's distortion falls as rate^-γ.
        cautious: Whether to minimise the expected distortion itself, which weighs rare failures more.
        frames, spans: The frames of a GOP, and into how many spans it is cut for FEC.
        spread: Where bursts last a time, the chain that so many packets of one block meet.
    """

    channel: GilbertElliott
    budget: float
    overhead: int
    gamma: float
    gops: int
    cautious: bool = False
    frames: int = 1
    spans: int = 1
    spread: Callable[[int], GilbertElliott] | None = None

    def shares(self) -> Iterator[tuple[Floats, Floats]]:
        """For each span, its share of each layer's bytes, and of the damage, which lasts to the GOP's end."""
        frames = np.arange(self.frames)
        present = np.array([frames == 0, frames > 0, frames >= 0], float)
        both = np.array([present, present * (self.frames - frames)])
        for span in spans_of(range(self.frames), self.spans):
            size, damage = both[..., span.start : span.stop].sum(axis=2) / np.maximum(1, both.sum(axis=2))
            yield size, damage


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
    span: int = 0

    def repairs(self, setting: Setting, sources: int, packet_bytes: float) -> tuple[int, float]:
        """The best count of repair packets, and by how much the failures that remain raise ln D.

        Each packet is taken from the video, which raises ln D by γ times its share of the budget.
        """
        if setting.spread is None:
            return self._repairs(setting, self.channel, sources, packet_bytes)
        count = sources // 2
        for _ in range(_ROUNDS):  # more packets in the same time lie closer together
            count, harm = self._repairs(setting, setting.spread(sources + count), sources, packet_bytes)
        return count, harm

    def _repairs(
        self, setting: Setting, channel: GilbertElliott, sources: int, packet_bytes: float
    ) -> tuple[int, float]:
        chance, share = residuals(channel, sources, int(setting.budget / packet_bytes))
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
    parts = list(_parts(setting, profile, symbol_bytes, grouping, interleaved))
    rates = np.array([rate for rate, _ in parts])
    scale = setting.budget / rates.sum() * symbol_bytes / (symbol_bytes + setting.overhead)
    designs = []
    for _ in range(_ROUNDS):
        encoder = max(1.0, WEIGHTS @ profile.distortions) * scale**-setting.gamma
        blocks, cost, loss = [], 0.0, 0.0
        for (_, part), rate in zip(parts, scale * rates, strict=True):
            sources = math.ceil(rate / (symbol_bytes - _FRAMING))
            packet = rate / sources + _FRAMING + setting.overhead
            blocks.append(replace(part, severity=part.severity / encoder))
            repairs, harm = blocks[-1].repairs(setting, sources, packet)
            cost += (sources + repairs) * packet
            loss += harm
        excess = cost / setting.budget
        scale /= excess
        expected = encoder * excess**setting.gamma * math.exp(loss)
        designs.append(Design(profile, symbol_bytes, interleaved, blocks, scale, expected))
    return designs[-1]


def _parts(
    setting: Setting, profile: Profile, symbol_bytes: int, grouping: str, interleaved: bool
) -> Iterator[tuple[float, Protection]]:
    """Each block of a GOP with its bytes. Its severity is not yet over the distortion without loss."""
    for span, (size_shares, damage_shares) in enumerate(setting.shares()):
        sizes = profile.rates * size_shares
        groups = [layers for layers in layers_by_block(grouping) if sizes[list(layers)].any()]
        rates = np.array([sizes[list(layers)].sum() for layers in groups])
        for layers, rate in zip(groups, rates, strict=True):
            channel = setting.channel.seen_every(rates.sum() / rate if interleaved else 1)
            if setting.spread:
                channel = setting.spread(math.ceil(rate / symbol_bytes))
            damage = (profile.damage_by_symbols(channel, symbol_bytes) * damage_shares)[list(layers)].sum()
            yield rate, Protection(layers, channel, float(damage), span)
