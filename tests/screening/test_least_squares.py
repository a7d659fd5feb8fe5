"""The engine for many cells, on small studies for which the switch is lowered."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.sparse import csr_matrix

import pcmscreen
from pcmscreen.engines import scores
from pcmscreen.engines.choice import engine_for
from pcmscreen.engines.least_squares import engine, factoring
from pcmscreen.numerics.least_squares import halves, sums
from pcmscreen.numerics.least_squares.single_index import refined
from pcmscreen.screening.advice import method_notes
from pcmscreen.screening.chunks import run_chunk
from pcmscreen.screening.controls import (
    NULL_SHARE,
    choose_controls,
    plan_controls,
    simulate_controls,
)
from pcmscreen.screening.evidence import gather
from pcmscreen.screening.screens import list_screens
from pcmscreen.screening.stages import STAGES, Job

REFINED = "pcmscreen.engines.least_squares.outcomes.refined"


@pytest.fixture(autouse=True)
def small_atlas(monkeypatch):
    monkeypatch.setattr(engine, "FEWEST_ROWS", 500)
    monkeypatch.setattr(scores, "COMPILED_ROWS", 500)
    monkeypatch.setattr(sums, "TILE_ROWS", 32)
    monkeypatch.setattr(sums, "BLOCK_ROWS", 250)


@pytest.fixture
def cells(cohort):
    """Sparse genes, from abundant to rare, in 20 donors."""

    def make(layout=csr_matrix, n=1200):
        data, rng = cohort(n=n, p=90), np.random.default_rng(1)
        data.X = layout(np.maximum(data.X - rng.uniform(-1, 3, 90).astype(np.float32), 0))
        donors = rng.integers(20, size=n)
        data.obs["donor"] = [f"d{donor}" for donor in donors]
        data.obs["y"] += rng.normal(size=20)[donors]
        return data

    return make


def residual(columns, vector):
    return vector - columns @ np.linalg.lstsq(columns, vector, rcond=1e-6)[0]


def off_broken_line(y, index, scale):
    """Return y's residual from a slightly penalised linear spline, and the spline's freedom."""
    u = (index - y.mean()) / (scale if scale > 1e-6 else np.inf)
    places = np.linspace(-1, 1, int(len(y) ** (1 / 3) / 2) * 2 + 1)[1:-1]
    basis = np.c_[np.ones(len(u)), u, np.maximum(u[:, None] - 2 * places / (1 - abs(places)), 0)]
    hat = basis @ np.linalg.pinv(basis.T @ basis + np.diag([0, 0, *[0.1] * len(places)])) @ basis.T
    return y - hat @ y, max(hat.trace() - 2, 0)


def direct(values, analysis, split, genes, weights, given_others):
    """The testing half's statistic and added sd, by `lstsq` on the rows themselves."""
    test = ~analysis.learning[split]
    units = None if analysis.units is None else analysis.units[test]
    fixed = np.c_[np.ones(len(test)), analysis.covariates]
    if units is not None:
        fixed = np.c_[fixed, pd.get_dummies(analysis.units).to_numpy(float)]
    sd = residual(fixed[~test], values[~test][:, genes]).std(axis=0)
    fixed, values, y = fixed[test], values[test], analysis.y[test]
    f = values[:, genes] @ (weights / np.where(sd > 1e-9, sd, np.inf))
    z = np.c_[fixed, np.delete(values, genes, axis=1)] if given_others else fixed
    n, rank, f = len(y), np.linalg.matrix_rank(z, rtol=1e-6), residual(z, f)
    indices, whole = [(y - residual(z, y), rank)], residual(z, y)
    if given_others:
        left, y_left = residual(fixed, values), residual(fixed, y)
        slopes = np.linalg.lstsq(left, y_left, rcond=1e-6)[0]
        whole = y_left - left @ slopes
        noise = whole @ whole / (n - np.linalg.matrix_rank(np.c_[fixed, values]))
        clear = (
            slopes**2
            > 16 * noise * np.linalg.inv(left.T @ left + 1e-4 * np.eye(len(slopes))).diagonal()
            + 1e-20
        )
        clear[genes] = False
        terms = np.linalg.matrix_rank(fixed) + clear.sum()
        indices.append((y - y_left + left @ (slopes * clear), terms))
    fits = []
    for index, terms in indices:
        e, bends = off_broken_line(y, index, np.sqrt(max(y.var() - whole.var(), 0)))
        terms += bends
        fits.append((e @ e / (n - terms), e, 1 - terms / n, y - index))
    _, e, kept, unbent = min(fits, key=lambda fit: fit[0])
    independent, spread, hidden = (e @ e) * (f @ f) / n, n * np.var(e * f), 0
    if units is not None:
        by_unit = pd.Series(unbent * f).groupby(units).sum().to_numpy()
        count, y_left = len(by_unit), residual(fixed, y)
        free = n - count + 1
        kept, spread = kept * n / free, count * by_unit.var()
        independent = ((e @ e) * (f @ f) - (e @ f) ** 2) / free
        if analysis.kind == "binary" and values.shape[1] > count:  # as if a library had the label
            hidden = count * pd.Series(y_left * f).groupby(units).sum().var(ddof=0)
    variance = (independent + max(spread - independent, 0) / kept) / kept
    t = e @ f / np.sqrt(max(variance, hidden * given_others))
    if units is not None:
        t = stats.norm.isf(stats.t.sf(t * np.sqrt(1 - 1 / count), count - 1))
    return t, e @ f / np.sqrt((n - rank) * y.var() * (f @ f))


