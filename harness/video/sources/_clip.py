"""What is known of a video stream, and of a view in it."""

from dataclasses import dataclass, field

import av
from av.video.reformatter import ColorRange

from harness.video.sources._formats import Filter
from harness.video.sources._locate import Source


@dataclass(frozen=True)
class Form:
    """The samples of a frame. ``model`` is rgb, grey or yuv."""

    size: tuple[int, int]
    pix_fmt: str
    bits: int
    model: str
    full_range: bool

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Form":
        form = frame.format
        grey = form.name.startswith(("gray", "ya", "mono"))
        model = "rgb" if form.is_rgb or form.has_palette else "grey" if grey else "yuv"
        tagged = frame.color_range == ColorRange.JPEG or "yuvj" in form.name
        full = tagged or model == "rgb" or (grey and frame.color_range == ColorRange.UNSPECIFIED)
        return cls((frame.width, frame.height), form.name, max(8, form.components[0].bits), model, full)


@dataclass(frozen=True)
class Clip:
    """One video stream. ``fps`` and ``length`` are None where the file does not say.

    ``rough_length`` follows from its duration, and is 0 without one.
    ``layout`` is the packing that it declares. ``layers`` maps the IDs of MV-HEVC's views to their eyes,
    where it names them. ``coloured`` says that the chroma of a first frame in YUV is not flat, and
    ``translucent`` that its alpha is more than a mask. It is shown ``mirrored`` or not, and then rotated.
    ``stored_size`` is set where the container crops the frames.
    """

    source: Source
    demuxer: str
    stream: int
    codec: str
    form: Form
    fps: float | None
    length: int | None
    rough_length: int
    interlaced: bool = False
    rotation: int = 0
    mirrored: bool = False
    hdr: bool = False
    coloured: bool = False
    translucent: bool = False
    layout: str | None = None
    layers: dict[int, str | None] = field(default_factory=dict)
    stored_size: tuple[int, int] | None = None

    @property
    def pose(self) -> str:
        """How it is shown, in words that follow "is shown"."""
        if self.mirrored and not self.rotation % 180:
            return "flipped left to right" if self.rotation else "flipped top to bottom"
        return f"{'flipped and ' * self.mirrored}rotated by {self.rotation} degrees"


@dataclass(frozen=True)
class View:
    """The ``size`` pixels from ``corner`` of each frame of a clip, or of one of its layers.

    They are taken as stored, or ``upright``: as shown.
    """

    clip: Clip
    size: tuple[int, int]
    corner: tuple[int, int] = (0, 0)
    layer: int | None = None
    upright: bool = False

    @property
    def flips(self) -> list[Filter]:
        turned = self.clip.rotation == 180
        wanted = {"hflip": turned, "vflip": turned != self.clip.mirrored}
        return [(name, {}) for name, needed in wanted.items() if needed and self.upright]
