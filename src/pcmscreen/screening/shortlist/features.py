"""Genes or scores after a basis is taken out of them, read a block of samples at a time.

The residuals are never stored. Each feature keeps its group means and its loadings on the basis,
from which any block of them follows, so sparse cells stay sparse and may stay on disk.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.core.blocks import dense, holding, runs, stored
from pcmscreen.core.limits import HELD_VALUES
from pcmscreen.core.matrices import Matrix
from pcmscreen.core.study import Analysis
from pcmscreen.engines.scores import COMPILED_ROWS
from pcmscreen.screening.shortlist.basis import ROUNDING, Basis

_BLOCK_VALUES = 2**21

Chosen = IntArray | slice
ALL = slice(None)
# Starts a pass over some features. It yields runs of samples and their `[feature, sample]` values,
# dense or sparse.
Reader = Callable[[Chosen], Iterable[tuple[slice, Any]]]


@dataclass(frozen=True)
class Features:
    """The columns of a regression, after `basis`."""

    read: Reader
    basis: Basis
    means: FloatArray  # [feature, group]
    loadings: FloatArray  # [feature, vector of the basis]
    squares: FloatArray  # each feature's sum of squares, as it is stored
    products: FloatArray  # of each feature's residual and the outcome's
    outcome: FloatArray  # the outcome's residual
    on_genes: csr_array | None = None  # for scores: their weights on the genes, as stored

    @classmethod
    def of(cls, read: Reader, count: int, basis: Basis, y: FloatArray) -> "Features":
        """Return the `count` features that `read` yields, in one pass."""
        outcome = basis.remove(y)
        sums, squares = np.zeros((count, len(basis.groups))), np.zeros(count)
        products = np.zeros((count, 1 + len(basis.vectors)))
        for run, values in read(ALL):
            sums += dense(values @ basis.groups.summing(run).T)
            squares += holding(values.T, stored(values.T) ** 2).sum(axis=0)
            products += values @ np.vstack([outcome[run], basis.vectors[:, run]]).T
        means = sums / basis.groups.sizes
        return cls(read, basis, means, products[:, 1:], squares, products[:, 0], outcome)

    @cached_property
    def lengths(self) -> FloatArray:
        """The length of each feature's residual, or infinity if nothing is left of it."""
        explained = self.means**2 @ self.basis.groups.sizes + np.vecdot(
            self.loadings, self.loadings
        )
        left = self.squares - explained
        return np.sqrt(np.where(left > ROUNDING * self.squares, left, np.inf))

    @cached_property
    def correlations(self) -> FloatArray:
        """Each feature's partial correlation with the outcome; 0 if either is explained."""
        size = float(np.linalg.norm(self.outcome)) or np.inf
        return np.clip(self.products / self.lengths / size, -1, 1)

    def given(self, vector: FloatArray) -> "Features":
        """Return the features after one more vector, of length 1 and orthogonal to the basis."""
        parts = [values @ vector[run] for run, values in self.read(ALL)]
        return self._given(vector, np.sum(parts, axis=0))

    def following(self, genes: "Features") -> "Features":
        """Return the scores after the one more vector that these genes have. It takes no pass."""
        assert self.on_genes is not None
        return self._given(genes.basis.vectors[-1], self.on_genes @ genes.loadings[:, -1])

    def _given(self, vector: FloatArray, loading: FloatArray) -> "Features":
        basis = replace(self.basis, vectors=np.vstack([self.basis.vectors, vector]))
        return replace(
            self,
            basis=basis,
            loadings=np.column_stack([self.loadings, loading]),
            products=self.products - loading * (vector @ self.outcome),
            outcome=basis.remove(self.outcome),
        )

    def walk(
        self, chosen: Chosen, *, beyond_outcome: bool = False
    ) -> Iterator[tuple[slice, FloatArray]]:
        """Yield runs of samples, and the chosen features' residuals there, scaled to length 1.

        With `beyond_outcome`, their fit on the outcome's residual is then taken out as well.
        """
        for run, values in _in_small_runs(self.read(chosen), len(self.means[chosen])):
            yield run, self.residuals(dense(values), chosen, run, beyond_outcome=beyond_outcome)

    def whole(self, chosen: IntArray) -> FloatArray:
        """Return a few features' `[feature, sample]` residuals, scaled to length 1."""
        return np.hstack([part for _, part in self.walk(chosen)])

    def residuals(
        self, values: FloatArray, chosen: Chosen, samples: Chosen, *, beyond_outcome: bool = False
    ) -> FloatArray:
        """Return the same as `walk`, from the stored values of these features and samples."""
        means, groups = self.means[chosen], self.basis.groups
        terms = [(self.loadings[chosen], self.basis.vectors[:, samples])]
        if beyond_outcome:
            terms.append((self._slopes[chosen, None], self.outcome[None, samples]))
        if len(groups) > 1:
            values = values - means[:, groups.of_row[samples]]
        else:
            terms.append((means, np.ones((1, values.shape[1]))))
        weights, vectors = zip(*terms, strict=True)
        # The fit is laid out as the values are, which makes the rest several times quicker.
        left = np.matmul(np.hstack(weights), np.vstack(vectors), out=np.empty_like(values, float))
        np.subtract(values, left, out=left)
        left /= self.lengths[chosen][:, None]
        return np.asarray(left)

    @cached_property
    def _slopes(self) -> FloatArray:
        return self.products / (float(self.outcome @ self.outcome) or np.inf)


