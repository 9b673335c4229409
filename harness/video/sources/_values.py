"""Depth whose values FFmpeg cannot read or would alter: NumPy arrays, TIFF of 32 bits, PFM and PGM."""

import re
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError

ARRAY_SUFFIX = ".npy"
_GAP = rb"(?:\s|#[^\n]*\n)+"
_PNM = re.compile(rb"P([25fF])%b([0-9]{1,5})%b([0-9]{1,5})%b([-+.0-9eE]+)\s" % (_GAP, _GAP, _GAP))
_PNM_SUFFIXES = (".pgm", ".pnm", ".pfm")
_HEADER_BYTES = 4096


def holds_values(path: Path, *, ranged: bool) -> bool:
    """Whether a depth file is read here. FFmpeg makes levels of an 8-bit PGM, unless there is a range."""
    suffix = path.suffix.lower()
    if suffix in _PNM_SUFFIXES:
        with path.open("rb") as file:
            header = _PNM.match(file.read(_HEADER_BYTES))
        return bool(header and (ranged or not header[4].isdigit() or header[1] in b"fF" or _is_deep(header)))
    if suffix in (".tif", ".tiff"):
        from PIL import Image

        try:
            with Image.open(path) as image:
                return image.mode in ("F", "I")
        except (OSError, ValueError, Image.DecompressionBombError):
            return False
    return suffix == ARRAY_SUFFIX


def read_values(path: Path) -> NDArray[Any]:
    """The maps in a file, as (maps, rows, columns)."""
    suffix = path.suffix.lower()
    read = _array if suffix == ARRAY_SUFFIX else _pnm if suffix in _PNM_SUFFIXES else _tiff
    try:
        values = read(path)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"'{path}' cannot be read as depth ({error}). Write it again.") from error
    maps = values[..., 0] if values.ndim > 2 and values.shape[-1] == 1 else values
    maps = maps[:, 0] if maps.ndim == 4 and maps.shape[1] == 1 else maps
    if maps.dtype.kind not in "uif" or maps.ndim not in (2, 3) or not maps.size or maps.shape[-1] <= 4:
        raise InputError(
            f"'{path}' holds {values.dtype.name} of shape {values.shape}, which is no depth. Save one number "
            "a pixel, as (rows, columns) or (frames, rows, columns)."
        )
    return maps if maps.ndim == 3 else maps[None]


def decode_values(paths: tuple[Path, ...], part: slice | None) -> Generator[list[NDArray[Any]], None, None]:
    """A ``part`` of the maps in one file, or without it the one map of each file."""
    first = read_values(paths[0])
    for path in paths:
        maps = read_values(path)
        if part is None and (maps.shape, maps.dtype.name) != ((1, *first.shape[1:]), first.dtype.name):
            raise InputError(
                f"'{path}' holds {maps.dtype.name} of shape {maps.shape}, but each file of the series must "
                f"hold one map of {first.dtype.name} and shape {first.shape[1:]}. Replace it."
            )
        yield from ([np.asarray(values)] for values in maps[part or slice(1)])


def _array(path: Path) -> NDArray[Any]:
    values: NDArray[Any] = np.lib.format.open_memmap(path, "r")
    return values


def _tiff(path: Path) -> NDArray[Any]:
    from PIL import Image, ImageSequence

    with Image.open(path) as image:
        return np.array([np.array(page) for page in ImageSequence.Iterator(image)])


def _is_deep(header: re.Match[bytes]) -> bool:
    return int(header[4]) > 255


def _pnm(path: Path) -> NDArray[Any]:
    data = path.read_bytes()
    if not (header := _PNM.match(data)):
        raise ValueError("it has no header of PGM or PFM")
    kind, shape, body = header[1], (int(header[3]), int(header[2])), data[header.end() :]
    count = shape[0] * shape[1]
    if kind in b"fF":
        channels, dtype = 3 if kind == b"F" else 1, "<f4" if float(header[4]) < 0 else ">f4"
        values = np.frombuffer(body, dtype, count * channels).reshape(*shape, channels)[::-1]
        grey = np.array_equal(values, np.broadcast_to(values[..., :1], values.shape), equal_nan=True)
        return values[..., 0] if grey else values
    dtype = ">u2" if _is_deep(header) else "u1"
    if kind == b"2":
        return np.array(re.sub(rb"#.*", b"", body).split()[:count]).astype(float).astype(dtype).reshape(shape)
    return np.frombuffer(body, dtype, count).reshape(shape)
