"""``bench trace``: list, describe, import, fetch and generate loss traces."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="List, describe, import, fetch and generate loss traces.", no_args_is_help=True)

Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE.py", help="A file that defines channels.")
]
Spec = Annotated[str, typer.Argument(metavar="SPEC", help="A trace's name, a file or a channel.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command("list")
def list_traces(as_json: Json = False, plugins: Plugins = None) -> None:
    """List the built-in and the imported traces, and the channels."""
    from harness.cli.trace_info import print_list

    print_list(plugins or [], as_json)


@app.command("info")
def info(
    spec: Spec,
    as_json: Json = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot the losses or the capacity, as .png, .pdf or .svg."),
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Show the loss rate, the bursts, the model, a capture's streams and a link's capacity."""
    from harness.cli.trace_info import print_info

    print_info(spec, plugins or [], as_json, plot)


@app.command("import")
def import_files(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Patterns or captures, with options as in loss.txt:lost=0."),
    ],
    name: Annotated[str | None, typer.Option(help="The trace's name, in place of the file's stem.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Replace a trace of that name.")] = False,
) -> None:
    """Keep a trace under a name. An original Q15 pattern is recognised and replaces its stand-in."""
    from harness.cli.trace_import import import_specs

    import_specs(files, name, replace)


@app.command("fetch")
def fetch(
    what: Annotated[str, typer.Argument(metavar="q15", help="The patterns to fetch. There is only q15.")],
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="A folder with 3.dat, 5.dat, 10.dat and 20.dat."),
    ] = None,
) -> None:
    """Download the original Q15 patterns, verify their hashes and put them in place of the stand-ins."""
    from harness.cli.trace_import import fetch_originals

    fetch_originals(what, url)


@app.command("generate")
def generate(
    spec: Spec,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="The pattern file to write.")],
    packets: Annotated[int | None, typer.Option(help="By default a trace's length, or else 100,000.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="As in bench run.")] = 0,
    trial: Annotated[int, typer.Option(min=0, help="The trial whose losses to write.")] = 0,
    path: Annotated[int, typer.Option(min=0, max=63, help="The path whose losses to write.")] = 0,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    plugins: Plugins = None,
) -> None:
    """Write the losses of any channel as a pattern of 0 and 1."""
    from harness.cli.trace_generate import generate_pattern

    generate_pattern(
        spec,
        out,
        packets=packets,
        seed=seed,
        trial=trial,
        path=path,
        overwrite=overwrite,
        plugins=plugins or [],
    )
