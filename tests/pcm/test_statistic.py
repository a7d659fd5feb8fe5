import numpy as np
import pytest
from scipy import stats

from pcmscreen.pcm.recipe import quantile_penalty
from pcmscreen.pcm.statistic import remove_link, split_statistic


@pytest.fixture
def residuals():
    return np.random.default_rng(0).normal(size=(2, 60))


def test_statistic_is_the_t_statistic_of_the_products_with_divisor_n(residuals):
    expected = stats.ttest_1samp(residuals.prod(axis=0), 0).statistic * np.sqrt(60 / 59)
    assert split_statistic(*residuals) == pytest.approx(expected)


def test_zero_over_zero_is_zero(residuals):
    assert split_statistic(residuals[0], np.zeros(60), rank=3) == 0


def test_with_units_the_tail_is_that_of_students_t_for_their_sums(residuals):
    units = np.random.default_rng(1).permutation(np.arange(60) % 8) * 3
    sums = [residuals.prod(axis=0)[units == unit].sum() for unit in np.unique(units)]
    expected = stats.ttest_1samp(sums, 0, alternative="greater").pvalue
    assert stats.norm.sf(split_statistic(*residuals, units=units)) == pytest.approx(expected)


def test_two_groups_of_pooled_units_get_the_two_sample_t_test():
    y = np.repeat([-1.0, 1.0], 4)
    f = y + np.random.default_rng(3).normal(0, 0.05, 8)
    found = stats.norm.sf(split_statistic(y, f - f.mean(), rank=1, units=np.arange(8)))
    assert found == pytest.approx(stats.pearsonr(y, f, alternative="greater").pvalue, rel=1e-6)


def test_a_curve_in_the_fit_is_not_credited_to_the_set():
    index, noise, f_noise = np.random.default_rng(2).normal(size=(3, 2000))
    y = (index + 0.3 * noise > 1).astype(float)
    y_left, f_left = (
        v - np.polyval(np.polyfit(index, v, 1), index) for v in (y, 0.2 * index**2 + f_noise)
    )
    before = split_statistic(y_left, f_left)
    y_left, f_left, rank = remove_link(y, y_left, f_left)
    assert rank == 2
    assert abs(split_statistic(y_left, f_left)) < 3 < before


def test_a_fit_with_two_values_has_no_curve(residuals):
    y = residuals[0] + np.arange(60) % 2
    y_left, f_left, rank = remove_link(y, *residuals)
    assert rank == 0
    assert np.array_equal([y_left, f_left], residuals)


def test_quantile_penalty_solves_sun_and_zhangs_equation():
    level = quantile_penalty(384, 5000) * np.sqrt(384 / 2)
    assert 5000 * stats.norm.sf(level) == pytest.approx(level**4 + 2 * level**2)
