"""Which features carry a set's signal, and in which direction. These describe, and test nothing."""

import math

import numpy as np

from pcmscreen.core.arrays import FloatArray, IntArray, cut

_MOST_GENES = 10
_LEAST_WEIGHT = 0.5  # beside the strongest gene's
_ONE_DIRECTION = 0.8  # the share of the leading weight that must agree
_CLEAR = 2.0  # the standard errors that a score's correlation needs to have a direction


def leading(weights: list[FloatArray]) -> list[IntArray]:
    """Return the indices of each set's leading features, strongest first."""
    if not weights:
        return []
    sizes, strengths = np.array(list(map(len, weights))), np.abs(np.concatenate(weights))
    starts = np.cumsum(sizes) - sizes
    least = _LEAST_WEIGHT * np.maximum.reduceat(strengths, starts)
    strong = np.flatnonzero(strengths > np.repeat(least, sizes))
    owners = np.searchsorted(starts, strong, side="right") - 1
    ranked = strong[np.lexsort((-strengths[strong], owners))] - starts[owners]
    bounds = np.searchsorted(owners, np.arange(len(weights) + 1))
    return [own[:_MOST_GENES] for own in cut(ranked, bounds)]


def directions(weights: list[FloatArray]) -> list[str]:
    """Return `up`, `down` or `mixed` for each set's leading features, or nothing without any."""
    pairs = zip(weights, leading(weights), strict=True)
    return [_direction(own[leaders].tolist()) for own, leaders in pairs]


def _direction(leaders: list[float]) -> str:
    if not leaders:
        return ""
    up = sum(weight for weight in leaders if weight > 0) / sum(map(abs, leaders))
    return "up" if up >= _ONE_DIRECTION else "down" if up <= 1 - _ONE_DIRECTION else "mixed"


def score_direction(correlation: float, n_samples: int, given_others: str = "") -> str:
    """Return the direction of a set's score, from its correlation with the outcome.

    It is `mixed` if that is near 0, or if the direction `given_others` is the opposite one.
    """
    if math.isnan(correlation):
        return ""
    own, opposite = ("up", "down") if correlation > 0 else ("down", "up")
    is_clear = abs(correlation) * math.sqrt(n_samples) >= _CLEAR
    return own if is_clear and given_others != opposite else "mixed"
