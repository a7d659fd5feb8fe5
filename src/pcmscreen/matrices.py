"""The expression matrix, held gene by gene so that it can be memory-mapped."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pcmscreen.arrays import Float32Array, IntArray


@dataclass(frozen=True)
class DenseMatrix:
    """`values[gene, sample]`, C-contiguous."""

    values: Float32Array

    def block(self, genes: IntArray, rows: IntArray) -> Float32Array:
        """Return a fresh `[gene, sample]` array of the given genes and samples."""
        return np.asarray(self.values)[genes].take(rows, axis=1)


@dataclass(frozen=True)
class SparseMatrix:
    """Gene `j` has `values[starts[j]:starts[j + 1]]`, in the like slice of `rows`, ascending."""

    values: Float32Array
    rows: NDArray[np.int32]
    starts: IntArray
    n_rows: int

    def block(self, genes: IntArray, rows: IntArray) -> Float32Array:
        """Return a fresh `[gene, sample]` array of the given genes and samples."""
        from scipy.sparse import csr_array

        # SciPy would copy every row number to match a wider type of `starts`.
        starts = self.starts.astype(np.int32) if self.starts[-1] < 2**31 else self.starts
        whole = csr_array((self.values, self.rows, starts), shape=(len(starts) - 1, self.n_rows))
        block: Float32Array = whole[genes][:, rows].toarray()
        return block


Matrix = DenseMatrix | SparseMatrix
