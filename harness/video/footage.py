"""A sequence as the benchmark sees it, whatever it was read from."""

from dataclasses import dataclass, field

from harness.storage.cache import key_of
from harness.video.frames import Frames
from harness.video.rendering import DEFAULT_DISPARITY, Renderer


@dataclass(frozen=True)
class Footage:
    """The views of one sequence, left to right, and perhaps the depth of the first.

    ``name`` is the spec as typed. ``width`` and ``height`` are the true size, which may be odd; the pictures
    are padded to whole macroblocks. The luma of ``depth`` is 8-bit inverse depth (brighter is nearer) and its
    chroma is grey. ``notes`` lists the conversions made, and ``inputs`` maps each file to its SHA-256.
    ``disparity`` is how far the depth levels 0 and 255 move in the virtual view, as shares of the width.
    ``summary`` says in a line what the files were understood to be. The built-in scene has none.
    """

    name: str
    width: int
    height: int
    fps: float
    views: tuple[Frames, ...]
    depth: Frames | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    inputs: dict[str, str] = field(default_factory=dict, hash=False)
    disparity: tuple[float, float] = DEFAULT_DISPARITY
    summary: str = field(default="", compare=False)

    @property
    def frames(self) -> int:
        """How many frames each view has."""
        return len(self.views[0])

    @property
    def files(self) -> tuple[Frames, ...]:
        """The views and the depth: all that a worker needs in its cache."""
        return self.views if self.depth is None else (*self.views, self.depth)

    @property
    def renderer(self) -> Renderer:
        return Renderer(self.width, self.height, self.disparity)

    @property
    def digest(self) -> str:
        """A hash of the pixels, the true size and the frame rate, and not of where they came from."""
        depth = None if self.depth is None else self.depth.digest
        return key_of([view.digest for view in self.views], depth, self.width, self.height, float(self.fps))
