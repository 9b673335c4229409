"""Replay of a loss pattern: a built-in, an imported trace or a file."""

import os
from dataclasses import replace
from typing import Literal, Self

from channels.replay import Replay, expand
from harness import InputError, param
from traces import Trace, load_trace, read_pattern, trace_names


class Pattern(Replay):
    """Replays a loss pattern. Write the pattern's name or its file in place of a channel's name."""

    name = "pattern"
    claims_any_file = True

    source: str
    lost: Literal[0, 1] | None = param(None, "Which flag marks a loss in the file")
    column: str | None = param(None, "The column of a table to read: its heading, or its number from 1")
    stream: str | None = param(None, "In a table of several streams, the view, port or SSRC to read")

    @classmethod
    def claim(cls, target: str, options: dict[str, str]) -> Self | None:
        if not _exists(target) and target.lower() not in trace_names():
            return None
        return cls.from_source(target, options)

    @classmethod
    def known_targets(cls) -> list[str]:
        return trace_names()

    def load(self) -> Trace:
        """A name comes before a file that is spelt the same, unless there are options for reading a file."""
        for_a_file = (self.lost, self.column, self.stream) != (None, None, None)
        is_file = _exists(self.source) and not os.path.isdir(self.source)  # noqa: PTH112
        named = None if for_a_file and is_file else load_trace(self.source)
        if named is None:
            return read_pattern(expand(self.source), lost=self.lost, column=self.column, stream=self.stream)
        if for_a_file:
            raise InputError(
                f"'{self.source}' is a trace's name, and lost=, column= and stream= are for files. Leave "
                "them out, or give them to bench trace import --replace."
            )
        if is_file:
            warning = f"'{self.source}' is the trace of that name. For the file, write ./{self.source}"
            return replace(named, warnings=(*named.warnings, warning))
        return named


def _exists(path: str) -> bool:
    """Unlike pathlib, this raises for no text, however long or odd."""
    return os.path.exists(expand(path))  # noqa: PTH110
