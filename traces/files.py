"""Pattern files. Their form is told from their content, and a name can only stop a guess."""

import gzip
import io
import os
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from traces.binary import read_binary
from traces.reading import Reading, polarity_of_remarks, settle
from traces.sequence import AS_LINK, TAKEN_AS_NUMBERS
from traces.text import read_text
from traces.trace import Trace, TraceError

MAX_BYTES = 256 * 2**20
_LINE = 100


def read_pattern(
    path: str | os.PathLike[str],
    *,
    lost: int | None = None,
    column: str | None = None,
    stream: str | None = None,
) -> Trace:
    """Read a loss pattern in any of the forms of docs/channels.md.

    Args:
        path: The file, which may be gzipped.
        lost: Which of 0 and 1 marks a loss, whatever the file suggests.
        column: The name, or the number from 1, of the column of a table to read.
        stream: In a table of several streams, the value that marks the rows of the one to read.
    """
    path = Path(path)
    try:
        return parse_pattern(content(path), path.name, lost=lost, column=column, stream=stream)
    except TraceError as error:
        raise TraceError(f"Cannot read {path} as a loss pattern. {error}") from None


def parse_pattern(
    data: bytes, name: str, *, lost: int | None = None, column: str | None = None, stream: str | None = None
) -> Trace:
    """`read_pattern` on the unpacked content of a file of this name."""
    reading = _parse(data, column, stream)
    if TAKEN_AS_NUMBERS in reading.warnings and name.lower().removesuffix(".gz").endswith((".up", ".down")):
        raise TraceError(f"Its name speaks against sequence numbers. {AS_LINK} If not, head them 'seq'.")
    trace = settle(reading, lost, name)
    return replace(trace, origin=f"{name}: {trace.origin}")


def write_pattern(path: str | os.PathLike[str], trace: Trace, remark: str = "") -> None:
    """Write 0/1 text under a comment that states its polarity, gzipped if the name ends in ``.gz``."""
    path, digits = Path(path), trace.digits()
    comments = [
        "1 = lost, 0 = received",
        *(s for s in remark.splitlines() if 0 not in polarity_of_remarks([s])),
    ]
    lines = [f"# {comment}".encode(errors="replace") for comment in comments]
    lines += [digits[start : start + _LINE] for start in range(0, len(digits), _LINE)]
    data = b"\n".join([*lines, b""])
    try:
        write_whole(path, gzip.compress(data, 6, mtime=0) if path.suffix.lower() == ".gz" else data)
    except OSError as error:
        raise TraceError(f"Cannot write {path}: {error.strerror}. Give another path.") from None


def write_whole(path: Path, data: bytes) -> None:
    """Write all or nothing, since a part of a pattern would pass for a shorter one."""
    if path.exists() and not path.is_file():  # a pipe or a device is not to be replaced
        path.write_bytes(data)
        return
    path = Path(os.path.realpath(path))
    partial = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _parse(data: bytes, column: str | None, stream: str | None) -> Reading:
    reading = read_binary(data)
    if reading is None:
        return read_text(data, column, stream)
    if column is not None or stream is not None:
        raise TraceError("It is no table. Leave out column= and stream=.")
    return reading


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedIOBase]:
    """A file's content, unpacked if it is gzipped. Whatever goes wrong in reading it is a `TraceError`."""
    try:
        if path.is_dir():
            raise TraceError("It is a folder. Name a file in it.")
        with io.BufferedReader(io.FileIO(path), 2**16) as file:
            if file.peek(2)[:2] == b"\x1f\x8b":
                with gzip.open(file) as unpacked:
                    yield unpacked
            else:
                yield file
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise TraceError("Its gzip data are damaged or cut off. Copy or compress it again.") from None
    except OSError as error:
        raise TraceError(f"{error.strerror or error}. Check the path.") from None


def content(path: Path) -> bytes:
    """All of a file, unpacked."""
    with opened(path) as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise TraceError(f"It holds more than the limit of {MAX_BYTES >> 20} MiB. Use a part of it.")
    return data
