import numpy as np
import pytest
from scipy import stats

from reports.intervals import Estimate, draw_mean, interval, opposed, student_quantile


def students(values):
    margin = stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return Estimate(values.mean(), values.mean() - margin, values.mean() + margin)


@pytest.mark.parametrize("freedom", [1, 2, 3, 19, 99, 100_000])
def test_the_quantile_equals_scipys(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-5)


@pytest.mark.parametrize("trials", [2, 3, 5, 20, 1500])
def test_without_rare_outcomes_the_bootstrap_agrees_with_student(trials):
    values = np.random.default_rng(trials).normal(size=trials)
    estimate = interval(draw_mean(values, values.mean(), values.mean()))
    assert estimate.margin == pytest.approx(students(values).margin, rel=0.3 if trials < 20 else 0.1)


@pytest.mark.parametrize("trials", [5, 20, 320])
def test_trials_that_all_agree_give_jeffreys_bound_on_the_failures(trials):
    estimate = interval(draw_mean(np.full(trials, 35.0), 25, 35))
    assert 35 - estimate.low == pytest.approx(10 * stats.beta.ppf(0.975, 0.5, trials), rel=0.12)
    assert estimate.high == 35


@pytest.mark.parametrize("risk", [0.01, 0.05, 0.2])
def test_the_interval_holds_where_failures_are_rare_and_students_does_not(risk):
    runs = 35 - 10.0 * (np.random.default_rng(0).random((400, 20)) < risk)
    ours = [interval(draw_mean(run, 25, 35, 35)) for run in runs]

    def held(estimates):
        return np.mean([each.low <= 35 - 10 * risk <= each.high for each in estimates])

    assert held(ours) > 0.92
    assert risk > 0.1 or held(map(students, runs)) < 0.7
    assert max(each.high for each in ours) <= 35


def test_unequal_numbers_of_trials_stay_paired():
    luck = np.random.default_rng(0).normal(size=200)
    fewer = np.where(np.arange(200) < 180, luck, np.nan)
    lead = interval(draw_mean(fewer + 1, 1, 1) - opposed(draw_mean(luck, 0, 0)))
    assert lead.value == pytest.approx(1 + luck[:180].mean() - luck.mean())
    assert lead.margin == pytest.approx(1.96 * np.sqrt(1 / 180 - 1 / 200), rel=0.35)


def test_a_figure_that_is_often_undefined_has_no_interval():
    draws = draw_mean(np.arange(20.0), 0, 19)
    draws[1:20] = np.nan
    assert interval(draws).low < 9.5
    draws[1:40] = np.nan
    assert np.isnan(interval(draws).low)
