"""Which lines a shortlist has, and what it says of them."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from pydantic import TypeAdapter
from scipy import sparse, stats

from pcmscreen.core import limits
from pcmscreen.core.matrices import DiskMatrix, SparseMatrix
from pcmscreen.core.shortlists import Shortlist
from pcmscreen.screening.shortlist import features, find_shortlist


def named(shortlist):
    return [(line.name, line.direction) for line in shortlist.lines]


def residuals(values, *columns):
    design = np.column_stack([np.ones(len(values)), *columns])
    return values - design @ np.linalg.lstsq(design, values)[0]


def test_sets_come_first_and_then_a_gene_with_the_figures_of_a_regression(draw, find):
    x, modules, noise = draw(300)
    age = noise[::-1]
    x[:, :40] += age[:, None]
    y = 2 * modules[0] - 1.2 * modules[1] + x[:, 300] + 2 * age + noise
    found, arrays = find(x, {"y": y, "age": age}, covariates=["age"])
    assert named(found) == [("module 0", "up"), ("module 1", "down"), ("G300", "up")]

    genes = stats.zscore(residuals(x, age))
    scores = stats.zscore([genes[:, :20].mean(1), genes[:, 20:40].mean(1), genes[:, 300]], axis=1)
    assert arrays.scores == pytest.approx(scores, abs=1e-4)
    explained = [
        sm.OLS(y, sm.add_constant(np.c_[age, scores[:k].T])).fit().rsquared for k in range(4)
    ]
    assert [line.added_variance for line in found.lines] == pytest.approx(np.diff(explained), 1e-4)
    correlations = [stats.pearsonr(score, residuals(y, age)).statistic for score in scores]
    assert [line.correlation for line in found.lines] == pytest.approx(correlations, 1e-4)
    assert arrays.correlation[:2] == pytest.approx(correlations[:2], 1e-4)
    leader = found.lines[1].leading_genes[0]
    assert leader.correlation < 0
    assert leader.values == pytest.approx(genes[:, int(leader.name[1:])], abs=1e-3)
    assert found.remainder.p_value > 0.05

    stored = TypeAdapter(Shortlist)
    assert stored.validate_json(stored.dump_json(found)) == found


def test_enrichment_is_cameras_z_of_the_moderated_correlations(draw, find):
    x, modules, noise = draw()
    y = modules[0] + noise
    r, variances = stats.pearsonr(x, y[:, None]).statistic, x.var(axis=0)
    z = stats.zscore(r * np.sqrt(variances / (variances + np.median(variances))))
    expected = z[:200].reshape(10, 20).mean(axis=1) * np.sqrt(20 / (1 + 0.01 * 19))
    assert find(x, {"y": y})[1].enrichment == pytest.approx(expected, abs=1e-4)


def test_noise_has_no_line(draw, find):
    x, _, noise = draw()
    found, arrays = find(x, {"y": noise})
    assert not found.lines and not arrays.line.any() and found.sets_p_value > 0.05
    assert arrays.scores.shape == (0, 150)


def test_copies_and_parts_of_a_line_go_under_it_in_any_order_of_the_sets(draw, find, sets):
    x, modules, noise = draw()
    obs = {"y": 2 * modules[0] + 1.5 * modules[1] + noise}
    sets |= {"z copy": sets["module 0"], "a part": sets["module 1"][:8], "tiny": ["G0"]}
    found, arrays = find(x, obs, sets)
    assert [(line.name, line.related) for line in found.lines] == [
        ("module 0", ["z copy"]),
        ("module 1", ["a part"]),
    ]
    assert arrays.line.tolist() == [1, 2, *[0] * 8, 1, 2, 0]
    assert np.isnan(arrays.correlation[-1]) and found.n_sets == 12
    backwards, reversed_arrays = find(x, obs, dict(reversed(sets.items())))
    assert backwards == found
    np.testing.assert_array_equal(reversed_arrays.enrichment[::-1], arrays.enrichment)


def test_a_set_that_repeats_a_line_is_no_line_although_it_adds(draw, find):
    x, modules, noise = draw(600)
    x[:, 20:40] += 3 * modules[0][:, None]
    found, _ = find(x, {"y": 3 * modules[0] + 0.5 * modules[1] + 0.3 * noise})
    (line,) = (line for line in found.lines if line.kind == "set")
    assert {line.name, *line.related} == {"module 0", "module 1"}


def test_a_gene_that_only_cancels_the_noise_of_a_line_is_no_line(draw, find):
    x, modules, noise = draw(400)
    y = modules[0] + 0.3 * noise
    x[:, 300] = residuals(x[:, 300], y)
    x[:, :20] += x[:, [300]]
    assert sm.OLS(y, np.c_[x[:, 300], x[:, :20].mean(axis=1)]).fit().pvalues[0] < 1e-20
    assert named(find(x, {"y": y})[0]) == [("module 0", "up")]


def test_signed_weights_find_a_set_whose_genes_move_both_ways(draw, find, sets):
    x, modules, noise = draw()
    x[:, :10] *= -1
    obs = {"y": modules[0] + noise}
    assert all(line.kind == "gene" for line in find(x, obs)[0].lines)
    signed = sets | {"module 0": {f"G{j}": 1 if j < 10 else -1 for j in range(20)}}
    found, _ = find(x, obs, signed)
    assert named(found) == [("module 0", "down")] and found.lines[0].enrichment < 0


@pytest.mark.slow
def test_a_weak_signal_in_many_samples_is_not_hidden_by_the_floor(draw, find):
    x, modules, noise = draw(6000)
    found, arrays = find(x, {"y": 0.08 * modules[0] + noise}, splits=1)
    assert named(found)[0] == ("module 0", "up") and found.lines[0].added_variance < 0.01
    assert len(found.lines[0].score) == len(found.cohort.shown.outcome) == 1000
    assert arrays.scores.shape[1] == 6000 and found.remainder.n_samples == 2000


def test_the_closing_test_finds_a_signal_that_no_set_holds(draw, find):
    x, modules, noise = draw(300)
    hidden = noise[::-1]
    x[:, 200:] += 0.2 * hidden[:, None]
    remainder = find(x, {"y": modules[0] + hidden + noise})[0].remainder
    assert remainder.p_value < 1e-3
    assert 0 < remainder.added_variance_low < remainder.added_variance < 1 / 3


def test_a_penalised_batch_does_not_leak(draw, prepare):
    x, modules, noise = draw(120)
    batch = np.arange(120) // 3
    shift = 3 * modules[9][batch]
    x[:, :20] += shift[:, None]
    obs = {"y": shift + 2 * modules[1] + noise, "batch": [f"b{k}" for k in batch]}
    study, settings = prepare(x, obs, covariates=["batch"])
    assert study.analyses[0].penalised.all()
    assert named(find_shortlist(study, 0, settings)[0]) == [("module 1", "up")]


def test_covariates_that_leave_no_freedom_give_a_warning_and_no_line(draw, find):
    x, modules, _ = draw(30)
    obs = {f"c{k}": x[:, 300 + k] for k in range(26)}
    found, _ = find(x, obs | {"y": modules[0]}, covariates=list(obs))
    assert (found.lines, found.remainder) == ([], None)
    assert [note.code for note in found.notes] == ["too_many_covariates"]


def test_pairs_are_compared_within_patients(draw, find):
    patient, after = np.repeat(np.arange(20), 2), np.tile([0, 1], 20)
    x = 5 * draw(20, seed=1)[0][patient] + draw(40)[0]
    x[:, 40:60] += 2.5 * after[:, None]
    obs = {"y": after, "patient": [f"P{k}" for k in patient]}
    found, _ = find(x, obs, unit="patient")
    assert named(found) == [("module 2", "up")]
    assert (found.cohort.n_units, found.cohort.shown.units) == (20, patient.tolist())
    assert not find(x, obs)[0].lines


def test_survival_is_up_where_it_is_longer(draw, find):
    x, modules, _ = draw(200)
    time, end = np.random.default_rng(1).exponential([np.exp(modules[3]), np.full(200, 4)])
    obs = {"time": np.minimum(time, end), "event": time < end}
    found, _ = find(x, obs, outcome={"time": "time", "event": "event"})
    assert named(found) == [("module 3", "up")]
    assert found.cohort.shown.events == obs["event"].tolist()


def test_each_level_within_each_group_has_its_own_lines(draw, prepare):
    x, _, _ = draw(240)
    level, tissue = np.arange(240) % 3, np.arange(240) // 120
    for row in range(240):
        x[row, 20 * (3 * tissue[row] + level[row]) + np.arange(20)] += 3
    obs = {"y": np.array(list("abc"))[level], "tissue": np.array(["gut", "lung"])[tissue]}
    study, settings = prepare(x, obs, within="tissue")
    for number in range(6):
        found, _ = find_shortlist(study, number, settings)
        module = "abc".index(found.outcome[-1]) + 3 * (found.within == "lung")
        assert named(found)[0] == (f"module {module}", "up")
        assert found.cohort.group_sizes == [80, 40]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [SparseMatrix, DiskMatrix])
def test_sparse_counts_read_in_blocks_give_the_same_lines(draw, prepare, find, monkeypatch, kind):
    x, modules, noise = draw(240)
    counts = np.random.default_rng(1).poisson(np.exp(x / 2))
    obs = {"y": 2 * modules[0] + modules[1] + noise, "donor": [f"d{k % 12}" for k in range(240)]}
    expected, arrays = find(counts, obs, unit="donor")
    assert named(expected)[0] == ("module 0", "up")

    monkeypatch.setattr(features, "_BLOCK_VALUES", 10_000)
    monkeypatch.setattr(features, "HELD_VALUES", 0)
    if kind is DiskMatrix:
        monkeypatch.setattr(limits, "MAX_HELD_BYTES", 0)
    study, settings = prepare(sparse.csr_matrix(counts), obs, unit="donor")
    assert isinstance(study.matrices[0], kind)
    found, streamed = find_shortlist(study, 0, settings)
    assert named(found) == named(expected)
    assert streamed.scores == pytest.approx(arrays.scores, abs=1e-5)
    assert found.sets_p_value == pytest.approx(expected.sets_p_value, rel=1e-4)
    assert found.remainder.statistic == pytest.approx(expected.remainder.statistic, abs=1e-4)


def test_a_gene_that_is_silenced_in_only_some_of_a_few_cases_is_found(draw, find):
    x, y = draw(90)[0], np.arange(90) < 14
    x[:9, 300] -= 12
    assert stats.ttest_ind(x[y, 300], x[~y, 300], equal_var=False).pvalue * 400 > 0.05
    assert named(find(x, {"y": y})[0]) == [("G300", "down")]


def test_a_few_cases_that_only_vary_more_name_no_gene(draw, find):
    x, y = draw(90)[0], np.arange(90) < 10
    x[y] *= 4
    assert stats.ttest_ind(x[y], x[~y]).pvalue.min() * 400 < 0.001
    assert all(line.kind == "set" for line in find(x, {"y": y})[0].lines)


def test_an_analysis_with_no_tested_set_can_still_have_a_gene(draw, prepare):
    x, _, noise = draw()
    study, settings = prepare(x, {"y": x[:, 300] + noise})
    found, arrays = find_shortlist(replace(study, min_size=21), 0, settings)
    assert (named(found), found.sets_p_value) == ([("G300", "up")], None)
    assert np.isnan(arrays.enrichment).all()


def test_the_list_ends_where_a_line_is_the_outcome(draw, find):
    x = draw()[0]
    found, _ = find(x, {"y": stats.zscore(x[:, :20].astype(np.float32)).mean(axis=1)})
    assert named(found) == [("module 0", "up")]
    assert found.lines[0].added_variance == pytest.approx(1)
    assert found.remainder.p_value >= 0.5


@pytest.mark.slow
def test_many_sparse_cells_have_the_correlations_of_a_plain_computation(prepare, sets):
    """From 10,000 cells their scores are summed in float32."""
    rng = np.random.default_rng(0)
    x = rng.poisson(0.1, (12_000, 400)) * rng.random((12_000, 400)).astype(np.float32)
    y = x[:, :20].sum(axis=1) + rng.normal(size=12_000)
    study, settings = prepare(sparse.csr_matrix(x), {"y": y}, normalise="none")
    shortlist, arrays = find_shortlist(study, 0, settings)
    scores = stats.zscore(x[:, :200]).reshape(-1, len(sets), 20).sum(axis=2).T
    np.testing.assert_allclose(arrays.correlation, np.corrcoef(y, scores)[0, 1:], atol=1e-6)
    assert shortlist.lines[0].name == "module 0"
    np.testing.assert_allclose(arrays.scores[0], stats.zscore(scores[0]), atol=1e-4)
