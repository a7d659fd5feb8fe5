"""The columns of a Lasso, in the form that is cheapest to fit on.

Each column is what the unpenalised covariates leave of it, scaled. The covariates themselves are
not columns: no fit needs them again.

The solver works on a *representation* of each vector. With few rows, the `Store` holds the columns,
and a vector is represented by its values. With many, it holds the Gram matrix, and a vector is
represented by its mean product with each column, so that no fit passes over the rows.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.numerics.basis import CovariateBasis
from pcmscreen.numerics.buffers import aligned_zeros
from pcmscreen.numerics.compiled import USE_INTERNALS, compiled_in_place, has_feature
from pcmscreen.numerics.lasso import algebra
from pcmscreen.numerics.lasso.algebra import Store, add, dot
from pcmscreen.numerics.lasso.component import leading_eigenvector
from pcmscreen.numerics.lasso.vectors import Vectors
from pcmscreen.numerics.units import Units

if TYPE_CHECKING:
    from pcmscreen.numerics.lasso.panels import Panels

_HAS_PANELS = USE_INTERNALS and has_feature("avx2")  # other processors do better with BLAS
_FEW_COLUMNS = 200  # up to here, forming their products costs less than iterating without them


@dataclass(frozen=True)
class Design:
    """Columns of mean square 1. One that the covariates explain has `scale` 0 and is all zeros."""

    store: Store
    rank: int  # of what was projected out: the intercept and the covariates
    scale: FloatArray  # the root mean square of what that left of each column
    values: Callable[[Vectors], FloatArray]  # as `[vector, row]`
    absorbed: int = 0  # see `CovariateBasis.absorbed`
    _panels: dict[range, "Panels"] = field(default_factory=dict, init=False, repr=False)

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return self.store.n_rows

    @property
    def n_effective(self) -> int:
        """The number of rows, less those that the units' intercepts take up."""
        return self.n_rows - self.absorbed

    def represent(self, vectors: Vectors) -> FloatArray:
        """Return the representation of each vector."""
        return combined(self.store.matrix, vectors)

    def correlations(
        self, represented: FloatArray, columns: range, out: Float32Array, *, rough: bool
    ) -> float:
        """Write each vector's mean product with these columns, in float32 unless `rough` will do.

        Returns how much further off than in float32 one can be, for a vector of mean square 1.
        """
        block = self.store.matrix[columns.start : columns.stop]
        if rough and _HAS_PANELS:
            from pcmscreen.numerics.lasso.panels import Panels

            if columns not in self._panels:
                self._panels[columns] = Panels.of(block, self.n_rows)
            return self._panels[columns].correlations(represented, out)
        rounded = (represented / self.n_rows).astype(np.float32)
        # A matrix product first repacks the block, which takes as long as a few vectors do.
        if len(represented) >= 4:
            np.matmul(rounded, block.T, out=out)
        else:
            for vector, target in zip(rounded, out, strict=True):
                np.matmul(block, vector, out=target)
        return 0.0

    def moments(self, vectors: Vectors, represented: FloatArray, others: FloatArray) -> FloatArray:
        """Return each vector's mean product with its row of `others`, which are represented."""
        if self.store.is_gram:
            seen = np.take_along_axis(others, vectors.columns, axis=1)
            return np.asarray(np.vecdot(vectors.weights, seen))
        return np.asarray(np.vecdot(represented, others) / self.n_rows)

    def mean_squares(self, vectors: Vectors, represented: FloatArray | None = None) -> FloatArray:
        """Return each vector's mean square. Its representation, if given, saves time."""
        represented = self.represent(vectors) if represented is None else represented
        return np.maximum(self.moments(vectors, represented, represented), 0)

    def first_component(self, columns: IntArray) -> FloatArray:
        """Return the weights, on these columns, of their first component, of mean square 1."""
        matrix, is_gram, n_rows = self.store
        factored = not is_gram and len(columns) > _FEW_COLUMNS
        block = matrix[np.ix_(columns, columns) if is_gram else columns]
        if not (is_gram or factored):
            block = block @ block.T
        weights, value = leading_eigenvector(block, factored=factored)
        variance = value if is_gram else value / n_rows
        return weights / np.sqrt(variance) if variance else weights

    def least_squares(
        self, sets: Vectors, set_of: IntArray, responses: FloatArray
    ) -> tuple[Vectors, IntArray]:
        """Return each response's fit on the columns of set `set_of`, and each set's rank."""
        width = sets.columns.shape[1]
        ranks, weights = np.empty(len(sets), dtype=np.int64), np.zeros((len(responses), width))
        moments = np.empty((width, width))
        algebra.least_squares(self.store, sets.columns, set_of, responses, moments, ranks, weights)
        return Vectors(sets.columns[set_of], weights), ranks


