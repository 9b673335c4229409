"""``bench run``."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli.console import complain, printable
from harness.cli.options import Frames, Jobs, Plugins, Seed, Sequences, Size, Start, Trials, option

if TYPE_CHECKING:
    from harness.experiment.options import Experiment

_HOW = ("jobs", "scheduler", "out")  # options that leave the numbers alone


def run(
    schemes: Annotated[list[str] | None, option("SPEC,SPEC", "The schemes to compare.", "all")] = None,
    trace: Annotated[
        list[str] | None, option("SPEC", "A loss pattern or channel; repeatable.", "q15-3pct")
    ] = None,
    sequence: Sequences = None,
    rates: Annotated[str | None, option("KBPS,KBPS", "Total rates.", "six that suit the sequence")] = None,
    trials: Trials = None,
    frames: Frames = None,
    start: Start = None,
    size: Size = None,
    seed: Seed = None,
    header_bytes: Annotated[int | None, option("N", "Bytes counted for each packet's headers.", "40")] = None,
    paths: Annotated[
        str | None, option("independent|shared", "One path a description, or one for all.", "independent")
    ] = None,
    switch_period: Annotated[
        int | None, option("N", "Frames between a viewer's switches.", "30, or a third of the clip")
    ] = None,
    deadline: Annotated[
        list[str] | None,
        option("TIME,TIME", "From a frame's capture until it is shown, such as 200ms.", "none"),
    ] = None,
    rtt: Annotated[str | None, option("TIME", "The round trip, under a deadline.", "60ms")] = None,
    anchor: Annotated[
        str | None, option("NAME", "The scheme that BD is measured against.", "the track's")
    ] = None,
    plugin: Plugins = None,
    config: Annotated[
        Path | None, option("FILE.toml", "Read the experiment from a file; flags override it.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler.")] = None,
    out: Annotated[Path | None, option("DIR", "The results folder.", "a new one in results/")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace another experiment in --out.")
    ] = False,
) -> None:
    """Send sequences through lossy channels with each scheme, and rank the schemes."""
    flags = locals() | {"traces": trace, "sequences": sequence, "plugins": plugin}
    try:
        from harness.experiment.options import Experiment

        choices = [field.name for field in dataclasses.fields(Experiment)]
        options = {}
        if config:
            from harness.experiment.config import read_config

            options = read_config(config)
        options |= {name: flags[name] for name in (*choices, *_HOW) if flags[name] is not None}
        how = {name: options.pop(name, None) for name in _HOW}
        failed = _run(Experiment.of(**options), overwrite=overwrite, **how)
    except KeyboardInterrupt:
        complain("interrupted", "the same command goes on from what is finished.")
        raise typer.Exit(130) from None
    if failed:
        raise typer.Exit(1)


def _run(
    experiment: "Experiment", jobs: int | None, scheduler: str | None, out: Path | None, overwrite: bool
) -> bool:
    from rich.console import Console

    import reports
    from harness.experiment import folder
    from harness.experiment.manifest import manifest_of
    from harness.experiment.planning import make_plan
    from harness.runner.running import run_plan
    from reports.render.ranking_csv import RANKING

    plan = make_plan(experiment)
    planned = manifest_of(plan)
    out = Path(out or folder.default_folder(planned))
    folder.claim(out, planned, overwrite=overwrite)
    for entry in (*planned["sequences"].values(), *planned["traces"].values()):
        for warning in entry["warnings"]:
            complain("warning", warning)

    results = run_plan(plan, jobs=jobs, scheduler=scheduler, progress=True)
    folder.write_folder(out, results, overwrite=overwrite)
    reports.print_summary(results.table, results.manifest, Console())
    if not all((out / name).exists() for name in (folder.REPORT, RANKING)):
        reports.write_report(results.table, results.manifest, out, frames=results.frames)
    print(printable(f"Results and report: {out / folder.REPORT}"))
    failures = results.manifest["failures"]
    for scheme, reason in dict.fromkeys((failure["scheme"], failure["reason"]) for failure in failures):
        complain("error", f"{scheme} failed: {reason}")
    return bool(failures)
