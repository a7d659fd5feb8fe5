"""A design from sparse columns, which are never made dense."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pcmscreen.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.lasso.compiled import compiled, compiled_in_place
from pcmscreen.lasso.design import Design, dense_design

_Indices = NDArray[np.uint32]  # unsigned, which spares a test for a negative index

# The Gram matrix is summed over blocks of rows with about this many values, which fit the cache.
_BLOCK_VALUES = 1_000_000


def sparse_design(sparse: csr_array, dense: FloatArray) -> Design:
    """Return the Gram design of the rows of `sparse` and then `dense`, both `[column, row]`."""
    n_sparse, n_rows = sparse.shape
    values, rows, starts = _parts(sparse)
    mean, scale = _mean_and_scale(values, starts, n_rows)
    factor = np.divide(1, scale, out=np.zeros(n_sparse), where=scale > 0)
    rest = dense_design(dense)

    gram = np.empty((n_sparse + len(dense),) * 2, dtype=np.float32)
    step = max(_BLOCK_VALUES * n_rows // max(len(values), 1), 1)
    _fill_gram(values, rows, starts, *_parts(sparse.tocsc()), mean, factor, step, gram)
    across = (sparse @ rest.store.T.astype(float)) * (factor / n_rows)[:, None]
    gram[:n_sparse, n_sparse:], gram[n_sparse:, :n_sparse] = across, across.T
    gram[n_sparse:, n_sparse:] = rest.store.astype(float) @ rest.store.T / n_rows

    def evaluate(weights: FloatArray) -> FloatArray:
        raw = weights[:, :n_sparse] * factor
        result = rest.values(weights[:, n_sparse:].copy())
        result -= np.vecdot(raw, mean)[:, None]
        _add_columns(values, rows, starts, raw, result)
        return result

    return Design(gram, True, n_rows, np.r_[mean, rest.mean], np.r_[scale, rest.scale], evaluate)


def _parts(matrix: csr_array) -> tuple[Float32Array, _Indices, IntArray]:
    indices = matrix.indices.astype(np.int32, copy=False).view(np.uint32)
    return matrix.data, indices, matrix.indptr.astype(np.int64)


@compiled
def _mean_and_scale(
    values: Float32Array, starts: IntArray, n: int
) -> tuple[FloatArray, FloatArray]:
    mean, scale = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1)
    for j in range(len(mean)):
        column, total = values[starts[j] : starts[j + 1]], 0.0
        for value in column:
            total += value
        mean[j] = total / n
        square = (n - len(column)) * mean[j] ** 2
        for value in column:
            square += (value - mean[j]) ** 2
        scale[j] = np.sqrt(square / n)
    return mean, scale


@compiled_in_place
def _scatter(target: FloatArray, factor: float, places: _Indices, values: Float32Array) -> None:
    for i in range(len(places)):
        target[places[i]] += factor * values[i]


@compiled
def _fill_gram(
    values: Float32Array,
    rows: _Indices,
    starts: IntArray,
    row_values: Float32Array,
    row_columns: _Indices,
    row_starts: IntArray,
    mean: FloatArray,
    factor: FloatArray,
    step: int,
    gram: Float32Array,
) -> None:
    """Fill the start of `gram` from one matrix by column and by row, `step` rows at a time."""
    p, n = len(mean), len(row_starts) - 1
    sums = np.zeros(p * (p + 1) // 2)  # the upper triangle, row after row
    # A row's columns ascend, so `ahead` points at the column in hand: only j <= k is summed.
    ahead, entries = row_starts[:-1].copy(), starts[:-1].copy()
    for end in range(step, n + step, step):
        for j in range(p):
            target = sums[j * p - j * (j + 1) // 2 :]
            while entries[j] < starts[j + 1] and rows[entries[j]] < end:
                row = rows[entries[j]]
                part = slice(ahead[row], row_starts[row + 1])
                _scatter(
                    target, np.float64(values[entries[j]]), row_columns[part], row_values[part]
                )
                ahead[row] += 1
                entries[j] += 1
    for first in range(0, p, 16):  # in strips, for the cache
        for k in range(first, p):
            for j in range(first, min(first + 16, k + 1)):
                moment = sums[j * p - j * (j + 1) // 2 + k] / n
                gram[j, k] = gram[k, j] = (moment - mean[j] * mean[k]) * factor[j] * factor[k]


@compiled
def _add_columns(
    values: Float32Array, rows: _Indices, starts: IntArray, weights: FloatArray, out: FloatArray
) -> None:
    for k in range(len(weights)):
        for j in range(weights.shape[1]):
            if weights[k, j] != 0:
                part = slice(starts[j], starts[j + 1])
                _scatter(out[k], weights[k, j], rows[part], values[part])
