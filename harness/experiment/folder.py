"""The results folder: choosing it, writing it and reading it back."""

import contextlib
import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.experiment.manifest import FORMAT
from harness.experiment.record import changes
from harness.experiment.tables import read_table
from harness.plugins.metric import ALWAYS_MEASURED
from harness.storage import cache

RESULTS, FRAMES, MANIFEST, REPORT = "results.csv", "frames.csv", "manifest.json", "report.md"


@dataclass(frozen=True)
class Results:
    """The content of a results folder."""

    table: pd.DataFrame
    frames: pd.DataFrame
    manifest: dict[str, Any]


def identity(manifest: dict[str, Any]) -> str:
    """A hash of an experiment and its inputs. A plugin's code and the anchor are no part of it."""
    choices = {key: value for key, value in manifest["experiment"].items() if key != "anchor"}
    if not choices.get("deadline"):  # the round trip then changes nothing, and format 1 has neither
        choices = {key: value for key, value in choices.items() if key not in ("deadline", "rtt")}
    if choices.get("metric") in (None, *ALWAYS_MEASURED):  # they add no column
        choices.pop("metric", None)
    inputs = [entry["digest"] for kind in ("sequences", "traces") for entry in manifest[kind].values()]
    return cache.key_of(json.dumps(choices, sort_keys=True), inputs)


def default_folder(manifest: dict[str, Any]) -> Path:
    """A folder under ``results`` that only this experiment gets."""
    names = (Path(manifest["experiment"][kind][0]).name for kind in ("sequences", "traces"))
    words = (re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:24] for name in names)
    return Path("results", "_".join([*filter(None, words), identity(manifest)[:6]]))


def claim(folder: Path, manifest: dict[str, Any], *, overwrite: bool) -> None:
    """Make the folder, unless it holds another experiment."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with cache.atomic_write(folder / ".writable"):
            pass
        (folder / ".writable").unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to the folder {folder}: {error.strerror}. Choose another --out."
        ) from None
    if overwrite or not any((folder / name).exists() for name in (RESULTS, FRAMES, MANIFEST, REPORT)):
        return
    try:
        same = identity(_read_manifest(folder)) == identity(manifest)
    except (InputError, KeyError, TypeError, AttributeError):
        same = False
    if not same:
        raise InputError(f"{folder} holds another experiment. Choose another --out, or add --overwrite.")


def write_folder(folder: Path, results: Results, *, overwrite: bool = False) -> None:
    """Write the tables and the manifest. If they differ from what is there, the old report goes."""
    claim(folder, results.manifest, overwrite=overwrite)  # another run may have taken it meanwhile
    files = {
        MANIFEST: json.dumps(results.manifest, indent=1).encode() + b"\n",
        FRAMES: _csv(results.frames),
        RESULTS: _csv(results.table),
    }
    try:
        if all(
            (folder / name).exists() and (folder / name).read_bytes() == data for name, data in files.items()
        ):
            return
        with contextlib.ExitStack() as stack:  # none gets its name until all are on the disk
            for name, data in reversed(files.items()):
                file = stack.enter_context(cache.atomic_write(folder / name))
                file.write(data)
                file.flush()
            # The old tables go before the new manifest comes, so that no crash can leave the two together.
            for name in (REPORT, RESULTS, FRAMES):
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write the results to {folder}: {error.strerror}. Make room or choose another --out, and "
            "run the command again: it goes on from what is in the cache."
        ) from None


def read_folder(folder: Path) -> Results:
    """Read a results folder of any released format."""
    manifest = _read_manifest(folder)
    return Results(read_table(folder / RESULTS, manifest), read_table(folder / FRAMES, manifest), manifest)


def edits(folder: Path, results: Results) -> list[str]:
    """A warning for each way in which the results.csv that was read from a folder is not the run's."""
    try:
        found = changes(results.table, results.manifest)
    except (KeyError, TypeError, ValueError, AttributeError):
        return [f"{folder / RESULTS} cannot be checked for edits, because {MANIFEST} is damaged."]
    return [f"{folder / RESULTS} is not as the run wrote it: {change}." for change in found]


def _csv(table: pd.DataFrame) -> bytes:
    """Most columns repeat a cell's few values, so each is spelt only once."""
    table = table.copy(deep=False)
    for name in table.select_dtypes("float64"):
        places, bits = pd.factorize(table[name].to_numpy().view(np.int64))
        words = ["" if math.isnan(value) else repr(value) for value in bits.view(np.float64).tolist()]
        table[name] = pd.Series(np.array(words, object)[places], table.index, object)
    return table.to_csv(index=False, lineterminator="\n").encode(errors="backslashreplace")


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except OSError:
        raise InputError(f"{folder} has no {MANIFEST}. Give a folder that `bench run` wrote.") from None
    except ValueError as error:
        raise InputError(f"{folder / MANIFEST} is damaged: {error}. Run the experiment again.") from None
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        raise InputError(f"{folder / MANIFEST} is not a manifest of stereobench.")
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{folder} has format {manifest['format']}, from a newer stereobench. Upgrade to read it."
        )
    return manifest
