"""Products of a sparse block with dense vectors, thirty-two of them at a time.

This module has LLVM code, which `kernels.py` does without where it must.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.sparse import csr_array

from pcmscreen.core.arrays import Float32Array, IntArray
from pcmscreen.numerics.buffers import Indices, aligned_zeros, csr_parts
from pcmscreen.numerics.compiled import compiled_in_place, compiled_part

_STRIP = 32  # vectors that are multiplied at a time
_AHEAD = 16  # values; the strip's row for a later one is asked into the cache meanwhile


@dataclass(frozen=True)
class Strips:
    """`[column, vector]` weights, which are cut into strips of vectors when first used."""

    weights: Float32Array

    @cached_property
    def _strips(self) -> Float32Array:
        return _cut(self.weights)

    def times(self, block: csr_array) -> Float32Array:
        """Return `block @ weights`."""
        by_row = aligned_zeros((len(self._strips), block.shape[0], _STRIP), np.float32)
        _multiply(*csr_parts(block), self._strips, by_row, False)
        return _joined(by_row, self.weights.shape[1])


def transposed_times(block: csr_array, vectors: Float32Array) -> Float32Array:
    """Return `block.T @ vectors`, without transposing the block."""
    by_row = _cut(vectors)
    by_column = aligned_zeros((len(by_row), block.shape[1], _STRIP), np.float32)
    _multiply(*csr_parts(block), by_column, by_row, True)
    return _joined(by_column, vectors.shape[1])


def times_sparse(block: csr_array | Float32Array, by_vector: csr_array) -> Float32Array:
    """Return `block @ by_vector.T`. Here it is the block's rows that make the dense strips."""
    if isinstance(block, np.ndarray):
        return np.ascontiguousarray(Strips(block.T).times(by_vector).T)
    out = np.empty((block.shape[0], by_vector.shape[0]), dtype=np.float32)
    strip, sums = (aligned_zeros((n, _STRIP), np.float32) for n in by_vector.shape[::-1])
    _multiply_sparse(*csr_parts(block), *csr_parts(by_vector), strip, sums, out)
    return out


def _cut(vectors: Float32Array) -> Float32Array:
    height, width = vectors.shape
    strips = aligned_zeros((-(-width // _STRIP), height, _STRIP), np.float32)
    for strip, start in zip(strips, range(0, width, _STRIP), strict=True):
        strip[:, : width - start] = vectors[:, start : start + _STRIP]
    return strips


def _joined(strips: Float32Array, width: int) -> Float32Array:
    vectors = np.empty((strips.shape[1], width), dtype=np.float32)
    for strip, start in zip(strips, range(0, width, _STRIP), strict=True):
        vectors[:, start : start + _STRIP] = strip[:, : width - start]
    return vectors


def _row_kernel(*, transposed: bool) -> Callable[..., None]:
    """Return `own += values @ strip[indices]`, or else `strip[indices] += outer(values, own)`.

    `own` is held in vector registers. The compiler would go to memory for it at each value, which
    takes over twice as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, indices, strip, own = (
            context.make_array(kind)(context, builder, argument)
            for kind, argument in zip(signature.args, arguments, strict=True)
        )
        row = ir.VectorType(ir.FloatType(), _STRIP)
        zeros, firsts = row(None), ir.VectorType(ir.IntType(32), _STRIP)(None)
        rows, stored = (builder.bitcast(one.data, row.as_pointer()) for one in (strip, own))
        held = cgutils.alloca_once(builder, row)  # type: ignore[no-untyped-call]
        builder.store(builder.load(stored, align=4), held)
        count = values.nitems
        last = builder.sub(count, count.type(1))

        def row_of(place: Any) -> Any:
            index = builder.load(builder.gep(indices.data, [place]))
            return builder.gep(rows, [builder.zext(index, count.type)])

        with cgutils.for_range(builder, count) as loop:
            later = builder.add(loop.index, count.type(_AHEAD))
            beyond = builder.icmp_signed(">", later, last)
            _prefetch(builder, row_of(builder.select(beyond, last, later)))
            value, chosen = builder.load(builder.gep(values.data, [loop.index])), row_of(loop.index)
            factor = builder.insert_element(zeros, value, ir.IntType(32)(0))
            factor = builder.shuffle_vector(factor, zeros, firsts)
            source, target = (held, chosen) if transposed else (chosen, held)
            term = builder.fmul(factor, builder.load(source, align=4), flags=["contract"])
            total = builder.fadd(builder.load(target, align=4), term, flags=["contract"])
            builder.store(total, target, align=4)
        builder.store(builder.load(held), stored, align=4)

    def typed(typing: Any, values: Any, indices: Any, strip: Any, own: Any) -> Any:
        return types.void(values, indices, strip, own), generate

    kernel: Any = intrinsic(typed)
    return kernel  # type: ignore[no-any-return]


def _prefetch(builder: Any, row: Any) -> None:
    byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
    for line in range(0, 4 * _STRIP, 64):
        address = builder.gep(builder.bitcast(row, byte), [word(line)])
        builder.call(prefetch, [address, word(0), word(3), word(1)])  # to read, to keep, and data


_collect, _spread = _row_kernel(transposed=False), _row_kernel(transposed=True)


@compiled_in_place
def _multiply(
    values: Float32Array,
    indices: Indices,
    starts: IntArray,
    by_column: Float32Array,
    by_row: Float32Array,
    transposed: bool,
) -> None:
    """Add the block's product with `by_column` to `by_row`, or if `transposed` the reverse."""
    for number in range(len(by_row)):
        strip, own = by_column[number], by_row[number]
        for row in range(len(own)):
            part = slice(starts[row], starts[row + 1])
            if transposed:
                _spread(values[part], indices[part], strip, own[row])
            else:
                _collect(values[part], indices[part], strip, own[row])


@compiled_in_place
def _multiply_sparse(
    values: Float32Array,
    indices: Indices,
    starts: IntArray,
    weights: Float32Array,
    columns: Indices,
    firsts: IntArray,
    strip: Float32Array,
    sums: Float32Array,
    out: Float32Array,
) -> None:
    """Spread some rows of the block into `strip`, multiply that, and go on to the next rows."""
    for first in range(0, len(out), _STRIP):
        height = min(_STRIP, len(out) - first)
        for row in range(height):
            for k in range(starts[first + row], starts[first + row + 1]):
                strip[indices[k], row] = values[k]
        for vector in range(len(sums)):
            part = slice(firsts[vector], firsts[vector + 1])
            _collect(weights[part], columns[part], strip, sums[vector])
        for row in range(height):
            for vector in range(len(sums)):
                out[first + row, vector] = sums[vector, row]
        _clear(strip)
        _clear(sums)


@compiled_part
def _clear(strip: Float32Array) -> None:
    for row in range(len(strip)):
        for k in range(_STRIP):
            strip[row, k] = 0
