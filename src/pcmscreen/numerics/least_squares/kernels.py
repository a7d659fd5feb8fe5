"""Products of sparse and dense blocks. A sparse matrix is the three arrays of `csr_parts`."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pcmscreen.core import blocks
from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.numerics.buffers import Indices, scatter
from pcmscreen.numerics.compiled import USE_INTERNALS, compiled, compiled_in_place

FeatureBlock: TypeAlias = csr_array | Float32Array  # [row, column]


def product_with(
    weights: NDArray[np.floating] | csr_array,
) -> Callable[[FeatureBlock], Float32Array]:
    """Return the function that multiplies a block by these `[column, vector]` weights."""
    rounded = weights.astype(np.float32, copy=False)
    if isinstance(rounded, np.ndarray):
        return _product_with_dense(rounded)
    if not weights.size:
        return lambda block: np.zeros((block.shape[0], weights.shape[1]), dtype=np.float32)
    if not USE_INTERNALS:
        return lambda block: blocks.dense(block @ rounded)
    from pcmscreen.numerics.least_squares.strips import times_sparse

    return partial(times_sparse, by_vector=rounded.T.tocsr())


def _product_with_dense(weights: Float32Array) -> Callable[[FeatureBlock], Float32Array]:
    if not _suits_strips(weights):
        return lambda block: np.asarray(block @ weights)
    from pcmscreen.numerics.least_squares.strips import Strips

    strips = Strips(weights)
    return lambda block: block @ weights if isinstance(block, np.ndarray) else strips.times(block)


def cross_products(block: FeatureBlock, vectors: Float32Array) -> Float32Array:
    """Return `block.T @ vectors`."""
    if isinstance(block, np.ndarray) or not _suits_strips(vectors):
        return np.asarray(block.T @ vectors)
    from pcmscreen.numerics.least_squares.strips import transposed_times

    return transposed_times(block, vectors)


def _suits_strips(vectors: Float32Array) -> bool:
    return USE_INTERNALS and vectors.shape[1] > 1


@compiled
def split_columns(
    values: Float32Array, indices: Indices, starts: IntArray, order: IntArray, dense: Float32Array
) -> tuple[Float32Array, Indices, IntArray]:
    """Reorder the columns by `order`. Fill `dense` with the first ones, and return the rest."""
    width = dense.shape[1]
    kept, columns = np.empty(len(values) + 1, np.float32), np.empty(len(values) + 1, np.uint32)
    ends, count = np.zeros(len(starts), np.int64), 0
    spare = np.zeros(width + 1, np.float32)
    for row in range(len(dense)):
        for column in range(width):
            spare[column] = dense[row, column]
        for k in range(starts[row], starts[row + 1]):
            # Writing to both, and keeping one, is quicker than a branch that cannot be foreseen.
            column = order[indices[k]]
            spare[min(column, width)] = kept[count] = values[k]
            columns[count] = column
            count += column >= width
        for column in range(width):
            dense[row, column] = spare[column]
        ends[row + 1] = count
    return kept[:count], columns[:count], ends


@compiled
def list_by_column(
    indices: Indices, starts: IntArray, width: int
) -> tuple[Indices, Indices, IntArray]:
    """Return each value's row and its number among the values, column after column."""
    firsts = np.zeros(width + 1, np.int64)
    for column in indices:
        firsts[column + 1] += 1
    firsts = np.cumsum(firsts)
    rows, numbers = np.empty(len(indices), np.uint32), np.empty(len(indices), np.uint32)
    free = firsts.copy()
    for row in range(len(starts) - 1):
        for k in range(starts[row], starts[row + 1]):
            rows[free[indices[k]]], numbers[free[indices[k]]] = row, k
            free[indices[k]] += 1
    return rows, numbers, firsts


@compiled_in_place
def add_sparse_products(
    values: Float32Array,
    indices: Indices,
    starts: IntArray,
    rows: Indices,
    numbers: Indices,
    firsts: IntArray,
    out: FloatArray,
) -> None:
    """Add to each row of `out` a sparse column's products with the sparse ones up to itself.

    The arguments are what `split_columns` and `list_by_column` give, with `firsts` cut to the
    columns in hand.
    """
    for line in range(len(out)):
        for k in range(firsts[line], firsts[line + 1]):
            earlier = slice(starts[rows[k]], np.int64(numbers[k]) + 1)
            scatter(out[line], np.float64(values[numbers[k]]), indices[earlier], values[earlier])
