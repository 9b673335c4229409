import json
import math

import pandas as pd
import pytest

from harness import Citation
from harness.api import papers
from harness.api.lab import SequenceLab
from harness.reproduction import Claim, Figure, Paper, about, at_least


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        (Figure(1.5, 1.2, 1.8), "reproduced"),
        (Figure(0.9, 0.7, 1.1), "reproduced"),
        (Figure(0.5, 0.3, 0.7), "smaller"),
        (Figure(3.0), "larger"),
        (Figure(0.5, -0.5, 1.5), "inconclusive"),
        (Figure(0.1, -0.1, 0.3), "not seen"),
        (Figure(-1, -1.5, -0.5), "contradicted"),
    ],
)
def test_verdicts_for_a_rise_and_for_its_mirror(ours, verdict):
    assert Claim("", published="", expected=(1, 2), ours=ours).verdict == verdict
    assert Claim("", published="", expected=(-2, -1), ours=-ours).verdict == verdict


def test_verdicts_without_an_effect_or_a_figure():
    def verdict(ours):
        return Claim("", published="", expected=(6, 7), ours=ours, null=None).verdict

    assert [verdict(Figure(6.5)), verdict(Figure(5, 4, 5.9))] == ["reproduced", "differs"]
    assert verdict("no curve") == verdict(Figure(math.nan)) == "not measured"


def test_independent_margins_add_in_quadrature():
    assert Figure(10, 7, 13) - Figure(4, 0, 8) == Figure(6, 1, 11)


def test_a_gain_is_paired_and_leaves_out_missed_rates():
    rows = [
        {"scheme": scheme, "trace": "t", "target_kbps": rate, "trial": trial, "rate_met": met, "psnr": psnr}
        for trial in range(5)
        for scheme, rate, met, psnr in [
            ("a", 1, True, trial + 2),
            ("b", 1, True, trial),
            ("a", 2, False, 99),
            ("b", 2, True, 0),
        ]
    ]
    lab = SequenceLab("sdc", {"size": "64x48", "frames": 2}, 0)
    gain = lab.gain(pd.DataFrame(rows), "a", "b")
    assert gain.value == 2
    assert 0 < gain.low < 2 < gain.high < 4


@pytest.mark.parametrize("column", ["psnr", "own_psnr"])
def test_a_gain_allows_for_a_failure_that_no_trial_met(column):
    rows = [
        {"scheme": scheme, "trial": trial, "psnr": psnr, "own_psnr": psnr - 1, "stress_psnr": stress}
        for trial in range(10)
        for scheme, psnr, stress in [("brittle", 31, 11), ("a", 30, 29.9), ("b", 28, 27.9)]
    ]
    table = pd.DataFrame(rows).assign(trace="t", target_kbps=1, rate_met=True)
    lab = SequenceLab("sdc", {"size": "64x48", "frames": 2}, 0)
    assert lab.gain(table, "brittle", "a", column).low < 0 < lab.gain(table, "a", "b", column).low
    assert lab.gain(table, "brittle", ["a", "b"], column).value == 2
    assert lab.mean([100] * 10, within=(0, 100)).low < 90


def test_a_far_larger_effect_does_not_reproduce_a_claim():
    def verdict(expected, ours):
        return Claim("", published="", expected=expected, ours=Figure(ours)).verdict

    assert [verdict(at_least(2), ours) for ours in (1.9, 3, 16)] == ["smaller", "reproduced", "larger"]
    assert verdict(about(-1), -1.1) == verdict((2, math.inf), 16) == "reproduced"


@pytest.mark.parametrize("form", ["table", "md"])
def test_causes_reasons_readings_and_remarks_are_printed(bench, monkeypatch, form):
    def claims(lab):
        lab.run(schemes=["sdc", "rdo-diffserv:premium=0.01"], rates=lab.rates[0], traces="lossless", trials=1)
        common = {"published": "1 dB", "expected": about(1), "reading": "literal"}
        yield Claim("holds", ours=Figure(1), cause="Needless.", points=[{"side": 31.234}], **common)
        yield Claim("fails", ours=Figure(3), cause="Footage.", **common)
        yield Claim("idles", ours=Figure(1.11), idle="dormant", **common)

    paper = Paper(Citation(title="A paper"), "sdc", "Plain.", claims, ours="finer.")
    monkeypatch.setattr(papers, "find_papers", lambda _: {"made-up": paper})
    _, out, _ = bench("reproduce", "x", "--size", "64x48", "--frames", 2, "--jobs", 0, "--format", form)
    shown = "larger (1)", "(1) Footage.", "dormant", "not measured", "literal", "finer.", "31.23", "Note: rdo"
    assert [text for text in shown if text not in out] == []
    assert "Needless" not in out
    assert "1.11" not in out


@pytest.mark.parametrize("paper", ["lin2015", "mvc-qos", "tan2009", "rahimi2018", "liu-imvs"])
def test_each_paper_gives_a_measured_verdict_on_its_claims(bench, monkeypatch, paper):
    found, measure = [], papers.measure
    monkeypatch.setattr(papers, "measure", lambda *given: found.append(measure(*given)) or found[0])
    options = ["--size", "96x64", "--frames", 9, "--trials", 3, "--jobs", 0, "--format", "json"]
    status, out, _ = bench("reproduce", paper, *options)
    assert status == 0
    (section,) = json.loads(out)
    assert len([claim for claim in section["claims"] if claim["value"] is not None]) >= 2
    assert all(claim["published"] and claim["verdict"] for claim in section["claims"])
    assert [claim.text for claim in found[0].claims if not all(map(math.isfinite, claim.expected))] == []


def test_an_unknown_paper_gets_a_suggestion(bench):
    status, _, err = bench("reproduce", "lin2016")
    assert status == 2
    assert "lin2015" in err
