"""The column by which a track is ranked, and the scale on which its differences are judged."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from reports.bd.interpolation import Floats
from reports.errors import ReportError
from reports.intervals import opposed

RESOLUTION_DB = 0.05  # where the rate search happens to stop moves a scheme by about this much
BAD_TRIAL_DB = 3  # below the loss-free quality
ALWAYS_STORED = ("psnr", "ssim")

_Manifest = Mapping[str, Any]


@dataclass(frozen=True)
class Metric:
    """A column of quality. ``step`` is the difference that takes the place of 1 dB in every threshold.

    ``central_<column>`` holds its loss-free value and ``stress_<column>`` its bad outcome, where measured.
    Schemes are compared by *merit*: the quality, or its negative where lower is better.
    """

    column: str = "psnr"
    name: str = "PSNR"
    unit: str = "dB"
    step: float = 1.0
    higher_is_better: bool = True
    best: float | None = None

    @classmethod
    def stored(cls, column: str) -> "Metric":
        """A column that no plugin describes."""
        if "psnr" in column:
            return cls(column)
        return cls(column, "SSIM", "", 0.01, best=1) if "ssim" in column else cls(column, column.upper(), "")

    @classmethod
    def of(cls, manifest: _Manifest, track: str) -> "Metric":
        """The experiment's metric, over the views that the track's own column covers."""
        column = manifest.get("tracks", {}).get(track, {}).get("column", "psnr")
        if (name := _chosen(manifest)) == "psnr":
            return cls.stored(column)
        metric = cls.stored(name)
        if entry := manifest.get("metrics", {}).get(name):
            metric = cls(
                name, *(entry[key] for key in ("label", "unit", "one_db", "higher_is_better", "best"))
            )
        return replace(metric, column=name + "_rendered" * column.endswith("_rendered"))

    @property
    def stem(self) -> str:
        """Its name in frames.csv, and at the start of each component's column."""
        return self.column.removesuffix("_rendered")

    @property
    def is_psnr(self) -> bool:
        return self.name == "PSNR"

    @property
    def heading(self) -> str:
        """What follows "Mean"."""
        return self.unit if self.is_psnr else f"{self.name} {self.unit}".rstrip()

    @property
    def digits(self) -> int:
        return max(0, 2 - math.floor(math.log10(self.step)))

    @property
    def resolution(self) -> float:
        """The least lead that counts."""
        return RESOLUTION_DB * self.step

    @property
    def sign(self) -> int:
        return 1 if self.higher_is_better else -1

    @property
    def worse(self) -> str:
        return "below" if self.higher_is_better else "above"

    @property
    def bad_fall(self) -> str:
        """``3 dB or more below``."""
        return f"{self.amount(BAD_TRIAL_DB * self.step)} or more {self.worse}"

    def amount(self, size: float | str) -> str:
        """A difference with its unit, or else with the metric's name."""
        unit = "percentage points" if self.unit == "%" else self.unit or self.name
        return f"{size if isinstance(size, str) else format(size, 'g')} {unit}"

    def turned(self, draws: Floats) -> Floats:
        """Draws of quality as draws of merit, or the reverse."""
        return draws if self.higher_is_better else opposed(-draws)


def ranked_by(metric: str | None, manifest: _Manifest) -> _Manifest:
    """The manifest of the same run, ranked by another of the metrics that it stored."""
    if metric is None:
        return manifest
    name, stored = metric.strip().lower(), [*ALWAYS_STORED, *manifest.get("metrics", {})]
    if name not in stored and metric != manifest.get("experiment", {}).get("metric"):
        where = "all of these runs alike" if "merged" in manifest else "these results"
        raise ReportError(
            f"the metric '{metric}' is not stored in {where}. Choose from: {', '.join(stored)}. "
            "bench run --metric measures another, without coding again."
        )
    return {**manifest, "experiment": {**manifest.get("experiment", {}), "metric": name}}


def common_metrics(manifests: Mapping[str, _Manifest]) -> tuple[dict[str, Any], str | None, list[str]]:
    """For runs that merge: the plugins' metrics that all measured alike, the one that ranks, and warnings."""
    first, *others = (manifest.get("metrics", {}) for manifest in manifests.values())
    common = {
        name: entry
        for name, entry in first.items()
        if all(name in other and other[name]["parameters"] == entry["parameters"] for other in others)
    }
    warnings = [
        f"The code of the metric {name} differs between the runs, so its values may not compare."
        for name, entry in common.items()
        if any(other[name]["code"] != entry["code"] for other in others)
    ]
    chosen, *rest = set(map(_chosen, manifests.values()))
    if not rest and chosen in (*ALWAYS_STORED, *common):
        return common, None if chosen == "psnr" else chosen, warnings
    used = (f"{each['experiment'].get('metric') or 'psnr'} in {name}" for name, each in manifests.items())
    return common, None, [*warnings, f"The runs' metrics differ ({', '.join(used)}), so PSNR is the default."]


def _chosen(manifest: _Manifest) -> str:
    spec: str = manifest.get("experiment", {}).get("metric") or "psnr"
    return spec.partition(":")[0].strip().lower()
