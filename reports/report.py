"""The report of a run: its content, and the files that hold it."""

import hashlib
from pathlib import Path

import pandas as pd

from reports.analysis import Comparison, Manifest, analyse
from reports.content.figures import rate_distortion_figure
from reports.content.remarks import remarks
from reports.content.sections import comparison_section, key
from reports.content.wording import count, trace_name
from reports.document import Block, Code, Figure, Heading, Items, Paragraph
from reports.render.markdown import to_markdown

_PNG_END = b"IEND\xaeB`\x82"


def write_report(
    results: pd.DataFrame,
    manifest: Manifest,
    folder: Path,
    *,
    frames: pd.DataFrame | None = None,
    anchor: str | None = None,
    method: str = "pchip",
) -> Path:
    """Write report.md and figures/ into the folder, and return the path of report.md.

    ``anchor`` and ``method`` are as for ``print_summary``. No part of the report draws on ``frames``,
    the content of frames.csv.
    """
    blocks = compose(analyse(results, manifest, anchor, method), manifest, anchor)
    folder.mkdir(parents=True, exist_ok=True)
    for block in blocks:
        if isinstance(block, Figure):
            _save_png(block, folder / "figures" / f"{block.name}.png")
    path = folder / "report.md"
    path.write_text(to_markdown(blocks), encoding="utf-8", newline="\n")
    return path


def compose(comparisons: list[Comparison], manifest: Manifest, anchor: str | None) -> list[Block]:
    """The whole report, ready for any renderer."""
    blocks: list[Block] = [Heading("stereobench report", 1), key(comparisons)]
    for comparison in comparisons:
        blocks += [*comparison_section(comparison, manifest), rate_distortion_figure(comparison, manifest)]
    if said := remarks(comparisons, manifest, anchor, brief=False):
        blocks += [Heading("Remarks", 2), *said]
    if conditions := _conditions(comparisons, manifest):
        blocks += [Heading("Conditions", 2), Items(tuple(conditions))]
    if command := manifest.get("command"):
        blocks += [Paragraph("This command repeats the run:"), Code(command)]
    return blocks


def _conditions(comparisons: list[Comparison], manifest: Manifest) -> list[str]:
    lines = [
        f"Sequence {spec}: {entry['width']}x{entry['height']}, {count(entry['frames'], 'frame')}"
        for spec, entry in manifest.get("sequences", {}).items()
    ]
    lines += [
        f"Trace {trace_name(spec, manifest)}: {entry['summary']}"
        for spec, entry in manifest.get("traces", {}).items()
    ]
    tracks = {comparison.condition.track for comparison in comparisons}
    return lines + [
        f"PSNR in the {track} track: {entry['metric']}"
        for track, entry in manifest.get("tracks", {}).items()
        if track in tracks
    ]


def _save_png(figure: Figure, path: Path) -> None:
    """Draw the figure, unless the file already shows it: a cached run then needs no Matplotlib."""
    code = Path(__file__).parent.joinpath("render", "drawing.py").read_bytes()
    digest = hashlib.sha256(ascii(figure).encode() + code).hexdigest()
    if path.is_file() and digest.encode() in (old := path.read_bytes()) and old.endswith(_PNG_END):
        return
    from reports.render.drawing import draw

    path.parent.mkdir(exist_ok=True)
    draw(figure, path, {"Comment": digest})
