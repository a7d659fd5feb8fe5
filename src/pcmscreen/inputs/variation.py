"""Which genes vary enough, among an analysis's rows, to be used."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pcmscreen.arrays import BoolArray, Float32Array, IntArray
from pcmscreen.inputs.loading import Values, gene_blocks
from pcmscreen.matrices import DenseMatrix, Matrix
from pcmscreen.study import Analysis

# A gene seen in this many rows is all but certain to be seen in every random half.
_ALWAYS_SEEN = 40


def fewest_seen(n_rows: int) -> int:
    """Return the number of rows in which a gene must be seen: 1 in 200, from 3 to 10."""
    return min(max(n_rows // 200, 3), 10)


def count_seen(matrix: Matrix, rows: IntArray) -> IntArray:
    """Return, by gene, the rows that differ from its usual value, which is mostly zero."""
    values = _values(matrix)
    seen = np.zeros(values.shape[0], dtype=np.int64)
    for genes, unusual in _unusual_rows(values, np.ones(len(seen), dtype=bool), rows):
        seen[genes] = unusual.sum(axis=1)
    return seen


def count_constant_in_a_half(matrix: Matrix, analysis: Analysis, seen: IntArray) -> int:
    """Count the analysis's genes that are constant in a half of some split."""
    largest_unit = 1 if analysis.units is None else np.bincount(analysis.units).max()
    rare = np.zeros(len(seen), dtype=bool)
    rare[analysis.genes] = seen[analysis.genes] < _ALWAYS_SEEN * largest_unit
    learning = analysis.learning.T.astype(np.float32)
    total = 0
    for genes, unusual in _unusual_rows(_values(matrix), rare, analysis.rows):
        in_learning = unusual.astype(np.float32) @ learning
        total += int(((in_learning == 0) | (in_learning == seen[genes, None])).any(axis=1).sum())
    return total


def _unusual_rows(
    values: Values, wanted: BoolArray, rows: IntArray
) -> Iterator[tuple[IntArray, Any]]:
    """Yield some of the wanted genes, with a dense or sparse mask of where they are seen."""
    for run, block in gene_blocks(values):
        places = np.flatnonzero(wanted[run])
        if not len(places):
            continue
        part = block if wanted[run].all() else block[places]
        part = part if len(rows) == part.shape[1] else part[:, rows]
        genes = run.start + places
        if isinstance(part, np.ndarray):
            yield genes, _unusual(part)
            continue
        # Zero is the usual value of the others; made dense, these are at most twice their size.
        common = 2 * np.diff(part.indptr) >= len(rows)
        yield genes[common], _unusual(part[np.flatnonzero(common)].toarray())
        yield genes[~common], part[np.flatnonzero(~common)] != 0


def _unusual(block: Float32Array) -> BoolArray:
    """A value that most rows share is also their median."""
    middle = block.shape[1] // 2
    return np.asarray(block != np.partition(block, middle, axis=1)[:, middle : middle + 1])


def _values(matrix: Matrix) -> Values:
    if isinstance(matrix, DenseMatrix):
        return matrix.values
    values = sparse.csr_array((len(matrix.starts) - 1, matrix.n_rows), dtype=np.float32)
    values.data, values.indices, values.indptr = matrix.values, matrix.rows, matrix.starts
    return values
