"""The stagger receiver: substitution inside the prediction loop, and the fusion of section II-B."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from harness import DecodedPicture, Picture, Recovered, Step, mean_picture, memoised, slice_qp
from schemes.stagger.descriptions import VIEWS, PictureId, Receiver, picture_id, twin_of
from schemes.stagger.structure import Stagger

Mask = NDArray[np.bool_]
_mean = memoised(mean_picture)


class StaggerReceiver:
    """Repairs every primary picture in the order of the frames, then chooses what to show."""

    def __init__(self, structure: Stagger, size: tuple[int, int], payloads: Iterable[bytes]) -> None:
        self._structure = structure
        self._receiver = Receiver(structure.steps, payloads, lambda step: size)
        self._drifted: set[PictureId] = set()  # primary pictures that differ from the encoder's
        self._hit: dict[PictureId, Mask] = {}  # where a picture, or one before it in its view, was repaired
        self._unrepaired: dict[PictureId, float] = {}
        for step in filter(structure.is_primary, structure.in_frame_order):
            self._repair(step)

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

    def shown(self, frames: int, *, fusion: bool) -> Recovered:
        """The primary version of each picture, fused with the other where section II-B says so."""
        pictures: dict[str, list[Picture]] = {view: [] for view in VIEWS}
        lost = 0.0
        for frame in range(frames):
            for view in VIEWS:
                versions = [self._receiver.steps[picture_id(view, n, frame)] for n in (0, 1)]
                main, twin = sorted(versions, key=self._rank)
                pictures[view].append(self._fused(main, twin) if fusion else self._receiver.final[main.id])
                lost += self._unrepaired[main.id]
        return Recovered(pictures, lost / (frames * len(VIEWS)))

    def _rank(self, step: Step) -> tuple[bool, bool]:
        return not self._structure.is_primary(step), step.id in self._drifted

    def _fused(self, main: Step, twin: Step) -> Picture:
        """Eqs. 23 and 35: the mean, if the two have one QP, or else where the primary carries a mismatch."""
        receiver = self._receiver
        picture = receiver.final[main.id]
        if not (receiver.slices[main.id] and receiver.slices[twin.id]):
            return picture
        everywhere = self._qp(main) == self._qp(twin) and (
            main.id in self._drifted or not self._tainted(twin)
        )
        if not everywhere and main.id not in self._hit:
            return picture
        other = receiver.decode(twin.id)
        unfused = other.missing if everywhere else other.missing | ~self._hit[main.id]
        return DecodedPicture(_mean(picture, other.picture), unfused).patched(picture)

    def _tainted(self, step: Step) -> bool:
        """Whether a loss has reached the received part of a picture."""
        if self._structure.is_primary(step):
            return step.id in self._drifted
        references = [self._receiver.steps[key] for key in (*step.past, step.future) if key]
        copies = [other for other in references if not self._structure.is_primary(other)]
        return any(map(self._tainted, references)) or any(
            self._receiver.decode(c.id).lost_share for c in copies
        )

    def _qp(self, step: Step) -> int:
        return slice_qp(self._receiver.slices[step.id][0])
