"""Which trial of which cells to replay: what the user asked for, and defaults for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from harness.errors import InputError, suggest
from harness.experiment.folder import Results

_COLUMNS = ["sequence", "track", "scheme", "trace", "target_kbps", "trial", "psnr", "packets_lost"]
_DEFAULT_SCHEMES = 3


@dataclass(frozen=True)
class Choice:
    """A trial, named as in results.csv. ``rows`` holds its row for each scheme, in the order of showing.

    ``column`` is the PSNR by which the run judged the track.
    """

    sequence: str
    trace: str
    track: str
    deadline_ms: float | None
    rate: float
    trial: int
    rows: dict[str, dict[Any, Any]]
    column: str


def choose(
    results: Results,
    *,
    schemes: Sequence[str] = (),
    sequence: str | None = None,
    trace: str | None = None,
    deadline_ms: float | None = None,
    rate: float | None = None,
    trial: str = "median",
) -> Choice:
    """Narrow the results to one trial. docs/show.md lists the defaults."""
    rows = _usable(results.table)
    if schemes:
        for scheme in schemes:
            _having(rows, "scheme", scheme)
        rows = rows[rows.scheme.isin(schemes)]
        if rows.track.nunique() > 1:
            tracks = ", ".join(f"{s} is {t}" for s, t in rows.groupby("scheme").track.first().items())
            raise InputError(f"schemes are compared within one track, but {tracks}. Choose from one.")
    if deadline_ms is not None:
        rows = _at_deadline(rows, deadline_ms)
    for column, wanted in {"sequence": sequence, "trace": trace, "target_kbps": rate}.items():
        if wanted is not None:
            rows = _having(rows, column, wanted)
    for column in ("track", "sequence"):
        rows = rows[rows[column] == rows[column].iloc[0]]
    lossy = rows[rows.packets_lost > 0]
    rows = rows[rows.trace == (lossy if len(lossy) else rows).trace.iloc[0]]
    if deadlines := _fullest(rows, "deadline_ms"):
        rows = rows[rows.deadline_ms == deadlines[0]]
    rates = _fullest(rows, "target_kbps")
    rows = rows[rows.target_kbps == rates[len(rates) // 2]]

    first, deadline = rows.iloc[0], deadlines[0] if deadlines else None
    rendered = rows.get("psnr_rendered")
    column = "psnr" if rendered is None or rendered.dtype.kind != "f" or rendered.hasnans else "psnr_rendered"
    schemes = schemes or _default_schemes(rows, results.manifest, column)
    if absent := [scheme for scheme in schemes if scheme not in set(rows.scheme)]:
        raise InputError(
            f"{absent[0]} has no results for {first.sequence} on {first.trace} at {first.target_kbps:g} "
            f"kbit/s{f' and {deadline:g} ms' if deadline else ''}: it was skipped or failed. Leave it out, "
            f"or choose another --sequence, --trace{', --deadline' if deadline else ''} or --rate."
        )
    rows = rows[rows.scheme.isin(schemes)]
    number = _trial(rows, trial, column)
    chosen = {row["scheme"]: row for row in rows[rows.trial == number].to_dict("records")}
    ordered = {scheme: chosen[scheme] for scheme in schemes}
    rate = float(first.target_kbps)
    return Choice(first.sequence, first.trace, first.track, deadline, rate, number, ordered, column)


def _fullest(rows: pd.DataFrame, column: str) -> list[float]:
    """The values of a column at which the most schemes have results, in order."""
    if column not in rows:
        return []
    counts = rows.groupby(column).scheme.nunique()
    return [float(value) for value in counts.index[counts == counts.max()]]


def _at_deadline(rows: pd.DataFrame, wanted: float) -> pd.DataFrame:
    if not (known := sorted(set(rows.get("deadline_ms", pd.Series()).dropna()))):
        raise InputError("the run had no deadline. Leave out --deadline, or give one to bench run.")
    if wanted not in known:
        choices = ", ".join(f"{deadline:g}ms" for deadline in known)
        raise InputError(
            f"these schemes have no results at a deadline of {wanted:g}ms. Choose from: {choices}."
        )
    return rows[rows.deadline_ms == wanted]


def _usable(table: pd.DataFrame) -> pd.DataFrame:
    if table.empty:
        raise InputError("the run has no results to show. Its manifest lists the skips and failures.")
    for column in _COLUMNS:
        numeric = _COLUMNS.index(column) >= _COLUMNS.index("target_kbps")
        if column not in table or (
            numeric and (table[column].dtype.kind not in "if" or table[column].hasnans)
        ):
            raise InputError(f"the column {column} of results.csv is damaged. Run the experiment again.")
    if (
        "deadline_ms" in table
        and table.deadline_ms.dtype.kind not in "if"
        and table.deadline_ms.notna().any()
    ):
        raise InputError("the column deadline_ms of results.csv is damaged. Run the experiment again.")
    return table


def _having(rows: pd.DataFrame, column: str, wanted: str | float) -> pd.DataFrame:
    if (found := rows[rows[column] == wanted]).empty:
        if isinstance(wanted, str):
            raise InputError(f"the results have no {column} '{wanted}'. {suggest(wanted, set(rows[column]))}")
        rates = ", ".join(f"{rate:g}" for rate in sorted(set(rows[column])))
        raise InputError(f"the results have no rate {wanted:g}. Choose from: {rates}.")
    return found


def _default_schemes(rows: pd.DataFrame, manifest: dict[str, Any], column: str) -> list[str]:
    """The anchor, and the best of the others."""
    ranked = list(rows.groupby("scheme")[column].mean().sort_values(ascending=False, kind="stable").index)
    anchors = manifest["experiment"]["anchor"], manifest["tracks"][rows.track.iloc[0]]["anchor"]
    anchor = [name for name in anchors if name in ranked][:1]
    return list(dict.fromkeys(anchor + ranked))[:_DEFAULT_SCHEMES]


def _trial(rows: pd.DataFrame, wanted: str, column: str) -> int:
    by_trial = rows.groupby("trial")[column]
    shared = by_trial.mean()[by_trial.size() == rows.scheme.nunique()]
    if shared.empty:
        raise InputError("results.csv has no trial that all these schemes share. Run the experiment again.")
    ranked = [int(trial) for trial in shared.sort_values(kind="stable").index]
    named = {"worst": ranked[0], "median": ranked[(len(ranked) - 1) // 2], "best": ranked[-1]}
    if (number := (named | {str(trial): trial for trial in ranked}).get(wanted.lower())) is None:
        raise InputError(
            f"there is no trial '{wanted}' of all the schemes shown. Give a number from {min(ranked)} to "
            f"{max(ranked)}, or median, worst or best."
        )
    return number