def gene_features(matrix: Matrix, analysis: Analysis) -> Features:
    """Return the analysis's genes, after its covariates."""
    genes, rows = analysis.genes, analysis.rows
    width = max(len(genes) * matrix.density, 1)

    def read(chosen: Chosen) -> Iterator[tuple[slice, Any]]:
        for run in runs(len(rows), int(_BLOCK_VALUES / width)):
            block = matrix.by_sample(genes[chosen], rows[run])
            # One layout in memory gives one rounding, whether the matrix was on disk or not.
            yield run, holding(block, stored(block).astype(float, order="F")).T

    held = _held_if_small(read, width * len(rows))
    return Features.of(held, len(genes), Basis.of(analysis), analysis.y)


def score_features(genes: Features, weights: csr_array) -> Features:
    """Return the scores: for each row of `weights`, that sum of the standardised genes."""
    count, scaled = weights.shape[0], csr_array(weights * (1 / genes.lengths))
    is_large = genes.basis.n_samples >= COMPILED_ROWS

    def read(chosen: Chosen) -> Iterator[tuple[slice, FloatArray]]:
        own = _rows(scaled, chosen)
        by_gene = own.T.tocsr()
        product = _compiled_product(by_gene) if is_large else lambda block: dense(block @ by_gene)
        for run, values in _in_small_runs(genes.read(ALL), own.shape[0]):
            sparse = not isinstance(values, np.ndarray)
            yield run, product(values.T).T if sparse else own @ values

    held = _held_if_small(read, count * genes.basis.n_samples)
    return replace(Features.of(held, count, genes.basis, genes.outcome), on_genes=scaled)


def _compiled_product(by_gene: csr_array) -> Callable[[csr_array], FloatArray]:
    """Its float32 is enough for sparse values, which have no large mean to cancel."""
    from pcmscreen.numerics.least_squares.kernels import product_with

    product = product_with(by_gene)
    return lambda block: product(block).astype(float)


def _in_small_runs(walk: Iterable[tuple[slice, Any]], width: int) -> Iterator[tuple[slice, Any]]:
    """Cut a pass into runs so short that `width` dense rows of one are a block."""
    for run, values in walk:
        parts = list(runs(values.shape[1], _BLOCK_VALUES // max(width, 1)))
        for part in parts:
            samples = slice(run.start + part.start, run.start + part.stop)
            yield samples, values[:, part] if len(parts) > 1 else values


def _held_if_small(read: Reader, n_values: float) -> Reader:
    if n_values > HELD_VALUES:
        return read
    held = list(read(ALL))
    return lambda chosen: ((run, _rows(values, chosen)) for run, values in held)


def _rows(values: Any, chosen: Chosen) -> Any:
    """Index, but spare a sparse matrix the copy that SciPy makes even of all its rows."""
    return values if isinstance(chosen, slice) and chosen == ALL else values[chosen]
