"""A document, whatever its format. Every string is plain text, which each renderer escapes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str
    level: int


@dataclass(frozen=True)
class Paragraph:
    text: str
    strong: bool = False


@dataclass(frozen=True)
class Items:
    """A list of short remarks."""

    items: tuple[str, ...]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Row:
    """A ``minor`` row adds detail to the row above."""

    cells: tuple[str, ...]
    minor: bool = False


@dataclass(frozen=True)
class Table:
    """Columns up to the one at ``label`` say what a row is about; the rest hold figures."""

    caption: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    label: int = 0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Series:
    """A line of a plot. ``margin`` is half of each error bar, and ``flagged`` indexes the points to ring.

    ``style`` numbers the line's look, so that a scheme keeps it from plot to plot.
    """

    label: str
    style: int
    x: tuple[float, ...]
    y: tuple[float, ...]
    margin: tuple[float, ...]
    flagged: tuple[int, ...] = ()


@dataclass(frozen=True)
class Figure:
    """A plot. ``name`` is safe as a file's stem. With ``log_ticks`` the x axis is logarithmic."""

    name: str
    caption: str
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_ticks: tuple[float, ...] = ()


Block = Heading | Paragraph | Items | Code | Table | Figure


def printable(text: str) -> str:
    """Text on one line, with the characters that could steer a terminal or a parser spelt out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
