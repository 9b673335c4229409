"""Playing a trial again from the manifest, and proving that it is the trial that was measured.

A results folder may come from anyone, so no file that its manifest names is ever run.
"""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from harness.errors import InputError
from harness.experiment.manifest import manifest_of
from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.plugins.blame import explain
from harness.plugins.registry import Registry
from harness.replay.choosing import Choice
from harness.replay.comparing import Manifests
from harness.replay.replaying import Replay, play


def replay(
    manifest: dict[str, Any],
    choice: Choice,
    plugins: Sequence[str] = (),
    moved: Mapping[str, str] | None = None,
) -> tuple[list[Replay], list[str]]:
    """Each scheme's replay of the chosen trial, and a warning for all that an upgrade has changed.

    ``moved`` maps ``sequences`` or ``traces`` to a new spec.
    """
    _require_plugins(manifest, choice, plugins)
    inputs = {"sequences": choice.sequence, "traces": choice.trace}
    narrowed = inputs | {
        "schemes": list(choice.rows),
        "rates": choice.rate,
        "deadline": () if choice.deadline_ms is None else f"{choice.deadline_ms:.10g}ms",
        "plugins": plugins,
        "anchor": None,
        "metric": None,
    }
    try:
        plan = make_plan(Experiment.of(**manifest["experiment"] | narrowed | dict(moved or {})))
    except InputError as error:
        raise InputError(
            f"cannot rebuild the run: {error} Relative paths are from the folder in which it was run; "
            "--sequence and --trace can say where a file is now."
        ) from None
    manifests = Manifests(manifest, manifest_of(plan))
    warnings = [line for kind, spec in inputs.items() for line in manifests.check_input(kind[:-1], spec)]
    cells = {cell.scheme.spec: cell for cell in plan.cells}
    replays = []
    for scheme, row in choice.rows.items():
        try:
            played = play(plan, cells[scheme], choice.trial, rendered=choice.column != "psnr")
        except (Exception, SystemExit) as error:
            raise InputError(f"{scheme} failed in the replay: {explain(error)}") from None
        built_in = plan.registry.schemes[played.cell.scheme.name].__module__.startswith("schemes.")
        lost = int(played.delivery.lost.sum())
        warnings += manifests.check_figures(row, choice.column, played.psnr, lost, built_in=built_in)
        replays.append(played)
    return replays, warnings


def _require_plugins(manifest: dict[str, Any], choice: Choice, plugins: Sequence[str]) -> None:
    registry = Registry.discover(plugins)
    needed = [("scheme", manifest["schemes"][spec]["name"], set(registry.schemes)) for spec in choice.rows]
    needed.append(("channel", manifest["traces"][choice.trace]["channel"], set(registry.channels)))
    for kind, name, known in needed:
        if problem := registry.problem_with(name):
            raise InputError(problem.reason)
        if name not in known:
            files = [word for file in manifest["experiment"]["plugins"] for word in ("--plugin", file)]
            remedy = (
                "The run used plugin files, which are code and are run only when you ask. If you trust "
                f"them, add {shlex.join(files)}"
                if files
                else "Install the package that provides it, or give its file with --plugin"
            )
            raise InputError(f"the {kind} {name} is not installed. {remedy}")
