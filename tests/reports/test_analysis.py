import numpy as np
import pandas as pd
import pytest

from reports import ReportError, bd_rate
from reports.analysis import analyse


def only(results, manifest, anchor=None):
    (comparison,) = analyse(results, manifest, anchor, "pchip")
    return comparison


def test_pairing_finds_a_lead_far_smaller_than_the_spread(run):
    comparison = only(*run({"sdc": {}, "a": {"gain": 0.15}}, trials=100))
    assert comparison.schemes[0].estimate("psnr", 0).margin > 0.15
    assert comparison.ranking.ranks() == {"a": 1, "sdc": 2}
    assert 0 < comparison.bd_psnr["a"].estimate.low < comparison.bd_psnr["a"].estimate.high < 0.3


def test_intervals_cover_the_truth_and_equals_tie_in_at_least_90_percent_of_runs(run):
    results, manifest = run({"sdc": {"noise": 1}, "a": {"gain": 1, "noise": 1}, "b": {"gain": 1}}, trials=480)
    results["trace"], results["trial"] = np.divmod(results["trial"], 8)
    hits = [
        (
            each.bd_rate["a"].estimate.low < 100 * (2 ** (-1 / 3) - 1) < each.bd_rate["a"].estimate.high,
            each.bd_psnr["a"].estimate.low < 1 < each.bd_psnr["a"].estimate.high,
            each.ranking.ranks()["a"] == each.ranking.ranks()["b"],
        )
        for each in analyse(results, manifest, None, "pchip")
    ]
    assert np.mean(hits, axis=0).min() >= 0.9


def test_the_order_of_the_rows_changes_nothing(run):
    results, manifest = run({"sdc": {}, "a": {"gain": 1}})
    assert only(results, manifest).bd_rate == only(results.sample(frac=1, random_state=1), manifest).bd_rate


@pytest.mark.parametrize("factor", [1.04, 1.5, 3])
def test_overspending_earns_nothing(run, factor):
    greedy = {"gain": -0.1, "noise": 0, "sent": {rate: factor * rate for rate in (100, 200, 400, 800)}}
    comparison = only(*run({"greedy": greedy, "sdc": {"noise": 0}}, trials=200))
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


def test_a_lead_is_the_difference_of_the_means_whatever_the_trials(run):
    results, manifest = run({"sdc": {}, "a": {"gain": 1}}, trials=80)
    results = results[(results.scheme == "sdc") | (results.trial < 20)]
    comparison, means = only(results, manifest), results.groupby("scheme").psnr.mean()
    assert comparison.ranking.lead("a", "sdc").value == pytest.approx(means["a"] - means["sdc"])
    assert [one.trials for one in comparison.schemes] == [20, 80]


def test_a_noisy_leader_ties_nobody_with_a_scheme_that_beats_it(run):
    results, manifest = run({"noisy": {"gain": 3}, "a": {"gain": 2}, "sdc": {}})
    results["psnr"] += (results.scheme == "noisy") * (results.trial % 2 * 30 - 15)
    ranking = only(results, manifest).ranking
    assert not ranking.beats("noisy", "sdc")
    assert ranking.ranks() == {"noisy": 1, "a": 1, "sdc": 3}


def test_the_bad_outcome_is_measured_or_else_assumed_where_losses_vary(run):
    results, manifest = run({"sdc": {"central_psnr": 35.0}}, rates=[100])
    results = results.assign(psnr=35.0, packets_lost=results.trial)

    def fall(rows):
        return 35 - only(rows, manifest).ranking.mean("sdc").low

    assert fall(results) == pytest.approx(fall(results.assign(stress_psnr=25.0)))
    assert fall(results.assign(stress_psnr=30.0)) == pytest.approx(fall(results) / 2)
    assert fall(results.assign(packets_lost=0)) == fall(results) > 1
    assert fall(results.assign(stress_psnr=np.nan)) == fall(results)
    assert fall(results.assign(stress_psnr=35.0, packets_lost=0)) == fall(results)
    assert fall(results.assign(stress_psnr=np.nan, packets_lost=3)) == 0


@pytest.mark.parametrize(
    ("curve", "reason"),
    [
        ([31, 34, 37, 40], None),
        ([31, 34, 36, 35.9], None),
        ([32, 34, 34.5, 34.6], None),
        ([30.5, 30.8, 31, 31.1], "rises by under 1 dB"),
        ([30, 33, 35, 33], "falls again"),
        ([22, 26, 29, 32.5], None),
        ([22, 25, 28, 31.5], "share too little"),
    ],
)
def test_bd_rate_has_an_interval_and_no_caution_or_is_not_given(run, curve, reason):
    results, manifest = run({"sdc": {}, "a": {"slope": 0}}, trials=200)
    shape = results.target_kbps.map(dict(zip((100, 200, 400, 800), curve, strict=True))) - 30
    results["psnr"] += (results.scheme == "a") * shape
    gain = only(results, manifest).bd_rate["a"]
    if reason:
        assert gain.estimate is None
        assert reason in gain.notes[0]
    else:
        means = results.groupby(["scheme", "target_kbps"]).psnr.mean()
        expected = bd_rate(means["sdc"].index, means["sdc"], means["a"].index, means["a"]).value
        assert gain.estimate.low < gain.estimate.value == pytest.approx(expected)
        assert not gain.notes


def test_a_track_is_ranked_by_the_column_that_the_manifest_names(run):
    results, manifest = run({"sdc": {"ssim": 0.91}, "a": {"gain": 3, "ssim": 0.9}})
    manifest["tracks"]["stereo"]["column"] = "ssim"
    assert only(results, manifest).ranking.ranks() == {"sdc": 1, "a": 2}
    with pytest.raises(ReportError, match="impossible ssim"):
        only(results.drop(columns="ssim"), manifest)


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


def test_a_mild_bad_outcome_at_one_rate_does_not_narrow_its_interval(run):
    results, manifest = run({"fec": {"psnr": 35.0, "central_psnr": 35.0, "stress_psnr": 25.0}})

    def lows(table):
        (comparison,) = analyse(table, manifest, None, "pchip")
        return [comparison.schemes[0].estimate("psnr", cell).low for cell in range(4)]

    mild, harsh = (
        results.assign(stress_psnr=np.where(results.target_kbps == 200, db, 25.0)) for db in (31, 15)
    )
    assert lows(mild) == lows(results)
    assert lows(harsh)[1] < lows(harsh)[0] == lows(results)[0]


def test_the_noise_of_the_mean_rate_enters_the_interval(run):
    results, manifest = run({"nack": {}}, trials=100)
    steady = results.assign(psnr=30 + 3 * np.log2(results.target_kbps / 100))
    noisy = steady.assign(kbps=steady.kbps * np.where(steady.trial % 2, 1.1, 0.9))
    assert only(steady, manifest).ranking.mean("nack").margin == pytest.approx(0, abs=1e-9)
    mean = only(noisy, manifest).ranking.mean("nack")
    assert mean.value == pytest.approx(34.5)
    assert mean.margin == pytest.approx(1.98 * 0.1 / 10 * 3 / np.log(2), rel=0.12)