def dense_design(
    *blocks: NDArray[np.floating], basis: CovariateBasis | None = None, gram: bool = False
) -> Design:
    """Return the design whose columns are the rows of `blocks`, each `[column, row]`.

    `basis` is projected out of them; without one they are only centred.
    """
    n_columns, n_rows = sum(len(block) for block in blocks), blocks[0].shape[1]
    basis = basis or CovariateBasis.of(np.empty((0, n_rows)))
    # Padded to whole cache lines, so that the compiled loops have no remainder.
    columns = aligned_zeros((n_columns, -(-n_rows // 16) * 16), np.float32)
    scale, start = np.empty(n_columns), 0
    for block in _centred(blocks, basis.units) if basis.units else blocks:
        part = slice(start, start + len(block))
        block = np.require(block, np.float32 if block.dtype == np.float32 else float, ["C", "W"])
        _standardise(
            block, basis.vectors, basis.rounding, np.empty(n_rows), columns[part], scale[part]
        )
        start = part.stop
    matrix = columns
    if gram:
        matrix = columns @ columns.T
        matrix /= n_rows
    store = Store(matrix, gram, n_rows)
    return Design(
        store, basis.rank, scale, lambda some: combined(columns, some)[:, :n_rows], basis.absorbed
    )


def _centred(blocks: Iterable[NDArray[np.floating]], units: Units) -> Iterator[FloatArray]:
    """Centre the columns within units, a few at a time to save memory."""
    for block in blocks:
        yield from (units.centred(block[k : k + 64]) for k in range(0, len(block), 64))


@compiled_in_place
def _standardise(
    block: NDArray[np.floating],
    basis: FloatArray,
    rounding: float,
    left: FloatArray,
    out: Float32Array,
    scale: FloatArray,
) -> None:
    """Do what `CovariateBasis.remove` does and scale the result, a column at a time."""
    n = len(left)
    for j in range(len(block)):
        column, target = block[j], out[j]
        origin, shift = np.float64(column[0]), 0.0
        for i in range(n):
            shift += column[i] - origin
        mean = origin + shift / n
        for i in range(n):
            left[i] = column[i] - mean
        explained = mean**2
        for k in range(len(basis)):
            loading = dot(basis[k], left) / n
            add(left, -loading, basis[k])
            explained += loading**2
        variance = dot(left, left) / n
        scale[j] = np.sqrt(variance) if variance > rounding * explained else 0.0
        factor = 1 / scale[j] if scale[j] else 0.0
        for i in range(n):
            target[i] = left[i] * factor


def combined(matrix: Float32Array, vectors: Vectors) -> FloatArray:
    """Return each vector's weighted sum of rows of `matrix`, in float64."""
    sums = aligned_zeros((len(vectors), matrix.shape[1]), float)
    algebra.combine(matrix, vectors.columns, vectors.weights, sums)
    return sums


def reciprocal(scale: FloatArray) -> FloatArray:
    """Return the factors that bring columns of these scales to 1, and 0 for one left out."""
    return np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
