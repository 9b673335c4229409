"""The stagger receiver: substitution inside the prediction loop, and the fusion of section II-B."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from harness import DecodedPicture, Picture, Recovered, Step, mean_picture, memoised, slice_qp
from schemes.stagger.allocation import step_ratio
from schemes.stagger.descriptions import VIEWS, PictureId, Receiver, description_of, twin_of
from schemes.stagger.structure import Stagger

Mask = NDArray[np.bool_]
_mean = memoised(mean_picture)


class StaggerReceiver:
    """Repairs and shows one frame after another, so that it looks no further ahead than a B picture does."""

    def __init__(self, structure: Stagger, size: tuple[int, int], payloads: Iterable[bytes]) -> None:
        self._structure = structure
        self._receiver = Receiver(structure.steps, payloads, lambda step: size)
        self._drifted: set[PictureId] = set()  # primary pictures that differ from the encoder's
        self._hit: dict[PictureId, Mask] = {}  # where a picture, or one before it in its view, was repaired
        self._unrepaired: dict[PictureId, float] = {}

    def _repair(self, step: Step) -> None:
        receiver = self._receiver
        decoded = receiver.decode(step.id)
        picture, self._unrepaired[step.id] = decoded.picture, 0.0
        if any(key in self._drifted for key in step.past):
            self._drifted.add(step.id)
        if step.past and step.past[0] in self._hit and step.past[0][0] == step.component:
            self._hit[step.id] = self._hit[step.past[0]]
        if decoded.lost_share:
            twin = receiver.steps[twin_of(step)]
            merged = decoded.filled_from(receiver.decode(twin.id))
            # What both lack is best guessed from the frames on either side, which a B twin has at hand.
            picture = receiver.conceal(twin.id if twin.future else step.id, merged)
            self._unrepaired[step.id] = merged.lost_share
            inexact = decoded if step.frame else merged  # the two versions of frame 0 are the same
            if inexact.lost_share:
                self._drifted.add(step.id)
                self._hit[step.id] = inexact.missing | self._hit.get(step.id, False)
        receiver.final[step.id] = picture

    def shown(self, frames: int, *, fusion: bool, weighted: bool = False) -> Recovered:
        """The primary version of each picture, fused with the other where section II-B says so."""
        pictures: dict[str, list[Picture]] = {view: [] for view in VIEWS}
        lost, structure = 0.0, self._structure
        for frame, view in itertools.product(range(frames), VIEWS):
            versions = structure.versions(view, frame)
            primary = list(filter(structure.is_primary, versions))
            for step in sorted(primary, key=description_of):
                self._repair(step)
            main = min(primary, key=lambda step: step.id in self._drifted)
            twin = structure.by_id[twin_of(main)]
            picture = self._fused(main, twin, weighted=weighted) if fusion else self._receiver.final[main.id]
            pictures[view].append(picture)
            lost += self._unrepaired[main.id]
            for step in versions:
                self._receiver.forget(step.id)
        if fusion and not self._drifted:
            self._decode_copies()
        return Recovered(pictures, lost / (frames * len(VIEWS)))

    def _decode_copies(self) -> None:
        """Without loss they are not needed, but decoded once they are look-ups in the trials that follow."""
        for step in itertools.filterfalse(self._structure.is_primary, self._structure.steps):
            if self._receiver.decode(step.id).lost_share:
                return
            self._receiver.forget(step.id)

    def _fused(self, main: Step, twin: Step, *, weighted: bool) -> Picture:
        """Eqs. 23 and 35: the mean, if the two have one QP, or else where the primary carries a mismatch."""
        receiver = self._receiver
        picture = receiver.final[main.id]
        if not (receiver.slices[main.id] and receiver.slices[twin.id]):
            return picture
        r = step_ratio(self._qp(main), self._qp(twin))
        everywhere = r == 1 and (main.id in self._drifted or not self._tainted(twin))
        if not everywhere and main.id not in self._hit:
            return picture
        other = receiver.decode(twin.id)
        unfused = other.missing if everywhere else other.missing | ~self._hit[main.id]
        if twin.future:  # what that has lost is only concealed so far
            unfused = unfused | receiver.decode(twin.future).missing
        if weighted and r != 1:
            return DecodedPicture(_blend(picture, other.picture, r), unfused).patched(picture)
        if unfused.all():
            return picture
        return (
            mean_picture(picture, other.picture, ~unfused) if unfused.any() else _mean(picture, other.picture)
        )

    def _tainted(self, step: Step) -> bool:
        """Whether a loss has reached the received part of a picture."""
        receiver = self._receiver
        if step.id in receiver.final:
            return step.id in self._drifted
        return any(
            self._tainted(receiver.steps[key])
            or (key not in receiver.final and receiver.decode(key).lost_share)
            for key in step.references
        )

    def _qp(self, step: Step) -> int:
        return slice_qp(self._receiver.slices[step.id][0])


@memoised
def _blend(first: Picture, second: Picture, r: float) -> Picture:
    """The mean with weights of 1 and r: the inverse of each version's quantiser step."""
    weight = round(256 * r / (1 + r))
    pairs = zip(first.planes, second.planes, strict=True)
    sums = ((256 - weight) * a.astype(np.uint16) + weight * b.astype(np.uint16) + 128 for a, b in pairs)
    return Picture(*((total >> 8).astype(np.uint8) for total in sums))
