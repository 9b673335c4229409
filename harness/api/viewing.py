"""The ranking, the plots and the report, each one call away from a run's table or from results folders."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from harness.errors import InputError
from harness.experiment.folder import edits, read_folder
from harness.plugins.hiding import hidden

if TYPE_CHECKING:
    from reports import Run
    from reports.notebook import Plots, Report

_Folder = str | os.PathLike[str]
_Results = pd.DataFrame | _Folder | Iterable[_Folder]


def ranking(results: _Results, **options: Any) -> pd.DataFrame:
    """The rows of ranking.csv, for the table of `run`, some of its rows, a results folder or several.

    The options are those of ``reports.write_report``, such as ``anchor``, ``schemes`` and ``labels``.
    """
    table: pd.DataFrame = _view("ranking_of", results, options)
    return table


def plots(results: _Results, **options: Any) -> "Plots":
    """The report's plots, which display in a notebook. The arguments are those of `ranking`."""
    drawn: Plots = _view("plots_of", results, options)
    return drawn


def report(results: _Results, **options: Any) -> "Report":
    """The whole report, which displays in a notebook. The arguments are those of `ranking`."""
    whole: Report = _view("report_of", results, options)
    return whole


def merged(folders: Iterable[Path], warn: Callable[[str], None]) -> "Run":
    """Results folders as one run. Edits of their tables are warned of, and noted for the report."""
    from reports import Run, merge

    runs = []
    for folder in folders:
        results = read_folder(folder)
        for warning in (edited := edits(folder, results)):
            warn(warning)
        manifest = results.manifest | ({"edits": edited} if edited else {})
        runs.append(Run(str(folder), results.table, results.frames, manifest))
    return merge(runs)


def _view(function: str, results: _Results, options: dict[str, Any]) -> Any:
    if hider := hidden("reports"):
        raise InputError(hider)
    import reports

    if isinstance(results, pd.DataFrame):
        return getattr(reports, function)(results, **options)
    folders = [results] if isinstance(results, str | os.PathLike) else results
    remarks: list[str] = []
    run = merged(map(Path, folders), remarks.append)
    for remark in remarks + run.manifest.get("merged", {}).get("warnings", []):
        warnings.warn(remark, stacklevel=3)
    return getattr(reports, function)(run.results, run.manifest, **{"frames": run.frames} | options)
