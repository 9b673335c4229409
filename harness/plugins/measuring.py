"""A metric with its parameters set, as the runner holds it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError, described
from harness.plugins.blame import explain
from harness.plugins.configured import citation_of, summary_of
from harness.plugins.live import Parcel
from harness.plugins.loading import Address, hooks_of
from harness.plugins.metric import Metric
from harness.plugins.validation import validate_scale
from harness.plugins.watchdog import HookTimeoutError
from harness.spec import Spec
from harness.storage.code import code_digest
from harness.video.picture import Picture


@dataclass(frozen=True)
class ConfiguredMetric:
    """A recipe from which any process can make a metric. ``entry`` describes it in the manifest."""

    column: str
    reach: int | None
    entry: dict[str, Any]
    address: Address

    @classmethod
    def of(cls, spec: Spec, plugin: type[Metric], parcel: Parcel | None = None) -> "ConfiguredMetric":
        metric = plugin.from_options(spec.options)
        validate_scale(metric)
        entry = {
            "label": metric.label or plugin.name.upper(),
            "unit": metric.unit,
            "higher_is_better": metric.higher_is_better,
            "one_db": float(metric.one_db),
            "best": metric.best,
            "summary": summary_of(plugin),
            "citation": citation_of(plugin),
            "parameters": dataclasses.asdict(metric),
            "code": parcel.digest if parcel else code_digest(plugin.__module__),
        }
        address = Address(parcel, plugin.__qualname__) if parcel else Address.of(plugin)
        return cls(plugin.name.lower(), metric.reach, entry, address)

    @property
    def identity(self) -> tuple[Any, ...]:
        """All of the metric that its values depend on."""
        return self.column, repr(self.entry["parameters"]), self.entry["code"]

    def measure(self, originals: Sequence[Picture], shown: Sequence[Picture]) -> NDArray[np.float64]:
        """The value of each frame, from a new instance. Whatever goes wrong is laid at the metric's door."""
        try:
            hooks = hooks_of(self.address.load()(**self.entry["parameters"]))
            return _values(hooks.measure(originals=list(originals), shown=list(shown)), len(shown))
        except HookTimeoutError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"the metric {self.column} cannot be measured: {explain(error)}") from error


def _values(given: Any, frames: int) -> NDArray[np.float64]:
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (frames,):
        raise InputError(f"measure must return a list with a number for each frame, not {described(given)}.")
    if not np.isfinite(values).all():
        raise InputError("measure returned NaN or infinity. Cap the value, also for equal or flat pictures.")
    return values
