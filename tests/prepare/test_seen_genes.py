import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from pcmscreen.core.matrices import DenseMatrix, SparseMatrix
from pcmscreen.prepare.genes import Variation


@given(seed=st.integers(0, 10**6), sparse=st.booleans(), stored_zeros=st.booleans())
def test_a_gene_is_seen_where_it_differs_from_its_median(seed, sparse, stored_zeros):
    rng = np.random.default_rng(seed)
    values = (rng.poisson(rng.uniform(0, 3, (8, 1)), (8, 60)) - 1.0 * (seed % 2)).astype(np.float32)
    by_gene = csr_array(values + 100 * stored_zeros)
    by_gene.data -= 100 * stored_zeros
    matrix = SparseMatrix.of(by_gene) if sparse else DenseMatrix(values)
    rows = np.sort(rng.choice(60, 41, replace=False))
    expected = (values[:, rows] != np.median(values[:, rows], axis=1, keepdims=True)).sum(axis=1)
    assert Variation(matrix, rows, 8, None).count_seen().tolist() == expected.tolist()
