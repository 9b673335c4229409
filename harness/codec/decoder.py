"""Decoding one picture from whichever of its slices arrived."""

import functools
import importlib
import math
from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from harness.codec.bits import BitstreamError, join_nals
from harness.codec.syntax import HEADER_BYTES, MAX_REFERENCES, SliceHeader, unwrap_slice
from harness.storage.memo import recall, shortcuts_allowed
from harness.video.picture import MACROBLOCK, Picture

Mask = NDArray[np.bool_]

RECONSTRUCTED_BYTES = 64 << 20
_PROOFS = 4
_proofs: defaultdict[Hashable, float] = defaultdict(float)
_reconstructed: OrderedDict[Hashable, "DecodedPicture"] = OrderedDict()


@dataclass(frozen=True, eq=False)
class DecodedPicture:
    """A picture before concealment.

    Attributes:
        picture: Grey wherever a macroblock is missing.
        missing: Read-only, (height / 16, width / 16): True for each macroblock that no slice covered.
    """

    picture: Picture
    missing: Mask

    @functools.cached_property
    def lost_share(self) -> float:
        """The share of macroblocks missing, 0 to 1."""
        return int(np.count_nonzero(self.missing)) / self.missing.size

    def filled_from(self, other: "DecodedPicture") -> "DecodedPicture":
        """The picture with its gaps filled from a second copy. What both lack stays missing."""
        missing = self.missing & other.missing
        missing.flags.writeable = False
        return DecodedPicture(self.patched(other.picture), missing)

    def patched(self, source: Picture) -> Picture:
        """The picture with each missing macroblock taken from the same place in ``source``."""
        if self.lost_share == 0:
            return self.picture
        if self.lost_share == 1:
            return source
        if source.size != self.picture.size:
            raise ValueError(f"a picture of {self.picture.size} cannot be patched from one of {source.size}")
        return mixed(self.picture, self.missing, source, source)


def mixed(picture: Picture, where: Mask, first: Picture, second: Picture) -> Picture:
    """The picture with the mean of two others, all of one size, in the blocks that ``where`` marks."""
    from harness.codec.interpolate import mix_blocks

    mask = np.array(where, np.bool_, order="C")
    if mask.shape not in ((1, 1), (picture.height / MACROBLOCK, picture.width / MACROBLOCK)):
        raise ValueError(f"a mask of the shape {mask.shape} is not for the macroblocks of {picture.size}")
    data = mix_blocks(picture._load(), first._load(), second._load(), mask, picture.width)
    return Picture._adopt(data, picture.width, picture.height)


def decode_picture(
    slices: Iterable[bytes],
    size: tuple[int, int],
    past: Sequence[Picture] = (),
    future: Picture | None = None,
) -> DecodedPicture:
    """Decode any subset of a picture's slices, in any order, against as many references as it was coded with.

    The references need not be the encoder's: a concealed or substituted one makes the error propagate, as it
    does in a real decoder. ``size`` is (width, height).
    """
    slices, past = tuple(slices), tuple(past)
    key = _key(slices, size, past, future)
    return recall(key, _decode, (key, slices, size, past, future))


