"""The pictures that chains began with lately. A rate search codes many chains that differ only at the end."""

import weakref
from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

from xxhash import xxh3_128_digest

from harness.video.picture import Picture
from harness.video.spill import Plane

_MOST_PIXELS = 50_000_000  # the notes on a pixel take about a third of a byte


class Note(NamedTuple):
    """A coded picture. Its reconstruction is kept by others or not at all, and an I picture has no motion."""

    nals: list[bytes]
    reconstruction: "weakref.ref[Picture]"
    motion: Plane | None


_notes: OrderedDict[bytes, Note] = OrderedDict()


def keys_of(
    settings: str,
    targets: Sequence[Picture],
    qps: Sequence[int],
    past: Sequence[Picture],
    beside: Sequence[Picture],
) -> list[bytes]:
    """For each picture of a chain, a hash of all that its bytes depend on."""
    keys = [settings.encode() + b"".join(picture.key for picture in past)]
    for number, (target, qp) in enumerate(zip(targets, qps, strict=True)):
        other = beside[number - 1].key if number and beside else b""
        keys.append(xxh3_128_digest(keys[-1] + target.key + other, qp))
    return keys[1:]


def note(key: bytes, nals: list[bytes], reconstruction: Picture, motion: Plane | None) -> None:
    _notes[key] = Note(nals, weakref.ref(reconstruction), motion)
    _notes.move_to_end(key)
    while len(_notes) * reconstruction.width * reconstruction.height > _MOST_PIXELS:
        _notes.popitem(last=False)


def longest(keys: Sequence[bytes]) -> tuple[list[tuple[list[bytes], Picture]], Plane | None]:
    """As many of a chain's first pictures as are known, and the motion of the last of them."""
    units, motion = [], None
    for key in keys:
        if not (known := _notes.get(key)) or not (reconstruction := known.reconstruction()):
            break
        units.append((known.nals, reconstruction))
        motion = known.motion
    return units, motion
