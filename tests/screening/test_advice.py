import numpy as np
import pytest

from pcmscreen.screening.advice import method_notes


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({}, []),
        ({"splits": 4}, []),
        ({"splits": 3}, ["few_splits"]),
        ({"splits": 1, "condition_on": "covariates"}, []),
        ({"refit": False}, ["no_refit"]),
        ({"weighted": True, "p_value": "calibrated"}, ["uncalibrated"]),
    ],
    ids=str,
)
def test_settings_that_may_not_hold_the_level_are_named(prepare, cohort, sets, options, named):
    notes = method_notes(*prepare(cohort(), sets, **options))
    assert [note.code for note in notes if note.level == "warning"] == named


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "condition_on", "warned"),
    [(0, "other_genes", True), (1, "other_genes", False), (0, "covariates", False)],
)
def test_an_outcome_that_many_genes_separate_is_warned_of(
    cohort, sets, prepare, noise, condition_on, warned
):
    data = cohort(n=2000, p=200)
    signal = data.X[:, 100:].mean(axis=1)
    data.obs["y"] = signal / signal.std() > np.random.default_rng(1).normal(0, noise, 2000)
    notes = method_notes(*prepare(data, sets, condition_on=condition_on))
    assert ("nearly_separable" in [note.code for note in notes]) == warned


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sd", "n", "condition_on", "warned"),
    [
        # A log-normal's skewness is (exp(sd^2) + 2) sqrt(exp(sd^2) - 1): 2.9 and 0.6 here.
        (0.7, 2000, "other_genes", True),
        (0.2, 2000, "other_genes", False),
        (0.7, 200, "other_genes", False),
        (0.7, 2000, "covariates", False),
    ],
)
def test_a_very_skewed_outcome_of_many_cells_is_warned_of(
    cohort, sets, prepare, sd, n, condition_on, warned
):
    data = cohort(n=n, p=200)
    data.obs["y"] = np.random.default_rng(1).lognormal(0, sd, n)
    notes = method_notes(*prepare(data, sets, condition_on=condition_on))
    assert ("skewed_outcome" in [note.code for note in notes]) == warned
