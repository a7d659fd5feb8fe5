import numpy as np
import pytest
from scipy import stats

from pcmscreen.report.overview import forecast_lines, overview
from pcmscreen.screening import forecast as forecasts


@pytest.fixture
def modules():
    return {f"m{k}": [f"G{10 * k + j}" for j in range(10)] for k in range(15)}


@pytest.mark.parametrize("n", [30, 200])
def test_a_correlation_test_finds_the_shortlists_forecast_four_times_in_five(
    cohort, modules, prepare, n
):
    share = next(forecasts.forecast(*prepare(cohort(n=n), modules), 1)).share
    score, noise = np.random.default_rng(0).normal(size=(2, 4000, n))
    p_values = stats.pearsonr(score, share**0.5 * score + (1 - share) ** 0.5 * noise, axis=1).pvalue
    assert np.mean(p_values < 0.05 / 15) == pytest.approx(0.8, abs=0.04)


@pytest.mark.slow
def test_a_forecast_from_some_samples_is_scaled_to_all(cohort, modules, prepare, monkeypatch):
    study, settings = prepare(cohort(n=1200), modules, condition_on="covariates", splits=4)
    _, whole = forecasts.forecast(study, settings, 1)
    monkeypatch.setattr(forecasts, "_MOST_SAMPLES", 200)
    _, scaled = forecasts.forecast(study, settings, 1)
    assert 1 / 2.6 < scaled.share / whole.share < 2.6  # one step of the controls' strengths


def test_a_question_that_is_hopeless_at_this_size_is_named(cohort, modules, prepare):
    small, large = (list(forecast_lines(*prepare(cohort(n=n), modules))) for n in (20, 400))
    assert "other genes: hopeless" in small[-1]
    assert not any("hopeless" in line for line in large)


@pytest.mark.parametrize(("limit", "is_short"), [(10**8, True), (10**11, False)])
def test_check_says_if_a_job_needs_more_memory_than_there_is(
    cohort, modules, prepare, monkeypatch, limit, is_short
):
    prepared = prepare(cohort(), modules)
    monkeypatch.setattr("pcmscreen.report.overview.memory_limit", lambda: limit)
    assert ("GB here. Run on a cluster" in overview(*prepared)) == is_short
