"""What the schemes with four descriptions share: sending them, and showing whichever arrive."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from harness import Clip, Job, Picture, Received, Recovered, hookimpl, param
from schemes.roi.receiver import receive_h264, receive_hevc
from schemes.roi.regions import find_regions
from schemes.roi.sampling import PHASES, join_enhanced
from schemes.roi.sender import MISSED, Attempt, DepthScheme, Description, Encoded
from schemes.roi.streams import COMPONENTS, Layout, unpack

_FRAME_STEPS = (2, 3, 4, 6, 8)


class Polyphase(DepthScheme):
    """Four IPPP descriptions, each of which owns one pixel of every 2x2 cell."""

    gop: int = param(16, "frames from one I picture to the next", at_least=1)

    def coded_size(self, clip: Clip) -> tuple[int, int]:
        """The size of a description's pictures."""
        return clip.size

    def join(self, sources: tuple[Picture, ...], clip: Clip) -> Picture:
        """The picture to show, given a description's picture for each phase."""
        return join_enhanced(sources)

    def borrow(self, picture: Picture, source: int, target: int) -> Picture:
        """What stands in for a picture of the description ``target``, given that of ``source``."""
        return picture

    def send(self, job: Job, descriptions: Sequence[Description], copies: float) -> Encoded:
        """Meet the rate, and measure the colour inside the regions that ``roi-mdc`` finds by default."""
        attempt, step = self._fit(job, descriptions, copies)
        clip, coded = job.clip, attempt.descriptions

        def shown(frames: Sequence[tuple[Picture, ...]]) -> list[Picture]:
            return _repeated([self.join(four, clip) for four in frames], step, clip)

        central = {
            name: shown(list(zip(*(streams[name].pictures for streams in coded), strict=True)))
            for name in COMPONENTS
        }
        side = shown([tuple(self.borrow(own, 0, p) for p in PHASES) for own in coded[0]["colour"].pictures])
        regions, details = (
            find_regions(job.source["depth"]),
            {"frame_step": step, **attempt.transmission.details},
        )
        for kind, pictures in ("central", central["colour"]), ("side", side):
            inside = regions.quality(job.source["colour"], pictures)
            details |= {f"{kind}_psnr_{region}": value for region, value in inside.items()}
        notes = ["At the lowest rates even QP 51 costs too much, so frames are left out."] * (step > 1)
        return Encoded(replace(attempt.transmission, details=details, notes=notes), central)

    def _fit(self, job: Job, descriptions: Sequence[Description], copies: float) -> tuple[Attempt, int]:
        """Code every frame or, if no QP allows that, as many as the rate does."""
        whole = self.meet_rate(job, descriptions, Layout(self.gop), copies=copies)
        if whole.excess > MISSED and whole.qp > 51:
            for step in _FRAME_STEPS:
                if whole.excess - math.log(step) < MISSED:
                    layout = Layout(-(-self.gop // step), step=step)
                    if (
                        abs((thinned := self.meet_rate(job, descriptions, layout, copies=copies)).excess)
                        < MISSED
                    ):
                        return thinned, step
        return whole, 1

    @hookimpl
    def recover(self, received: Received) -> Recovered:
        clip, size = received.clip, self.coded_size(received.clip)
        layout, header = Layout.split(received.header)
        shown, lost = {}, []
        for name, pieces in unpack(received.packets, len(PHASES), -(-clip.frames // layout.step)).items():
            if self.codec == "h264":
                frames = receive_h264(pieces, size, layout.gop, self.borrow)
            else:
                frames = receive_hevc(pieces, size, layout.gop, self.borrow, header)
            pictures = []
            for frame in frames:
                pictures.append(self.join(frame.pictures, clip))
                lost.append(frame.lost_share)
            shown[name] = _repeated(pictures, layout.step, clip)
        return Recovered(shown, fmean(lost))


def _repeated(pictures: Sequence[Picture], step: int, clip: Clip) -> list[Picture]:
    return [pictures[frame // step] for frame in range(clip.frames)]
