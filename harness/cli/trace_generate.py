"""What ``bench trace generate`` does."""

from pathlib import Path

from harness.cli.console import complain, printable
from harness.cli.trace_info import SAMPLE, count_of_losses, registry_of
from harness.errors import InputError
from traces import MAX_PACKETS, Trace, is_stand_in, write_pattern


def generate_pattern(
    spec: str,
    out: Path,
    *,
    packets: int | None,
    seed: int,
    trial: int,
    path: int,
    overwrite: bool,
    plugins: list[Path],
) -> None:
    """Write the losses that a run with this seed meets in one trial and on one path."""
    if packets is not None and not 1 <= packets <= MAX_PACKETS:
        raise InputError(f"--packets {packets} is beyond the limits. Give from 1 to {MAX_PACKETS:,}.")
    if out.is_file() and not overwrite:
        raise InputError(f"{out} exists. Give another --out, or --overwrite.")
    link = registry_of(plugins).channel(spec)
    if link.timed:
        raise InputError(
            f"The losses of {spec} depend on when packets are sent, so no pattern holds them. Give it to "
            "--trace, or see it with bench trace info."
        )
    trace = Trace(link.losses(seed, trial, path, packets or link.info.packets or SAMPLE))
    write_pattern(out, trace, f"{link.info.summary}; seed {seed}, trial {trial}, path {path}")
    print(printable(f"Wrote {out}: {count_of_losses(trace)}."))
    warnings = list(link.info.warnings)
    if link.info.packets and trace.packets > link.info.packets:
        warnings.append(f"The trace has {link.info.packets:,} packets, so the file repeats it.")
    if link.info.stand_in and not is_stand_in(trace):
        warnings.append("These losses come from a stand-in, and results from the file will not say so.")
    for warning in warnings:
        complain("warning", warning)
