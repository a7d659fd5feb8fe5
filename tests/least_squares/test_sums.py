import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from pcmscreen.numerics.least_squares.kernels import cross_products, product_with
from pcmscreen.numerics.least_squares.shrinkage import spike_and_slab
from pcmscreen.numerics.least_squares.sums import Columns, sum_tiles

seeds = st.integers(0, 2**32 - 1)


def patchy(rng, shape):
    """Columns from empty to full."""
    kept = rng.random(shape) < rng.random(shape[1]) ** 3
    return (rng.normal(1, 1, shape) * kept).astype(np.float32)


@pytest.mark.slow
@pytest.mark.parametrize("block_layout", [np.asarray, csr_array])
@pytest.mark.parametrize("weights_layout", [np.asarray, csr_array])
@given(seed=seeds, columns=st.sampled_from([1, 7, 300]), vectors=st.integers(1, 70))
def test_every_layout_gives_numpys_product(block_layout, weights_layout, seed, columns, vectors):
    rng = np.random.default_rng(seed)
    block, weights = patchy(rng, (rng.integers(1, 70), columns)), patchy(rng, (columns, vectors))
    found = product_with(weights_layout(weights))(block_layout(block))
    np.testing.assert_allclose(found, block.astype(float) @ weights, rtol=1e-4, atol=1e-4)
    back = cross_products(block_layout(block), found)
    np.testing.assert_allclose(back, block.T.astype(float) @ found, rtol=1e-3, atol=1e-2)


@given(seed=seeds, splits=st.integers(1, 6), rows=st.integers(1, 80))
def test_one_pass_gives_the_gram_matrix_of_every_half(seed, splits, rows):
    rng = np.random.default_rng(seed)
    values, learning = patchy(rng, (rows, 12)), rng.random((splits, rows)) < 0.5
    columns = Columns(lambda some: csr_array(values[some]), rng.normal(size=(rows, 2)))
    layout = columns.layout
    whole = np.c_[np.ones(rows), columns.covariates, values]
    whole[:, layout.order] = values - layout.origin
    tiles = sum_tiles(columns, learning, list(range(len(layout.tiles))), lambda rows: None)
    for (start, end), (total, halves) in zip(layout.tiles, tiles, strict=True):
        for found, half in zip([total, *halves], [slice(None), *learning], strict=True):
            expected = (whole[half].T @ whole[half])[start:end, :end]
            np.testing.assert_allclose(np.tril(found, start), np.tril(expected, start), atol=1e-3)


def test_uncorrelated_coefficients_are_shrunk_by_bayes_rule():
    from scipy.stats import norm

    z, odds, slab = np.array([0.0, -0.7, 1.5, 2.0]), 0.1, 4.0
    posterior = odds * norm.pdf(z, scale=np.sqrt(1 + slab)) / norm.pdf(z)
    expected = z * slab / (1 + slab) * posterior / (1 + posterior)
    found = spike_and_slab(np.eye(4), z, np.full(4, odds), np.full(4, slab))
    np.testing.assert_allclose(found, expected)


def test_a_strong_signal_is_found_among_correlated_columns():
    correlations, truth = 0.5 * np.eye(5) + 0.5, np.array([0, 40.0, 0, -25, 0])
    found = spike_and_slab(correlations, correlations @ truth, np.full(5, 0.1), np.full(5, 4.0))
    np.testing.assert_allclose(found, truth, atol=0.1)
