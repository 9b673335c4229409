"""A document on the terminal. Labels wrap and wide tables continue below, so no figure is ever cut."""

import re
from collections.abc import Iterable

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from reports.document import Block, Code, Heading, Items, Paragraph, Table, printable, wrap

GAP = 2
LABEL_ROOM = 16  # a longer label wraps before the figures are split over two tables


def show(blocks: Iterable[Block], console: Console) -> None:
    """Print the blocks, leaving out figures and captions."""
    for block in blocks:
        match block:
            case Heading(text):
                console.print(_text(text, "bold underline", console))
            case Paragraph(text, strong):
                console.print(_text(text, "bold" if strong else "", console))
            case Code(text):
                console.print(_text(text, "", console), soft_wrap=True)
            case Items(items):
                for item in items:
                    console.print(_text(item, "red" if item.startswith("Failed") else "", console))
            case Table():
                gap = GAP if _width(block, console) <= console.width else 1
                for columns in _layout(block, gap, console):
                    console.print(_table(block, columns, gap, console))
                for note in block.notes:
                    console.print(_text(note, "dim", console))
                console.print()


def _text(text: str, style: str, console: Console) -> Text:
    return Text(_encodable(text, console), style=style, overflow="fold")


def _encodable(text: str, console: Console) -> str:
    """Printable text that the console's encoding can carry."""
    text = printable(text)
    if not "±".encode(console.encoding, "ignore"):
        text = text.replace("±", "+-")
    return text.encode(console.encoding, "backslashreplace").decode(console.encoding)


def _cells(table: Table, column: int, console: Console) -> list[str]:
    """A column's header and cells."""
    cells = [
        f"  {row.cells[column]}" if row.minor and column == table.label else row.cells[column]
        for row in table.rows
    ]
    return [_encodable(cell, console) for cell in (table.header[column], *cells)]


def _width(table: Table, console: Console) -> int:
    columns = range(len(table.header))
    return sum(max(map(cell_len, _cells(table, column, console))) + GAP for column in columns) - GAP


def _layout(table: Table, gap: int, console: Console) -> list[dict[int, int]]:
    """The columns of each part of the table, with their widths. Every part repeats the labels."""
    widths = [max(map(cell_len, _cells(table, column, console))) for column in range(len(table.header))]
    figures = list(range(table.label + 1, len(widths)))

    def label_room(part: list[int]) -> int:
        return console.width - sum(widths[column] + gap for column in (*range(table.label), *part))

    for size in range(len(figures), 0, -1):
        if all(label_room(part) >= min(widths[table.label], LABEL_ROOM) for part in _split(figures, size)):
            break
    return [
        {column: widths[column] for column in (*range(table.label + 1), *part)}
        | {table.label: max(1, min(widths[table.label], label_room(part)))}
        for part in _split(figures, size)
    ]


def _split(columns: list[int], size: int) -> list[list[int]]:
    """As few runs of at most ``size`` columns as possible, of about equal length."""
    runs = -(-len(columns) // size)
    size = -(-len(columns) // runs)
    return [columns[start : start + size] for start in range(0, len(columns), size)]


def _table(table: Table, widths: dict[int, int], gap: int, console: Console) -> RichTable:
    drawn = RichTable(box=None, padding=(0, gap, 0, 0), pad_edge=False, header_style="bold")
    columns = [_cells(table, column, console) for column in widths]
    for (header, *cells), width in zip(columns, widths.values(), strict=True):
        numbers = header != "#" and all(re.fullmatch(r"[-\d.%]*", cell) for cell in cells)
        drawn.add_column(Text(header), width=width, overflow="fold", justify="right" if numbers else "left")
    for line, row in enumerate(table.rows, 1):
        if not row.minor or any(cells[line] for cells in columns[table.label + 1 :]):
            texts = (
                wrap(cells[line], max(1, width))
                for cells, width in zip(columns, widths.values(), strict=True)
            )
            drawn.add_row(*(Text("\n".join(text)) for text in texts), style="dim" if row.minor else None)
    return drawn
