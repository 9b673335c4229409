"""A document as one HTML page that loads nothing and runs no script."""

import base64
import html
import re
from collections.abc import Mapping, Sequence
from itertools import groupby

from reports.document import (
    Block,
    Code,
    Figure,
    Heading,
    Items,
    Noted,
    Paragraph,
    Prose,
    Reference,
    Table,
    printable,
    references,
)

LONGEST_UNBROKEN = 24  # a longer cell may wrap

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""
_STYLE = """body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; }
h3 { margin-top: 2rem; }
a { color: #005a9c; }
pre { background: #f4f4f4; padding: .6rem .8rem; white-space: pre-wrap; }
figure { margin: 1.5rem 0; break-inside: avoid; }
figcaption, .notes { font-size: .875rem; color: #444; }
.notes { list-style: none; margin: .3rem 0; padding: 0; }
.scroll { overflow-x: auto; margin-top: .3rem; }
table { border-collapse: collapse; border-block: 2px solid; font-size: .9rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: .15rem 1.5rem .15rem .2rem; text-align: right; vertical-align: top; }
th { border-bottom: 1px solid; vertical-align: bottom; }
td { white-space: nowrap; }
sup { display: inline-block; width: 0; padding-left: 2px; margin-right: -2px; line-height: 0; }
.label { text-align: left; }
.long { white-space: normal; overflow-wrap: anywhere; min-width: 9rem; }
tbody + tbody { border-top: 1px solid #e4e4e4; }
tbody tr:hover { background: #f4f4f4; }
.minor .label { padding-left: 1.6rem; color: #555; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr));
  gap: 0 2rem; }
img { width: 100%; max-width: 30rem; }
.wide { grid-column: 1 / -1; }
.wide img { max-width: none; }"""
_PRINT = "@media print { nav { display: none; } }"


def escape(text: str) -> str:
    return html.escape(printable(text))


def to_html(blocks: Sequence[Block], drawings: Mapping[str, bytes]) -> str:
    """The page. ``drawings`` holds the SVG of each figure by name."""
    title = next((escape(block.text) for block in blocks if isinstance(block, Heading)), "")
    head = [f"{_HEAD}<style>", _STYLE, _PRINT, "</style>", f"<title>{title}</title>", "</head>"]
    return "\n".join([*head, "<body>", *_body(blocks, drawings), "</body>", "</html>", ""])


def to_fragment(blocks: Sequence[Block], drawings: Mapping[str, bytes]) -> str:
    """The page as an element of another, whose style it leaves alone."""

    def scoped(rule: re.Match[str]) -> str:
        return ", ".join(f".stereobench {name}".removesuffix(" body") for name in rule[0].split(", "))

    style = re.sub(r"^\S[^{\n]*(?= \{)", scoped, _STYLE, flags=re.MULTILINE)
    return "\n".join([f'<div class="stereobench"><style>{style}</style>', *_body(blocks, drawings), "</div>"])


def _body(blocks: Sequence[Block], drawings: Mapping[str, bytes]) -> list[str]:
    cited = references(blocks)
    blocks = [*blocks, Heading("References", 2)] if cited else blocks
    headings = [(n, block) for n, block in enumerate(blocks) if isinstance(block, Heading)]
    lines: list[str] = []
    for plots, run in groupby(enumerate(blocks), lambda item: isinstance(item[1], Figure)):
        parts = []
        for number, block in run:
            if len(headings) > 1 and number == headings[1][0]:
                parts.append(_contents(headings[1:]))
            parts.append(_block(block, number, cited, drawings))
        lines += ['<div class="plots">', *parts, "</div>"] if plots else parts
    if cited:
        works = (f'<li id="ref{n}">{escape(str(work))}</li>' for n, work in enumerate(cited, 1))
        lines += ["<ol>", *works, "</ol>"]
    return lines


def _contents(headings: list[tuple[int, Heading]]) -> str:
    """Links to the chapters, and to the sections where they first appear."""
    chapters: list[tuple[str, list[str]]] = []
    for number, heading in headings:
        link = f'<a href="#s{number}">{escape(heading.text)}</a>'
        if heading.level <= 2 or not chapters:
            chapters.append((link, []))
        else:
            chapters[-1][1].append(f"<li>{link}</li>")
    items = (
        f"<li>{link}<ul>{''.join(sections)}</ul></li>" if sections else f"<li>{link}</li>"
        for link, sections in chapters
    )
    return f"<nav><details><summary>Contents</summary><ul>{''.join(items)}</ul></details></nav>"


def _block(block: Block, number: int, cited: list[Reference], drawings: Mapping[str, bytes]) -> str:
    match block:
        case Heading(text, level):
            return f'<h{level} id="s{number}">{escape(text)}</h{level}>'
        case Paragraph(text, strong):
            return f"<p><strong>{escape(text)}</strong></p>" if strong else f"<p>{escape(text)}</p>"
        case Prose(parts, lead):
            text = "".join(
                escape(part) if isinstance(part, str) else _cite(cited.index(part) + 1) for part in parts
            )
            return f"<p><strong>{escape(lead)}</strong> {text}</p>" if lead else f"<p>{text}</p>"
        case Items(items):
            return f"<ul>{_items(items)}</ul>"
        case Code(text):
            return f"<pre><code>{escape(text)}</code></pre>"
        case Table():
            return _table(block)
        case Figure():
            source = f"data:image/svg+xml;base64,{base64.b64encode(drawings[block.name]).decode()}"
            image = f'<img alt="{escape(block.title)}" src="{source}">'
            wide = ' class="wide"' if block.crowded else ""
            return f"<figure{wide}>{image}<figcaption>{escape(block.caption)}</figcaption></figure>"


def _cite(number: int) -> str:
    return f'&nbsp;<a href="#ref{number}">[{number}]</a>'


def _items(items: Sequence[str]) -> str:
    return "".join(f"<li>{escape(item)}</li>" for item in items)


def _table(table: Table) -> str:
    def cells(tag: str, texts: Sequence[str]) -> str:
        line = ""
        for column, text in enumerate(texts):
            classes = ["label"] * (column <= table.label) + ["long"] * (
                len(text) > LONGEST_UNBROKEN and not isinstance(text, Noted)
            )
            attribute = f' class="{" ".join(classes)}"' if classes else ""
            noted = isinstance(text, Noted) and text.marks and f"{escape(text.figure)}<sup>{text.marks}</sup>"
            line += f"<{tag}{attribute}>{noted or escape(text)}</{tag}>"
        return line

    lines = [f'<figure id="{table.name}"><figcaption>{escape(table.caption)}</figcaption>']
    lines.append(f'<div class="scroll"><table><thead><tr>{cells("th", table.header)}</tr></thead>')
    for first, *minor in table.groups():
        rows = "".join(f'<tr class="minor">{cells("td", row.cells)}</tr>' for row in minor)
        lines.append(f"<tbody><tr>{cells('td', first.cells)}</tr>{rows}</tbody>")
    notes = f'<ul class="notes">{_items(table.notes)}</ul>' if table.notes else ""
    return "\n".join([*lines, f"</table></div>{notes}</figure>"])
