"""Regress a response on a linear spline in a predictor, and multiply the residual by a vector.

The predictor's range is cut into bins, whose edges are the spline's knots. A row adds to the sums
of its own bin, so one pass serves, however many bins there are, and no residual is ever held.
"""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import BoolArray, Float32Array, FloatArray, IntArray
from pcmscreen.numerics.compiled import compiled, compiled_in_place
from pcmscreen.numerics.least_squares.sums import by_group

_MOST_BINS = 32
_ROWS_FOR_SPLINE = 30
_KNOT_PENALTY = 0.1
_N_SUMS = 15

Bins = NDArray[np.uint8]  # [row, problem]


@dataclass(frozen=True)
class Products:
    """Sums for each problem, where e is the spline's residual, and f the other vector."""

    ee: FloatArray
    ef: FloatArray
    ff: FloatArray
    spread: FloatArray  # the squared deviations of ef, by row or by unit
    rank: FloatArray  # of the linear predictor and the spline together


@dataclass(frozen=True)
class LinearSplines:
    """Each problem's spline. In a bin it is a level, plus a slope times the scaled predictor."""

    factors: FloatArray  # that scale the predictors
    levels: FloatArray  # [problem, bin]
    slopes: FloatArray
    ee: FloatArray  # the sum of squares that it leaves
    gain: FloatArray  # what a straight line leaves beyond that
    leverage: FloatArray  # its mean slope where the residuals are large, over its mean slope

    def of(self, problems: BoolArray) -> "LinearSplines":
        """Return the splines of these problems."""
        return LinearSplines(*(part[problems] for part in astuple(self)))

    def at(self, predictor: Float32Array) -> Float32Array:
        """Return the splines' values at a `[row, problem]` block of their predictors."""
        out = np.empty(predictor.shape, dtype=np.float32)
        predictor = np.ascontiguousarray(predictor)
        bins = _find_bins(predictor, self.factors, self.levels.shape[1])
        _evaluate(predictor, self.factors, bins, self.levels, self.slopes, out)
        return out


def closest(fits: list[Products], n_rows: int) -> Products:
    """Return, for each problem, the fit with the least variance left for a degree of freedom."""
    best = np.argmin([fit.ee / np.maximum(n_rows - fit.rank, 1) for fit in fits], axis=0)
    return Products(*np.choose(best, [astuple(fit) for fit in fits]))


