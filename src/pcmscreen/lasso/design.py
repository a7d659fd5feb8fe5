"""Centred and scaled columns, in the form that is cheapest to fit on.

A vector in the columns' span is given by its *weights*, one for each column, and a batch of
vectors by a `[vector, column]` array. The solver sees a vector's *image*, `weights @ store`.
With few rows, `store` holds the columns and an image is the vector itself. With many, `store`
is the Gram matrix and an image is the vector's mean product with each column, so that no fit
passes over the rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pcmscreen.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.lasso import kernels
from pcmscreen.lasso.compiled import compiled


@dataclass(frozen=True)
class Design:
    """Columns of mean 0 and mean square 1. A constant column has `scale` 0 and is all zeros."""

    store: Float32Array
    is_gram: bool
    n_rows: int
    mean: FloatArray
    scale: FloatArray
    values: Callable[[FloatArray], FloatArray]  # from weights to `[vector, row]`

    def images(self, weights: FloatArray) -> FloatArray:
        """Return what the solver sees of each vector."""
        return kernels.combine(self.store, weights)

    def correlations(self, images: FloatArray) -> Float32Array:
        """Return each vector's mean product with every column, in one float32 product."""
        if self.is_gram:
            return images.astype(np.float32)
        return (images / self.n_rows).astype(np.float32) @ self.store.T

    def moments(self, weights: FloatArray, images: FloatArray, others: FloatArray) -> FloatArray:
        """Return each vector's mean product with the like row of `others`, which are images."""
        if self.is_gram:
            return np.asarray(np.vecdot(weights, others))
        return np.asarray(np.vecdot(images, others) / self.n_rows)

    def inner(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """Return the mean products of two batches of vectors, pair by pair."""
        seen = left if self.is_gram else self.images(left) / self.n_rows
        return np.asarray(np.vecdot(seen, self.images(right)))

    def first_component(self, columns: IntArray) -> FloatArray:
        """Return the weights, on these columns, of their first principal component."""
        return kernels.first_component(self.store, self.is_gram, columns)

    def least_squares(self, columns: IntArray, weights: FloatArray) -> tuple[FloatArray, int]:
        """Return each vector's coefficients on these columns, and the columns' rank."""
        return kernels.least_squares(self.store, self.is_gram, columns, self.images(weights))


def dense_design(*blocks: NDArray[np.floating], gram: bool = False) -> Design:
    """Return the design whose columns are the rows of `blocks`, each `[column, row]`."""
    n_columns, n_rows = sum(len(block) for block in blocks), blocks[0].shape[1]
    columns = np.empty((n_columns, n_rows), dtype=np.float32)
    mean, scale = np.empty(n_columns), np.empty(n_columns)
    start = 0
    for block in blocks:
        part = slice(start, start + len(block))
        block = np.require(block, np.float32 if block.dtype == np.float32 else float, ["C", "W"])
        _standardise(block, columns[part], mean[part], scale[part])
        start = part.stop
    store = columns
    if gram:
        store = columns @ columns.T
        store /= n_rows
    return Design(store, gram, n_rows, mean, scale, lambda w: kernels.combine(columns, w))


@compiled
def _standardise(
    block: NDArray[np.floating], out: Float32Array, mean: FloatArray, scale: FloatArray
) -> None:
    n = block.shape[1]
    for j in range(len(block)):
        column, target = block[j], out[j]
        # Measured from its first value, a constant column has a variance of exactly 0.
        origin, shift, square = np.float64(column[0]), 0.0, 0.0
        for i in range(n):
            shift += column[i] - origin
        centre = origin + shift / n
        for i in range(n):
            square += (column[i] - centre) ** 2
        mean[j], scale[j] = centre, np.sqrt(square / n)
        factor = 1 / scale[j] if square else 0.0
        for i in range(n):
            target[i] = (column[i] - centre) * factor
