"""The ``bench`` command. Each command imports what it needs when it runs, so that ``--help`` is quick."""

import sys

import typer

from harness.cli import bdrate, cache, check, new, report, reproduce, run, schemes, show, trace
from harness.cli.console import complain

app = typer.Typer(
    help="Compare schemes for sending 3D video over networks that lose packets.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(run.run)
app.command()(schemes.schemes)
app.command()(report.report)
app.command()(reproduce.reproduce)
app.command()(show.show)
app.command()(new.new)
app.command()(check.check)
app.add_typer(trace.app, name="trace")
app.add_typer(cache.app, name="cache")
app.command()(bdrate.bdrate)


def main() -> None:
    """Run the command line. Bad input exits 2 with its message."""
    try:
        app(prog_name="bench")
    except (ValueError, OSError) as error:
        from harness.errors import InputError
        from reports import ReportError
        from traces import TraceError

        if not isinstance(error, InputError | ReportError | TraceError | OSError):
            raise
        complain("error", str(error))
        sys.exit(2)
