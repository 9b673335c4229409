"""``bench report``: documents from results folders."""

import difflib
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli.console import complain, printable
from harness.cli.options import option

if TYPE_CHECKING:
    from reports import Run


def report(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR", help="Results folders. Several are merged.")
    ],
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="md|html|latex", help="Repeatable.", show_default="all three"),
    ] = None,
    anchor: Annotated[
        list[str] | None, option("NAME", "The scheme that BD is measured against; one a track.", "the run's")
    ] = None,
    method: Annotated[str, option("pchip|cubic|akima", "The interpolation for BD.", True)] = "pchip",
    out: Annotated[
        Path | None, option("DIR", "Where to write.", "DIR, or for several a new folder in results/")
    ] = None,
    schemes: Annotated[list[str] | None, option("SPEC,SPEC", "The schemes to show.", "all")] = None,
    label: Annotated[list[str] | None, option("SPEC=TEXT", "What to call a scheme. Repeatable.")] = None,
    metric: Annotated[
        str | None, option("NAME", "What to rank by: psnr, ssim, or one that the run measured.", "the run's")
    ] = None,
) -> None:
    """Write a report as Markdown, a self-contained HTML page and LaTeX."""
    from harness.api.viewing import merged
    from reports import write_reports
    from reports.content.works import incomplete_citations
    from reports.render.files import DOCUMENTS
    from reports.selection import chosen_specs

    names = (name.strip().lower() for text in formats or DOCUMENTS for name in text.split(","))
    chosen = list(dict.fromkeys({"markdown": "md", "tex": "latex"}.get(name, name) for name in names))
    folders = list({folder.resolve(): folder for folder in folders}.values())
    run = merged(folders, lambda warning: complain("warning", warning))
    anchors = ",".join(anchor or [])
    _check_anchors(anchors, run)
    out = out or _default_folder(folders)
    _check_destination(out, folders, chosen)
    specs = list(run.manifest["schemes"])
    paths = write_reports(
        run.results,
        run.manifest,
        out,
        chosen,
        frames=run.frames,
        anchor=anchors,
        method=method.lower(),
        schemes=schemes or None,
        labels=_labels(label or [], specs),
        metric=metric,
    )
    shown = [
        spec for spec in chosen_specs(schemes or None, specs) if spec in set(run.results.get("scheme", ()))
    ]
    for warning in incomplete_citations(shown, run.manifest):
        complain("warning", warning)
    for warning in run.manifest.get("merged", {}).get("warnings", []):
        complain("warning", warning)
    for path in paths:
        print(printable(str(path)))


def _labels(texts: list[str], specs: list[str]) -> dict[str, str]:
    """A spec and a label may both hold a =, so the label begins after the longest spec that is known."""
    from harness.errors import InputError

    labels = {}
    for text in texts:
        known = [name for spec in specs for name in (spec, spec.split(":")[0]) if text.startswith(f"{name}=")]
        name = max(known, key=len, default=text.rpartition("=")[0])
        if not name or text in specs:
            raise InputError(f"--label {text} is not SPEC=TEXT. Write it as --label fec=Proposed.")
        labels[name] = text[len(name) + 1 :]
    return labels


def _check_anchors(anchors: str, run: "Run") -> None:
    from harness.errors import InputError
    from reports.analysis import find_scheme, requested_anchors

    specs = list(dict.fromkeys(run.results.get("scheme", ())))
    for name in requested_anchors({}, anchors):
        if not find_scheme(name, specs):
            close = difflib.get_close_matches(name, specs, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(specs) or 'none'}."
            raise InputError(f"the anchor {name} has no results in {run.name}. {hint}")


def _default_folder(folders: list[Path]) -> Path:
    if len(folders) == 1:
        return folders[0]
    digest = hashlib.sha256(ascii([str(folder.resolve()) for folder in folders]).encode()).hexdigest()
    return Path("results", f"merged_{digest[:6]}")


def _check_destination(out: Path, folders: list[Path], formats: list[str]) -> None:
    """A results folder takes only its own report, and no other folder loses a file that the user wrote."""
    from harness.errors import InputError
    from harness.experiment.folder import MANIFEST, RESULTS
    from reports.render.files import foreign_files

    if len(folders) == 1 and out.resolve() == folders[0].resolve():
        return
    if (out / MANIFEST).exists() and (out / RESULTS).exists():
        raise InputError(
            f"{out} is a results folder, and keeps the report of its own results. Choose another --out."
        )
    if foreign := foreign_files(out, formats):
        raise InputError(f"{foreign[0]} was not written by bench report. Move it, or choose another --out.")