def reconstruct(
    slices: Sequence[bytes],
    size: tuple[int, int],
    past: Sequence[Picture],
    future: Picture | None,
    own: Picture | None,
) -> Picture:
    """The encoder's `decode_picture`. The latest results are kept, for its next attempt and the receiver.

    ``own`` is x264's reconstruction. It saves the decoding once those of its kind have proved the same.
    """
    arguments = tuple(slices), size, tuple(past), future
    key, kind = _key(*arguments), (size, len(past), future is None)
    if own and _proofs[kind] >= _PROOFS and shortcuts_allowed():
        decoded = DecodedPicture(own, _missing(size, ((0, size[0] * size[1] // MACROBLOCK**2),)))
    else:
        decoded = decode_picture(*arguments)
        if own:
            _proofs[kind] += 1 if own == decoded.picture else -math.inf
    _reconstructed.pop(key, None)
    _reconstructed[key] = decoded
    while len(_reconstructed) * size[0] * size[1] * 3 // 2 > RECONSTRUCTED_BYTES:
        _reconstructed.popitem(last=False)
    return decoded.picture


def forget_reconstructions() -> None:
    _reconstructed.clear()


def _key(
    slices: tuple[bytes, ...], size: tuple[int, int], past: tuple[Picture, ...], future: Picture | None
) -> Hashable:
    return slices, size, future and future.key, *[picture.key for picture in past]


def _decode(
    key: Hashable,
    slices: tuple[bytes, ...],
    size: tuple[int, int],
    past: tuple[Picture, ...],
    future: Picture | None,
) -> DecodedPicture:
    if (quick := shortcuts_allowed()) and (known := _reconstructed.get(key)):
        return known
    check_geometry(size, past, future)
    stream, header, missing, lost_share = _assembled(slices, size)
    if not header:
        return DecodedPicture(_grey(*size), missing)
    references = (future, *past[::-1]) if future else past[::-1]
    if header.past != len(past) or (header.kind == "B") != (future is not None):
        raise BitstreamError(
            f"a {header.kind} picture coded with {header.references} references was given {len(references)}"
        )
    libav = _libav()
    if quick:
        try:
            decoder = libav.fast_decoder(size, len(references))
            data = decoder.decode(stream, references, header.kind, not lost_share)
        except BitstreamError:
            libav.fast_decoder.cache_clear()  # bad slices may have upset its references
            raise
    else:
        data = libav.decode_portably(stream, size, references)
    picture = Picture._adopt(data, *size)
    if lost_share:
        picture = mixed(picture, missing, _grey(*size), _grey(*size))
    decoded = DecodedPicture(picture, missing)
    vars(decoded)["lost_share"] = lost_share
    return decoded


@functools.cache
def _libav() -> ModuleType:
    """Loaded late, for the sake of ``bench --help``, and once, for that of each picture."""
    return importlib.import_module("harness.codec.libav")


@functools.lru_cache(maxsize=512)
def _assembled(
    slices: tuple[bytes, ...], size: tuple[int, int]
) -> tuple[bytes, SliceHeader | None, Mask, float]:
    """The slices as a byte stream, the first header, the missing macroblocks, and their share."""
    runs: list[tuple[int, int]] = []
    nals, end, macroblocks = [], 0, size[0] * size[1] // MACROBLOCK**2
    for first, count, nal in sorted(set(map(unwrap_slice, slices))):
        if first < end or first + count > macroblocks:
            raise BitstreamError("these slices are not all of one picture of this size")
        runs.append((runs.pop()[0] if runs and first == end else first, first + count))
        nals.append(nal)
        end = first + count
    lost_share = (macroblocks - sum(end - first for first, end in runs)) / macroblocks
    header = _header_of(nals[0][:HEADER_BYTES]) if nals else None
    return join_nals(nals), header, _missing(size, tuple(runs)), lost_share


@functools.lru_cache(maxsize=64)
def _missing(size: tuple[int, int], received: tuple[tuple[int, int], ...]) -> Mask:
    """The mask of the macroblocks outside some runs."""
    missing = np.ones((size[1] // MACROBLOCK, size[0] // MACROBLOCK), np.bool_)
    for first, end in received:
        missing.reshape(-1)[first:end] = False
    missing.flags.writeable = False
    return missing


def slice_qp(data: bytes) -> int:
    """The QP in a slice's header."""
    return _header_of(unwrap_slice(data)[2][:HEADER_BYTES]).qp


@functools.lru_cache(maxsize=2048)
def _header_of(front: bytes) -> SliceHeader:
    return SliceHeader.read(front)[0]


_grey = functools.lru_cache(maxsize=4)(Picture.grey)


def check_geometry(size: tuple[int, int], past: Sequence[Picture], future: Picture | None) -> None:
    """Refuse sizes and references that H.264 cannot code."""
    if size[0] % MACROBLOCK or size[1] % MACROBLOCK:
        raise ValueError(f"the codec takes whole macroblocks, not {size[0]}x{size[1]}: use Picture.padded()")
    if future and not past:
        raise ValueError("a B picture needs a past reference as well as a future one")
    references = [*past, future] if future else past
    if len(references) > MAX_REFERENCES:
        raise ValueError(f"a picture has at most {MAX_REFERENCES} references")
    for picture in references:
        if (picture.width, picture.height) != size:
            raise ValueError("a reference differs in size from the picture")
