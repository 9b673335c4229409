import numpy as np
import pandas as pd
import pytest

from reports import ReportError
from reports.analysis import analyse


def only(results, manifest, anchor=None):
    (comparison,) = analyse(results, manifest, anchor, "pchip")
    return comparison


def test_pairing_finds_a_lead_far_smaller_than_the_spread(run):
    comparison = only(*run({"sdc": {}, "a": {"gain": 0.15}}))
    assert comparison.schemes[0].mean("psnr", 0).margin > 0.25
    assert comparison.ranking.ranks() == {"a": 1, "sdc": 2}
    assert 0.08 < comparison.bd_psnr["a"].estimate.low < comparison.bd_psnr["a"].estimate.high < 0.22


def test_intervals_cover_the_truth_and_equals_tie_in_about_95_percent_of_runs(run):
    results, manifest = run(
        {"sdc": {"noise": 1}, "a": {"gain": 1, "noise": 1}, "b": {"gain": 1}}, trials=1200
    )
    results["trace"], results["trial"] = np.divmod(results["trial"], 8)
    hits = [
        (
            each.bd_rate["a"].estimate.low < 100 * (2 ** (-1 / 3) - 1) < each.bd_rate["a"].estimate.high,
            each.bd_psnr["a"].estimate.low < 1 < each.bd_psnr["a"].estimate.high,
            each.ranking.ranks()["a"] == each.ranking.ranks()["b"],
        )
        for each in analyse(results, manifest, None, "pchip")
    ]
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.045)


def test_the_order_of_the_rows_changes_nothing(run):
    results, manifest = run({"sdc": {}, "a": {"gain": 1}})
    assert only(results, manifest).bd_rate == only(results.sample(frac=1, random_state=1), manifest).bd_rate


@pytest.mark.parametrize("factor", [1.04, 1.5, 3])
def test_overspending_earns_nothing(run, factor):
    greedy = {"gain": -0.1, "noise": 0, "sent": {rate: factor * rate for rate in (100, 200, 400, 800)}}
    comparison = only(*run({"greedy": greedy, "sdc": {"noise": 0}}))
    assert comparison.ranking.ranks() == {"sdc": 1, "greedy": 2}
    assert comparison.ranking.lead("sdc", "greedy").value == pytest.approx(0.1)
    assert comparison.bd_psnr["greedy"].estimate.value == pytest.approx(-0.1)


def test_overspending_the_only_rate_is_not_ranked(run):
    comparison = only(*run({"greedy": {"sent": {100: 200}}, "sdc": {}}, rates=[100]))
    assert comparison.ranking.ranks() == {"sdc": 1}
    assert [one.scheme for one in comparison.schemes] == ["sdc", "greedy"]


def test_a_scheme_that_cannot_use_the_rate_keeps_the_quality_it_reached(run):
    comparison = only(*run({"a": {"noise": 0, "sent": {800: 400}}, "sdc": {"noise": 0}}))
    assert comparison.ranking.lead("sdc", "a").value == pytest.approx(3 / 4)


def test_lacking_the_low_rates_is_no_advantage(run):
    comparison = only(
        *run({"a": {"gain": -1, "missing": [100]}, "b": {"missing": [100, 200, 400]}, "sdc": {}})
    )
    assert comparison.ranking.targets == [200, 400, 800]
    assert comparison.ranking.ranks() == {"sdc": 1, "a": 2}
    assert "fewer than two" in comparison.bd_rate["b"].notes[0]


def test_only_common_trials_are_paired(run):
    results, manifest = run({"sdc": {"noise": 0}, "a": {"gain": 1, "noise": 0}})
    comparison = only(results[(results.scheme == "sdc") | (results.trial >= 15)], manifest)
    assert comparison.bd_psnr["a"].estimate.value == pytest.approx(1)
    assert comparison.ranking.lead("a", "sdc").value == pytest.approx(1)


def test_an_anchor_applies_to_its_own_track_in_order_of_precedence(run):
    depth = {"track": "depth"}
    results, manifest = run({"sdc:gop=8": {}, "a:x=1": {}, "a": {}, "sdc-depth": depth, "d": depth}, trials=2)

    def anchors(anchor=None):
        return [each.anchor for each in analyse(results, manifest, anchor, "pchip")]

    assert anchors() == anchors("nobody") == ["sdc:gop=8", "sdc-depth"]
    manifest["experiment"]["anchor"] = "a"
    assert anchors() == ["a", "sdc-depth"]
    assert anchors("a:x=1") == ["a:x=1", "sdc-depth"]
    assert anchors("d") == ["a", "d"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda rows: rows.drop(columns="kbps"), "no column kbps"),
        (lambda rows: pd.concat([rows, rows]), "twice"),
        (lambda rows: rows.assign(psnr="high"), "impossible psnr"),
    ],
)
def test_damaged_results_are_refused(run, damage, message):
    results, manifest = run({"sdc": {}})
    with pytest.raises(ReportError, match=message):
        only(damage(results), manifest)
