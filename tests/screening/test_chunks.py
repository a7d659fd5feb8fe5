import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcmscreen
from pcmscreen.core.storage import load, save
from pcmscreen.core.study import load_study, save_study
from pcmscreen.engines.choice import engine_for
from pcmscreen.screening.aggregate import aggregate
from pcmscreen.screening.chunks import even_share, run_chunk
from pcmscreen.screening.screens import list_screens


@pytest.fixture
def many_sets():
    rng = np.random.default_rng(3)
    sizes = rng.integers(5, 30, 150)
    return {f"s{k}": [f"G{j}" for j in rng.choice(150, n, False)] for k, n in enumerate(sizes)}


@pytest.mark.slow
@pytest.mark.parametrize("controls", [False, True])
@pytest.mark.parametrize(("chunks", "threads"), [(1, 3), (4, 1), (13, 2)])
def test_no_bit_depends_on_chunks_or_threads(cohort, many_sets, prepare, chunks, threads, controls):
    both = ["other_genes", "covariates"]
    study, settings = prepare(cohort(n=80), many_sets, splits=2, condition_on=both)
    whole = run_chunk(study, settings, 0, 1, controls=controls)
    parts = [
        run_chunk(study, settings, k, chunks, controls=controls, threads=threads)
        for k in range(chunks)
    ]
    assert np.array_equal(np.concatenate([part.statistics for part in parts]), whole.statistics)
    assert np.array_equal(np.concatenate([part.weights for part in parts]), whole.weights)


@pytest.mark.slow
@pytest.mark.parametrize("n", [50, 200])
def test_a_statistic_does_not_depend_on_the_other_sets(cohort, many_sets, n):
    data, few = cohort(n=n), dict(list(many_sets.items())[::-17])
    among_all, alone = (
        pcmscreen.screen(data, sets, "y").set_index("gene_set")["statistic"]
        for sets in (many_sets, few)
    )
    np.testing.assert_allclose(alone, among_all[alone.index], atol=1e-8)


def test_saved_study_and_chunk_give_the_same_numbers(cohort, sets, prepare, tmp_path):
    study, settings = prepare(cohort(), sets, covariates="site")
    save_study(study, tmp_path / "study")
    save(run_chunk(load_study(tmp_path / "study"), settings, 0, 1), tmp_path / "chunk.npz")
    direct = run_chunk(study, settings, 0, 1)
    assert np.array_equal(load(tmp_path / "chunk.npz").statistics, direct.statistics)


def test_a_missing_chunk_is_noticed(cohort, sets, prepare):
    study, settings = prepare(cohort(), sets)
    with pytest.raises(RuntimeError, match="missing"):
        aggregate(study, settings, [], [run_chunk(study, settings, 0, 2)], [], [], [])


def test_progress_counts_every_set_in_every_split(cohort, many_sets, prepare):
    seen = []
    run_chunk(*prepare(cohort(n=80), many_sets), 0, 1, progress=lambda *now: seen.append(now))
    assert seen == sorted(seen)
    assert seen[-1] == (150 * 6, 150 * 6)


@given(st.lists(st.floats(0.01, 10), max_size=60), st.integers(1, 20))
def test_the_parts_hold_each_task_once_and_none_is_far_above_the_mean(costs, parts):
    shares = [even_share(costs, part, parts) for part in range(parts)]
    assert [k for own in shares for k in range(len(costs))[own]] == list(range(len(costs)))
    assert max(sum(costs[own]) for own in shares) <= sum(costs) / parts + 2 * max(costs, default=0)


@pytest.mark.parametrize(("count", "parts"), [(6, 6), (36, 42), (24, 2), (100, 64)])
def test_equal_tasks_are_shared_equally(count, parts):
    sizes = [len(range(count)[even_share([0.1] * count, part, parts)]) for part in range(parts)]
    assert max(sizes) - min(sizes) <= 1


def test_blocks_hold_each_set_once_and_take_equal_shares_of_each_collection(cohort, prepare):
    rng = np.random.default_rng(0)
    sizes = np.repeat([40, 6], [256, 768])
    sets = {f"s{k}": [f"G{j}" for j in rng.choice(150, n, False)] for k, n in enumerate(sizes)}
    study, settings = prepare(cohort(), sets, splits="auto")
    (screen,) = list_screens(study, settings)
    blocks = engine_for(screen.hypotheses, settings).blocks(np.arange(1024))
    assert sorted(np.concatenate(blocks)) == list(range(1024))
    assert len(blocks) > 1
    for block in blocks:
        assert np.mean(sizes[block] == 40) == pytest.approx(0.25, abs=0.1)
        assert (np.diff(sizes[block]) >= 0).all()
