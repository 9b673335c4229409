"""The ``bench`` command. Each command imports what it needs when it runs, so that ``--help`` is quick."""

import sys
from typing import Annotated, Any

import typer

from harness.cli import bdrate, cache, check, metrics, new, report, reproduce, run, schemes, show, trace
from harness.cli.console import complain, tolerate_any_encoding
from harness.plugins.hiding import hidden
from harness.storage.garbage import collect_seldom

app = typer.Typer(
    help="Compare schemes for sending 3D video over networks that lose packets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(run.run)
app.command()(schemes.schemes)
app.command()(metrics.metrics)
app.command()(report.report)
app.command()(reproduce.reproduce)
app.command()(show.show)
app.command()(new.new)
app.command()(check.check)
app.add_typer(trace.app, name="trace")
app.add_typer(cache.app, name="cache")
app.command()(bdrate.bdrate)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"stereobench {version('stereobench')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def _untype_flags(command: Any) -> None:
    """A flag takes no value, so its help shows no type."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _untype_flags(inner)


def main() -> None:
    """Run the command line. Bad input exits 2 with its message."""
    tolerate_any_encoding()
    collect_seldom()
    if hider := hidden("schemes", "channels", "traces", "reports"):
        complain("error", hider)
        sys.exit(2)
    try:
        _untype_flags(command := typer.main.get_command(app))
        command(prog_name="bench")
    except (ValueError, OSError) as error:
        from harness.errors import InputError
        from reports import ReportError
        from traces import TraceError

        if not isinstance(error, InputError | ReportError | TraceError | OSError):
            raise
        complain("error", str(error))
        sys.exit(2)
