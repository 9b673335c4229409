"""Rate-distortion points from CSV, as people and spreadsheets save it."""

import re
from pathlib import Path

from reports.bd.spreadsheet import Line, decimal_mark, is_number, read_lines, to_number
from reports.errors import ReportError

LARGEST_PSNR = 200  # leaves room for uncapped PSNR, and tells a swapped column from a real one

_RATE = re.compile(r"rate|bps|bit ?/? ?s|b/s|\bbpp\b|^r$")
_NOT_RATE = re.compile(r"frame|loss|error|\bbd\b|\bmet\b")
_QUALITY = re.compile(r"snr|\bdb\b|quality|vmaf|^d$")
_UNIT = re.compile(r"\b([kmg]?)(?:bps|bits? ?/? ?s(?:ec)?|b/s)\b")
_KBPS = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
# Where several columns could be meant, these are the ones that are.
_PLAIN_RATE = re.compile(rf"((bit ?)?rate)? ?({_UNIT.pattern})?")
_PLAIN_QUALITY = re.compile(r"(psnr|psnr ?y|y ?psnr)( db)?")
_CURVE_NAMES = {"scheme", "codec", "method", "encoder", "sequence", "trace"}
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|avg)\b", re.IGNORECASE)
_EXAMPLE = "Write a header such as 'kbps,psnr', then one point a line."


def read_points(path: Path) -> tuple[list[float], list[float]]:
    """The rates and qualities of one curve, by rising rate. A unit in the header converts to kbit/s."""
    try:
        return _points(read_lines(path))
    except ReportError as error:
        raise ReportError(f"{path}: {error}") from None


def _points(readings: list[list[Line]]) -> tuple[list[float], list[float]]:
    lines = max(readings, key=lambda lines: (_find_header(lines) is not None, sum(map(_is_data, lines))))
    if (start := _find_header(lines)) is None:
        first = next((n for n, line in enumerate(lines) if _is_data(line)), len(lines))
        body, scale = lines[first:], 1.0
        rate, quality = _unnamed_columns(body)
        if first and (above := lines[first - 1]).cell(rate) and above.cell(quality):
            raise ReportError(f"line {above.number} does not name both a rate and a PSNR column. {_EXAMPLE}")
    else:
        names, body = _names(lines[start]), lines[start + 1 :]
        rate = _choose(_rate_columns(names), names, _PLAIN_RATE, "rate", "kbps")
        quality = _choose(_quality_columns(names), names, _PLAIN_QUALITY, "quality", "psnr")
        scale = _KBPS[unit[1]] if (unit := _UNIT.search(names[rate])) else 1.0
        _check_one_curve(names, [line for line in body if _holds_point(line, rate, quality)])

    body = [line for line in body if _holds_point(line, rate, quality)]
    mark = decimal_mark([line.cell(rate) for line in body], [line.cell(quality) for line in body])
    points: dict[float, float] = {}
    for line in body:
        kbps, psnr = scale * to_number(line, rate, mark), to_number(line, quality, mark, small=True)
        if not (0 < kbps < 1e15 and 0 <= psnr <= LARGEST_PSNR):
            raise ReportError(
                f"line {line.number} has the rate {line.cell(rate)} and the quality {line.cell(quality)}. "
                f"A rate must be positive and a quality within 0 to {LARGEST_PSNR} dB: check the columns."
            )
        if points.setdefault(kbps, psnr) != psnr:
            raise ReportError(
                f"line {line.number} repeats the rate {line.cell(rate)} with another quality. "
                "Give one curve, with the mean quality at each rate."
            )
    if len(points) < 2:
        raise ReportError(f"a curve needs two points or more, and this has {len(points)}. {_EXAMPLE}")
    return sorted(points), [points[kbps] for kbps in sorted(points)]


def _names(line: Line) -> list[str]:
    return [re.sub(r"[^a-z0-9/]+", " ", cell.lower()).strip() for cell in line.cells]


def _rate_columns(names: list[str]) -> list[int]:
    return [n for n, name in enumerate(names) if _RATE.search(name) and not _NOT_RATE.search(name)]


def _quality_columns(names: list[str]) -> list[int]:
    return [n for n, name in enumerate(names) if _QUALITY.search(name) and not _RATE.search(name)]


def _is_data(line: Line) -> bool:
    return sum(map(is_number, line.cells)) >= 2


def _find_header(lines: list[Line]) -> int | None:
    """The last line before the points that names a rate and a quality. A title may name them too."""
    header = None
    for index, line in enumerate(lines):
        if header is not None and _is_data(line):
            return header
        if _rate_columns(names := _names(line)) and _quality_columns(names):
            header = index
    return None


def _choose(columns: list[int], names: list[str], plain: re.Pattern[str], what: str, example: str) -> int:
    chosen = columns if len(columns) == 1 else [n for n in columns if plain.fullmatch(names[n])]
    if len(chosen) != 1:
        found = ", ".join(f"'{names[n]}'" for n in columns)
        raise ReportError(f"several columns could be the {what}: {found}. Name only one of them '{example}'.")
    return chosen[0]


def _unnamed_columns(body: list[Line]) -> tuple[int, int]:
    """Without a header, the rate is the one of two columns that goes beyond any PSNR."""
    data = [line for line in body if _is_data(line)]
    if not data:
        raise ReportError(f"no line holds both a rate and a PSNR. {_EXAMPLE}")
    columns = sorted({n for line in data for n, cell in enumerate(line.cells) if is_number(cell)})
    large = [n for n in columns if any(re.match(r"[1-9]\d\d", line.cell(n)) for line in data)]
    if len(columns) != 2 or len(large) != 1:
        raise ReportError(f"it does not say which column is the rate and which the PSNR. {_EXAMPLE}")
    return large[0], sum(columns) - large[0]


def _check_one_curve(names: list[str], data: list[Line]) -> None:
    for line in data:
        if any(map(is_number, line.cells[len(names) :])):
            raise ReportError(
                f"line {line.number} has more values than the header has names. "
                "With decimal commas, separate the columns with semicolons."
            )
    for column, name in enumerate(names):
        if name in _CURVE_NAMES and len({line.cell(column) for line in data} - {""}) > 1:
            raise ReportError(f"it holds more than one {name}. Put each curve in a file of its own.")


def _holds_point(line: Line, rate: int, quality: int) -> bool:
    """False for a footer, a row of units or of totals, or a repeated header."""
    if any(map(_SUMMARY.match, line.cells)):
        return False
    return any(re.match(r"[-+.,]?\d", line.cell(column)) for column in (rate, quality))
