"""The `Lab` that ``bench reproduce`` gives to a paper: the runner and the statistics of the reports."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from harness.experiment.options import Experiment
from harness.experiment.planning import Plan, make_plan
from harness.plugins.job import Job
from harness.reproduction import Figure, Run
from harness.runner.running import run_plan
from reports.analysis import analyse
from reports.intervals import mean_of


class SchemeFailedError(Exception):
    """A scheme of a paper's experiment raised or crashed."""


class SequenceLab:
    """``chosen`` holds the user's options, which override the paper's."""

    def __init__(self, scheme: str, chosen: dict[str, Any], jobs: int | None) -> None:
        self._chosen = {name: value for name, value in chosen.items() if value is not None}
        self._jobs = jobs
        plan = self._plan({"schemes": scheme, "traces": "lossless"})
        self.rates = tuple(cell.target_kbps for cell in plan.cells)[-4:]
        self.footage = plan.cells[0].footage
        self.stand_ins: set[str] = set()

    def _plan(self, options: dict[str, Any]) -> Plan:
        return make_plan(Experiment.of(**options | self._chosen))

    def run(self, **options: Any) -> Run:
        results = run_plan(self._plan({"rates": self.rates} | options), jobs=self._jobs, progress=True)
        manifest = results.manifest
        for failure in manifest["failures"]:
            if failure["sequence"] is not None:
                raise SchemeFailedError(f"{failure['scheme']} failed: {failure['reason']}")
        self.stand_ins |= {spec for spec, trace in manifest["traces"].items() if trace["stand_in"]}
        labels = ("sequence", "scheme", "trace", "target_kbps")
        cells = [cell["details"] | {label: cell[label] for label in labels} for cell in manifest["cells"]]
        return Run(results.table, pd.DataFrame(cells))

    def job(self, **options: Any) -> Job:
        return self._plan({"rates": self.rates} | options).cells[0].job()

    def mean(self, values: ArrayLike) -> Figure:
        return Figure(**vars(mean_of(np.asarray(values, float))))

    def gain(self, table: pd.DataFrame, scheme: str, over: str, column: str = "psnr") -> Figure | str:
        met = table[table["rate_met"].astype(bool)]
        ours, theirs = (
            met[met["scheme"] == name].set_index(["trace", "target_kbps", "trial"])[column]
            for name in (scheme, over)
        )
        differences = (ours - theirs).dropna()
        if differences.empty:
            return "the two schemes meet no rate in common"
        return self.mean(differences.groupby("trial").mean().to_numpy())

    def bd(
        self, table: pd.DataFrame, scheme: str, over: str, column: str = "psnr"
    ) -> tuple[Figure | str, Figure | str]:
        rows = table[table["scheme"].isin([scheme, over])]
        tracks = {track: {"column": column} for track in rows["track"].unique()}
        comparisons = analyse(rows, {"tracks": tracks}, over, "pchip")
        if len(comparisons) != 1 or scheme not in comparisons[0].bd_rate:
            return "no two curves to compare", "no two curves to compare"
        rate, quality = (
            Figure(**vars(gain.estimate)) if gain.estimate else gain.notes[0]
            for gain in (comparisons[0].bd_rate[scheme], comparisons[0].bd_psnr[scheme])
        )
        return rate, quality
