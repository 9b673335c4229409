"""Tables as spreadsheets and scripts save them, with a column of flags or of received sequence numbers."""

import csv
import math
import re
from collections import Counter

import numpy as np

from traces.choosing import choose_and_read
from traces.columns import Column
from traces.reading import Reading
from traces.trace import TraceError

Lines = list[tuple[int, str]]
"""Lines of text with their numbers in the file."""

MAX_TITLES = 6
_MAX_COLUMNS = 200
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)([.,]\d*)?([eE][+-]?\d+)?", re.ASCII)
_DATA = re.compile(r"^[\s\"']*[\d.+-]+[\"']?\s*[,;\t]|([01][\s,;]+){3}[01]|[01]{9}")


def is_title(line: str) -> bool:
    """Whether a line is words, rather than data or damaged data."""
    if re.fullmatch(r"\W*\d{4}-\d\d-\d\d[\d:T Z]*\W*|\s*[-=*_]{3,}\s*", line):
        return True
    if _DATA.search(line):
        return False
    rest = re.sub(r"(?i)\b(true|false|yes|no|nan?|null|none)\b", "", line)
    letters = sum(map(str.isalpha, rest))
    return letters > 1 and 2 * letters >= rest.count("0") + rest.count("1")


def read_table(lines: Lines, column: str | None, stream: str | None) -> tuple[Reading, list[str]]:
    """The flags that a table holds, and the titles above it."""
    rows = _split(lines)
    width = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]
    numeric = [at for at, cell in enumerate(rows[-1]) if not math.isnan(_value(cell))]
    first = 0
    while first < len(rows) and _is_above_data(lines[first][1], rows[first], width, numeric):
        first += 1
        if first > MAX_TITLES or first == len(rows):
            raise TraceError(
                f"Line {lines[first - 1][0]} is text ({lines[first - 1][1].strip()[:30]!r}) where packets "
                "were expected. Give a 0 or a 1 for each packet, and start remarks with #."
            )
    titles = [line for _, line in lines[:first]]
    numbers, body = [number for number, _ in lines[first:]], rows[first:]
    names = rows[first - 1] if first and len(rows[first - 1]) == width else [""] * width
    if len(body) == 1 and any(body[0]) and not any(names):  # a series on one line
        numbers, body, width = numbers * len(body[0]), [[cell] for cell in body[0] if cell], 1
    if width == 1:
        names = [titles[-1].strip(" \t,;\"'") if titles else ""]
    for number, row in zip(numbers, body, strict=False):
        if len(row) != width or width > _MAX_COLUMNS:
            raise TraceError(
                f"Line {number} ({' '.join(row)[:30]!r}) is neither 0s and 1s nor a row of a table like the "
                "others. Correct it, or start it with #."
            )
    places = np.array(numbers[: len(body)])
    columns = [
        Column(at + 1, name, np.array(cells, object), np.array([_value(cell) for cell in cells]), places)
        for at, (name, cells) in enumerate(zip(names, zip(*body, strict=True), strict=True))
    ]
    filled = [each for each in columns if each.name or any(each.cells)]
    return choose_and_read(filled or columns, column, stream), titles


def _split(lines: Lines) -> list[list[str]]:
    sample = re.sub(r'"[^"]*"', "", lines[len(lines) // 2][1]).strip()
    delimiter = next((mark for mark in "\t;,|" if mark in sample), None)
    if delimiter is None and "\t" in lines[0][1].strip() and "\t" in lines[-1][1]:
        delimiter = "\t"
    texts = (line if delimiter else " ".join(line.split()) for _, line in lines)
    try:
        reader = csv.reader(texts, delimiter=delimiter or " ", skipinitialspace=True)
        rows = [[cell.strip() for cell in row] for row in reader]
    except csv.Error:
        raise TraceError("It has very long runs of symbols other than 0 and 1. Give flags alone.") from None
    if len(rows) != len(lines):
        raise TraceError("A quotation in it runs over the end of a line. Close or remove it.")
    return rows


def _is_above_data(line: str, row: list[str], width: int, numeric: list[int]) -> bool:
    if len(row) == width > 1:
        if row == ["", "0"]:  # the header of a pandas series without a name
            return True
        if any(not math.isnan(_value(row[at])) for at in numeric if at < width):
            return False
        return any(map(str.isalpha, line))
    return is_title(line)


def _value(cell: str) -> float:
    """The number in a cell, or NaN."""
    if cell in ("0", "1") or _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    return _WORDS.get(cell.lower(), math.nan)
