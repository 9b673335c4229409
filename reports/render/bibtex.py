"""The works that a document cites, as BibTeX."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence

from reports.document import Block, Reference, references
from reports.render.latex_text import escape

_KINDS = (
    (r"transactions|journal|letters|magazine", "article", "journal"),
    (r"conference|proceedings|symposium|workshop", "inproceedings", "booktitle"),
    (r"", "misc", "howpublished"),
)


def cite_key(work: Reference) -> str:
    """``lin2015-3fa2``: the same in every report, so that a paper's citations outlast a new run."""
    words = (work.authors[0].split(",")[0] if work.authors else work.title.split(" ")[0]).split() or [""]
    name = unicodedata.normalize("NFKD", f"{words[-1]}{work.year or ''}".lower().replace("ø", "o"))
    return f"{re.sub('[^a-z0-9]', '', name) or 'work'}-{hashlib.sha256(ascii(work).encode()).hexdigest()[:4]}"


def to_bibtex(blocks: Sequence[Block]) -> str:
    return "".join(map(_entry, references(blocks)))


def _entry(work: Reference) -> str:
    complete = work.authors and work.year
    kind, venue = next(
        (kind, field)
        for words, kind, field in _KINDS
        if re.search(words, work.venue.lower() if complete else "")
    )
    fields = {
        "author": " and ".join(map(_author, work.authors)),
        "title": f"{{{escape(work.title)}}}",  # the braces keep the capitals
        venue: escape(work.venue),
        "volume": escape(work.volume),
        "pages": escape(work.pages),
        "year": escape(str(work.year or "")),
        "doi": work.doi if re.fullmatch(r"[\w./:;()-]+", work.doi, re.ASCII) else escape(work.doi),
    }
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    advice = f"% Incomplete: add the {', '.join(work.missing)}.\n" if work.missing else ""
    return f"\n{advice}@{kind}{{{cite_key(work)},\n{lines}}}\n"


def _author(name: str) -> str:
    """Braces keep BibTeX from splitting what is not one person's name."""
    personal = re.fullmatch(r"[^,]+(,[^,]*\w[^,]*)?", name) and not re.search(r"\band\b", name, re.IGNORECASE)
    return escape(name) if personal else f"{{{escape(name)}}}"
