"""Knowing a run's sequence or trace by its content, where it now has another path."""

from collections.abc import Sequence
from typing import Any

from harness.errors import InputError, suggest
from harness.experiment.options import Experiment
from harness.plugins.registry import Registry
from harness.video.sources import load_footage


def recognise(manifest: dict[str, Any], kind: str, spec: str, plugins: Sequence[str]) -> str:
    """The name in the results of the input that ``spec`` gives. ``kind`` is ``sequences`` or ``traces``."""
    entries: dict[str, Any] = manifest[kind]
    if spec in entries:
        return spec
    try:
        if kind == "traces":
            digest = Registry.discover(plugins).channel(spec).info.digest
        else:
            run = Experiment.of(**manifest["experiment"])
            digest = load_footage(spec, frames=run.frames, size=run.dimensions, start=run.start).digest
    except InputError as error:
        raise InputError(f"the run has no {kind[:-1]} '{spec}'. {suggest(spec, entries)} ({error})") from None
    for name, entry in entries.items():
        if digest is not None and entry["digest"] == digest:
            return name
    raise InputError(
        f"the run has no {kind[:-1]} '{spec}', nor one with the same content. It has: {', '.join(entries)}."
    )
