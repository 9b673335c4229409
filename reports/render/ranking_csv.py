"""ranking.csv: the rankings as data, a row for each scheme under each condition."""

import csv
import io
import math
import re
from collections.abc import Iterator

import pandas as pd

from reports.analysis import Comparison, Manifest
from reports.content.names import is_stand_in
from reports.content.wording import kbps
from reports.gains import Gain
from reports.intervals import Estimate
from reports.metric import Metric
from reports.standing import MISSED, Standing, standings

RANKING = "ranking.csv"
_COLUMNS = (
    *("sequence", "trace", "track", "deadline_ms", "scheme", "anchor", "rank", "trials", "metric"),
    *("mean", "low", "high", "delay_ms", "bad_trials", "bd_rate", "bd_rate_low", "bd_rate_high"),
    *("bd_psnr", "bd_psnr_low", "bd_psnr_high", "premium_share", "frozen_share", "freezes"),
    *("rates_kbps", "stand_in", "notes", "bd_quality", "bd_quality_low", "bd_quality_high"),
)


def to_csv(comparisons: list[Comparison], manifest: Manifest) -> str:
    """The file's text. A figure that is undefined is empty."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {name: _cell(value) for name, value in row.items()} for row in _rows(comparisons, manifest)
    )
    return text.getvalue()


def to_frame(comparisons: list[Comparison], manifest: Manifest) -> pd.DataFrame:
    """The same as a DataFrame."""
    frame = pd.DataFrame(list(_rows(comparisons, manifest)), columns=list(_COLUMNS))
    return frame.astype({"deadline_ms": float, "rank": "Int64"})


def _rows(comparisons: list[Comparison], manifest: Manifest) -> Iterator[dict[str, object]]:
    for each in comparisons:
        shared = each.condition._asdict() | {
            "anchor": each.anchor if each.anchor in each.specs or each.bd_rate else None,
            "metric": each.ranking.metric.column,
            "rates_kbps": " ".join(map(kbps, each.ranking.targets)),
            "stand_in": is_stand_in(each.condition.trace, manifest),
        }
        yield from (shared | _row(standing, each.ranking.metric) for standing in standings(each))


def is_ranking(data: bytes) -> bool:
    """Whether a file begins as ours does, even after a spreadsheet has saved it."""
    return re.findall(rb"\w+", data[:200])[:4] == [name.encode() for name in _COLUMNS[:4]]


def _row(standing: Standing, metric: Metric) -> dict[str, object]:
    mean = standing.mean
    notes = [] if standing.rank else ["not ranked: reaches too few of the rates"]
    notes += [MISSED] if standing.missed else []
    for name, gain in ("BD-rate", standing.bd_rate), (f"BD-{metric.name}", standing.bd_psnr):
        notes += [f"{name if gain.estimate else f'no {name}'}: {note}" for note in gain.notes] if gain else []
    return {
        **{name: getattr(standing, name) for name in ("scheme", "rank", "trials", "delay_ms", "bad_trials")},
        **{"mean": mean.value, "low": mean.low, "high": mean.high, "premium_share": standing.premium},
        **{"frozen_share": standing.frozen_share, "freezes": standing.freezes},
        **_delta("bd_rate", standing.bd_rate),
        **_delta("bd_psnr", standing.bd_psnr if metric.is_psnr else None),
        **_delta("bd_quality", standing.bd_psnr),
        "notes": "; ".join(notes),
    }


def _delta(name: str, gain: Gain | None) -> dict[str, float]:
    estimate = (gain and gain.estimate) or Estimate(math.nan)
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{round(value, 6):z.10g}"
    # A spreadsheet would run such text as a formula, also where it splits the line at semicolons or tabs.
    return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])", r"\1'", value) if isinstance(value, str) else value
