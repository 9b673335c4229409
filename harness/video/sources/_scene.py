"""The built-in scene as a reader."""

from collections.abc import Generator

from harness.video import scene
from harness.video.picture import Picture
from harness.video.sources._request import Reading, Request, picture_of


def read_scene(request: Request) -> Reading:
    """Render the frames asked for, at the size asked for."""
    size = request.size or scene.SIZE

    def instants() -> Generator[list[Picture], None, None]:
        for frame in range(request.start, request.start + (request.frames or scene.FRAMES)):
            views, depth = scene.render(frame, *size)
            yield [*(picture_of(*planes) for planes in views), picture_of(depth)]

    pictures = 3 * (request.frames or scene.FRAMES)  # two views and depth
    return Reading(size, scene.FPS, has_depth=True, instants=instants(), pictures=pictures)
