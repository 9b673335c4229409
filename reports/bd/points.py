"""Rate-distortion points from CSV, as people and spreadsheets save it."""

import re
from pathlib import Path

from reports.bd.headings import Measures, choose_columns, kbps_per_unit, measures, name_both, plain
from reports.bd.splitting import Point, split
from reports.bd.spreadsheet import Line, decimal_mark, is_number, read_lines, to_number
from reports.errors import ReportError

Curve = tuple[list[float], list[float]]

LARGEST_PSNR = 200  # leaves room for uncapped PSNR, and tells a swapped column from a real one

_TITLED_UNIT = re.compile(r"(?:\bin |[(\[])([\w/]+s)\b")
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|avg)\b", re.IGNORECASE)
_EXAMPLE = "Write a header such as 'kbps,psnr', then one point a line."


def read_points(path: Path) -> Curve:
    """The rates and qualities of one curve, by rising rate. A unit in the header converts to kbit/s."""
    curves, _ = read_curves(path)
    if len(curves) > 1:
        raise ReportError(f"{path}: it holds {listed(curves)}. Put each curve in a file of its own.")
    return curves[""]


def read_curves(path: Path) -> tuple[dict[str, Curve], Measures]:
    """A file's curves by name, which is empty for an only one, and what they measure."""
    try:
        return _curves(read_lines(path))
    except ReportError as error:
        raise ReportError(f"{path}: {error}") from None


def listed(curves: dict[str, Curve]) -> str:
    """A phrase for the curves of a file."""
    names = ", ".join(f"'{name[:40]}'" for name in list(curves)[:12]) + ", ..." * (len(curves) > 12)
    return f"{len(curves)} curves ({names})" if len(curves) > 1 else "one curve"


def _curves(readings: list[list[Line]]) -> tuple[dict[str, Curve], Measures]:
    lines = max(readings, key=lambda lines: (_find_header(lines) is not None, sum(map(_is_data, lines))))
    if (start := _find_header(lines)) is None:
        start = next((n for n, line in enumerate(lines) if _is_data(line)), len(lines))
        body = lines[start:]
        rate, quality = _unnamed_columns(body)
        if start and (above := lines[start - 1]).cell(rate) and above.cell(quality):
            raise ReportError(f"line {above.number} does not name both a rate and a PSNR column. {_EXAMPLE}")
        names, own = [""] * max(len(line.cells) for line in body), None
    else:
        names, body = list(map(plain, lines[start].cells)), lines[start + 1 :]
        rate, quality = choose_columns(names)
        own = kbps_per_unit(lines[start].cell(rate))
    titled = _TITLED_UNIT.findall(" ".join(cell for line in lines[:start] for cell in line.cells))
    unit = own or next(filter(None, (kbps_per_unit(word, alone=True) for word in titled)), None)

    data = [line for line in body if _holds_point(line, rate, quality)]
    mark = decimal_mark([line.cell(rate) for line in data], [line.cell(quality) for line in data])
    others = [column for column in range(len(names)) if column not in (rate, quality)]
    units = [column for column in others if names[column] in ("unit", "units", "rate unit")]
    points = []
    for line in body:
        if not _holds_point(line, rate, quality):  # a row of units, or the header again
            unit = kbps_per_unit(line.cell(rate), alone=not _is_header(line)) or unit
            continue
        unit = next(filter(None, (kbps_per_unit(line.cell(n), alone=True) for n in units)), unit)
        _check_width(line, names)
        kbps = (unit or 1) * to_number(line, rate, mark)
        points.append(Point(kbps, to_number(line, quality, mark, small=True), line))
    curves = split(points, names, [column for column in others if column not in units])
    found = {name: _curve(curve, rate, quality) for name, curve in curves.items()}
    return found, measures(names[rate], names[quality], unit is not None)


def _curve(found: list[Point], rate: int, quality: int) -> Curve:
    points: dict[float, float] = {}
    for kbps, psnr, line in found:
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


def _is_header(line: Line) -> bool:
    return name_both(list(map(plain, line.cells)))


def _is_data(line: Line) -> bool:
    return sum(map(is_number, line.cells)) >= 2


def _find_header(lines: list[Line]) -> int | None:
    """The last line before the points that names a rate and a quality. A title may name them too."""
    header = None
    for index, line in enumerate(lines):
        if header is not None and _is_data(line):
            return header
        if _is_header(line):
            header = index
    return None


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


def _check_width(line: Line, names: list[str]) -> None:
    if any(map(is_number, line.cells[len(names) :])):
        raise ReportError(
            f"line {line.number} has more values than the header has names. "
            "With decimal commas, separate the columns with semicolons."
        )


def _holds_point(line: Line, rate: int, quality: int) -> bool:
    """False for a footer, a row of units or of totals, or a repeated header."""
    if any(map(_SUMMARY.match, line.cells)):
        return False
    return any(re.match(r"[-+.,]?\d", line.cell(column)) for column in (rate, quality))
