"""What ``bench trace import`` and ``bench trace fetch`` do."""

import os
import re
import unicodedata
from pathlib import Path

from harness.cli.console import complain, printable
from harness.cli.trace_info import count_of_losses, trace_of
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
        print(
            printable(f"Imported {path.name}: {count_of_losses(trace)}. Use it as --trace {kept}"), flush=True
        )
        if original:
            import_trace(trace, original)
            print(f"It is the original {original}, and that name now means it.")
        if (jitter := trace.delay_within(1)) >= 0.001:
            print(f"Its jitter (up to {1000 * jitter:,.0f} ms) is not kept: for --deadline, use the capture.")
        for warning in trace.warnings:
            complain("warning", warning)


def fetch_originals(what: str, url: str | None) -> None:
    """Download and import the Q15 patterns. All are checked first, so that one bad file imports nothing."""
    from traces.download import Q15_URL, download_originals

    if what.lower() != "q15":
        raise InputError(f"'{what}' cannot be fetched. Write bench trace fetch q15, which brings all four.")
    url = Q15_URL if url is None else url
    print(printable(f"Fetching the Q15-I-16r1 patterns (S. Wenger, ITU-T VCEG, 1999) from {url}"), flush=True)
    for name, trace in download_originals(url).items():
        import_trace(trace, name)
        print(f"{name} now means the original: {count_of_losses(trace)}, hash verified.")


def _read(text: str, registry: Registry) -> tuple[Path, Trace]:
    """The trace in a file, even if a channel or another trace has the file's name."""
    spec = parse_spec(text)
    path = Path(os.path.expanduser(spec.target)).absolute()  # noqa: PTH111
    if not path.exists():
        raise InputError(f"There is no file '{spec.target}'. Give the path of a pattern or a capture.")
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
