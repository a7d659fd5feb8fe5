"""The design of one half of an analysis: its genes, then its covariates, then outcomes."""

import numpy as np

from pcmscreen.arrays import FloatArray, IntArray
from pcmscreen.lasso.design import Design, dense_design
from pcmscreen.matrices import Matrix, SparseMatrix
from pcmscreen.screening.cost import SPARSE_SHARE, prefers_gram
from pcmscreen.study import Analysis


def half_design(matrix: Matrix, analysis: Analysis, outcomes: FloatArray, half: IntArray) -> Design:
    """Return the design on the samples `half`; `outcomes` is `[outcome, sample]`."""
    genes, rows = analysis.genes, analysis.rows[half]
    others = np.vstack([analysis.covariates[half].T, outcomes[:, half]])
    gram = prefers_gram(len(rows), len(genes))
    if gram and isinstance(matrix, SparseMatrix) and matrix.density < SPARSE_SHARE:
        from pcmscreen.lasso.sparse import sparse_design

        return sparse_design(matrix.sparse_block(genes, rows), others)
    return dense_design(matrix.block(genes, rows), others, gram=gram)
