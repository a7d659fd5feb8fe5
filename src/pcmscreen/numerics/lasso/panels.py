"""A design's columns as 16-bit integers, laid out for products with a batch of residuals.

A product only has to show which columns are worth checking, so it can be rough. BLAS repacks the
columns for every product, whereas these panels are packed once, and an x86 processor multiplies
twice as many 16-bit integers as floats in a step. This module has LLVM code, which `design.py`
does without where it must.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from pcmscreen.core.arrays import Float32Array, FloatArray
from pcmscreen.numerics.buffers import aligned_zeros
from pcmscreen.numerics.compiled import compiled_in_place, has_feature
from pcmscreen.numerics.lasso.algebra import dot

Int16Array = NDArray[np.int16]

# Each vector is scaled to this length. By Cauchy and Schwarz, no sum of products then overflows.
_LENGTH = 32_000
# The sums of a tile, of so many vectors by so many columns, fill half of the registers.
_VECTORS, _COLUMNS = (8, 32) if has_feature("avx512bw") else (4, 16)


@dataclass(frozen=True)
class Panels:
    """Columns of mean square 1 or 0."""

    values: Int16Array  # [panel, pair of rows, column, row of the pair]
    n_rows: int

    @classmethod
    def of(cls, columns: Float32Array, n_rows: int) -> Self:
        """Pack `[column, row]` values, which are padded with zeros to an even length."""
        shape = -(-len(columns) // _COLUMNS), -(-n_rows // 2), _COLUMNS, 2
        values, rounded = aligned_zeros(shape, np.int16), np.empty(2 * shape[1], np.int16)
        scale = np.float32(_LENGTH / np.sqrt(n_rows))
        _pack(columns, scale, rounded, rounded.view(np.int32), values.view(np.int32))
        return cls(values, n_rows)

    def correlations(self, vectors: FloatArray, out: Float32Array) -> float:
        """Write each vector's mean product with each column. The vectors are padded likewise.

        Returns a bound on the error, for a vector of mean square 1.
        """
        count = -(-len(vectors) // _VECTORS) * _VECTORS
        rounded, units = np.zeros((count, 2 * self.values.shape[1]), np.int16), np.zeros(count)
        sums = aligned_zeros((_VECTORS, _COLUMNS), np.int32)
        _multiply(self.values, self.n_rows, vectors, rounded, units, sums, out)
        each = np.sqrt(self.n_rows) / 2 / _LENGTH  # the most that rounding moves either vector
        return float(2 * each + each**2)


@compiled_in_place
def _pack(
    columns: Float32Array,
    scale: np.float32,
    rounded: Int16Array,
    pairs: NDArray[np.int32],
    out: NDArray[np.int32],
) -> None:
    """`pairs` is the buffer `rounded`, seen two values at a time."""
    for j in range(len(columns)):
        column, panel = columns[j], out[j // _COLUMNS]
        for i in range(len(rounded)):
            rounded[i] = np.rint(column[i] * scale)
        for i in range(len(pairs)):
            panel[i, j % _COLUMNS, 0] = pairs[i]


def _generate_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Write LLVM's pattern for "multiply pairs and add", with the sums held in registers."""
    panel, vectors, sums = (
        context.make_array(kind)(context, builder, argument)
        for kind, argument in zip(signature.args, arguments, strict=True)
    )
    word, lanes = ir.IntType(32), _COLUMNS // 2
    words, products = ir.VectorType(word, lanes), ir.VectorType(word, 2 * lanes)
    columns, out = (builder.bitcast(one.data, words.as_pointer()) for one in (panel, sums))
    pairs = builder.bitcast(vectors.data, word.as_pointer())
    n_pairs = builder.extract_value(panel.shape, 0)
    number = n_pairs.type
    variable: Any = cgutils.alloca_once_value
    held = [variable(builder, words(None)) for _ in range(2 * _VECTORS)]

    def widened(packed: Any) -> Any:
        halves = builder.bitcast(packed, ir.VectorType(ir.IntType(16), 2 * lanes))
        return builder.sext(halves, products)

    def alternate(terms: Any, first: int) -> Any:
        return builder.shuffle_vector(terms, terms, words(list(range(first, 2 * lanes, 2))))

    with cgutils.for_range(builder, n_pairs) as loop:
        row = builder.gep(columns, [builder.mul(loop.index, number(2))])
        sides = [widened(builder.load(builder.gep(row, [number(k)]), align=4)) for k in (0, 1)]
        for vector in range(_VECTORS):
            place = builder.add(loop.index, builder.mul(n_pairs, number(vector)))
            pair = builder.load(builder.gep(pairs, [place]), align=2)
            pair = builder.insert_element(words(None), pair, word(0))
            factor = widened(builder.shuffle_vector(pair, pair, words(None)))
            for side, total in zip(sides, held[2 * vector :], strict=False):
                terms = builder.mul(side, factor)
                both = builder.add(alternate(terms, 0), alternate(terms, 1))
                builder.store(builder.add(builder.load(total), both), total)
    for k, total in enumerate(held):
        builder.store(builder.load(total), builder.gep(out, [number(k)]), align=4)


def _typed_tile(typing: Any, panel: Any, vectors: Any, sums: Any) -> Any:
    """Set `sums` to the products of the first few `vectors` with the columns of one panel."""
    return types.void(panel, vectors, sums), _generate_tile


_tile: Any = intrinsic(_typed_tile)


@compiled_in_place
def _multiply(
    panels: Int16Array,
    n_rows: int,
    vectors: FloatArray,
    rounded: Int16Array,
    units: FloatArray,
    sums: NDArray[np.int32],
    out: Float32Array,
) -> None:
    for k in range(len(vectors)):
        vector, target = vectors[k], rounded[k]
        length = np.sqrt(dot(vector, vector))
        scale, units[k] = _LENGTH / length if length else 0.0, length / np.sqrt(n_rows) / _LENGTH**2
        for i in range(len(target)):
            target[i] = np.rint(vector[i] * scale)
    for number in range(len(panels)):
        start = number * _COLUMNS
        for first in range(0, len(out), _VECTORS):
            _tile(panels[number], rounded[first:], sums)
            for k in range(min(_VECTORS, len(out) - first)):
                unit, own, row = np.float32(units[first + k]), sums[k], out[first + k, start:]
                if len(row) >= _COLUMNS:  # a loop of a known length has no remainder to see to
                    for j in range(_COLUMNS):
                        row[j] = np.float32(own[j]) * unit
                else:
                    for j in range(len(row)):
                        row[j] = np.float32(own[j]) * unit
