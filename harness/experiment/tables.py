"""The tables of a results folder as they were written, even after a spreadsheet has saved them again."""

import codecs
import contextlib
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from harness.errors import InputError

CELL = ["sequence", "scheme", "trace", "deadline_ms", "target_kbps"]
LABELS = ("sequence", "track", "scheme", "trace")
_CODE_PAGES = [*(f"cp{n}" for n in (*range(1250, 1259), 437, 850, 874, 932, 936, 949, 950)), "mac-roman"]
# Spreadsheets write truth values in the user's language.
_TRUE = "True TRUE WAHR VRAI VERDADERO VERO VERDADEIRO WAAR SANT SAND SANN TOSI PRAWDA PRAVDA IGAZ ИСТИНА"
_FALSE = "False FALSE FALSCH FAUX FALSO ONWAAR FALSKT FALSK USANN EPÄTOSI FAŁSZ NEPRAVDA HAMIS ЛОЖЬ"
_ROUNDS_FLOATS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)  # read_csv may miss the last digit


def read_table(path: Path, manifest: dict[str, Any]) -> pd.DataFrame:
    """results.csv or frames.csv, with the manifest's spelling of each cell and in its order."""
    try:
        table = _parse(_decode(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}. Run the experiment again to restore it.") from None
    for name in table.columns.difference(list(LABELS)):
        if table[name].dtype.kind == "O" and len(table):
            table[name] = _values(table[name])
    try:
        return _as_listed(table, list(map(cell_key, manifest["cells"])))
    except (KeyError, TypeError, AttributeError):  # whoever needs the damaged part says so
        return table


def cell_key(cell: Mapping[str, Any]) -> tuple[Any, ...]:
    """What names an entry of the manifest's cells. Format 1 has no deadlines."""
    return tuple(cell.get(name) if name == "deadline_ms" else cell[name] for name in CELL)


def row_keys(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    """The `cell_key` of each row."""
    cells = table.reindex(columns=CELL).astype(object)
    return list(cells.where(cells.notna(), None).itertuples(index=False, name=None))


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # only names differ between code pages, and the manifest has those
        return data.decode("latin-1")


def _parse(text: str) -> pd.DataFrame:
    """The table from its header on, without empty rows and nameless columns."""
    lines = io.StringIO(text, newline=None).readlines() or [""]
    start = next((n for n, line in enumerate(lines) if "target_kbps" in line.lower()), 0)
    separator = max(",;\t", key=lines[start].count)
    header = separator.join(name.strip().lower() for name in lines[start].split(separator))
    rows = "".join(line for line in lines[start + 1 :] if line.strip(f'{separator}" \n'))
    table = pd.read_csv(
        io.StringIO(f"{header}\n{rows}"),
        sep=separator,
        skipinitialspace=True,
        usecols=lambda name: name != "" and not str(name).startswith("Unnamed: "),
        converters=dict.fromkeys(LABELS, str.strip),
        low_memory=False,
        float_precision="round_trip" if _ROUNDS_FLOATS else None,
    )
    return table.fillna(dict.fromkeys(LABELS, ""))


def _values(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A column that was read as text, as truth values or numbers if that is what it holds."""
    text = column.astype("str").str.strip()
    words = dict.fromkeys(_spellings(_TRUE.split()), True) | dict.fromkeys(_spellings(_FALSE.split()), False)
    if (truths := text.map(words)).notna().all():
        return truths.astype(bool)
    text = text.where(column.notna() & (text != "")).str.replace(",", ".")
    with contextlib.suppress(ValueError):
        return text.astype(float)
    return text


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """What each name may have become in another encoding, unless two could have become the same."""
    names, meanings = set(names), defaultdict(set)
    for name in names:
        written = name.strip().encode(errors="backslashreplace")
        meanings[name.lstrip("0") if name.isdigit() else written.decode()].add(name)
        for page in () if name.isascii() else _CODE_PAGES:
            meanings[name.encode(page, "replace").decode("latin-1")].add(name)
            meanings[written.decode(page, "replace")].add(name)
        meanings[written.decode("latin-1")].add(name)
    certain = {spelling: found.pop() for spelling, found in meanings.items() if len(found) == 1}
    return certain | {name: name for name in names}


def _as_listed(table: pd.DataFrame, cells: list[tuple[Any, ...]]) -> pd.DataFrame:
    if table.empty or not cells:
        return table
    *names, _, rates = map(set, zip(*cells, strict=True))
    for column, listed in zip(CELL, names, strict=False):
        spellings = _spellings(listed)
        table[column] = table[column].map({name: spellings.get(name, name) for name in set(table[column])})
    for found in set(table["target_kbps"]) - rates:
        nearest = min(rates, key=lambda rate: abs(rate - found))
        if math.isclose(found, nearest, rel_tol=1e-5):
            table["target_kbps"] = table["target_kbps"].astype(float).replace(found, nearest)
    places = {cell: place for place, cell in enumerate(cells)}
    order = table.filter(["trial", "frame"])
    order.insert(0, "cell", [places.get(cell, len(cells)) for cell in row_keys(table)])
    return table.loc[order.sort_values(list(order.columns)).index].reset_index(drop=True)
