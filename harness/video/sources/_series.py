"""Numbered images: which files, in what order, and whether those of several views belong together."""

import itertools
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.video.sources._values import ARRAY_SUFFIX

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".tga", ".jp2", ".dpx"}
IMAGE_SUFFIXES |= {".pgm", ".ppm", ".pnm", ".pam", ".pfm"}
_FIELD = re.compile(r"%[0-9]*d")
_NUMBER = re.compile(r"[0-9]{9,}\.[0-9]+|[0-9]+")  # a Unix time with its fraction is one number
_TIME = re.compile(r"[0-9]{9,}\.[0-9]+")
_CLOCKS_APART = 1  # seconds


def is_image(path: Path) -> bool:
    """By its name. Hidden files, such as those that macOS leaves on other disks, are none."""
    return path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")


def images_among(entries: Iterable[Path]) -> list[Path]:
    """The images or, failing those, the arrays."""
    files = [entry for entry in entries if not entry.name.startswith(".")]
    return list(filter(is_image, files)) or [file for file in files if file.suffix.lower() == ARRAY_SUFFIX]


def is_pattern(path: Path) -> bool:
    """Whether the last part has one field such as ``%04d``."""
    return len(_FIELD.findall(path.name.replace("%%", ""))) == 1


def list_images(name: str, path: Path) -> list[Path]:
    """The images of a folder or a pattern, in the order of their numbers."""
    if path.is_dir():
        images = images_among(path.iterdir())
    else:
        parts = _FIELD.split(path.name.replace("%%", "\0"))
        pattern = re.compile("[0-9]+".join(re.escape(part.replace("\0", "%")) for part in parts))
        entries = path.parent.iterdir() if path.parent.is_dir() else ()
        images = images_among(entry for entry in entries if pattern.fullmatch(entry.name))
    if not images:
        raise InputError(
            f"'{name}' names no images (PNG, JPEG, TIFF, BMP and the like, or .npy for depth). "
            "Check the path, or convert the files."
        )
    images.sort(key=lambda image: (_numbers(image), image.name))
    for first, second in itertools.pairwise(images):
        if _template(first) != _template(second) or _numbers(first) == _numbers(second):
            raise InputError(
                f"'{name}' holds {first.name} and {second.name}, which are not of one numbered series. "
                "Move the strays away, or choose a series with a pattern such as FOLDER/left_%04d.png."
            )
    return images


def paired_by_time(leading: list[Path], images: list[Path]) -> list[Path]:
    """An image for each leading one, if all are named by Unix times: the next, or else the nearest."""
    if len(leading) < 2 or not all(_TIME.fullmatch(image.stem) for image in (*leading, *images)):
        return images
    ours, theirs = ([float(image.stem) for image in series] for series in (leading, images))
    tolerance = 0.75 * float(np.median(np.diff(ours)))
    if abs(ours[0] - theirs[0]) > _CLOCKS_APART:
        return images
    paired, index = [], 0
    for time in itertools.takewhile(lambda time: time < theirs[-1] + tolerance, ours):
        if index == len(theirs) or abs(theirs[index] - time) > tolerance:
            index = int(np.abs(np.subtract(theirs, time)).argmin())
        paired.append(images[index])
        index += 1
    return images if paired == images[: len(paired)] else paired


def check_numbering(series: dict[str, list[Path]], part: slice) -> Iterator[str]:
    """Warnings about the ``part`` that is used of each role's images. Refuses a gap in only some roles."""
    counters = {role: _counters(images)[: part.stop] for role, images in series.items() if len(images) > 1}
    for (one, ours), (other, theirs) in itertools.pairwise(counters.items()):
        index = next((i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), None)
        if index is not None:
            pair = f"{series[one][index].name} of {one} would go with {series[other][index].name} of {other}"
            if index:
                raise InputError(f"The images fall out of step: {pair}. Supply or remove the odd one.")
            yield f"The images are numbered differently and paired in order: {pair}. Check that they match."
    for role, numbers in counters.items():
        used = numbers[part]
        if used and len(used[0]) > 1:
            yield f"Several numbers vary in the names of {role}. Check that they are one view, in order."
        elif used:
            steps = [after[0] - before[0] for before, after in itertools.pairwise(used)]
            if steps and 2 * max(steps) > 3 * min(steps):
                image = series[role][part][steps.index(max(steps))]
                yield f"The numbers of {role} skip after {image.name}. The images are read as consecutive."


def _numbers(image: Path) -> tuple[Decimal, ...]:
    return tuple(map(Decimal, _NUMBER.findall(image.stem)))


def _template(image: Path) -> tuple[list[str], str]:
    return _NUMBER.split(image.stem.lower()), image.suffix.lower()


def _counters(images: list[Path]) -> list[tuple[Decimal, ...]]:
    """The numbers in each name, without those that never change, such as a camera's."""
    columns = [column for column in zip(*map(_numbers, images), strict=True) if len(set(column)) > 1]
    return list(zip(*columns, strict=True))
