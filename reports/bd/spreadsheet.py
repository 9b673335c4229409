"""Text tables in the encodings, separators and number formats that spreadsheets use."""

import codecs
import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from reports.errors import ReportError

LARGEST_FILE = 4 << 20

_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+))(e[-+]?\d+)?(?: ?db)?", re.IGNORECASE | re.ASCII)
_HASH = r"^\s*#(?!(?:N/A|NV|#+|[A-Z/0]+[!?])(?:[\s,;|]|$))\s*"  # of a comment, not of a cell such as #N/A
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is about one, or over a thousand
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


@dataclass(frozen=True)
class Line:
    """A line's number in the file, its trimmed cells, and what separated them."""

    number: int
    cells: list[str]
    separator: str

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_lines(path: Path) -> list[list[Line]]:
    """The lines that are neither blank nor comments, split once by each possible separator."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ReportError(f"cannot be read ({error.strerror}). Give the path of a CSV file.") from None
    if len(data) > LARGEST_FILE:
        raise ReportError(f"it is larger than {LARGEST_FILE >> 20} MB. Give a CSV file with one curve.")
    text = unicodedata.normalize("NFKC", _decode(data)).replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise ReportError("it is not a text file. Save the sheet as CSV.")
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    # A comment before the first number may be the header, as NumPy and gnuplot write it.
    first = next((number for number, line in lines if re.match(r'[\s"]*\d', line)), 0)
    lines = [(n, re.sub(rf"{_HASH}(?=[A-Za-z])", "", line) if n < first else line) for n, line in lines]
    lines = [(number, line) for number, line in lines if not re.match(rf"{_HASH}[^\s,;|]", line)]
    try:
        return [[Line(n, _split(line, separator), separator) for n, line in lines] for separator in ";\t,| "]
    except csv.Error as error:
        raise ReportError(f"it is not CSV ({error}). Save the sheet as CSV.") from None


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if data[:8].count(0) == 4:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:  # the numbers are the same in every code page
        return data.decode("cp1252", "replace")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", line)  # a unit in brackets stays with its name
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _parts(cell: str) -> tuple[str, str] | None:
    """The digits, with their points and commas, and the exponent."""
    match = _NUMBER.fullmatch(_GROUP_SPACE.sub("", cell.removeprefix("'")))
    return (match[1], match[2] or "") if match else None


def _own_mark(digits: str, *, small: bool) -> str | None:
    """The decimal mark that a number shows by itself. A ``small`` one is known to be under a thousand."""
    marks = [char for char in digits if char in ".,"]
    if not marks or (_EITHER.fullmatch(digits) and not small):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def is_number(cell: str) -> bool:
    parts = _parts(cell)
    return parts is not None and bool(len(re.findall("[.,]", parts[0])) < 2 or _GROUPED.fullmatch(parts[0]))


def decimal_mark(cells: list[str], small_cells: list[str]) -> str | None:
    """The decimal mark that the cells show, if they agree on one."""
    marks = {
        _own_mark(parts[0], small=small)
        for group, small in ((cells, False), (small_cells, True))
        for parts in map(_parts, group)
        if parts
    } - {None}
    return marks.pop() if len(marks) == 1 else None


def to_number(line: Line, column: int, file_mark: str | None, *, small: bool = False) -> float:
    """A cell's value. ``file_mark`` settles whether 1.234 has decimals or thousands."""
    cell = line.cell(column)
    if not is_number(cell) or not (parts := _parts(cell)):
        raise ReportError(f"line {line.number} has '{cell}' where a number belongs. Correct or remove it.")
    digits, exponent = parts
    mark = _own_mark(digits, small=small or bool(exponent)) or file_mark
    if mark is None and _EITHER.fullmatch(digits) and ("," in digits or line.separator not in ", "):
        raise ReportError(
            f"'{cell}' in line {line.number} could have decimals or thousands. "
            "Write it without a thousands separator, or with a fourth decimal."
        )
    grouping = "." if mark == "," else ","
    return float(digits.replace(grouping, "").replace(",", ".") + exponent)
