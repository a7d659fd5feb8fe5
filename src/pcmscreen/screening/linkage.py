"""Average linkage on 1 - |r|, with four bytes for each pair of scores.

This is SciPy's algorithm, the chain of nearest neighbours (Müllner 2011), and gives its tree. SciPy
needs sixteen bytes a pair, since it works on a copy in float64. Because of the absolute value, a
cluster's mean score could not stand in for its distances.
"""

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.core.blocks import runs
from pcmscreen.numerics.compiled import compiled_in_place, compiled_inline

# A distance is stored as a multiple of 1 / this, which is far finer than the scores' own rounding.
_STEPS = 2**31
_TILE = 512  # scores on each side of one matrix product


def average_linkage(scores: NDArray[np.floating]) -> tuple[IntArray, FloatArray]:
    """Return SciPy's merges and their heights, for `[score, sample]` vectors of length 1."""
    count = len(scores)
    # A cluster has the number of its last leaf. For i < j, their distance is at starts[i] + j.
    clusters = np.arange(count)
    starts = clusters * (2 * count - clusters - 3) // 2 - 1
    pairs, heights = np.empty((count - 1, 2), dtype=np.int64), np.empty(count - 1)
    sizes, chain = np.ones((2, count), dtype=np.int64)
    _merge_all(_distances(scores, starts), starts, clusters, sizes, chain, pairs, heights)
    return _in_order(pairs, heights / _STEPS)


@compiled_in_place
def _merge_all(
    distances: NDArray[np.uint32],
    starts: IntArray,
    clusters: IntArray,
    sizes: IntArray,
    chain: IntArray,
    pairs: IntArray,
    heights: FloatArray,
) -> None:
    """Fill `pairs` and `heights`. In `chain`, each cluster is the nearest to the one before."""
    length = 0
    for merge in range(len(pairs)):
        left = clusters[: len(clusters) - merge]
        if not length:
            chain[0], length = left[0], 1
        while True:
            last, nearest, least = chain[length - 1], -1, 2 * _STEPS
            if length > 1:  # in a tie the chain turns back, and so cannot run in a circle
                nearest = chain[length - 2]
                least = distances[_place(starts, last, nearest)]
            for other in left:
                distance = least if other == last else distances[_place(starts, last, other)]
                if distance < least:
                    nearest, least = other, distance
            if length > 1 and nearest == chain[length - 2]:
                break
            chain[length], length = nearest, length + 1
        first, second, length, kept = min(last, nearest), max(last, nearest), length - 2, 0
        pairs[merge, 0], pairs[merge, 1], heights[merge] = first, second, least
        for other in left:
            if other != first and other != second:
                gone, own = _place(starts, first, other), _place(starts, second, other)
                total = sizes[first] * distances[gone] + sizes[second] * distances[own]
                distances[own] = np.rint(total / (sizes[first] + sizes[second]))
            left[kept], kept = other, kept + (other != first)
        sizes[second] += sizes[first]


@compiled_inline
def _place(starts: IntArray, one: int, other: int) -> int:
    place: int = starts[min(one, other)] + max(one, other)
    return place


def _distances(scores: NDArray[np.floating], starts: IntArray) -> NDArray[np.uint32]:
    """Return the distance of each pair, in steps. Only a strip of them is ever held in float64."""
    count = len(scores)
    distances = np.empty(count * (count - 1) // 2, dtype=np.uint32)
    for strip in runs(count, _TILE):
        own, later = scores[strip].astype(float), scores[strip.start :]
        steps = np.empty((len(own), len(later)), dtype=np.uint32)
        for tile in runs(len(later), _TILE):
            products = own @ later[tile].astype(float).T
            steps[:, tile] = np.rint(np.maximum(1 - np.abs(products), 0) * _STEPS)
        for k, row in enumerate(steps):
            leaf = strip.start + k
            distances[starts[leaf] + leaf + 1 : starts[leaf] + count] = row[k + 1 :]
    return distances


def _in_order(pairs: IntArray, heights: FloatArray) -> tuple[IntArray, FloatArray]:
    """Sort the merges by height, and number the nodes that they make."""
    count = len(pairs) + 1
    order, node_of = np.argsort(heights, kind="stable"), list(range(count))
    merges = np.empty_like(pairs)
    for rank, (first, second) in enumerate(pairs[order].tolist()):
        merges[rank], node_of[second] = sorted([node_of[first], node_of[second]]), count + rank
    return merges, heights[order]
