"""What the three schemes share: two descriptions in one structure, each able to repair the other."""

import dataclasses
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence

from harness import (
    Citation,
    DecodedPicture,
    Job,
    Packet,
    Picture,
    Scheme,
    Step,
    conceal_temporally,
    decode_picture,
    encode_picture,
    encode_video,
    pack_varint,
    param,
    slices_by_step,
    step_times,
)
from harness.plugins.pacing import paced

PictureId = tuple[str, int]
Adapt = Callable[[Step, PictureId, Picture], Picture]
"""Turns a decoded picture into a reference for a step, which may be of another size."""

VIEWS = ("left", "right")
LIN = Citation(
    "Multiple Description Coding for Stereoscopic Videos With Stagger Frame Order",
    ("Chunyu Lin", "Yao Zhao", "Tammam Tillo", "Jimin Xiao"),
    "IEEE Transactions on Circuits and Systems for Video Technology",
    2015,
)
NORKIN = Citation(
    "Schemes for multiple description coding of stereoscopic video",
    ("A. Norkin", "A. Aksay", "C. Bilen", "G. B. Akar", "A. Gotchev", "J. Astola"),
    "International Conference on Multimedia Content Representation, Classification and Security",
    2006,
)


class TwoDescriptions(Scheme):
    """The parameters that the three schemes have in common."""

    view_offset: int = param(2, "added to the right view's QP", at_least=-20, at_most=20)
    intra_offset: int = param(-4, "added to the QP of each GOP's first frame", at_least=-20, at_most=20)
    slice_bytes: int = param(1400, "the longest slice", at_least=40, at_most=1450)


def picture_id(view: str, description: int, frame: int) -> PictureId:
    """One description's version of a picture."""
    return f"{view}/{description}", frame


def view_of(step: Step) -> str:
    return step.component[:-2]


def description_of(step: Step) -> int:
    return int(step.component[-1])


def twin_of(step: Step) -> PictureId:
    """The other description's version of the same picture."""
    return picture_id(view_of(step), 1 - description_of(step), step.frame)


def components(description: int, views: Sequence[str] = VIEWS) -> list[str]:
    return [picture_id(view, description, 0)[0] for view in views]


def _unchanged(step: Step, key: PictureId, picture: Picture) -> Picture:
    return picture


@dataclasses.dataclass
class Sender:
    """Codes the steps of a structure one by one, in any order that respects their references."""

    structure: Sequence[Step]
    slice_bytes: int
    adapt: Adapt = _unchanged
    pictures: dict[PictureId, Picture] = dataclasses.field(default_factory=dict)
    slices: dict[PictureId, tuple[bytes, ...]] = dataclasses.field(default_factory=dict)
    qps: dict[PictureId, int] = dataclasses.field(default_factory=dict)

    def code(self, step: Step, target: Picture, qp: int) -> None:
        past = [self.adapt(step, key, self.pictures[key]) for key in step.past]
        future = self.pictures[step.future] if step.future else None
        coded = encode_picture(target, past, future, qp=qp, max_slice_bytes=self.slice_bytes)
        self.pictures[step.id], self.slices[step.id], self.qps[step.id] = (
            coded.reconstruction,
            coded.slices,
            qp,
        )

    def code_together(
        self, steps: Sequence[Step], source: Mapping[str, Sequence[Picture]], qps: Sequence[int]
    ) -> None:
        """Code steps that refer only to each other, which is quicker than one by one."""
        views = {step.component: source[view_of(step)] for step in steps}
        video = encode_video(views, steps, qps, max_slice_bytes=self.slice_bytes)
        self.pictures |= video.pictures
        for step, slices, qp in zip(steps, video.slices, qps, strict=True):
            self.slices[step.id], self.qps[step.id] = slices, qp

    def packets(self, redundant: Callable[[Step], bool], ahead: int = 0) -> list[Packet]:
        """A packet for each slice, on its description's path.

        ``ahead`` is how many frames earlier a repair may call on a picture than prediction does.
        """
        times = step_times(self.structure)
        return [
            Packet(
                pack_varint(index) + data,
                path=description_of(step),
                redundant=redundant(step),
                ready=times[index][0],
                needed=max(0, times[index][1] - ahead),
            )
            for index, step in enumerate(self.structure)
            for data in self.slices[step.id]
        ]


def paced_paths(packets: Sequence[Packet], job: Job) -> list[Packet]:
    """Each description's packets, held back as a bottleneck on its path calls for."""
    return [one for path in (0, 1) for one in paced([p for p in packets if p.path == path], job)]


@dataclasses.dataclass(frozen=True)
class Encoded:
    """The result of a scheme's ``encode``."""

    packets: list[Packet]
    reconstruction: Mapping[str, Sequence[Picture]]
    details: Mapping[str, float] = dataclasses.field(default_factory=dict)


class Receiver:
    """Decodes steps on demand. A scheme repairs each reference picture in turn and puts it in ``final``.

    A repair may need a picture that is not final yet, and whose own repair would need this one. `provisional`
    breaks that circle with ordinary concealment.
    """

    def __init__(
        self,
        structure: Sequence[Step],
        payloads: Iterable[bytes],
        size: Callable[[Step], tuple[int, int]],
        adapt: Adapt = _unchanged,
    ) -> None:
        arrived = slices_by_step(payloads)
        self.steps = {step.id: step for step in structure}
        self.slices = {step.id: arrived[index] for index, step in enumerate(structure)}
        self.final: dict[PictureId, Picture] = {}
        self._size, self._adapt = size, adapt
        self._decoded: dict[PictureId, tuple[dict[PictureId, Picture], DecodedPicture]] = {}

    def decode(self, key: PictureId) -> DecodedPicture:
        """A picture decoded against the best references that there are so far."""
        step = self.steps[key]
        names = [*step.past, step.future] if step.future else step.past
        references = {name: self._adapt(step, name, self.provisional(name)) for name in names}
        if key not in self._decoded or self._decoded[key][0] != references:
            past = [references[name] for name in step.past]
            future = references[step.future] if step.future else None
            self._decoded[key] = references, decode_picture(self.slices[key], self._size(step), past, future)
        return self._decoded[key][1]

    def conceal(self, key: PictureId, decoded: DecodedPicture) -> Picture:
        """Ordinary concealment, from the references of the latest `decode` of the same picture."""
        if not decoded.lost_share:
            return decoded.picture
        return conceal_temporally(self.steps[key], decoded, ChainMap(self._decoded[key][0], self.final))

    def provisional(self, key: PictureId) -> Picture:
        """The final picture if there is one, and otherwise one made without the other description's help."""
        return self.final.get(key) or self.conceal(key, self.decode(key))

    def forget(self, key: PictureId) -> None:
        """Free what was decoded of a picture that is not asked for again. Its final version stays."""
        self._decoded.pop(key, None)
