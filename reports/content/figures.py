"""A comparison as plots, described apart from how they are drawn."""

import hashlib
import math
import re

from reports.analysis import Comparison, Manifest
from reports.content.wording import trace_name
from reports.document import Figure, Series
from reports.measurements import Condition, Measurements


def rate_distortion_figure(comparison: Comparison, manifest: Manifest) -> Figure:
    """Each scheme's PSNR against the rate that it really sent, best scheme first."""
    sequence, trace, track = comparison.condition
    listed = [spec for spec, entry in manifest.get("schemes", {}).items() if entry.get("track") == track]
    styles = list(dict.fromkeys([comparison.anchor, *listed, *sorted(m.scheme for m in comparison.schemes)]))
    series = tuple(_series(measured, styles.index(measured.scheme)) for measured in comparison.schemes)
    title = f"{sequence} on {trace_name(trace, manifest)}"
    caption = f"Quality against the rate really sent: {title}."
    if comparison.trials > 1:
        caption += " Bars are 95% intervals."
    if any(line.flagged for line in series):
        caption += " Ringed points missed their target rate."
    return Figure(
        name=file_stem("rate", comparison.condition),
        caption=caption,
        title=title,
        x_label="Rate sent (kbit/s)",
        y_label="Colour PSNR (dB)" if track == "depth" else "PSNR (dB)",
        series=series,
        log_ticks=tuple(comparison.targets),
    )


def file_stem(kind: str, condition: Condition) -> str:
    """A short name that is safe on every file system and differs from condition to condition."""
    parts = (condition.track, condition.sequence, condition.trace)
    words = [re.sub(r"[^a-z0-9]+", "-", part.lower())[-24:].strip("-") for part in parts]
    digest = hashlib.sha256(ascii(parts).encode()).hexdigest()[:8]
    return "-".join(filter(None, [kind, *words, digest]))


def _series(measured: Measurements, style: int) -> Series:
    cells = sorted(measured.cells, key=measured.kbps)
    means = [measured.mean("psnr", cell) for cell in cells]
    return Series(
        label=measured.scheme,
        style=style,
        x=tuple(map(measured.kbps, cells)),
        y=tuple(mean.value for mean in means),
        margin=tuple(0.0 if math.isnan(mean.margin) else mean.margin for mean in means),
        flagged=tuple(point for point, cell in enumerate(cells) if measured.missed(cell)),
    )
