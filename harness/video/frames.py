"""Source pictures in a raw I420 file of the cache, named by its content and shared by memory mapping."""

import contextlib
import functools
import mmap
import uuid
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, overload

import numpy as np
import xxhash

from harness.errors import InputError
from harness.storage import cache
from harness.video.picture import Picture
from harness.video.spill import Plane

KIND = "frames"
MAPPED_WHOLE_BYTES = 64 << 20


@dataclass(frozen=True)
class Frames(Sequence[Picture]):
    """``length`` pictures of ``width`` by ``height``, whole macroblocks. ``digest`` is the file's XXH3-128.

    A pickle holds those four values only: each process finds the file in its own cache.
    """

    digest: str
    width: int
    height: int
    length: int

    @classmethod
    def store(cls, pictures: Iterable[Picture]) -> "Frames":
        """Pad pictures of one size to whole macroblocks and write them to the cache, one at a time."""
        return store_together([picture] for picture in pictures)[0]

    @property
    def path(self) -> Path:
        """The file, in this process's cache."""
        return cache.entry_path(KIND, self.digest)

    def verify(self) -> bool:
        """Whether the file is there and has the content that its name promises. Reads all of it."""
        hasher = xxhash.xxh3_128()
        with contextlib.suppress(OSError), self.path.open("rb") as file:
            while block := file.read(1 << 20):
                hasher.update(block)
            if hasher.hexdigest() == self.digest:
                cache.mark_used(self.path)
                return True
        _open.cache_clear()  # so that a repaired file is opened afresh
        return False

    @functools.cached_property
    def _pictures(self) -> list[Picture]:
        try:
            return _open(self.path, self.width, self.height, self.length)
        except OSError as error:
            raise InputError(
                f"The converted frames in {self.path} cannot be read ({error.strerror or error}). "
                "Run the command again to convert them anew."
            ) from error

    def __len__(self) -> int:
        return self.length

    @overload
    def __getitem__(self, index: int) -> Picture: ...
    @overload
    def __getitem__(self, index: slice) -> list[Picture]: ...
    def __getitem__(self, index: int | slice) -> Picture | list[Picture]:
        return self._pictures[index]

    def __iter__(self) -> Iterator[Picture]:
        return iter(self._pictures)

    def _fingerprint(self) -> dict[str, Any]:
        return {"frames": self.digest, "size": self[0].size}

    def __reduce__(self) -> tuple[Any, ...]:
        return Frames, (self.digest, self.width, self.height, self.length)


def store_together(instants: Iterable[Sequence[Picture]]) -> list[Frames]:
    """Store several streams in one pass. Each item holds the next picture of every stream."""
    with contextlib.ExitStack() as stack:
        writers: list[_Writer] = []
        for pictures in instants:
            with _writing():
                writers = writers or [stack.enter_context(contextlib.closing(_Writer())) for _ in pictures]
                for writer, picture in zip(writers, pictures, strict=True):
                    writer.add(picture.padded())
        if not writers:
            raise ValueError("there are no pictures to store")
        with _writing():
            return [writer.finish() for writer in writers]


@contextlib.contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Frames cannot be written to the cache folder {cache.cache_dir()} ({error.strerror or error}). "
            "Make room there, or set BENCH_CACHE_DIR to a writable folder that has room."
        ) from error


class _Writer:
    """A file that gets its name, the hash of its content, once it is whole."""

    def __init__(self) -> None:
        self.partial = cache.cache_dir() / KIND / f"{uuid.uuid4().hex}.part"
        self.partial.parent.mkdir(parents=True, exist_ok=True)
        self.file = self.partial.open("wb")
        self.hasher = xxhash.xxh3_128()
        self.size, self.length = (0, 0), 0

    def add(self, picture: Picture) -> None:
        if self.length and picture.size != self.size:
            raise ValueError(f"picture {self.length} has the size {picture.size}, not {self.size}")
        data = picture.data.data
        self.file.write(data)
        self.hasher.update(data)
        self.size, self.length = picture.size, self.length + 1

    def finish(self) -> Frames:
        self.file.close()
        frames = Frames(self.hasher.hexdigest(), *self.size, self.length)
        if not frames.verify():  # a sound file stays: others may have it mapped, and Windows would refuse
            frames.path.parent.mkdir(exist_ok=True)
            self.partial.replace(frames.path)
        return frames

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        self.partial.unlink(missing_ok=True)


class _File:
    """An open file, which stays readable if the cache drops it."""

    def __init__(self, path: Path) -> None:
        self.file = path.open("rb", buffering=0)
        weakref.finalize(self, self.file.close)

    def map(self, offset: int, size: int) -> Plane:
        """Read-only bytes, mapped for as long as an array looks at them."""
        lead = offset % mmap.ALLOCATIONGRANULARITY
        mapping = mmap.mmap(self.file.fileno(), lead + size, access=mmap.ACCESS_READ, offset=offset - lead)
        return np.frombuffer(mapping, np.uint8, offset=lead)


@functools.lru_cache(maxsize=16)
def _open(path: Path, width: int, height: int, length: int) -> list[Picture]:
    """The pictures of a file. Cached, so that the tasks of one worker share the mapping and the keys."""
    step = width * height * 3 // 2
    source = _File(path)
    if source.file.seek(0, 2) != step * length:
        raise OSError("the file has the wrong length")
    whole = (
        source.map(0, step * length).reshape(length, step) if step * length <= MAPPED_WHOLE_BYTES else None
    )

    def load(index: int) -> Plane:
        return source.map(index * step, step) if whole is None else whole[index]

    return [Picture._deferred(width, height, functools.partial(load, index)) for index in range(length)]
