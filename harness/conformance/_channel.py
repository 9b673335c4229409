"""The checks of a channel."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from harness.conformance._channel_timing import timing_checks
from harness.conformance._subject import Check, elsewhere
from harness.errors import InputError
from harness.plugins.configured import Link
from harness.plugins.loss_model import GilbertElliott
from harness.plugins.registry import Registry
from harness.runner.pool import Pool
from harness.spec import parse_spec
from harness.trial.sending import MAX_PATHS

_COUNT, _TRIALS = 2000, 200
_SHORTER = (0, 1, 7, 100, 1001)
_DRAWS = tuple(itertools.product((0, 5), (0, 1, 9), (0, 1)))  # of (seed, trial, path)
_STANDARD_ERRORS, _RELATIVE_ERROR = 5, 0.02
_USE_RNG = "Draw from the hook's argument rng, which is seeded for each seed, trial and path"


class ChannelSubject:
    """The channel under test."""

    def __init__(self, spec: str, options: dict[str, Any], pool: Pool) -> None:
        self._spec, self._plugins, self._pool = spec, options.get("plugins", ()), pool
        parsed = parse_spec(spec)
        self._channel = Registry.discover(self._plugins).channels[parsed.target].from_options(parsed.options)

    @functools.cached_property
    def _link(self) -> Link:
        return Link(self._spec, self._channel)

    def checks(self) -> list[Check]:
        return [
            ("describe works, and losses gives a flag for each packet", self._has_the_shape),
            ("the same seed gives the same losses", self._is_repeatable),
            ("a longer draw only extends a shorter one", self._extends),
            ("trials, paths and seeds have losses of their own", self._varies),
            ("describe gives the loss rate that is drawn", self._matches_its_model),
            *(timing_checks(self._link) if self._has_timing() else []),
        ]

    def _has_timing(self) -> bool:
        try:
            return self._link.has_timing
        except InputError:  # which the first check reports
            return False

    def _has_the_shape(self) -> None:
        for count in (_COUNT, *_SHORTER):
            self._link.sample(0, 0, 0, count)

    def _is_repeatable(self) -> None:
        here = _draw(self._link, _DRAWS)
        if here != _draw(self._link, _DRAWS[::-1]) or here != elsewhere(
            self._pool, _draw_anew, self._spec, self._plugins
        ):
            raise InputError(
                f"the same seed, trial and path gave other losses. {_USE_RNG}, and keep nothing between calls"
            )

    def _extends(self) -> None:
        for draw in _DRAWS:
            long = self._link.sample(*draw, _COUNT)
            for count in _SHORTER:
                if (changed := np.flatnonzero(self._link.sample(*draw, count) != long[:count])).size:
                    raise InputError(
                        f"packet {changed[0]} has one fate in a draw of {count} and another in a draw of "
                        f"{_COUNT}, so schemes that send different numbers of packets would meet different "
                        "losses. Draw packet by packet: rng.random((count, 2)), not rng.random(count) twice"
                    )

    def _varies(self) -> None:
        first = self._working_path()
        lost = self._link.sample(0, 0, first, _COUNT)
        if lost.all() or not lost.any():  # no pattern that could be repeated
            return
        others = {
            "trial": [(0, n, first) for n in range(1, 9)],
            "seed": [(n, 0, first) for n in range(1, 9)],
            "path": [(0, 0, first + n) for n in range(1, 4)],
        }
        same = [
            kind for kind, draws in others.items() if {*_draw(self._link, draws).values()} == {lost.tobytes()}
        ]
        if same and not self._link.caveats(0, 9, first + 4, _COUNT):
            raise InputError(
                f"every {' and every '.join(same)} has the same losses, but the statistics take them for "
                f"independent. {_USE_RNG}. If that is meant, return a warning from the hook caveats"
            )

    def _matches_its_model(self) -> None:
        model = self._link.info.model
        if not isinstance(model, GilbertElliott) or not all(
            isinstance(value, Real) and 0 <= float(value) <= 1 for value in dataclasses.astuple(model)
        ):
            raise InputError(f"the model must be a GilbertElliott of probabilities from 0 to 1, not {model}")
        path, claimed = self._working_path(), model.loss_rate
        rates = np.array([self._link.sample(0, trial, path, _COUNT).mean() for trial in range(_TRIALS)])
        # Rare losses may not show in the draws at all, so the model's own spread is the least allowed for.
        burst = max(model.mean_burst, 100 * (self._link.info.burst or 0))
        expected = claimed * (1 - claimed) * min(burst, _COUNT) / _COUNT
        error = math.sqrt(max(float(rates.var(ddof=1)), expected) / _TRIALS)
        if abs(rates.mean() - claimed) > _STANDARD_ERRORS * error + _RELATIVE_ERROR * claimed:
            raise InputError(
                f"the model loses {claimed:.2%}, but {rates.mean():.2%} of {_TRIALS * _COUNT:,} packets "
                "were lost, so schemes that adapt would plan for the wrong channel. True means lost; "
                "GilbertElliott(p, r) loses p / (p + r), and GilbertElliott.independent(loss) loses loss"
            )

    def _working_path(self) -> int:
        """The first path that delivers anything: the model need not tell of a path that is down."""
        return next((n for n in range(MAX_PATHS) if not self._link.sample(0, 0, n, _COUNT).all()), 0)


def _draw(link: Link, draws: Sequence[tuple[int, ...]]) -> dict[tuple[int, ...], bytes]:
    return {
        (seed, trial, path): link.sample(seed, trial, path, _COUNT).tobytes() for seed, trial, path in draws
    }


def _draw_anew(spec: str, plugins: Sequence[str]) -> dict[tuple[int, ...], bytes]:
    return _draw(Registry.discover(plugins).channel(spec), _DRAWS)
