import numpy as np
import pytest
from scipy import stats

from reports.intervals import bootstrap_interval, mean_of, resampled_means, student_quantile


@pytest.mark.parametrize("freedom", [1, 2, 3, 19, 99, 100_000])
def test_the_quantile_equals_scipys(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-5)


def test_the_interval_of_a_mean_is_students():
    values = np.array([30.0, 31.5, 28.2, 33.0, 29.9])
    estimate = mean_of(np.append(values, np.nan))
    assert (estimate.low, estimate.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize("trials", [2, 3, 5, 20, 1500])
def test_the_bootstrap_of_a_mean_agrees_with_student(trials):
    values = np.random.default_rng(trials).normal(size=trials)
    estimate = bootstrap_interval(values.mean(), resampled_means(values[None])[:, 0], trials)
    assert estimate.margin == pytest.approx(mean_of(values).margin, rel=0.3 if trials < 20 else 0.06)


def test_a_figure_that_is_often_undefined_has_no_interval():
    resampled = np.linspace(-1, 1, 100)
    resampled[:10] = np.nan
    assert np.isnan(bootstrap_interval(0, resampled, 20).low)
