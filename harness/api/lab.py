"""The `Lab` that ``bench reproduce`` gives to a paper: the runner and the statistics of the reports."""

import math
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from harness.experiment.options import Experiment
from harness.experiment.planning import Plan, Teller, make_plan
from harness.plugins.job import Job
from harness.reproduction import Figure, Run
from harness.runner.running import run_plan
from harness.spec import parse_spec
from harness.video.sources import SCENE
from reports.analysis import analyse
from reports.content.remarks import remarks
from reports.intervals import draw_mean, interval, opposed
from reports.measurements import by_condition

_CELL = ("trace", "deadline_ms", "target_kbps")


class SchemeFailedError(Exception):
    """A scheme of a paper's experiment raised or crashed."""


class SequenceLab:
    """``chosen`` holds the user's options, which override the paper's."""

    def __init__(
        self,
        scheme: str,
        chosen: dict[str, Any],
        jobs: int | None,
        tell: Teller | None = None,
        frames: int | None = None,
    ) -> None:
        self._chosen = {name: value for name, value in chosen.items() if value is not None}
        self._jobs, self._frames = jobs, frames
        spec = parse_spec(self._chosen.get("sequences", SCENE))
        self.sequence = PurePath(spec.target).name
        if frames and "frames" not in self._chosen and spec.target != SCENE and "bounce" not in spec.options:
            self._chosen["sequences"] = f"{spec.text}:bounce=true"
        plan = self._plan({"schemes": scheme, "traces": "lossless"}, tell)
        self.rates = tuple(cell.target_kbps for cell in plan.cells)[-4:]
        self.footage = plan.cells[0].footage
        self.stand_ins: set[str] = set()
        self.remarks: list[str] = []

    def _plan(self, options: dict[str, Any], tell: Teller | None = None) -> Plan:
        return make_plan(Experiment.of(**{"frames": self._frames} | options | self._chosen), tell=tell)

    def run(self, **options: Any) -> Run:
        results = run_plan(self._plan({"rates": self.rates} | options), jobs=self._jobs, progress=True)
        manifest = results.manifest
        for failure in manifest["failures"]:
            if failure["sequence"] is not None:
                raise SchemeFailedError(f"{failure['scheme']} failed: {failure['reason']}")
        self.stand_ins |= {spec for spec, trace in manifest["traces"].items() if trace["stand_in"]}
        self.remarks += [line for said in remarks([], manifest, None, brief=False) for line in said.items]
        labels = ("sequence", "scheme", "trace", "target_kbps")
        cells = [cell["details"] | {label: cell[label] for label in labels} for cell in manifest["cells"]]
        return Run(results.table, pd.DataFrame(cells))

    def job(self, **options: Any) -> Job:
        return self._plan({"rates": self.rates} | options).cells[0].job()

    def mean(self, values: ArrayLike, within: tuple[float, float] | None = None) -> Figure:
        trials = np.asarray(values, float)
        if np.isnan(trials).all():
            return Figure(math.nan)
        return _figure(draw_mean(trials, *within or (np.nanmin(trials), np.nanmax(trials))))

    def gain(
        self, table: pd.DataFrame, scheme: str, over: str | Sequence[str], column: str = "psnr"
    ) -> Figure | str:
        names = [scheme, *([over] if isinstance(over, str) else over)]
        met = table[table["rate_met"].astype(bool) & table["scheme"].isin(names)].dropna(subset=column)
        leads = []
        for _, rows in met.groupby([key for key in _CELL if key in met], dropna=False):
            if set(rows["scheme"]) == set(names):
                (schemes,) = by_condition(*_ranked_by(column, rows)).values()
                draws = {one.scheme: one.curve[1][0] for one in schemes}
                leads.append(draws[scheme] - opposed(np.mean([draws[name] for name in names[1:]], axis=0)))
        return _figure(np.mean(leads, axis=0)) if leads else "the schemes meet no rate in common"

    def bd(
        self, table: pd.DataFrame, scheme: str, over: str, column: str = "psnr"
    ) -> tuple[Figure | str, Figure | str]:
        rows = table[table["scheme"].isin([scheme, over])]
        comparisons = analyse(*_ranked_by(column, rows), over, "pchip")
        if len(comparisons) != 1 or scheme not in comparisons[0].bd_rate:
            return "no two curves to compare", "no two curves to compare"
        rate, quality = (
            Figure(**vars(gain.estimate)) if gain.estimate else gain.notes[0]
            for gain in (comparisons[0].bd_rate[scheme], comparisons[0].bd_psnr[scheme])
        )
        return rate, quality


def _figure(draws: NDArray[np.float64]) -> Figure:
    return Figure(**vars(interval(draws)))


def _ranked_by(column: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Rows and a manifest from which the reports would rank by a column.

    A PSNR without a measured bad outcome is taken to fall in it as far as ``psnr`` does.
    """
    labels: dict[str, Any] = {"sequence": "", "track": "", "kbps": rows["target_kbps"], "psnr": rows[column]}
    rows = rows.assign(**{name: value for name, value in labels.items() if name not in rows})
    if "psnr" in column and "stress_psnr" in rows and f"stress_{column}" not in rows:
        cells = [rows[key] for key in ("scheme", *_CELL) if key in rows]
        shift = (rows[column] - rows["psnr"]).groupby(cells, dropna=False).transform("mean")
        rows[f"stress_{column}"] = rows["stress_psnr"] + shift
    return rows, {"tracks": {track: {"column": column} for track in rows["track"].unique()}}
