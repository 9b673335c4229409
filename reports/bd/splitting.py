"""Files that hold several curves, such as one for each clip. Joined, they would pass for one."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from reports.bd.spreadsheet import Line, is_number
from reports.errors import ReportError

_ALWAYS = {"scheme", "codec", "method", "encoder", "sequence", "trace"}
_NAMING = re.compile(
    rf"\b({'|'.join(sorted(_ALWAYS))}|name|clip|seq|video|content|scene|dataset|view|config|configuration)\b"
)
_SETTING = re.compile(r"qp ?i?(slice)?|crf|q|target( .*)?")


class Point(NamedTuple):
    """A point, and the line that it stands in."""

    kbps: float
    quality: float
    line: Line


def split(points: list[Point], names: list[str], others: list[int]) -> dict[str, list[Point]]:
    """The curves by name; the name is empty if there is only one. ``others`` are the columns to look at."""
    points = list({tuple(point.line.cells): point for point in points}.values())
    settings = [column for column in others if _SETTING.fullmatch(names[column])]
    keys = []
    for column in (column for column in others if column not in settings):
        cells = [point.line.cell(column) for point in points]
        naming = bool(_NAMING.search(names[column])) or not (names[column] or any(map(is_number, cells)))
        if naming:  # a sheet names a clip only in its first row
            for row in range(1, len(cells)):
                cells[row] = cells[row] or cells[row - 1]
        sizes = Counter(filter(None, cells))
        if len(sizes) < 2:
            continue
        if min(sizes.values()) < 2 and (names[column] in _ALWAYS or (naming and max(sizes.values()) > 1)):
            what, lone = names[column] or "name", min(sizes, key=sizes.__getitem__)[:40]
            raise ReportError(
                f"it holds more than one {what}, and {lone!r} has one point. Correct or remove it."
            )
        if min(sizes.values()) > 1 and (naming or _explains(_grouped(points, cells), points, settings)):
            keys.append(cells)
    curves = (
        _grouped(points, [", ".join(cells) for cells in zip(*keys, strict=True)]) if keys else {"": points}
    )
    for curve in curves.values():
        if _repeats(curve, settings):
            raise ReportError(
                f"the values of '{names[settings[0]]}' come again with other points, as in several curves. "
                "Name each row's curve in a column 'name', or put each in a file of its own."
            )
    return curves


def _grouped(points: list[Point], cells: list[str]) -> dict[str, list[Point]]:
    curves: dict[str, list[Point]] = {}
    for cell, point in zip(cells, points, strict=True):
        curves.setdefault(cell, []).append(point)
    return curves


def _explains(curves: dict[str, list[Point]], points: list[Point], settings: list[int]) -> bool:
    """Whether the parts are curves and the whole is none."""
    if whole := _repeats(points, settings):
        return sum(_repeats(curve, settings) for curve in curves.values()) < whole and all(
            len(curve) > 2 for curve in curves.values()
        )
    return not _rises(points) and all(len(curve) > 2 and _rises(curve) for curve in curves.values())


def _repeats(points: list[Point], settings: list[int]) -> int:
    """How many points repeat the settings of another, if more than one does."""
    distinct = {(point.kbps, point.quality): tuple(map(point.line.cell, settings)) for point in points}
    counts = Counter(filter(any, distinct.values()))
    repeated = [count - 1 for count in counts.values() if count > 1]
    return sum(repeated) if len(repeated) > 1 else 0


def _rises(points: list[Point]) -> bool:
    ordered = sorted({(point.kbps, point.quality) for point in points})
    return all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(ordered))