def check_against_direct(study, settings, split=1, atol=2e-3):
    (screen,) = list_screens(study, settings)
    hypotheses, analysis = screen.hypotheses, screen.hypotheses.analysis
    chosen = engine_for(hypotheses, settings)
    assert chosen.name == "least_squares"
    fits = chosen.start(split)(np.arange(len(hypotheses.sets)))
    values = hypotheses.matrix.block(analysis.genes, analysis.rows).T.astype(float)
    weights = np.split(fits.weights, np.cumsum([len(genes) for genes in hypotheses.sets]))
    outcomes, given_others = hypotheses.outcomes, hypotheses.conditioning.given_others
    expected = [
        direct(values, replace(analysis, y=outcomes[y]), split, genes, own, given_others)
        for genes, own, y in zip(hypotheses.sets, weights, hypotheses.outcome_of, strict=False)
    ]
    np.testing.assert_allclose(np.c_[fits.statistics, fits.added], expected, atol=atol, rtol=1e-3)


def statistics(study, settings):
    return run_chunk(study, settings, 0, 1).statistics.reshape(settings.splits, -1)


@pytest.mark.slow
@pytest.mark.parametrize("condition_on", ["other_genes", "covariates", "other_sets"])
@pytest.mark.parametrize(
    ("layout", "given"),
    [
        (csr_matrix, {"covariates": ["age", "site"]}),
        (csr_matrix, {"outcome": "case"}),
        (np.asarray, {"covariates": "age", "outcome": "case"}),
        (csr_matrix, {"covariates": "age", "unit": "donor"}),
        (csr_matrix, {"outcome": "case", "unit": "donor"}),
    ],
)
def test_statistics_equal_least_squares_on_the_rows(
    cells, sets, prepare, layout, given, condition_on
):
    check_against_direct(*prepare(cells(layout), sets, condition_on=condition_on, **given))


def test_float32_factors_and_a_second_pass_serve_too(cells, sets, prepare, monkeypatch):
    monkeypatch.setattr(halves, "_FLOAT32_COLUMNS", 10)
    check_against_direct(*prepare(cells(), sets, covariates="age", splits=8), split=7)


