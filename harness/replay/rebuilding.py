"""Playing a trial again from the manifest, and proving that it is the trial that was measured.

A results folder may come from anyone, so no file that its manifest names is ever run.
"""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.experiment.manifest import manifest_of
from harness.experiment.options import Experiment
from harness.experiment.planning import Plan, make_plan
from harness.plugins.blame import explain
from harness.plugins.registry import Registry
from harness.replay.choosing import Choice
from harness.replay.comparing import Manifests
from harness.tracks import TRACKS
from harness.trial.cell import Cell
from harness.trial.delivery import Delivery
from harness.trial.network import Network
from harness.trial.playing import dealer_of, player_of, prepare, rehearsals_of
from harness.trial.scoring import Scorer
from harness.trial.sending import Sent
from harness.video.metrics import mse_and_ssim, psnr
from harness.video.picture import Picture


@dataclass(frozen=True)
class Replay:
    """One scheme's trial. ``queues`` has the packets of each path, and ``errors`` each picture's luma MSE."""

    cell: Cell
    sent: Sent
    delivery: Delivery
    queues: dict[int, NDArray[np.int64]]
    originals: Mapping[str, Sequence[Picture]]
    pictures: Mapping[str, Sequence[Picture]]
    errors: dict[str, NDArray[np.float64]]

    @property
    def headline_errors(self) -> NDArray[np.float64]:
        """The MSE of each frame, with the components weighted as the track weights them."""
        weights = TRACKS[self.cell.scheme.track].components
        return np.asarray(sum(weights[name] * errors for name, errors in self.errors.items()))

    @property
    def psnr(self) -> float:
        return psnr(float(self.headline_errors.mean()))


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
        "plugins": plugins,
        "anchor": None,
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
            played = _play(plan, cells[scheme], choice.trial)
        except (Exception, SystemExit) as error:
            raise InputError(f"{scheme} failed in the replay: {explain(error)}") from None
        built_in = plan.registry.schemes[played.cell.scheme.name].__module__.startswith("schemes.")
        lost = int(played.delivery.lost.sum())
        warnings += manifests.check_figures(row, played.psnr, lost, built_in=built_in)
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


def _play(plan: Plan, cell: Cell, trial: int) -> Replay:
    link = plan.links[cell.trace]
    sent = prepare(cell, rehearsals_of(cell, link))
    shared = plan.experiment.paths == "shared"
    viewing = player_of(cell, sent).watch(dealer_of(cell, sent, link, shared=shared).trial(trial))
    sent, delivery, pictures = viewing.sent, viewing.delivery, viewing.pictures
    network = Network(cell, sent, link, shared=shared)
    originals, size = Scorer(cell).originals(delivery.viewer), (cell.footage.width, cell.footage.height)
    errors = {
        name: np.array([mse_and_ssim(a, b, *size)[0] for a, b in zip(frames, pictures[name], strict=True)])
        for name, frames in originals.items()
    }
    return Replay(cell, sent, delivery, network.queues(delivery.offered), originals, pictures, errors)
