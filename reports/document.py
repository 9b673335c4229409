"""A document, whatever its format. Every string is plain text, which each renderer escapes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Heading:
    text: str
    level: int


@dataclass(frozen=True)
class Paragraph:
    text: str
    strong: bool = False


@dataclass(frozen=True)
class Reference:
    """A work to cite. Only the title is certain to be known."""

    title: str
    authors: tuple[str, ...] = ()
    venue: str = ""
    year: int | None = None
    # These do not tell works apart, so that a citation key outlasts their being filled in.
    volume: str = field(default="", compare=False, repr=False)
    pages: str = field(default="", compare=False, repr=False)
    doi: str = field(default="", compare=False, repr=False)

    @property
    def missing(self) -> list[str]:
        return [name for name in ("authors", "venue", "year") if not getattr(self, name)]

    def __str__(self) -> str:
        parts = [
            ", ".join(self.authors),
            f"“{self.title}”",
            self.venue,
            self.volume and f"vol. {self.volume}",
        ]
        parts += [self.pages and f"pp. {self.pages}", str(self.year or ""), self.doi and f"doi:{self.doi}"]
        return f"{', '.join(filter(None, parts))}."


@dataclass(frozen=True)
class Prose:
    """A paragraph with citations in it. ``lead`` opens it in bold."""

    parts: tuple[str | Reference, ...]
    lead: str = ""


@dataclass(frozen=True)
class Items:
    """A list of short remarks."""

    items: tuple[str, ...]


@dataclass(frozen=True)
class Code:
    text: str


class Noted(str):
    """A table's cell with the letters of notes: ``-12.3 ab`` as text, raised where the format allows."""

    figure: str
    marks: str

    def __new__(cls, figure: str, marks: str) -> "Noted":
        cell = super().__new__(cls, f"{figure} {marks}".rstrip())
        cell.figure, cell.marks = figure, marks
        return cell


@dataclass(frozen=True)
class Row:
    """A ``minor`` row adds detail to the row above."""

    cells: tuple[str, ...]
    minor: bool = False


@dataclass(frozen=True)
class Table:
    """Columns up to the one at ``label`` say what a row is about; the rest hold figures.

    ``name`` is safe as a file's stem. In a paper, the ``narrow`` tables share its content, if there are any.
    """

    name: str
    caption: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    label: int = 0
    notes: tuple[str, ...] = ()
    narrow: tuple["Table", ...] = ()
    one_column: bool = False  # of a paper, even if it must shrink

    def groups(self) -> list[list[Row]]:
        """Each row with the minor rows beneath it."""
        groups: list[list[Row]] = []
        for row in self.rows:
            if not (row.minor and groups):
                groups.append([])
            groups[-1].append(row)
        return groups


@dataclass(frozen=True)
class Series:
    """A line of a plot. ``bars`` has each error bar's length below and above its point.

    ``flagged`` indexes the points to ring. ``style`` numbers the look that a scheme keeps in all plots.
    """

    label: str
    style: int
    x: tuple[float, ...]
    y: tuple[float, ...]
    bars: tuple[tuple[float, float], ...] = ()
    flagged: tuple[int, ...] = ()
    bold: bool = False


@dataclass(frozen=True)
class Figure:
    """A plot. ``name`` is safe as a file's stem. With ``log_ticks`` the x axis is logarithmic.

    With the ``panels`` layout each series has axes of its own, and ``backdrop`` lies behind all of them.
    ``categories`` names the x values 0, 1, 2... and ``tick_notes`` stand above the ticks, if there is room.
    """

    name: str
    caption: str
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    log_ticks: tuple[float, ...] = ()
    layout: Literal["lines", "points", "panels"] = "lines"
    backdrop: Series | None = None
    categories: tuple[str, ...] = ()
    tick_notes: tuple[str, ...] = ()

    @property
    def crowded(self) -> bool:
        """Whether it needs twice the width on a screen."""
        return len(self.series) > 8 or bool(self.tick_notes)


Block = Heading | Paragraph | Prose | Items | Code | Table | Figure


def references(blocks: Iterable[Block]) -> list[Reference]:
    """The works cited, in the order of their first mention. Each renderer lists them at the end."""
    parts = (part for block in blocks if isinstance(block, Prose) for part in block.parts)
    return list(dict.fromkeys(part for part in parts if isinstance(part, Reference)))


def printable(text: str) -> str:
    """Text on one line, with the characters that could steer a terminal or a parser spelt out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def wrap(text: str, width: int) -> list[str]:
    """Lines of at most ``width`` characters, broken at spaces or between a spec's parameters if possible."""
    lines = [""]
    for word in re.split(r"(?=[ :])", text):
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
            word = word.lstrip(" ")
        lines[-1] += word
        while len(lines[-1]) > width:
            lines[-1:] = lines[-1][:width], lines[-1][width:]
    return lines
