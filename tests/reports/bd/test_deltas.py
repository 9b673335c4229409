import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reports
from reports import bd_psnr, bd_rate
from reports.bd.deltas import Curves, log_rate_gap, percent

RATES, PSNR = [100, 200, 400, 800], [30, 33, 36, 39]
SATURATING = (
    [5012.39, 4012.23, 3014.7, 2014.65],
    [99.97751, 99.91607, 99.51432, 96.622],
    [5096.02, 4000.03, 3067.89, 2054.35],
    [99.98146, 99.94996, 99.66744, 97.1181],
)

methods = st.sampled_from(["pchip", "cubic", "akima"])
curves = st.lists(st.tuples(st.floats(0.4, 1), st.floats(1.5, 4)), min_size=3, max_size=7).map(
    lambda steps: (100 * np.exp(np.cumsum(steps, axis=0)[:, 0]), 28 + np.cumsum(steps, axis=0)[:, 1])
)


def test_the_example_of_vceg_m33():
    anchor = [90.33, 181.03, 332.99, 547.79], [27.95, 31.17, 34.44, 38.11]
    test = [127.1719, 186.14, 307.2924, 481.5588], [29.9286, 32.4165, 34.7013, 37.4561]
    assert bd_rate(*anchor, *test, "cubic") == reports.Delta(pytest.approx(-13.261772993093556))
    assert bd_psnr(*anchor, *test, "cubic") == reports.Delta(pytest.approx(0.8007131839739579))


def test_the_example_of_jctvc_e137():
    anchor = [108048.8736, 61279.976, 33905.6656, 18883.6928], [43.6471, 40.3953, 37.247, 34.2911]
    test = [108061.2784, 61299.9936, 33928.7472, 18910.912], [43.6768, 40.4232, 37.2761, 34.3147]
    assert bd_rate(*anchor, *test) == reports.Delta(pytest.approx(-0.465215420752807))


def test_an_exploding_cubic_is_reproduced_with_a_caution():
    cubic = bd_rate(*SATURATING, "cubic")
    assert cubic.value == pytest.approx(100421.22666772884, rel=1e-5)
    assert "use pchip" in cubic.cautions[0]
    assert -10 < bd_rate(*SATURATING).value < 0


@given(curves, st.floats(0.7, 1.4), methods)
def test_scaling_the_rates_gives_that_scale(curve, scale, method):
    rates, psnr = curve
    assert bd_rate(rates, psnr, scale * rates, psnr, method).value == pytest.approx(
        100 * (scale - 1), abs=1e-6
    )


@given(curves, st.floats(-3, 3), methods)
def test_shifting_the_quality_gives_that_shift(curve, shift, method):
    rates, psnr = curve
    assert bd_psnr(rates, psnr, rates, psnr + shift, method).value == pytest.approx(shift, abs=1e-8)


@given(curves, curves, methods)
def test_swapping_the_curves_inverts_the_deltas(a, b, method):
    forth, back = bd_rate(*a, *b, method).value, bd_rate(*b, *a, method).value
    assert (1 + forth / 100) * (1 + back / 100) == pytest.approx(1)
    assert bd_psnr(*a, *b, method).value == pytest.approx(-bd_psnr(*b, *a, method).value)


@given(curves, curves, methods, st.sampled_from([bd_rate, bd_psnr]))
def test_neither_the_unit_nor_the_order_matters(a, b, method, delta):
    changed = delta(1000 * a[0][::-1], a[1][::-1], 1000 * b[0], b[1], method)
    assert changed.value == pytest.approx(delta(*a, *b, method).value, abs=1e-6)


@pytest.mark.parametrize("method", ["pchip", "cubic", "akima"])
def test_bd_rate_uses_the_rising_part_and_says_so(method):
    delta = bd_rate(RATES, PSNR, RATES, [30, 33, 35, 34.5], method)
    assert delta.value == pytest.approx(bd_rate(RATES, PSNR, RATES[:3], [30, 33, 35], method).value)
    assert 0 < delta.value < 5
    assert "rising part" in delta.cautions[0]


def test_bd_psnr_counts_the_falling_part_too():
    assert bd_psnr(RATES, PSNR, RATES, [30, 33, 36, 30]).value < -1


def test_little_overlap_is_flagged():
    delta = bd_rate(RATES, PSNR, RATES, np.add(PSNR, 8.5))
    assert delta.value == pytest.approx(100 * (2 ** (-8.5 / 3) - 1))
    assert "little overlap" in delta.cautions[0]


@pytest.mark.parametrize(
    ("rates", "psnr", "refusal"),
    [
        (RATES, [40, 41, 42, 43], reports.NoOverlapError),
        (RATES, [39, 41, 42, 43], reports.NoOverlapError),
        (RATES, [33, 33, 33, 33], reports.NotRisingError),
        (RATES, [33, 32, 31, 32], reports.NotRisingError),
        ([100], [30], reports.TooFewPointsError),
        ([100, 100, 200], [30, 31, 32], reports.DuplicateRateError),
        ([0, 100], [30, 31], reports.InvalidPointsError),
        ([50, 100], [30, np.nan], reports.InvalidPointsError),
        (RATES, [30, 31], reports.InvalidPointsError),
    ],
)
def test_each_refusal_has_its_exception(rates, psnr, refusal):
    with pytest.raises(refusal):
        bd_rate(RATES, PSNR, rates, psnr)


def test_a_fit_beyond_all_numbers_is_refused():
    with pytest.raises(reports.UnstableFitError):
        bd_rate(RATES, PSNR, RATES, [30, 38.999, 38.9991, 39], "cubic")


def test_bd_psnr_needs_only_the_rates_to_overlap():
    assert bd_psnr(RATES, [20, 20, 20, 20], RATES, PSNR).value == pytest.approx(14.5)
    with pytest.raises(reports.NoOverlapError):
        bd_psnr(RATES, PSNR, [900, 1000], [30, 39])


def test_an_unknown_method_is_refused():
    with pytest.raises(reports.ReportError, match="pchip, cubic, akima"):
        bd_rate(RATES, PSNR, RATES, PSNR, "spline")


def test_a_batch_of_ragged_curves_equals_one_at_a_time():
    anchors, tests = np.random.default_rng(0).normal([30, 31, 32, 33], 2, (2, 200, 4))

    def alone(anchor, test):
        try:
            return bd_rate(RATES, anchor, RATES, test).value
        except reports.BDError:
            return np.nan

    gaps = log_rate_gap(Curves(np.log(RATES), anchors), Curves(np.log(RATES), tests), "pchip")
    assert 0 < np.isnan(gaps).sum() < 150
    np.testing.assert_allclose(list(map(percent, gaps)), list(map(alone, anchors, tests)))
