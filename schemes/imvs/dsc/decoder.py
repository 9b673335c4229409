"""From side information and syndromes to the picture."""

import zlib

import numpy as np

from harness import Picture, memoised
from schemes.imvs.dsc import ldpc, noise, transform
from schemes.imvs.dsc.kernels import Values, next_bit
from schemes.imvs.dsc.syntax import Syndromes, sent_within

_deblocked = memoised(transform.deblock)  # every predictor leads to the same picture


@memoised
def decode(data: bytes, side_information: Picture) -> tuple[Picture, bool]:
    """The picture, and whether its checksum shows it to be the encoder's.

    Where a stage fails, it and those after it are concealed with the side information.
    """
    frame = Syndromes.unpack(data)
    side = transform.forward(side_information, frame.step)
    sent = sent_within(frame.extents, side.shape)
    levels = side.copy()
    for stage, planes in zip(noise.STAGES, frame.planes, strict=True):
        values = _decode_stage(planes, *noise.model(levels, side, frame.spreads, stage, sent))
        if values is None:
            break
        levels[..., stage] = 0
        levels[..., stage][noise.within(sent, stage)] = values
    picture = _deblocked(transform.inverse(levels, frame.step), frame.step)
    return picture, zlib.crc32(picture.data.data) == frame.checksum


def _decode_stage(planes: tuple[bytes, ...], side: Values, sigma: Values, tau: Values) -> Values | None:
    rest = np.zeros_like(side)
    for number, plane in enumerate(planes):
        odds, _ = next_bit(rest, 2.0**number, side, sigma, tau)
        bits = ldpc.decode(odds, np.unpackbits(np.frombuffer(plane, np.uint8))[: side.size])
        if bits is None:
            return None
        rest += bits * 2.0**number
    return next_bit(rest, 2.0 ** len(planes), side, sigma, tau)[1]
