"""The test of one feature, against statsmodels and SciPy."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pcmscreen.numerics.units import Units
from pcmscreen.screening.shortlist.association import p_values
from pcmscreen.screening.shortlist.basis import Basis
from pcmscreen.screening.shortlist.features import Features


def features(x, y, covariates=None, units=None, within=False, blocks=1):
    n = len(y)
    units = None if units is None else Units.of(units)
    basis = Basis(units if within else Units.of(np.zeros(n, dtype=int)), units, np.empty((0, n)))
    basis = basis if covariates is None else basis.extended(covariates)
    cuts = [slice(part[0], part[-1] + 1) for part in np.array_split(np.arange(n), blocks)]
    return Features.of(lambda chosen: [(cut, x[chosen, cut]) for cut in cuts], len(x), basis, y)


@given(st.integers(0, 1000), st.integers(20, 60), st.integers(1, 3))
def test_the_p_value_is_the_larger_of_least_squares_and_the_sandwich(seed, n, blocks):
    rng = np.random.default_rng(seed)
    z, y = rng.normal(size=(2, n)), rng.exponential(size=n)
    x = 5 + z[0] + 0.5 * y + rng.normal(size=n) * y
    nuisance = sm.OLS(y, sm.add_constant(z.T)).fit()
    fit = sm.OLS(x, np.column_stack([y, nuisance.model.exog])).fit()
    own, whole = (one.get_influence().hat_matrix_diag for one in (nuisance, fit))
    shares = nuisance.resid**2 / nuisance.ssr
    variance = np.sum(shares * fit.resid**2 * (1 - own) / (1 - whole) ** 2) / nuisance.ssr
    freedom = min(fit.df_resid, 3 * (1 / np.sum(shares**2) - 1))
    sandwich = 2 * stats.t.sf(abs(fit.params[0]) / np.sqrt(variance), freedom)

    found = p_values(features(x[None], y, z, blocks=blocks))
    assert found == pytest.approx([max(fit.pvalues[0], sandwich) if freedom >= 1 else 1])


def test_pairs_give_the_paired_t_test_but_for_the_jackknifes_factor():
    rng, pairs = np.random.default_rng(0), np.repeat(np.arange(20), 2)
    after = np.tile([0.0, 1.0], 20)
    x = 10 * rng.normal(size=20)[pairs] + after + rng.normal(size=40)
    t = stats.ttest_rel(x[1::2], x[::2]).statistic * np.sqrt(19 / 20)
    found = p_values(features(x[None], after, units=pairs, within=True, blocks=3))
    assert found == pytest.approx([2 * stats.t.sf(t, 19)])


@pytest.mark.parametrize("within", [False, True])
def test_cells_of_one_donor_are_not_taken_as_independent(within):
    rng, donors = np.random.default_rng(0), np.repeat(np.arange(12), 50)
    y = rng.normal(size=600) if within else rng.normal(size=12)[donors]
    x = rng.normal(size=(1000, 12))[:, donors] * (y if within else 1) + rng.normal(size=(1000, 600))
    assert np.mean(p_values(features(x, y)) < 0.05) > 0.4
    assert np.mean(p_values(features(x, y, units=donors, within=within)) < 0.05) < 0.07


def test_one_sample_that_is_extreme_in_both_proves_nothing():
    x, y = np.random.default_rng(0).normal(size=(2, 50))
    x[0] = y[0] = 30
    assert stats.pearsonr(x, y).pvalue < 1e-20
    assert p_values(features(x[None], y))[0] > 0.05


@pytest.mark.filterwarnings("ignore:Precision loss")
def test_a_gene_that_is_seen_by_chance_only_in_controls_proves_nothing():
    y, x = np.arange(100) < 10, np.arange(100) >= 80
    assert stats.ttest_ind(x[y] * 1.0, x[~y] * 1.0, equal_var=False).pvalue < 1e-5
    assert p_values(features(x[None] * 1.0, y * 1.0))[0] > 0.05


def test_a_feature_that_the_covariates_explain_has_no_correlation():
    z, y = np.random.default_rng(0).normal(size=(2, 30))
    found = features(np.float32([7 + 3 * z]).astype(float), y, z[None])
    assert (found.correlations[0], p_values(found)[0]) == (0, 1)
