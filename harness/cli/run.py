"""``bench run``."""

import contextlib
import gc
from pathlib import Path
from typing import Annotated, Any

import typer

from harness.cli.console import complain, printable
from harness.cli.options import Frames, Jobs, Plugins, Seed, Sequences, Size, Start, Trials, option


def run(
    schemes: Annotated[
        list[str] | None, option("SPEC,SPEC", "The schemes to compare. fec:gop=4,8 sweeps.", "all")
    ] = None,
    trace: Annotated[
        list[str] | None,
        option("SPEC", "A loss pattern or channel; repeatable. iid:loss=1%,3% sweeps.", "q15-3pct"),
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
    metric: Annotated[
        str | None,
        option("SPEC", "What to rank by: ssim, vmaf, or another that bench metrics lists.", "psnr"),
    ] = None,
    plugin: Plugins = None,
    config: Annotated[
        Path | None, option("FILE.toml", "Read the experiment from a file; flags override it.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler.")] = None,
    timeout: Annotated[
        float | None, option("SECONDS", "End a hook that takes longer, and drop its rows.", "none")
    ] = None,
    out: Annotated[Path | None, option("DIR", "The results folder.", "a new one in results/")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace another experiment in --out.")
    ] = False,
) -> None:
    """Send sequences through lossy channels with each scheme, and rank the schemes."""
    given = dict(locals())
    try:
        failures = _run(given)
    except KeyboardInterrupt:
        complain("interrupted", "the same command goes on from what is finished.")
        raise typer.Exit(130) from None
    for failure in failures:
        complain("error", failure)
    if failures:
        raise typer.Exit(1)


def _run(given: dict[str, Any]) -> list[str]:
    from harness.runner.pool import ProcessPool, local_workers

    with contextlib.closing(ProcessPool(local_workers(given["jobs"], None))) as pool:
        if given["jobs"] != 0 and not given["scheduler"]:
            pool.start_ahead()  # before the slow imports
        from harness.api import conduct, failures_in

        gc.freeze()  # before any plugin: no search for garbage need go through the libraries
        results, out = conduct(
            given, lambda text: complain("warning", text), progress=True, always_write=True, started=pool
        )
    from rich.console import Console

    from harness.experiment.folder import REPORT
    from reports import print_summary

    assert out is not None
    # The summary says which cells are missing. Why is said once, on stderr.
    missing = [failure | {"reason": "see the error below."} for failure in results.manifest["failures"]]
    print_summary(results.table, results.manifest | {"failures": missing}, Console())
    print(printable(f"Results and report: {out / REPORT}"), flush=True)
    return failures_in(results.manifest)
