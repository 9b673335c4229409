"""What ``bench trace import`` does."""

import os
import re
import unicodedata
from pathlib import Path

from harness.cli.console import complain, printable
from harness.cli.trace_info import trace_of
from harness.errors import InputError
from harness.plugins.registry import Registry
from harness.spec import parse_spec
from traces import Trace, import_trace, original_name


def import_specs(specs: list[str], name: str | None, overwrite: bool) -> None:
    """Import each file. All are read first, so that one bad file imports nothing."""
    if name is not None and len(specs) > 1:
        raise InputError("--name names one trace. Import the files one at a time.")
    registry = Registry.discover()
    found = [_read(spec, registry) for spec in specs]
    for path, trace in found:
        original = original_name(trace)
        wanted = name if name is not None else original or _default_name(path)
        if wanted.lower() in registry.channels:
            raise InputError(f"'{wanted}' is the name of a channel. Give another --name.")
        kept = import_trace(trace, wanted, replace=overwrite)
        for warning in trace.warnings:
            complain("warning", warning)
        figures = f"{trace.lost:,} of {trace.packets:,} packets lost ({trace.loss_rate:.2%})"
        print(printable(f"Imported {path.name}: {figures}. Use it as --trace {kept}"))
        if original:
            import_trace(trace, original)
            print(f"It is the original {original}, and that name now means it.")


def _read(text: str, registry: Registry) -> tuple[Path, Trace]:
    """The trace in a file, even if a channel or another trace has the file's name."""
    spec = parse_spec(text)
    path = Path(os.path.expanduser(spec.target)).absolute()  # noqa: PTH111
    if not path.exists():
        raise InputError(f"There is no file '{spec.target}'. Give the path of a pattern file.")
    trace = trace_of(registry.channel(f"{path}{spec.text.removeprefix(spec.target)}"))
    if trace is None:
        raise InputError(
            f"The channel that reads '{spec.target}' has no trace to import. Give it to --trace."
        )
    return path, trace


def _default_name(path: Path) -> str:
    """The stem of ``Office 2.csv.gz`` as a name: ``Office-2``."""
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    return re.sub(r"[^\w.+]+", "-", unicodedata.normalize("NFC", stem)).strip("-.+")
