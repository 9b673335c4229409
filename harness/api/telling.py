"""Saying what the user's own sequences and traces were understood to be."""

import sys
from pathlib import PurePath

from harness.plugins.configured import Link
from harness.spec import parse_spec
from harness.video.footage import Footage

_WIDTH = 80


def tell(read: Footage | Link) -> None:
    """One line on stderr. The built-in scene, models and published patterns need none."""
    from traces import PUBLISHED

    if isinstance(read, Footage):
        name, summary = parse_spec(read.name).target, read.summary
    else:
        spec = parse_spec(read.spec)
        name = spec.options.get("file", spec.target)
        own = (read.info.digest or "file" in spec.options) and name.lower() not in PUBLISHED
        summary = read.info.summary if own else ""
    if summary:
        if len(f"{name}: {summary}") > _WIDTH:
            name = PurePath(name).name or name
        line = f"{name}: {summary}"
        print(line if line.isprintable() else ascii(line)[1:-1], file=sys.stderr, flush=True)
