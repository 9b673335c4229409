"""Reports follow the metric that ranks."""

import re
from pathlib import Path

import numpy as np
import pytest

import harness
from reports import ReportError, Run, merge, plots_of, ranking_of, write_report

SCHEMES = {"sdc": {}, "good": {"gain": 2}, "twin": {"gain": 2.02, "noise": 0}, "poor": {"gain": -1}}


def measured(run, schemes=SCHEMES, scale=-10, parameters=None, **options):
    """A run whose metric is PSNR on another scale, so that every verdict on it is known."""
    results, manifest = run(schemes, **options)
    results["central_psnr"] = results.groupby(["scheme", "target_kbps"]).psnr.transform("max") + 1
    results["stress_psnr"] = results.central_psnr - 8
    for prefix in "", "central_", "stress_":
        results[f"{prefix}blur"] = 1000 + scale * results[f"{prefix}psnr"]
    entry = {"label": "Blur", "unit": "px", "higher_is_better": scale > 0, "one_db": abs(scale), "code": "1"}
    entry |= {"summary": "Edge width.", "citation": {"title": "On blur"}, "parameters": parameters or {}}
    entry["best"] = None
    manifest["metrics"], manifest["experiment"]["metric"] = {"blur": entry}, "blur"
    return results, manifest


@pytest.mark.parametrize("scale", [-10, 0.01])
def test_a_change_of_scale_or_direction_changes_no_verdict(run, scale):
    results, manifest = measured(run, scale=scale)
    ours, psnr = ranking_of(results, manifest), ranking_of(results, manifest, metric="psnr")
    assert list(ours.scheme) == list(psnr.scheme)
    assert list(ours["rank"]) == list(psnr["rank"]) == [1, 1, 3, 4]
    assert psnr.bad_trials.max() > 0
    assert psnr.bd_rate.notna().sum() == 3
    same = ["bad_trials", "bd_rate", "bd_rate_low", "bd_rate_high"]
    assert np.allclose(ours[same], psnr[same], equal_nan=True)
    ends = ["low", "high"][:: int(np.sign(scale))]
    assert np.allclose(ours[["mean", "low", "high"]], 1000 + scale * psnr[["mean", *ends]])
    theirs = psnr[["bd_psnr", *(f"bd_psnr_{end}" for end in ends)]]
    assert np.allclose(ours.filter(like="bd_quality"), scale * theirs, equal_nan=True)
    assert ours.bd_psnr.isna().all()


def test_nothing_says_db_or_psnr_of_another_metric(run, summary, tmp_path):
    results, manifest = measured(run)
    text = write_report(results, manifest, tmp_path).read_text(encoding="utf-8")
    ranked = text.partition("## Methods")[0] + summary(results, manifest)
    assert not re.findall(r"dB|PSNR", ranked + (tmp_path / "ranking.csv").read_text())
    for words in (
        "30 px or more above",
        "Lower Blur is better",
        "BD-Blur px",
        "On blur",
        "95th",
        "under 0.5 px",
    ):
        assert words in text
    cell = results.query("scheme == 'poor' and target_kbps == 100")
    assert re.search(rf"worst trial.* {cell.blur.max():.1f} ", text)


def test_the_plots_show_the_metric_itself(run):
    runs = [measured(run, trace=trace) for trace in ("q15-3pct", "q15-5pct")]
    results, manifest = runs[0]
    results = results.merge(runs[1][0], how="outer")
    manifest["traces"]["q15-5pct"] = runs[1][1]["traces"]["q15-5pct"] | {"loss_rate": 0.05}
    frames = results.assign(frame=results.trial, trial=0)
    figures = [plot._figure for plot in plots_of(results, manifest, frames=frames)]
    assert {figure.name.partition("-")[0] for figure in figures} == {"rate", "time", "loss"}
    assert {figure.y_label for figure in figures} == {"Blur (px)"}
    assert all(500 < y < 800 for figure in figures for line in figure.series for y in line.y)


@pytest.mark.parametrize(
    ("entry", "late", "plotted"), [({}, 0, True), ({}, 2, False), ({"capacity_kbps": 500}, 0, False)]
)
def test_a_link_that_delays_packets_is_no_lossless_point(run, entry, late, plotted):
    results, manifest = run({"sdc": {"packets_lost": 3, "packets_late": 0}})
    link, other = run({"sdc": {"packets_lost": 0, "packets_late": late}}, trace="link")
    manifest["traces"]["link"] = other["traces"]["link"] | {"loss_rate": 0} | entry
    plots = plots_of(results.merge(link, how="outer"), manifest)
    assert any(plot.name.startswith("loss") for plot in plots) == plotted


def test_a_folder_of_format_1_is_ranked_by_ssim_but_not_by_what_it_lacks():
    folder = Path(__file__).parents[1] / "stored" / "format1" / "run"
    ranking = harness.ranking(folder, metric="ssim")
    assert set(ranking.metric) == {"ssim"}
    assert 0.5 < ranking["mean"].min() < ranking.high.max() <= 1
    assert not any(plot.name.startswith("time") for plot in harness.plots(folder, metric="ssim"))
    with pytest.raises(ReportError, match=r"'vmaf' is not stored.*Choose from: psnr, ssim"):
        harness.ranking(folder, metric="vmaf")


def test_runs_merge_on_a_metric_only_if_all_measured_it_alike(run):
    def merged(other):
        runs = {"a": measured(run, {"sdc": {}}), "b": other}
        whole = merge([Run(name, table, table[:0], manifest) for name, (table, manifest) in runs.items()])
        return whole.results, whole.manifest

    assert set(ranking_of(*merged(measured(run, {"good": {}}))).metric) == {"blur"}
    for other in run({"good": {}}), measured(run, {"good": {}}, parameters={"width": 2}):
        results, manifest = merged(other)
        assert set(ranking_of(results, manifest).metric) == {"psnr"}
        assert "metrics differ" in manifest["merged"]["warnings"][0]
        with pytest.raises(ReportError, match="'blur' is not stored in all"):
            ranking_of(results, manifest, metric="blur")
