import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import pcmscreen
from pcmscreen.core.result_files import read_results
from pcmscreen.screening.aggregate import aggregate
from pcmscreen.screening.chunks import run_chunk
from pcmscreen.screening.refine import refine
from pcmscreen.screening.shortlists import find_shortlists
from pcmscreen.screening.stopping import goes_on


@given(arrays(float, st.integers(1, 11), elements=st.floats(-1, 2)))
def test_a_set_stops_only_with_a_p_value_above_a_tenth(statistics):
    least = min(
        pcmscreen.p_value(statistics.mean(), len(statistics), rule)
        for rule in ("calibrated", "normal", "worst_case")
    )
    assert goes_on(statistics[:, None])[0] or least > 0.1


@pytest.fixture
def many_sets():
    rng = np.random.default_rng(3)
    return {f"s{k}": [f"G{j}" for j in rng.choice(150, 5, False)] for k in range(600)}


@pytest.mark.slow
def test_auto_gives_promising_sets_twelve_splits_and_the_rest_few(cohort, many_sets, tmp_path):
    few = dict(list(many_sets.items())[:100])
    twelve = pcmscreen.screen(cohort(), few, "y", splits=12).set_index("gene_set")
    pcmscreen.screen(cohort(), few, "y", splits="auto", output=tmp_path, controls=False)
    results = read_results(tmp_path)
    table = results.table.set_index("gene_set")
    by_set = results.splits.groupby("gene_set", sort=False)["statistic"]
    np.testing.assert_allclose(by_set.mean(), table.statistic)
    np.testing.assert_allclose(by_set.sem(), table.statistic_se)
    expected = [pcmscreen.p_value(own.mean(), len(own), "calibrated") for _, own in by_set]
    np.testing.assert_allclose(table.p_value, expected)
    promising = table.index[table.p_value < 0.1]
    assert set(twelve.index[twelve.significant]) <= set(promising) != set()
    np.testing.assert_allclose(table.statistic[promising], twelve.statistic[promising], atol=1e-6)
    assert by_set.size().drop(promising).mean() < 4


@pytest.mark.slow
def test_with_auto_no_bit_depends_on_chunks_or_threads(cohort, many_sets, prepare):
    study, settings = prepare(cohort(n=60), many_sets, splits="auto", controls=False)
    whole = [run_chunk(study, settings, 0, 1)]
    parts = [run_chunk(study, settings, k, 3, threads=2) for k in range(3)]
    assert sum(len(part.tests) > 0 for part in parts) == 3
    listed = find_shortlists(study, settings, 0, 1, lambda *_: None)
    shared = [refine(study, settings, parts, [], k, 3) for k in range(3)]
    one = aggregate(study, settings, listed, whole, [refine(study, settings, whole, [])], [], [])
    other = aggregate(study, settings, listed, parts, shared, [], [])
    assert one.table.equals(other.table)
    assert one.splits.equals(other.splits)
    with pytest.raises(RuntimeError, match="missing"):
        refine(study, settings, parts[:-1], [])


def test_with_auto_progress_ends_at_what_was_due(cohort, sets, prepare):
    seen = []
    run_chunk(*prepare(cohort(), sets, splits="auto"), 0, 1, progress=lambda *now: seen.append(now))
    assert seen[-1] == (4 * 12, 4 * 12)


def test_a_misspelt_auto_is_explained(cohort, sets):
    with pytest.raises(pcmscreen.InputError, match="whole number or auto"):
        pcmscreen.screen(cohort(), sets, "y", splits="automatic")


@pytest.mark.parametrize(
    ("n", "cases", "fewest"), [(199, None, 2), (200, None, 1), (300, 150, 1), (300, 30, 2)]
)
def test_one_split_stops_a_set_only_among_many_samples(cohort, many_sets, n, cases, fewest):
    data = cohort(n=n)
    if cases:
        data.obs["y"] = data.obs["y"].rank() <= cases
    table = pcmscreen.screen(data, dict(list(many_sets.items())[:30]), "y", splits="auto")
    alone = table[table.statistic_se.isna()]
    assert (len(alone) > 0) == (fewest == 1)
    assert (alone.statistic < 0).all()
