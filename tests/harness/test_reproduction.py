import json
import math

import pandas as pd
import pytest

from harness.cli.lab import SequenceLab
from harness.reproduction import Claim, Figure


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
    assert lab.gain(pd.DataFrame(rows), "a", "b") == Figure(2, 2, 2)


@pytest.mark.parametrize("paper", ["lin2015", "mvc-qos", "tan2009", "rahimi2018", "liu-imvs"])
def test_each_paper_gives_a_measured_verdict_on_its_claims(bench, paper):
    options = ["--size", "96x64", "--frames", 9, "--trials", 3, "--jobs", 0, "--format", "json"]
    status, out, _ = bench("reproduce", paper, *options)
    assert status == 0
    (section,) = json.loads(out)
    assert len([claim for claim in section["claims"] if claim["value"] is not None]) >= 2
    assert all(claim["published"] and claim["verdict"] for claim in section["claims"])


def test_an_unknown_paper_gets_a_suggestion(bench):
    status, _, err = bench("reproduce", "lin2016")
    assert status == 2
    assert "lin2015" in err
