"""Patterns as text: 0 and 1 in any layout, and the symbols of Q15-I-16r1. Logs and tables are passed on."""

import codecs
import re
from dataclasses import replace

import numpy as np

from traces.logs import read_log
from traces.reading import Reading, polarity_of_name, polarity_of_remarks
from traces.table import MAX_TITLES, Lines, is_title, read_table
from traces.trace import TraceError

_HEAD, _MAX_LINES = 2**16, 3_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TIDY = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\xa0": " ", "\u202f": " "})
_SEPARATORS = " \t,;\"'[]"
_NO_SEPARATORS = str.maketrans("", "", _SEPARATORS)
_COMMENT = re.compile(r"(?:^[\"']?|(?<=[\s01]))#(?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's #DIV/0!
_SYMBOLS = re.compile(r"[0:-`]+")


def read_text(data: bytes, column: str | None, stream: str | None) -> Reading:
    """The flags of a text file, with the polarity that its header and comments agree on."""
    text = _decode(data)
    found, is_table = None, column is not None or stream is not None
    if not is_table and (log := read_log(text)):
        return log
    if not is_table and (joined := _join_bare_flags(text)):
        lines, comments = _lines(joined)
        found = _read_flags(lines)
    if found is None:
        lines, comments = _lines(text)
        if not lines:
            raise TraceError("It is empty. Give a pattern with a 0 or a 1 for each packet.")
        found = None if is_table else _read_symbols(lines) or _read_flags(lines)
    reading, titles = found or read_table(lines, column, stream)
    if reading.fixed:
        return reading
    said = {reading.lost, *polarity_of_remarks(comments + titles), *map(polarity_of_name, comments[:1])}
    said.discard(None)
    return replace(reading, lost=said.pop() if len(said) == 1 else None)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    # Only titles and comments can be in a legacy code page. A replaced character among the flags is refused.
    text = data.decode(encoding, errors="replace").translate(_TIDY)
    if re.search(r"[\0-\x08\x0e-\x1f]", text):
        raise TraceError("It is binary, but not G.192 or .npy. Give text with a 0 or a 1 for each packet.")
    return text


def _join_bare_flags(text: str) -> str | None:
    """A long text of flags with its tail on one line, which is far quicker to read than millions of lines."""
    if not (ends := [at for mark in "\r\n" if (at := text.find(mark, _HEAD)) >= 0]):
        return None
    tail = text[min(ends) :].encode().translate(None, b"\r\n \t,;")
    if not tail or tail.translate(None, b"01"):
        return None
    return f"{text[: min(ends)]}\n{tail.decode()}"


def _lines(text: str) -> tuple[Lines, list[str]]:
    """The lines that hold something, with their numbers, and the comments."""
    if max(text.count("\n"), text.count("\r")) > _MAX_LINES:
        raise TraceError(
            f"It has more than {_MAX_LINES:,} lines, the limit for a table. Use a part of it, or save "
            "its flags alone as 0 and 1."
        )
    lines, comments = [], []
    for number, line in enumerate(text.splitlines(), 1):
        if "#" in line and (comment := _COMMENT.search(line)):
            comments.append(line[comment.end() :])
            line = line[: comment.start()]
        if line.strip(_SEPARATORS):
            lines.append((number, line))
    return lines, comments


def _read_symbols(lines: Lines) -> tuple[Reading, list[str]] | None:
    """Lines such as ``=<<0=``, where 0 is a loss and each other symbol is a packet that arrived."""
    rows = [line.strip() for _, line in lines]
    for _ in range(MAX_TITLES):
        word = len(rows) > 1 and re.fullmatch(r"[A-Z_]{3,20}:?", rows[0]) and len(rows[0]) != len(rows[1])
        if not rows or not (word or re.search(r"[a-z]|[A-Z] [A-Z\d]", rows[0])):
            break
        del rows[0]
    symbols = "".join(rows)
    if "0" not in symbols or not _SYMBOLS.fullmatch(symbols):
        return None
    others = set(symbols) - set("0;[]")
    if not (others & set("<=>") or (len(others) > 2 and len(symbols) >= 50)):
        return None
    if len(set(map(len, rows[:-1]))) > 1:
        return None
    warning = "The file is no known pattern. It was read like Q15-I-16r1: 0 is lost, other symbols arrived."
    ones = np.frombuffer(symbols.encode(), dtype=np.uint8) != ord("0")
    return Reading(ones, "Q15 symbols", lost=0, fixed=True, warnings=(warning,)), []


def _read_flags(lines: Lines) -> tuple[Reading, list[str]] | None:
    """Nothing but 0, 1 and separators, under a few titles. None for a table, even one of flags alone."""
    rows = [line for _, line in lines]
    titles: list[str] = []
    while rows and len(titles) < MAX_TITLES and is_title(rows[0]):
        titles.append(rows.pop(0))
    digits = "".join(rows).translate(_NO_SEPARATORS)
    if not digits or digits.strip("01"):
        return None
    heading = titles[-1].strip(_SEPARATORS) if titles else ""
    if len(rows) > 1 and (width := _width(rows[0])) > 1:
        headed = width in (_width(heading), len(re.split(r"[,;\t]", heading)))
        if headed or (width == 2 and len(rows) > 2):  # pairs are two columns, or decimal commas
            return None
    count = rows[0].strip(_SEPARATORS)
    if len(count) > 1 and count == str(len(digits) - len(count)):  # the number of packets, such as 1000
        digits = digits[len(count) :]
    ones = np.frombuffer(digits.encode(), dtype=np.uint8) == ord("1")
    return Reading(ones, "0/1 text", polarity_of_name(heading)), titles


def _width(row: str) -> int:
    return len(re.findall(r"[^\s,;]+", row))
