"""The matrix between reading and testing: filled, then pooled or normalised, then float32."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcmscreen.arrays import BoolArray, FloatArray, IntArray
from pcmscreen.errors import Note
from pcmscreen.inputs.gaps import fill_gaps
from pcmscreen.inputs.limits import check_memory
from pcmscreen.inputs.loading import Values, dense, gene_blocks, load_values, stored_of_gene
from pcmscreen.inputs.normalisation import library_sizes, log_counts, needs_log_counts, size_factors
from pcmscreen.inputs.source import Source
from pcmscreen.matrices import DenseMatrix, Matrix, SparseMatrix

# Variation below this share of the values is the rounding error of float64.
ROUNDING = 2.0**-48
# Outside 1 / this to this, sums of squares in float32 may overflow or vanish.
_SAFE_MAGNITUDE = 2.0**30
# A gene whose range is less than this share of its values loses digits in float32.
_SAFE_SPREAD = 2.0**-7


@dataclass(frozen=True)
class Expression:
    """Finite values, not yet normalised."""

    values: Values
    factors: FloatArray | None  # by sample, if the values are counts
    empty_rows: BoolArray  # mostly missing, or without any count
    lost_genes: BoolArray  # mostly missing
    gaps: dict[int, BoolArray]  # for the genes that the settings name: the rows that were filled

    def gene(self, columns: IntArray) -> FloatArray:
        """Return the normalised mean of a named gene's columns; NaN where one was missing."""
        block = dense(self.values[columns]).astype(np.float64)
        if self.factors is not None:
            log_counts(block, self.factors)
        block[np.array([self.gaps[column] for column in columns])] = np.nan
        measured = block[~self.lost_genes[columns]]
        return np.asarray((measured if len(measured) else block).mean(axis=0))

    def pooled(self, rows: IntArray, units: IntArray) -> FloatArray:
        """Return `[gene, unit]`: counts summed and then normalised, other values averaged."""
        (n_genes, n_rows), sizes = self.values.shape, np.bincount(units)
        check_memory(12 * n_genes * len(sizes), "Pooling the rows of each unit", "Keep fewer genes")
        belongs = sparse.csr_array((np.ones(len(rows)), (rows, units)), shape=(n_rows, len(sizes)))
        sums = np.empty((n_genes, len(sizes)))
        for genes, block in gene_blocks(self.values):
            sums[genes] = dense(block @ belongs)
        if self.factors is None:
            return sums / sizes
        log_counts(sums, size_factors(library_sizes(sums)))
        return sums

    def finish(self) -> Matrix:
        """Return the matrix to test. It takes over the values, so this is the last call."""
        if self.factors is not None:
            log_counts(self.values, self.factors)
        return as_matrix(self.values)


def read_expression(
    source: Source, normalise: str, names: list[str], named: IntArray, notes: list[Note]
) -> Expression:
    """Load and check the matrix. `named` are the columns that serve as outcome or covariate."""
    values = load_values(source.matrix, source.name, notes)
    gaps = {gene: np.isnan(dense(values[gene : gene + 1])[0]) for gene in named.tolist()}
    lost = fill_gaps(values, source, names, notes)
    if not needs_log_counts(values, normalise, source.name, notes):
        _fit_to_float32(values)
        return Expression(values, None, lost.rows, lost.genes, gaps)
    factors = size_factors(np.where(lost.rows, 0, library_sizes(values)))
    return Expression(values, factors, factors == 0, lost.genes, gaps)


def as_matrix(values: Values) -> Matrix:
    """Return `values` as float32, without a copy where they are that already."""
    if isinstance(values, np.ndarray):
        return DenseMatrix(values.astype(np.float32, copy=False))
    return SparseMatrix(
        values.data.astype(np.float32, copy=False),
        values.indices.astype(np.int32, copy=False),
        values.indptr.astype(np.int64),
        values.shape[1],
    )


def _fit_to_float32(values: Values) -> None:
    """Shift or scale, in place, the genes that float32 arithmetic would spoil.

    No statistic depends on a gene's origin or unit, since each half standardises its columns.
    """
    for genes, block in gene_blocks(values):
        lowest = dense(block.min(axis=1)).ravel().astype(np.float64)
        highest = dense(block.max(axis=1)).ravel().astype(np.float64)
        size = np.maximum(-lowest, highest)
        spread = highest / 2 - lowest / 2
        offset = spread < size * _SAFE_SPREAD / 2
        extreme = (size > _SAFE_MAGNITUDE) | ((size > 0) & (size < 1 / _SAFE_MAGNITUDE))
        for gene in np.flatnonzero((offset & (spread > 0)) | extreme):
            # A gene with an offset has no zeros, so even a sparse matrix stores all of it.
            own = stored_of_gene(values, genes.start + gene)
            if spread[gene] <= size[gene] * ROUNDING:
                own[:] = 1
            elif offset[gene]:
                own[:] = (own - lowest[gene]) / spread[gene]
            else:
                own[:] = own / size[gene]
