"""Copy the stored matrix into memory, gene by gene, and walk over it in small blocks."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.limits import check_memory
from pcmscreen.inputs.store import StoredMatrix, reading
from pcmscreen.wording import count

# `[gene, sample]`, dense or `csr_array`; float32 where that holds the stored type exactly.
Values: TypeAlias = NDArray[np.floating[Any]] | sparse.csr_array

# Temporary arrays hold about this many values.
BLOCK_VALUES = 2**22


def load_values(matrix: StoredMatrix, name: str, notes: list[Note]) -> Values:
    """Return a copy that may be changed. A sparse one has sorted rows and no stored zeros."""
    stored_type = np.dtype(matrix.values.dtype)
    if stored_type.kind not in "biuf":
        raise InputError(f"The matrix of {name} holds {stored_type} values. Store real numbers.")
    dtype = np.dtype(np.float32 if np.can_cast(stored_type, np.float32) else np.float64)
    check_memory(
        _peak_bytes(matrix, dtype.itemsize),
        f"Reading the {matrix.shape[0]:,} x {matrix.shape[1]:,} matrix of {name}",
        "Keep fewer genes or samples, store counts as a sparse float32 matrix",
    )
    with reading(name):
        notes += _absent_chunks(matrix, name)
        return (_load_dense if matrix.layout == "dense" else _load_sparse)(matrix, dtype)


def gene_blocks(values: Values) -> Iterator[tuple[slice, Values]]:
    """Yield runs of genes with their values. Writing to `stored(block)` changes `values`."""
    n_genes, n_rows = values.shape
    if isinstance(values, np.ndarray):
        for genes in _runs(n_genes, BLOCK_VALUES // max(n_rows, 1)):
            yield genes, values[genes]
        return
    cuts = np.searchsorted(values.indptr, np.arange(BLOCK_VALUES, values.nnz, BLOCK_VALUES))
    for first, end in pairwise(np.unique([0, *cuts, n_genes]).tolist()):
        starts = values.indptr[first : end + 1]
        # SciPy's constructor would copy a small part of a large array.
        block = sparse.csr_array((end - first, n_rows), dtype=values.dtype)
        block.data = values.data[starts[0] : starts[-1]]
        block.indices = values.indices[starts[0] : starts[-1]]
        block.indptr = starts - starts[0]
        yield slice(first, end), block


def stored(values: Values) -> NDArray[Any]:
    """Return the array that holds the numbers: all of a dense matrix, the rest being zero."""
    return values if isinstance(values, np.ndarray) else np.asarray(values.data)


def stored_of_gene(values: Values, gene: int) -> NDArray[Any]:
    """Return a view of one gene's part of `stored`."""
    if isinstance(values, np.ndarray):
        return np.asarray(values[gene])
    return np.asarray(values.data[values.indptr[gene] : values.indptr[gene + 1]])


def dense(values: Values) -> NDArray[Any]:
    """Return a small part of the matrix as a plain array."""
    return values if isinstance(values, np.ndarray) else np.asarray(values.toarray())


def _absent_chunks(matrix: StoredMatrix, name: str) -> list[Note]:
    """Zarr reads a lost chunk as zeros. It leaves out chunks of zeros, which only dense X has."""
    arrays = [a for a in (matrix.values, matrix.indices, matrix.starts) if hasattr(a, "nchunks")]
    absent = sum(max(array.nchunks - array.nchunks_initialized, 0) for array in arrays)
    if not absent or not matrix.n_stored:
        return []
    if matrix.layout != "dense":
        raise InputError(f"The matrix of {name} lacks {count(absent, 'chunk')}. Copy it again.")
    text = (
        f"The matrix of {name} lacks {count(absent, 'chunk')}, read as all zero. "
        "Unless whole blocks of it are zero, the copy is incomplete."
    )
    return [Note(text, "warning")]


def _peak_bytes(matrix: StoredMatrix, itemsize: int) -> int:
    if matrix.layout == "dense":
        return matrix.n_stored * (4 if itemsize == 4 else 12)
    index_size = 4 if matrix.n_stored < 2**31 else 8
    return matrix.n_stored * 2 * (itemsize + index_size)


def _runs(length: int, step: int) -> Iterator[slice]:
    step = max(step, 1)
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def _load_dense(matrix: StoredMatrix, dtype: np.dtype[Any]) -> Values:
    n_rows, n_genes = matrix.shape
    values = np.empty((n_genes, n_rows), dtype=dtype)
    # Whole chunks are read, so that none is unpacked twice.
    tall, wide = getattr(matrix.values, "chunks", None) or (1, n_genes)
    for rows in _runs(n_rows, max(BLOCK_VALUES // n_genes // tall, 1) * tall):
        for genes in _runs(n_genes, max(BLOCK_VALUES // tall // wide, 1) * wide):
            block = matrix.values[rows, genes]
            if isinstance(block, np.ma.MaskedArray):
                block = np.where(block.mask, np.nan, block.data)
            values[genes, rows] = np.asarray(block).T
    return values


def _load_sparse(matrix: StoredMatrix, dtype: np.dtype[Any]) -> Values:
    index_type = np.dtype(np.int32 if matrix.n_stored < 2**31 else np.int64)
    parts = (
        _copy(matrix.values, dtype),
        _copy(matrix.indices, index_type),
        _copy(matrix.starts, index_type),
    )
    layout = {"csr": sparse.csr_array, "csc": sparse.csc_array}[matrix.layout]
    by_sample = layout(parts, shape=matrix.shape)
    # SciPy's conversions trust the indices, and crash on wrong ones.
    by_sample.check_format(full_check=True)
    values = by_sample.T.tocsr()
    values.sum_duplicates()
    values.eliminate_zeros()
    return values


def _copy(array: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    copy = np.empty(array.shape[0], dtype=dtype)
    for run in _runs(len(copy), 4 * BLOCK_VALUES):
        copy[run] = array[run]
    return copy
