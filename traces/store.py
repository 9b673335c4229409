"""Traces by name: the imported ones, and the stand-ins of published patterns not yet imported.

An imported trace is the JSON file ``trace-NAME.json``. Format 1 has the keys ``format``, ``origin``,
``warnings``, ``sha256`` and ``losses``, a string of ``1`` (lost) and ``0`` (received).
"""

import glob
import json
import os
import re
import unicodedata
from pathlib import Path

import numpy as np
import platformdirs

from traces.files import write_whole
from traces.published import PUBLISHED, original_name, stand_in
from traces.trace import Trace, TraceError

_FORMAT = 1
_NAME = re.compile(r"\w[\w.+-]{0,49}")


def data_dir() -> Path:
    """The folder of imported traces: ``BENCH_DATA_DIR``, or the platform's."""
    try:
        return Path(os.environ.get("BENCH_DATA_DIR") or platformdirs.user_data_dir("stereobench"))
    except RuntimeError:  # a user without a home has no traces, and importing one says what to set
        return Path(os.devnull)


def trace_names() -> list[str]:
    """The built-in names, then the imported ones."""
    files = glob.glob("trace-*.json", root_dir=data_dir())  # noqa: PTH207  (pathlib raises in a closed home)
    imported = {_fold(Path(file).stem.removeprefix("trace-")) for file in files}
    return [*PUBLISHED, *sorted(imported - PUBLISHED.keys())]


def load_trace(name: str) -> Trace | None:
    """The trace of this name, in any case, or None if there is none."""
    name = _fold(name)
    if _NAME.fullmatch(name) and os.path.lexists(_path(name)):  # the home may be closed to this user
        return _read(name)
    return stand_in(name) if name in PUBLISHED else None


def import_trace(trace: Trace, name: str, *, replace: bool = False) -> str:
    """Keep a trace, and return its name as kept. Other losses of that name give way only to ``replace``."""
    name = _fold(name)
    if not _NAME.fullmatch(name):
        raise TraceError(f"'{name}' cannot name a trace. Give --name up to 50 letters, digits and . _ + -")
    if name in PUBLISHED:
        if original_name(trace) != name:
            raise TraceError(f"'{name}' is kept for the original pattern, and this is not it. Give --name.")
    elif not replace and _path(name).exists() and _read(name).digest != trace.digest:
        raise TraceError(f"Other losses are imported as '{name}'. Give another --name, or --replace.")
    record = {"format": _FORMAT, "origin": trace.origin, "warnings": trace.warnings, "sha256": trace.digest}
    record["losses"] = trace.digits().decode()
    try:
        data_dir().mkdir(parents=True, exist_ok=True)
        write_whole(_path(name), json.dumps(record, indent=1).encode("ascii"))
    except OSError as error:
        raise TraceError(
            f"Cannot write to {data_dir()}: {error.strerror}. Set BENCH_DATA_DIR to a folder that you can."
        ) from None
    return name


def _fold(name: str) -> str:
    """One spelling for the names that some file systems cannot tell apart."""
    return unicodedata.normalize("NFC", name.lower())


def _path(name: str) -> Path:
    return data_dir() / f"trace-{name}.json"


def _read(name: str) -> Trace:
    path = _path(name)
    problem = "is damaged. Delete it and import the trace again"
    try:
        record = json.loads(path.read_bytes())
        if record["format"] > _FORMAT:
            problem = "was written by a newer stereobench. Upgrade to read it"
        else:
            losses = np.frombuffer(record["losses"].encode(), dtype=np.uint8) == ord("1")
            warnings = tuple(map(str, record["warnings"]))
            trace = Trace(losses, str(record["origin"]), warnings, form="imported trace")
            if trace.digest == (PUBLISHED[name].digest if name in PUBLISHED else record["sha256"]):
                return trace
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    except (ValueError, LookupError, TypeError, AttributeError):
        pass
    raise TraceError(f"The imported trace {path} {problem}.")
