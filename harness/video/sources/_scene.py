"""The built-in scene as a reader."""

from collections.abc import Generator

import numpy as np

from harness.storage.forking import forked_map
from harness.video import scene
from harness.video.picture import Picture
from harness.video.sources._request import Reading, Request, picture_of


def read_scene(request: Request) -> Reading:
    """Render the frames asked for, at the size asked for."""
    size = request.size or scene.SIZE

    def instants() -> Generator[list[Picture], None, None]:
        frames = range(request.start, request.start + (request.frames or scene.FRAMES))
        for views, depth in forked_map(lambda frame: scene.render(frame, *size), frames):
            yield [*(picture_of(*planes) for planes in views), picture_of(depth)]

    pictures = 3 * (request.frames or scene.FRAMES)  # two views and depth
    far, near = (scene.disparity(np.array([0, 255]), *size) / size[0]).tolist()
    return Reading(size, scene.FPS, True, instants(), pictures=pictures, disparity=(far, near))
