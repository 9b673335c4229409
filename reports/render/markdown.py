"""A document as GitHub-flavoured Markdown."""

import re
from collections.abc import Sequence

from reports.document import (
    Block,
    Code,
    Figure,
    Heading,
    Items,
    Paragraph,
    Prose,
    Reference,
    Table,
    printable,
    references,
)

# Markup anywhere, the starts of bare links, and what opens a list or a rule at the start of a line.
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.|^[-+=](?![\d.])|^-(?=-)")
_NUMBERED = re.compile(r"^(\d+)([.)])(?=\s|$)")


def escape(text: str) -> str:
    """Markdown that shows exactly this text."""
    return _NUMBERED.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", printable(text).strip()))


def to_markdown(blocks: Sequence[Block]) -> str:
    """The page. It expects each figure at ``figures/NAME.png``."""
    cited = references(blocks)
    parts = [_block(block, cited) for block in blocks]
    if cited:
        parts += ["## References", "\n".join(f"{n}. {escape(str(work))}" for n, work in enumerate(cited, 1))]
    return "\n\n".join(parts) + "\n"


def _block(block: Block, cited: Sequence[Reference] = ()) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {escape(text)}"
        case Paragraph(text, strong):
            return f"**{escape(text)}**" if strong else escape(text)
        case Prose(parts, lead):
            text = "".join(part if isinstance(part, str) else f" [{cited.index(part) + 1}]" for part in parts)
            return f"**{escape(lead)}** {escape(text)}" if lead else escape(text)
        case Items(items):
            return "\n".join(f"- {escape(item)}" for item in items)
        case Code(text):
            return f"    {printable(text)}"
        case Table():
            return _table(block)
        case Figure():
            return f"![{escape(block.title)}](figures/{block.name}.png)\n\n*{escape(block.caption)}*"


def _table(table: Table) -> str:
    lines = [[escape(cell) for cell in table.header]]
    lines.append([":--" if column <= table.label else "--:" for column in range(len(table.header))])
    for row in table.rows:
        lines.append([escape(cell) for cell in row.cells])
        if row.minor and row.cells[table.label]:
            lines[-1][table.label] = f"&emsp;{lines[-1][table.label]}"
    parts = [f"*{escape(table.caption)}*", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    return "\n\n".join([*parts, _block(Items(table.notes))] if table.notes else parts)
