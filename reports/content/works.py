"""The schemes' citations, and which of them an author must complete."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from reports.analysis import Manifest
from reports.content.wording import listing
from reports.document import Reference

_UNKNOWN = re.compile(r"\s*\([^()]*\bunknown\)$")  # how a title of format 1 says what is missing


def work_of(entry: Mapping[str, Any]) -> Reference | None:
    """What a scheme's entry in the manifest cites."""
    if not (cited := entry.get("citation")):
        return None
    authors = cited.get("authors") or ()
    return Reference(
        _UNKNOWN.sub("", str(cited.get("title"))),
        (authors,) if isinstance(authors, str) else tuple(map(str, authors)),
        str(cited.get("venue") or ""),
        cited.get("year"),
        **{key: str(cited.get(key) or "") for key in ("volume", "pages", "doi")},
    )


def incomplete_citations(specs: Iterable[str], manifest: Manifest) -> list[str]:
    """A sentence for each work that these schemes cite without its authors, venue or year."""
    citers = defaultdict(list)
    for spec in specs:
        if (work := work_of(manifest["schemes"][spec])) and work.missing:
            citers[work].append(spec)
    return [
        f"the citation of {listing(names)} lacks its {listing(work.missing)}. Complete it before you publish."
        for work, names in citers.items()
    ]
