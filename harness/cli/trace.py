"""``bench trace``: list, describe and import loss traces."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="List, describe and import loss traces.", no_args_is_help=True)

Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="A file that defines channels.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command("list")
def list_traces(as_json: Json = False, plugins: Plugins = None) -> None:
    """List the built-in and the imported traces, and the channels."""
    from harness.cli.trace_info import print_list

    print_list(plugins or [], as_json)


@app.command("info")
def info(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A trace's name, a file or a channel.")],
    as_json: Json = False,
    plugins: Plugins = None,
) -> None:
    """Show the loss rate, the bursts and the Gilbert-Elliott model of a trace or a channel."""
    from harness.cli.trace_info import print_info

    print_info(spec, plugins or [], as_json)


@app.command("import")
def import_files(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Pattern files, with options as in loss.txt:lost=0."),
    ],
    name: Annotated[str | None, typer.Option(help="The trace's name, in place of the file's stem.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Replace a trace of that name.")] = False,
) -> None:
    """Keep a trace under a name. An original Q15 pattern is recognised and replaces its stand-in."""
    from harness.cli.trace_import import import_specs

    import_specs(files, name, replace)
