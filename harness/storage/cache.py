"""The cache on disk: one file an entry, named by a hash of all that went into it.

Entries are MessagePack behind a checksum, so reading one executes no code, and one that is damaged or half
written is a miss. So any number of runs can share the folder. A cache that cannot be written only costs time.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import msgpack
import xxhash

from harness.storage.folders import cache_dir as cache_dir

_CHECKSUM_BYTES = 8


def entry_path(kind: str, key: str) -> Path:
    """Where the entry ``key`` (32 hex digits) of one kind is kept."""
    return Path(_entry(kind, key))


def _entry(kind: str, key: str) -> str:
    """As text, since there is an entry for every picture, and `Path` would take longer than the file."""
    return os.sep.join((str(cache_dir()), kind, key[:2], key[2:]))


def pack(value: Any) -> bytes:
    """Plain data (None, numbers, text, bytes, lists, dicts; NumPy scalars and arrays as such) as bytes."""
    packed: bytes = msgpack.packb(value, default=_plain, unicode_errors="surrogateescape")
    return packed


def unpack(data: bytes) -> Any:
    """The inverse of `pack`. Tuples and arrays come back as lists."""
    return msgpack.unpackb(data, strict_map_key=False, unicode_errors="surrogateescape")


def key_of(*parts: Any) -> str:
    """The key of an entry that depends on exactly these plain values."""
    return xxhash.xxh3_128_hexdigest(pack(parts))


def load(kind: str, key: str) -> Any:
    """The stored value, or None if it is absent or damaged."""
    path = _entry(kind, key)
    try:
        with open(path, "rb", buffering=0) as file:
            stored = file.readall()
    except OSError:
        return None
    checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(key, body):
        return None
    mark_used(path)
    return unpack(body)


def store(kind: str, key: str, value: Any) -> None:
    """Keep plain data under a key, if the disk allows."""
    body, path = pack(value), _entry(kind, key)
    with contextlib.suppress(OSError):
        try:
            _write(path, _checksum(key, body) + body)
        except FileNotFoundError:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            _write(path, _checksum(key, body) + body)


def _write(path: str, data: bytes) -> None:
    with open(path, "wb") as file:
        file.write(data)


def mark_used(path: Path | str) -> None:
    """Move an entry to the back of the queue for eviction."""
    with contextlib.suppress(OSError):
        os.utime(path)


@contextlib.contextmanager
def atomic_write(path: Path | str) -> Iterator[IO[bytes]]:
    """Write a file that appears whole or not at all."""
    partial = f"{path}.{os.urandom(16).hex()}.part"
    Path(partial).parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(partial, "wb") as file:
            yield file
        os.replace(partial, path)
    except BaseException:
        Path(partial).unlink(missing_ok=True)
        raise


def _checksum(key: str, body: bytes) -> bytes:
    return xxhash.xxh3_64_digest(body, seed=int(key[:16], 16))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is not plain data (numbers, text, bytes, lists and dicts)")
