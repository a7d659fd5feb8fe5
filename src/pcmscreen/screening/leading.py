"""Which genes carry a set's learned projection. Descriptive, not tests."""

import numpy as np
from numpy.typing import NDArray

from pcmscreen.arrays import FloatArray, IntArray

_MOST_GENES = 10
_LEAST_WEIGHT = 0.5  # beside the strongest gene's
_ONE_DIRECTION = 0.8  # the share of the leading weight that must agree


def mean_weights(weights: FloatArray, sizes: IntArray) -> list[FloatArray]:
    """Average `[split, gene]` weights, laid set after set, giving each split an equal say."""
    if not len(sizes):
        return []
    starts = np.cumsum(sizes) - sizes
    lengths = np.repeat(np.sqrt(np.add.reduceat(weights**2, starts, axis=1)), sizes, axis=1)
    scaled = np.divide(weights, lengths, out=np.zeros_like(weights), where=lengths > 0)
    return np.split(scaled.mean(axis=0), starts[1:])


def leading_genes(weights: FloatArray, names: NDArray[np.object_]) -> tuple[str, str]:
    """Return the leading genes, strongest first and comma-separated, and their direction."""
    order = np.argsort(-np.abs(weights), kind="stable")[:_MOST_GENES]
    ranked = list(zip(order.tolist(), weights[order].tolist(), strict=True))
    leaders = [(k, w) for k, w in ranked if abs(w) > _LEAST_WEIGHT * abs(ranked[0][1])]
    if not leaders:
        return "", ""
    up = sum(w for _, w in leaders if w > 0) / sum(abs(w) for _, w in leaders)
    direction = "up" if up >= _ONE_DIRECTION else "down" if up <= 1 - _ONE_DIRECTION else "mixed"
    return ",".join(dict.fromkeys(names[k] for k, _ in leaders)), direction
