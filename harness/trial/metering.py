"""A metric plugin at work: each frame's value, measured again only where a change reaches."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from harness.plugins.measuring import ConfiguredMetric
from harness.storage.cache import key_of
from harness.storage.memo import shortcuts_allowed
from harness.video.picture import Picture

Source = tuple[Picture, ...]
"""What a frame is made from: one picture, or colour and depth."""

_MOST_KNOWN = 20_000


class Meter:
    """Measures one cell's trials, and remembers each value by the pictures within the metric's reach."""

    def __init__(self, metric: ConfiguredMetric, width: int, height: int) -> None:
        self._metric, self._size = metric, (width - width % 2, height - height % 2)
        self._known: dict[Hashable, NDArray[np.float64]] = {}

    def values(
        self,
        originals: Sequence[Source],
        shown: Sequence[Source],
        view: Callable[..., Picture] = lambda picture: picture,
    ) -> NDArray[np.float64]:
        """The value of each frame. ``view`` makes the picture that is measured from its source."""
        if len(self._known) > _MOST_KNOWN or not shortcuts_allowed():
            self._known.clear()
        keys = [b"".join(one.key for one in (*a, *b)) for a, b in zip(originals, shown, strict=True)]

        def measure(frames: Sequence[int]) -> NDArray[np.float64]:
            videos = ([view(*video[n]).cropped(*self._size) for n in frames] for video in (originals, shown))
            return self._metric.measure(*videos)

        if (reach := self._metric.reach) is None or reach >= len(keys) or not shortcuts_allowed():
            if (clip := key_of(keys)) not in self._known:
                self._known[clip] = measure(range(len(keys)))
            return self._known[clip]
        edged = [*[None] * reach, *keys, *[None] * reach]
        windows = [tuple(edged[n : n + 2 * reach + 1]) for n in range(len(keys))]
        if unknown := [n for n, window in enumerate(windows) if window not in self._known]:
            # One call takes all the stretches, joined. A joint falsifies only frames that came as context.
            near = {n + step for n in unknown for step in range(-reach, reach + 1)}
            frames = sorted(near.intersection(range(len(keys))))
            measured = dict(zip(frames, measure(frames), strict=True))
            self._known |= {windows[n]: measured[n] for n in unknown}
        return np.array([self._known[window] for window in windows])
