"""Each set's score: the weighted mean of its genes, each standardised after the covariates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.core.matrices import DenseMatrix, Matrix
from pcmscreen.core.study import Analysis
from pcmscreen.numerics.basis import CovariateBasis, covariate_basis

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BLOCK_VALUES = 4_000_000  # of a dense matrix, in one block of samples
COMPILED_ROWS = 10_000  # so many samples repay loading compiled code
_HELD_VALUES = 50_000_000  # more scores than this are computed as they are asked for


@dataclass(frozen=True)
class Scores:
    """A matrix whose columns are the sets' scores, and whose rows are an analysis's samples.

    Nothing is computed until it is used. The outcome plays no part.
    """

    source: Matrix
    analysis: Analysis  # of the genes
    sets: list[IntArray]  # indices among its genes
    signs: list[FloatArray]  # the collection's weight for each of those
    density: float = 1.0

    @cached_property
    def weights(self) -> "csr_array":
        """`[score, gene]`: what turns the analysis's genes, as stored, into the scores."""
        from scipy.sparse import csr_array

        sd, _ = after_covariates(self.source, self.analysis)
        genes = np.concatenate(self.sets)
        shares = np.concatenate([signs / (np.abs(signs).sum() or 1) for signs in self.signs])
        values = shares / np.where(sd > 0, sd, np.inf)[genes]
        starts = np.cumsum([0, *map(len, self.sets)])
        return csr_array((values, genes, starts), shape=(len(self.sets), len(sd)))

    def block(self, genes: IntArray, rows: IntArray) -> Float32Array:
        """Return a fresh `[score, sample]` array of the given scores and samples."""
        if self._held is None:
            return self._compute(genes, rows)
        return self._held.block(genes, rows)

    def by_sample(self, genes: IntArray, rows: IntArray) -> Float32Array:
        """Return the same as `block`, as `[sample, score]`."""
        if self._held is None:
            return self._by_sample(genes, rows)
        return np.ascontiguousarray(self.block(genes, rows).T)

    def select(self, genes: IntArray, rows: IntArray) -> DenseMatrix:
        """Return the matrix of the given scores and samples."""
        return DenseMatrix(self.block(genes, rows))

    @cached_property
    def _held(self) -> DenseMatrix | None:
        shape = (len(self.sets), len(self.analysis.rows))
        if shape[0] * shape[1] > _HELD_VALUES:
            return None
        return DenseMatrix(self._compute(np.arange(shape[0]), np.arange(shape[1])))

    def _compute(self, scores: IntArray, rows: IntArray) -> Float32Array:
        if len(self.analysis.rows) >= COMPILED_ROWS:
            return np.ascontiguousarray(self._by_sample(scores, rows).T)
        weights = self.weights[scores]
        computed = np.empty((len(scores), len(rows)), dtype=np.float32)
        for part, values in _blocks(self.source, self.analysis.genes, self.analysis.rows[rows]):
            product = weights @ values.T
            computed[:, part] = product if isinstance(product, np.ndarray) else product.toarray()
        return computed

    def _by_sample(self, scores: IntArray, rows: IntArray) -> Float32Array:
        """Compute the scores of many cells, in compiled code."""
        from pcmscreen.numerics.least_squares.kernels import product_with
        from pcmscreen.numerics.least_squares.sums import blocks

        product, genes = product_with(self.weights[scores].T.tocsr()), self.analysis.genes
        parts = blocks(self.analysis.rows[rows])
        return np.vstack([product(self.source.by_sample(genes, part)) for part in parts])


def after_covariates(
    matrix: "Matrix | Scores", analysis: Analysis
) -> tuple[FloatArray, FloatArray]:
    """Return each feature's sd, and its correlation with the outcome, given the free covariates.

    Both are 0 for a feature that the covariates explain.
    """
    n, basis = len(analysis.y), covariate_basis(analysis, np.arange(len(analysis.y)))
    y, y_sd = basis.remove(analysis.y)
    others = np.column_stack([np.ones(n), y / (y_sd or np.inf), basis.vectors.T]) / n
    squares, products = (
        np.zeros(len(analysis.genes)),
        np.zeros((len(analysis.genes), len(basis.vectors) + 2)),
    )
    units = basis.units
    by_unit = np.zeros((len(units) if units else 0, len(analysis.genes)))
    for part, values in _blocks(matrix, analysis.genes, analysis.rows):
        squares += (values**2).sum(axis=0) / n
        products += values.T @ others[part]
        if units:
            by_unit += units.summing(part) @ values
    mean, covariance, loadings = products[:, 0], products[:, 1], products[:, 2:]
    intercepts = 1 / (n * units.sizes) @ by_unit**2 if units else mean**2
    variance = np.maximum(squares - intercepts - np.vecdot(loadings, loadings), 0)
    sd = basis.scale(variance, mean, loadings)
    return sd, covariance / np.where(sd > 0, sd, np.inf)


def unit_residuals(values: Float32Array, basis: CovariateBasis) -> Float32Array:
    """Take the basis out of `[feature, sample]` values, in place, and scale each to length 1."""
    for start in range(0, len(values), 256):
        left, sd = basis.remove(values[start : start + 256])
        lengths = np.where(sd > 0, sd, np.inf) * np.sqrt(values.shape[1])
        values[start : start + 256] = left / lengths[:, None]
    return values


def some_samples(count: int, most: int) -> IntArray:
    """Return the indices of all `count` samples, or of `most` of them, ascending."""
    if count <= most:
        return np.arange(count)
    # Even steps could fall in with a pattern in the samples' order.
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def _blocks(
    matrix: "Matrix | Scores", genes: IntArray, rows: IntArray
) -> Iterator[tuple[slice, Any]]:
    """Yield stretches of `rows`, and their `[sample, gene]` values in float64, sparse or dense."""
    step = max(int(_BLOCK_VALUES / (len(genes) * max(matrix.density, 0.05))), 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        yield part, matrix.by_sample(genes, rows[part]).astype(float)
