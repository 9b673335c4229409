"""The checks of a metric."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.conformance._subject import Check, elsewhere
from harness.errors import InputError
from harness.experiment.options import Experiment
from harness.plugins.registry import Registry
from harness.runner.pool import Pool
from harness.trial.metering import Meter
from harness.video.picture import Picture
from harness.video.sources import load_footage

_FRAMES, _SIZE = 12, "128x96"
_SLIGHT, _HEAVY = 3, 30  # the deviation of the noise that stands for damage


class MetricSubject:
    """The metric under test, and a clip to try it on."""

    def __init__(self, spec: str, options: dict[str, Any], pool: Pool) -> None:
        run, self._pool = Experiment.of(**{"frames": _FRAMES, "size": _SIZE} | options), pool
        self._metric = Registry.discover(run.plugins).metric(spec)
        footage = load_footage(run.sequences[0], frames=run.frames, size=run.dimensions, start=run.start)
        self._size = footage.width - footage.width % 2, footage.height - footage.height % 2
        self._originals = [picture.cropped(*self._size) for picture in footage.views[0]]

    def checks(self) -> list[Check]:
        return [
            ("measure gives a finite number for each frame", self._has_the_shape),
            ("the same pictures give the same values", self._is_repeatable),
            ("heavy damage scores worse than slight damage", self._points_the_right_way),
            ("a frame's value depends on nothing beyond its reach", self._keeps_its_reach),
        ]

    def _noisy(self, deviation: float) -> list[Picture]:
        rng = np.random.default_rng(0)
        return [
            Picture(*(plane + rng.normal(0, deviation, plane.shape) for plane in picture.planes))
            for picture in self._originals
        ]

    @functools.cached_property
    def _slight(self) -> NDArray[np.float64]:
        return self._metric.measure(self._originals, self._noisy(_SLIGHT))

    def _has_the_shape(self) -> None:
        grey = [Picture.grey(*self._size)] * len(self._originals)
        for shown in self._noisy(_SLIGHT), self._originals, grey:
            self._metric.measure(self._originals, shown)

    def _is_repeatable(self) -> None:
        again = elsewhere(self._pool, self._metric.measure, self._originals, self._noisy(_SLIGHT))
        if not np.array_equal(self._slight, again):
            raise InputError("another process gave other values. Seed any randomness, and keep no state")

    def _points_the_right_way(self) -> None:
        slight, heavy = self._slight.mean(), self._metric.measure(self._originals, self._noisy(_HEAVY)).mean()
        higher = self._metric.entry["higher_is_better"]
        if slight == heavy:
            raise InputError(f"both score {slight:.4g}. Does measure look at the pictures shown?")
        if (slight > heavy) != higher:
            raise InputError(
                f"slight noise scores {slight:.4g} and heavy noise {heavy:.4g}, so the worst scheme would "
                f"win. Set higher_is_better = {not higher}"
            )

    def _keeps_its_reach(self) -> str | None:
        if (reach := self._metric.reach) is None:
            return "It declares no reach, so a trial with any damage is measured whole"
        meter, originals = Meter(self._metric, *self._size), [(one,) for one in self._originals]
        slight, heavy, count = self._noisy(_SLIGHT), self._noisy(_HEAVY), len(self._originals)
        for damaged in (), (count // 2,), (0, count - 1), (1, count - 3):
            shown = [heavy[n] if n in damaged else slight[n] for n in range(count)]
            pieced = meter.values(originals, [(one,) for one in shown])
            if not np.allclose(pieced, self._metric.measure(self._originals, shown), rtol=1e-6, atol=0):
                raise InputError(
                    f"with reach = {reach}, parts of the clip give other values than the whole. Raise "
                    "reach, or set it to None if a value depends on the whole clip or on a frame's number"
                )
        return None
