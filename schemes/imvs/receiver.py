"""What a viewer sees along a path through the views."""

from collections import defaultdict
from collections.abc import Mapping

from harness import Picture, Received, Recovered, conceal_spatially, decode_picture, memoised, merge_slice
from schemes.imvs.packets import Kind, unpack

_merged = memoised(merge_slice)


def watch(received: Received) -> Recovered:
    """Decode every frame from the one shown before it, whichever view that was."""
    pieces: defaultdict[int, defaultdict[Kind, dict[int, bytes]]] = defaultdict(lambda: defaultdict(dict))
    for key, data in unpack(received.packets).items():
        pieces[key.frame][key.kind][key.number] = data
    size = received.clip.size
    shown: list[Picture] = []
    lost = 0.0
    for frame in range(received.clip.frames):
        own, previous = pieces[frame], shown[-1] if shown else Picture.grey(*size)
        if own[Kind.INTRA]:
            decoded = decode_picture(own[Kind.INTRA].values(), size)
        else:
            decoded = decode_picture(_p_slices(own, received.viewer[frame - 1]), size, [previous])
        picture = decoded.patched(previous) if shown else conceal_spatially(decoded)
        if own[Kind.SYNDROMES]:
            from schemes.imvs import dsc

            picture, _ = dsc.decode(own[Kind.SYNDROMES][0], picture)
        shown.append(picture)
        lost += decoded.lost_share
    return Recovered({"view": shown}, lost / len(shown))


def _p_slices(pieces: Mapping[Kind, dict[int, bytes]], source: int) -> list[bytes]:
    """The slices that predict a frame from the view ``source``. A lost residual leaves the motion."""
    if source in pieces[Kind.SIDE]:
        return [pieces[Kind.SIDE][source]]
    return [_merged(motion, pieces[Kind.RESIDUAL].get(n)) for n, motion in pieces[Kind.MOTION].items()]
