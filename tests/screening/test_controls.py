import numpy as np
import pytest

import pcmscreen
from pcmscreen.core.result_files import read_results
from pcmscreen.core.settings import check_settings
from pcmscreen.core.study import Size
from pcmscreen.engines.lasso.engine import SharedLasso
from pcmscreen.screening.controls import choose_controls, plan_controls, simulate_controls
from pcmscreen.screening.cost import estimate_cost


@pytest.fixture
def modules():
    return {f"m{k}": [f"G{10 * k + j}" for j in range(10)] for k in range(40)}


@pytest.fixture
def diffuse(cohort):
    """Large, noisy modules, where a few selected genes stand in badly for the rest."""
    data, rng = cohort(p=1500), np.random.default_rng(0)
    data.X = np.repeat(rng.normal(size=(200, 50)), 30, axis=1) + 2 * rng.normal(size=data.shape)
    return data, {f"m{k}": [f"G{30 * k + j}" for j in range(30)] for k in range(50)}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pcmscreen.ScreenWarning")
def test_a_valid_test_passes_its_controls_and_finds_stronger_signals_more(diffuse, tmp_path):
    table = pcmscreen.screen(*diffuse, "y", output=tmp_path)
    controls = read_results(tmp_path).controls
    assert not controls["inflated"].any()
    power = controls.loc[controls["control"] == "planted", "rate"].tolist()
    assert power[0] < 0.5 < 0.9 < power[-1]
    assert any("could have found" in note for note in table.attrs["notes"])


@pytest.mark.slow
def test_controls_warn_when_shrinkage_bias_is_left_in(diffuse, tmp_path):
    with pytest.warns(pcmscreen.ScreenWarning) as caught:
        pcmscreen.screen(*diffuse, "y", refit=False, output=tmp_path)
    assert "controls_inflated" in [warning.message.code for warning in caught]
    assert read_results(tmp_path).controls["inflated"].any()


@pytest.mark.slow
def test_a_hard_null_is_driven_from_outside_and_a_planted_set_from_inside(cohort, modules, prepare):
    data = cohort(n=2000, p=400)
    study, settings = prepare(data, modules)
    (plan,) = plan_controls(study, settings)
    outcomes = simulate_controls(plan, settings).outcomes
    explained = []
    for control, share, y in zip(choose_controls(plan), plan.planted, outcomes, strict=True):
        drivers = control.drivers
        assert np.isin(drivers, control.tested).tolist() == [share > 0] * len(drivers)
        signal = (data.X[:, drivers] * control.signs).sum(axis=1)
        explained.append(np.corrcoef(signal, y)[0, 1] ** 2)
    expected = np.where(plan.planted > 0, plan.planted, 2.25 / 3.25)
    np.testing.assert_allclose(explained, expected, atol=0.08)


def test_controls_of_a_binary_outcome_have_its_share_of_cases(cohort, modules, prepare):
    study, settings = prepare(cohort(p=400), modules, outcome="case")
    outcomes = simulate_controls(plan_controls(study, settings)[0], settings).outcomes
    assert set(np.unique(outcomes)) == {0, 1}
    np.testing.assert_allclose(outcomes.mean(axis=1), study.analyses[0].y.mean(), atol=0.01)


def test_controls_are_budgeted_at_under_a_fifth_of_a_large_run():
    settings = check_settings({"data": "a.h5ad", "gene_sets": "a.gmt", "outcome": "y"})
    cost = estimate_cost(Size(800, 20_000, 16_000_000, 8000, 1), settings)
    controls, tests = cost.of("controls").seconds, cost.of("test").seconds
    assert 0 < controls < (controls + tests) / 5


@pytest.mark.parametrize(
    ("n_sets", "n_analyses", "expected"),
    [(50, 1, 400), (50, 6, 400), (50, 12, 200), (50, 500, 50), (4500, 1, 500), (30_000, 1, 1000)],
)
def test_the_number_of_controls_follows_from_counts_and_not_from_time(n_sets, n_analyses, expected):
    settings = check_settings({"data": "a.h5ad", "gene_sets": "a.gmt", "outcome": "y"})
    for n_rows, n_genes in [(40, 500), (5000, 20_000)]:
        size = Size(n_rows, n_genes, n_rows * n_genes, n_sets, n_analyses)
        assert SharedLasso.n_controls(size, settings) == expected


def test_a_dense_null_is_not_the_set_itself_in_a_small_normalised_panel(cohort, modules, prepare):
    data = cohort(p=100)
    data.X = np.random.default_rng(0).normal(size=data.shape)
    data.X -= data.X.mean(axis=1, keepdims=True)
    study, settings = prepare(data, dict(list(modules.items())[:10]))
    (plan,) = plan_controls(study, settings)
    likeness = [
        np.corrcoef(data.X[:, one.drivers] @ one.signs, data.X[:, one.tested].sum(axis=1))[0, 1]
        for one, kind in zip(choose_controls(plan), plan.kinds, strict=True)
        if kind == "dense_null"
    ]
    assert np.abs(likeness).max() < 0.4
