"""A record of the rows of results.csv, by which later edits are found.

A hash would not survive a spreadsheet's rounding. So each cell has a weighted sum of each column, which
rounding moves by no more than a known amount. Each trial has its own weight, so that edits do not cancel.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.experiment.tables import CELL, LABELS, cell_key, row_keys

Floats = NDArray[np.float64]

_FEWEST_DIGITS, _MOST_DIGITS = 6, 12
_GOLDEN = (5**0.5 - 1) / 2
_MOST_NAMED = 6


def record_of(table: pd.DataFrame, cells: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The manifest's ``rows``: for each of its ``cells``, the number of trials and the sums."""
    columns = [name for name in table.columns if name not in (*LABELS, *CELL, "trial")]
    values, groups = _numbers(table, ["trial", *columns]), _groups(table)
    own = [values[groups[cell_key(cell)]] for cell in cells]
    sums = [" ".join(f"{total:.{_MOST_DIGITS}g}" for total in _sums(rows)) for rows in own]
    return {"columns": columns, "trials": [len(rows) for rows in own], "sums": sums}


def changes(table: pd.DataFrame, manifest: dict[str, Any]) -> list[str]:
    """How the table departs from the run, a phrase for each kind of change."""
    if not {*LABELS, "target_kbps", "trial"} <= set(table):
        return []  # nothing can be made of such a table, as its reader will say
    cells = manifest["cells"]
    # Format 1 has no record, but says which rows there were.
    record = manifest.get("rows") or {
        "columns": [],
        "trials": [manifest["experiment"]["trials"]] * len(cells),
        "sums": [""] * len(cells),
    }
    values, groups = _numbers(table, ["trial", *record["columns"]]), _groups(table)
    tracks, found = table["track"].to_numpy(), defaultdict(list)
    for cell, trials, sums in zip(cells, record["trials"], record["sums"], strict=True):
        own = groups.pop(cell_key(cell), [])
        rows, name = values[own], _name(cell_key(cell), manifest)
        kept = int(np.isin(np.arange(trials), rows[:, 0]).sum())
        if kept < trials:
            found["rows were removed from"].append(f"{name} ({trials - kept} of {trials})")
        if kept < len(rows):
            found["rows were added to"].append(f"{name} ({len(rows) - kept})")
        if kept == trials == len(rows):
            altered = [column for column in _altered(rows, record["columns"], sums) if column in table]
            if set(tracks[own]) != {manifest["schemes"][cell["scheme"]]["track"]}:
                altered.append("track")
            if altered:
                found["values were altered in"].append(f"{name} ({_some(altered, ', ')})")
    for key, own in groups.items():
        found["rows were added to"].append(f"{_name(key, manifest)} ({len(own)})")
    if absent := [column for column in record["columns"] if column not in table]:
        found["columns were removed:"].append(_some(absent, ", "))
    return [f"{change} {_some(places, '; ')}" for change, places in found.items()]


def _groups(table: pd.DataFrame) -> dict[tuple[Any, ...], list[int]]:
    groups = defaultdict(list)
    for row, key in enumerate(row_keys(table)):
        groups[key].append(row)
    return groups


def _numbers(table: pd.DataFrame, columns: list[str]) -> Floats:
    numbers = table.reindex(columns=columns).apply(pd.to_numeric, errors="coerce")
    values: Floats = numbers.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _weights(rows: Floats) -> Floats:
    """From 1 to 2, by the trial's number in the first column."""
    return 1 + rows[:, :1] * _GOLDEN % 1


def _sums(rows: Floats) -> Floats:
    """One is added to each value, so that a zero differs from an empty field."""
    return np.asarray(np.nansum(_weights(rows) * (rows[:, 1:] + 1), axis=0))


def _altered(rows: Floats, columns: list[str], recorded: str) -> Iterator[str]:
    sums = np.array(recorded.split(), float)
    slack = (_weights(rows) * _rounding(rows[:, 1:])).sum(axis=0) + np.abs(sums) * 10.0 ** (1 - _MOST_DIGITS)
    moved = np.abs(_sums(rows) - sums) > slack
    return (column for column, differs in zip(columns, moved, strict=True) if differs)


def _rounding(values: Floats) -> Floats:
    """The unit of each value's last digit, taking it to have at least six digits, or six decimals."""
    size = np.abs(np.nan_to_num(values))
    leading = 10 ** np.ceil(np.log10(np.maximum(size, 1)))
    unit = leading / 10**_MOST_DIGITS
    for digits in range(_MOST_DIGITS - 1, _FEWEST_DIGITS - 1, -1):
        steps = size / leading * 10**digits
        unit = np.where(np.abs(steps - np.rint(steps)) < 1e-4, leading / 10**digits, unit)
    return np.asarray(unit)


def _name(key: tuple[Any, ...], manifest: dict[str, Any]) -> str:
    sequence, scheme, trace, deadline, rate = key
    inputs = (("sequences", sequence), ("traces", trace))
    where = ", ".join(spec for kind, spec in inputs if list(manifest[kind]) != [spec])
    scheme = scheme if deadline is None else f"{scheme} within {deadline} ms"
    return f"{scheme} at {rate if isinstance(rate, str) else f'{rate:g}'} kbit/s{where and f' on {where}'}"


def _some(items: list[str], separator: str) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return separator.join(items[:_MOST_NAMED]) + more
