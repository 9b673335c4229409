"""A table as booktabs floats that any paper can \\input. They need the packages booktabs and graphicx."""

import re

from reports.document import Noted, Row, Table, printable, wrap
from reports.render.latex_text import escape, flowing

MOST_LINES = 46  # a longer table continues in another float
LABEL_WIDTH, NARROW_LABEL, CELL_WIDTH = 30, 20, 24  # longer text wraps
COLUMN_WIDTH = 60  # characters; a wider table spans both columns of a page
_NOTE_WIDTH = r"\ifdim\wd0>\linewidth\linewidth\else\wd0\fi"  # that of the table


def to_floats(table: Table) -> str:
    """The table, labelled ``tab:NAME``, and shrunk if it is wider than the line."""
    pages = _pages(table)
    lines = ["% Needs the packages booktabs and graphicx."]
    widths = (max(len(row.cells[n]) for row in table.rows) for n in range(len(table.header)))
    wide = sum(max(6, min(width, LABEL_WIDTH)) + 2 for width in widths) > COLUMN_WIDTH
    kind = "table*" if wide and not table.one_column else "table"
    spaced = any(row.minor for row in table.rows)
    for number, groups in enumerate(pages):
        caption = flowing(table.caption + (", continued." if number else "."))
        lines += [
            rf"\begin{{{kind}}}",
            r"\centering\footnotesize" + r"\setlength{\tabcolsep}{3pt}" * table.one_column,
            rf"\caption{{{caption}}}" + ("" if number else rf"\label{{tab:{table.name}}}"),
            r"\smallskip",
            rf"\sbox0{{\begin{{tabular}}{{@{{}}{'l' * (table.label + 1):r<{len(table.header)}}}}",
            r"\toprule",
            " & ".join(_heading(text, table) for text in table.header) + r" \\",
            r"\midrule",
            ("\n\\addlinespace[2pt]\n" if spaced else "\n").join(
                "\n".join(_row(row, table) for row in group) for group in groups
            ),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi",
        ]
        if table.notes and number == len(pages) - 1:
            notes = "\\par\n".join(map(flowing, table.notes))
            lines += [rf"\par\smallskip\parbox{{{_NOTE_WIDTH}}}{{\scriptsize\raggedright", f"{notes}}}"]
        lines.append(rf"\end{{{kind}}}")
    return "\n".join(lines) + "\n"


def _wrapped(row: Row, table: Table) -> list[list[str]]:
    return [
        [text.figure]
        if isinstance(text, Noted)
        else wrap(
            printable(text),
            (NARROW_LABEL if table.one_column else LABEL_WIDTH) if column <= table.label else CELL_WIDTH,
        )
        for column, text in enumerate(row.cells)
    ]


def _pages(table: Table) -> list[list[list[Row]]]:
    """The groups of rows in each float. A group is split only if no float could hold it."""
    pages: list[list[list[Row]]] = []
    room = 0
    for group in table.groups():
        heights = [max(map(len, _wrapped(row, table))) for row in group]
        if room < sum(heights) <= MOST_LINES:
            room = 0
        for index, (row, height) in enumerate(zip(group, heights, strict=True)):
            if room < height:
                pages.append([])
                room = MOST_LINES
            if not index or not pages[-1]:
                pages[-1].append([])
            pages[-1][-1].append(row)
            room -= height
    return pages


def _row(row: Row, table: Table) -> str:
    cells = []
    for column, lines in enumerate(_wrapped(row, table)):
        if column > table.label:  # a sign is a minus, not a hyphen
            lines = [re.sub(r"(?<![\w.])-(?=\d)", "−", line) for line in lines]
        text = _stacked(lines, "t", "l" if column <= table.label else "r")
        if isinstance(cell := row.cells[column], Noted) and cell.marks:
            raised = rf"\textsuperscript{{{cell.marks}}}"
            text += rf"\rlap{{{raised}}}" if len(cell.marks) < 3 else raised  # keeps the digits in line
        cells.append(rf"\quad {text}" if text and row.minor and column == table.label else text)
    return " & ".join(cells) + r" \\"


def _heading(text: str, table: Table) -> str:
    """In a table of many columns, a heading's unit stands beneath it."""
    return _stacked(text.rsplit(" ", 1) if len(table.header) > 6 else [text], "b", "r")


def _stacked(lines: list[str], vertical: str, horizontal: str) -> str:
    body = r"\\".join(map(escape, lines))
    return (
        body
        if len(lines) == 1
        else rf"\begin{{tabular}}[{vertical}]{{@{{}}{horizontal}@{{}}}}{body}\end{{tabular}}"
    )
