"""``bench schemes``."""

import json
from typing import Annotated, Any

import typer

from harness.cli.console import complain, printable
from harness.cli.options import Json, Plugins


def schemes(
    name: Annotated[str | None, typer.Argument(help="Show this scheme's parameters and paper.")] = None,
    as_json: Json = False,
    plugin: Plugins = None,
) -> None:
    """List the schemes, or describe one."""
    from harness.plugins.configured import citation_of, summary_of
    from harness.plugins.parameters import describe_parameters
    from harness.plugins.registry import Registry

    registry = Registry.discover(plugin or ())
    for problem in registry.problems:
        complain("warning", problem.reason)
    chosen = [registry.scheme_class(name)] if name else map(registry.scheme_class, registry.scheme_names())
    entries = [
        {
            "name": scheme.name,
            "track": scheme.track,
            "summary": summary_of(scheme),
            "citation": citation_of(scheme),
            "parameters": describe_parameters(scheme),
        }
        for scheme in chosen
    ]
    if as_json:
        print(json.dumps(entries, indent=2, default=str))
    elif name:
        _describe(entries[0])
    else:
        print_table(["name", "track", "summary"], entries)


def _describe(entry: dict[str, Any]) -> None:
    print(printable(f"{entry['name']} ({entry['track']} track): {entry['summary']}"))
    if citation := entry["citation"]:
        parts = ", ".join(citation["authors"]), *(citation[key] for key in ("title", "venue", "year", "doi"))
        print(printable("From: " + ", ".join(str(part) for part in parts if part)))
    if entry["parameters"]:
        print()
        print_table(["name", "type", "default", "help"], entry["parameters"])


def print_table(columns: list[str], rows: list[dict[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for column in columns:
        table.add_column(column.capitalize(), no_wrap=column == "name", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_shown(row[column])) for column in columns))
    Console().print(table)


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "-" if value is None else printable(str(value))