@pytest.mark.parametrize("condition_on", ["other_genes", "covariates"])
def test_free_weights_are_the_learning_halfs_coefficients(
    cells, sets, prepare, monkeypatch, condition_on
):
    monkeypatch.setattr(factoring, "LEARNING_PENALTY", 1e-6)
    data = cells(np.asarray)
    study, settings = prepare(
        data, sets, covariates="age", unpenalised="all", condition_on=condition_on, splits=1
    )
    analysis, genes = study.analyses[0], study.members[0][0]
    learn = analysis.learning[0]
    fixed = np.c_[np.ones(learn.sum()), analysis.covariates[learn]]
    x, y = residual(fixed, data.X[learn].astype(float)), residual(fixed, analysis.y[learn])
    x = x if condition_on == "other_genes" else x[:, genes]
    expected = np.linalg.lstsq(x / x.std(axis=0), y / y.std())[0][: len(genes)]
    weights = run_chunk(study, settings, 0, 1).weights[: len(genes)]
    np.testing.assert_allclose(weights, expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("float32_from", [10, 3000])
def test_copies_and_genes_absent_from_a_half_change_nothing_else(
    cells, sets, prepare, monkeypatch, float32_from
):
    monkeypatch.setattr(halves, "_FLOAT32_COLUMNS", float32_from)
    data = cells(np.asarray)
    learning = prepare(data, sets)[0].analyses[0].learning[1]
    data.X[:, 85] = data.X[:, 84]  # both in Z
    data.X[:, 86] = data.X[:, 26] + data.X[:, 83]  # Z now holds one of a set's genes
    data.X[:, 62] = data.X[:, 61]  # both in a set
    data.X[learning, 27] = data.X[~learning, 28] = data.X[~learning, 87] = 0
    data.X = csr_matrix(data.X)
    check_against_direct(*prepare(data, sets), atol=0.005)


def test_a_set_that_other_genes_repeat_has_nothing_to_test(cells, sets, prepare):
    data = cells(np.asarray)
    assert (statistics(*prepare(data, sets))[:, 0] > 3).all()
    data.X[:, 80:85] = 2 * data.X[:, :5] + 1
    assert not statistics(*prepare(data, sets))[:, 0].any()


@pytest.mark.slow
@pytest.mark.parametrize("condition_on", ["other_genes", "covariates", "other_sets"])
def test_shifting_genes_by_the_covariates_changes_no_statistic(cells, sets, prepare, condition_on):
    data, given = cells(np.asarray), {"covariates": ["age", "site"], "condition_on": condition_on}
    before = statistics(*prepare(data, sets, **given))
    design = np.c_[data.obs["age"], pd.get_dummies(data.obs["site"])].astype(float)
    data.X = (data.X + design @ np.random.default_rng(2).normal(0, 2, (4, 90))).astype(np.float32)
    np.testing.assert_allclose(statistics(*prepare(data, sets, **given)), before, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("given", [{"unit": "donor"}, {"outcome": "case"}], ids=str)
def test_no_bit_depends_on_the_parts_or_the_threads(
    cells, sets, prepare, tmp_path, monkeypatch, given
):
    every = ["other_genes", "covariates", "other_sets"]
    study, settings = prepare(cells(), sets, condition_on=every, covariates="age", **given)
    expected = run_chunk(study, settings, 0, 1)
    for parts in (1, 5):
        work = tmp_path / str(parts)
        working = study.working_in(work)
        for stage in ("sum", "invert", "predict"):
            for part in range(parts):
                job = Job(working, settings, {}, lambda *_: None, part, parts)
                STAGES[stage].run(replace(job, folder=work / stage / str(part)))
        with monkeypatch.context() as patched:  # the stored predictors must serve
            patched.delattr(REFINED)
            chunks = [run_chunk(working, settings, k, parts, threads=2) for k in range(parts)]
        for name in ("statistics", "weights", "added"):
            found = np.concatenate([getattr(chunk, name) for chunk in chunks])
            assert found.tobytes() == getattr(expected, name).tobytes()


@pytest.mark.slow
def test_single_genes_find_their_outcomes_stored_beside_an_interaction(cohort, sets, monkeypatch):
    data, fits = cohort(n=1200, p=90), []
    x = stats.zscore(data.X.astype(float))
    data.obs["y"] = x[:, 0] * x[:, 26] + x[:, 0] + np.random.default_rng(5).normal(size=len(x))
    monkeypatch.setattr(REFINED, lambda *given: fits.append(given) or refined(*given))
    table = pcmscreen.screen(data, sets, "y", splits=4).set_index("gene_set")
    assert "G0" in table.driver_genes["up"]
    # A test keeps the product in the outcome, or takes it out. Each split fits both, once.
    assert [len(rows.responses) for rows, *_ in fits] == [2] * 4


@pytest.mark.slow
def test_no_bit_of_the_controls_depends_on_the_chunks(cells, sets, prepare):
    study, settings = prepare(cells(n=10_000), sets, outcome="case", splits=2, controls=True)
    whole = run_chunk(study, settings, 0, 1, controls=True)
    parts = [run_chunk(study, settings, k, 5, controls=True) for k in range(5)]
    assert all(len(part.tests) for part in parts)
    assert np.array_equal(np.concatenate([part.statistics for part in parts]), whole.statistics)
    (plan,) = plan_controls(study, settings)
    (evidence,) = gather([whole], [plan.outline], settings)
    # In each block, the strongest planted sets are found, so each met its own outcome.
    assert (evidence.means[plan.planted == plan.planted.max()] > 3).all()
    assert (evidence.means[plan.planted == 0] < 4).all()


def test_learning_is_a_ridge_regression_that_spares_clear_genes(cells, sets, prepare):
    data = cells(np.asarray)
    data.obs["y"] = data.X[:, 0] + 2 * data.X[:, 31] / data.X[:, 31].std() + data.obs["age"]
    study, settings = prepare(data, sets, unpenalised="all", splits=1)
    analysis, genes = study.analyses[0], study.members[0][0]
    learn = analysis.learning[0]
    x, y = stats.zscore(data.X[learn].astype(float)), stats.zscore(analysis.y[learn])
    n, gram = len(y), x.T @ x / len(y)
    penalties = np.full(90, factoring.LEARNING_PENALTY * 90 / len(learn))
    inverse = np.linalg.inv(gram + np.diag(penalties))
    ridge = inverse @ x.T @ y / n
    noise = (1 - ridge @ x.T @ y / n) / (n - 1 - np.trace(inverse @ gram))
    clear = ridge**2 > 16 * noise * inverse.diagonal() * (1 - penalties * inverse.diagonal())
    assert clear[31]
    centre = clear * np.linalg.solve(gram + np.diag(penalties * ~clear), x.T @ y / n)
    penalties[genes] = 0
    expected = np.linalg.solve(gram + np.diag(penalties), x.T @ y / n + penalties * centre)
    weights = run_chunk(study, settings, 0, 1).weights[: len(genes)]
    np.testing.assert_allclose(weights, expected[genes], atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("outcome", ["y", "case"])
def test_an_atlas_has_200_nulls_and_plants_the_stated_share(cells, sets, prepare, outcome):
    study, settings = prepare(cells(n=10_000), sets, outcome=outcome, controls=True)
    (plan,) = plan_controls(study, settings)
    assert (plan.planted == 0).sum() >= 200
    outcomes, analysis = simulate_controls(plan, settings).outcomes, study.analyses[0]
    assert outcomes.itemsize == (1 if outcome == "case" else 2)
    if outcome == "case":
        np.testing.assert_allclose(outcomes.mean(axis=1, dtype=float), analysis.y.mean(), atol=1e-3)
        return
    values = stats.zscore(study.matrices[0].block(analysis.genes, analysis.rows), axis=1)
    for control, share, y in zip(choose_controls(plan), plan.planted, outcomes, strict=True):
        signal = (np.ones(len(control.drivers)) * control.signs) @ values[control.drivers]
        expected = np.sqrt(share or NULL_SHARE)
        assert np.corrcoef(signal, y)[0, 1] == pytest.approx(expected, abs=0.04)


def test_the_switch_follows_the_shape_alone(cells, sets, prepare):
    def notes(n, **given):
        study, settings = prepare(cells(n=n), sets, **given)
        return " ".join(note.text for note in method_notes(study, settings))

    assert "least squares" in notes(900)
    assert "least squares" in notes(900, threads=7)
    assert "least squares" not in notes(899)
    assert "least squares" not in notes(900, covariates="age")
    assert "least squares" not in notes(900, unit="donor")  # each donor takes up a cell