class SplineSums:
    """Sums for a batch of problems. Each predictor has mean 0, and an sd of about `scale`.

    `rank` is what each predictor has cost. With `n_units`, products are summed within units.
    """

    def __init__(self, scale: FloatArray, rank: FloatArray, n_rows: int, n_units: int) -> None:
        bins = min(int(n_rows ** (1 / 3) / 2) * 2, _MOST_BINS) if n_rows >= _ROWS_FOR_SPLINE else 1
        self._factors = np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
        self._rank, self._n_rows = rank, n_rows
        self._sums = np.zeros((len(scale), bins, _N_SUMS))
        self._by_unit = np.zeros((n_units, len(scale)))

    def add(
        self,
        predictor: Float32Array,
        response: Float32Array,
        other: Float32Array | None = None,
        units: IntArray | None = None,
    ) -> None:
        """Add `[row, problem]` blocks. Only `products` needs the `other` vector, and the units."""
        other = predictor[:0] if other is None else other
        predictor, response, other = map(np.ascontiguousarray, (predictor, response, other))
        bins = _find_bins(predictor, self._factors, self._sums.shape[1])
        _add(predictor, response, other, self._factors, bins, self._sums)
        if len(self._by_unit) and units is not None:
            # The spline is not known yet. What it would remove adds to the spread.
            present, summing = by_group(units)
            self._by_unit[present] += summing @ ((response - predictor) * other)

    def splines(self) -> LinearSplines:
        """Fit the splines to all the rows that were added, and return them."""
        n, u, uu, y, uy, yy = self._sums.transpose(2, 0, 1)[:6]
        a, b, _ = self._fit()
        by_bin = np.maximum(_squares(a, b, yy, y, uy, n, u, uu), 0)
        ee, steepness = by_bin.sum(axis=1), np.abs(b)
        straight = yy.sum(axis=1) - _ratio(uy.sum(axis=1) ** 2, uu.sum(axis=1))
        weighted = self._n_rows * np.sum(by_bin * steepness, axis=1)
        leverage = np.maximum(_ratio(weighted, ee * np.sum(n * steepness, axis=1)), 1)
        return LinearSplines(self._factors, a, b, ee, straight - ee, leverage)

    def products(self) -> Products:
        """Fit the splines, and return the sums over all the rows that were added."""
        n, u, uu, y, uy, yy, f, uf, yf, ff, uff, uuff, yff, uyff, yyff = self._sums.transpose(
            2, 0, 1
        )
        a, b, rank = self._fit()
        ef = np.sum(yf - a * f - b * uf, axis=1)
        spread = _squares(a, b, yyff, yff, uyff, ff, uff, uuff).sum(axis=1) - ef**2 / self._n_rows
        return Products(
            ee=np.maximum(_squares(a, b, yy, y, uy, n, u, uu).sum(axis=1), 0),
            ef=ef,
            ff=ff.sum(axis=1),
            spread=len(self._by_unit) * self._by_unit.var(axis=0) if len(self._by_unit) else spread,
            rank=self._rank + np.maximum(rank - 2, 0),
        )

    def _fit(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the `[problem, bin]` levels and slopes, and each spline's degrees of freedom."""
        n, u, uu, y, uy = self._sums.transpose(2, 0, 1)[:5]
        levels, slopes = _terms(n.shape[1])
        mixed = (levels * u[:, None]) @ slopes.T
        gram = (levels * n[:, None]) @ levels.T + (slopes * uu[:, None]) @ slopes.T
        gram += mixed + mixed.transpose(0, 2, 1)
        # A slight penalty at each knot keeps a bin with hardly a row from being fitted exactly.
        inverse = np.linalg.inv(gram + np.diag([0, 1e-6, *[_KNOT_PENALTY] * (len(levels) - 2)]))
        coefficients = np.einsum("kij,kj->ki", inverse, y @ levels.T + uy @ slopes.T)
        return coefficients @ levels, coefficients @ slopes, np.sum(inverse * gram, axis=(1, 2))


def _squares(a: FloatArray, b: FloatArray, *sums: FloatArray) -> FloatArray:
    """Return each bin's sum of (y - a - b u)^2, from those of yy, y, uy, 1, u and uu."""
    factors = (np.ones_like(a), -2 * a, -2 * b, a * a, 2 * a * b, b * b)
    return np.asarray(np.sum(list(map(np.multiply, factors, sums)), axis=0))


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return np.asarray(above / np.where(below > 0, below, np.inf))


def _terms(bins: int) -> tuple[FloatArray, FloatArray]:
    """Return the `[term, bin]` levels and slopes of a constant, the predictor, and each hinge."""
    quantiles = np.arange(1, bins) * 2 / bins - 1
    beyond = np.arange(bins) >= np.arange(1, bins)[:, None]
    edges = 2 * quantiles / (1 - np.abs(quantiles))
    levels = np.vstack([np.ones(bins), np.zeros(bins), -edges[:, None] * beyond])
    return levels, np.vstack([np.zeros(bins), np.ones(bins), beyond])


@compiled
def _find_bins(predictor: Float32Array, factors: FloatArray, count: int) -> Bins:
    """Bins widen away from the middle, and reach the tail of a skewed predictor.

    In a loop of their own, the divisions are done several at a time.
    """
    bins = np.empty(predictor.shape, np.uint8)
    for row in range(len(predictor)):
        for k in range(len(factors)):
            u = predictor[row, k] * factors[k]
            bins[row, k] = min(np.int32((1 + u / (abs(u) + 2)) * count / 2), np.int32(count - 1))
    return bins


@compiled_in_place
def _evaluate(
    predictor: Float32Array,
    factors: FloatArray,
    bins: Bins,
    levels: FloatArray,
    slopes: FloatArray,
    out: Float32Array,
) -> None:
    for row in range(len(predictor)):
        for k in range(len(factors)):
            u, index = predictor[row, k] * factors[k], bins[row, k]
            out[row, k] = levels[k, index] + slopes[k, index] * u


@compiled_in_place
def _add(
    predictor: Float32Array,
    response: Float32Array,
    other: Float32Array,
    factors: FloatArray,
    bins: Bins,
    sums: FloatArray,
) -> None:
    for first in range(0, len(factors), 16):  # a few problems at a time, for the cache
        for row in range(len(predictor)):
            for k in range(np.uint64(first), np.uint64(min(first + 16, len(factors)))):
                u, y = predictor[row, k] * factors[k], np.float64(response[row, k])
                at = sums[k, bins[row, k]]
                at[0] += 1.0
                at[1] += u
                at[2] += u * u
                at[3] += y
                at[4] += u * y
                at[5] += y * y
                if not len(other):
                    continue
                f = np.float64(other[row, k])
                ff = f * f
                at[6] += f
                at[7] += u * f
                at[8] += y * f
                at[9] += ff
                at[10] += u * ff
                at[11] += u * u * ff
                at[12] += y * ff
                at[13] += u * y * ff
                at[14] += y * y * ff
