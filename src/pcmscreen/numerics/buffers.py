"""Arrays in the form that the compiled kernels take, and the one loop that all of them share."""

from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pcmscreen.core.arrays import Float32Array, IntArray
from pcmscreen.numerics.compiled import compiled_in_place

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Indices = NDArray[np.uint32]  # unsigned, which spares a test for a negative index
_CACHE_LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that begin at a cache line."""
    size = prod(shape) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE
    return buffer[start : start + size].view(dtype).reshape(shape)


def csr_parts(matrix: "csr_array") -> tuple[Float32Array, Indices, IntArray]:
    """Return a sparse matrix's values, their column indices, and where each row starts."""
    indices = np.require(matrix.indices, np.int32, ["C", "W"]).view(np.uint32)
    return np.require(matrix.data, np.float32, ["C", "W"]), indices, matrix.indptr.astype(np.int64)


@compiled_in_place
def scatter(out: NDArray[np.floating], factor: float, at: Indices, values: Float32Array) -> None:
    """Do `out[at] += factor * values`."""
    for i in range(len(at)):
        out[at[i]] += factor * values[i]
