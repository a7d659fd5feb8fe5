"""Find the samples whose values, taken as a whole, are unlike those of the others."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import BoolArray, FloatArray, IntArray

# A sample must lie this many robust standard deviations beyond the others.
_DEVIATIONS = 4
# Natural logs are 0.69 of log2, the nearest of the usual scales.
_OTHER_LOG = float(np.log(1.3))
# Biology seldom changes a sample's spread by the first factor, and never by the second.
_MUCH, _VERY_MUCH = float(np.log(3)), float(np.log(30))
# A standard deviation across genes that only a linear scale reaches.
_LINEAR_SPREAD = 10
# Shares of a typical library's counts: below the first it has failed if it also loses genes.
_SHALLOW, _NEARLY_EMPTY = 1 / 20, 1 / 100
_FEWER_GENES = 0.75
_SDS_A_MAD = 1 / NormalDist().inv_cdf(0.75)


def mad(values: NDArray[np.floating]) -> Any:
    """Return each column's median absolute deviation. SciPy's takes half a second to import."""
    return np.median(np.abs(values - np.median(values, axis=0)), axis=0)


def robust_sd(values: NDArray[np.floating]) -> float:
    """Return the standard deviation that normal values with this deviation would have."""
    return float(_SDS_A_MAD * mad(values))


@dataclass(frozen=True)
class Summaries:
    """Each row's stored values, summarised across genes."""

    means: FloatArray
    spreads: FloatArray  # standard deviations
    magnitudes: FloatArray  # means of log(1 + |value|), which a few huge values hardly move
    detected: FloatArray  # the share above the row's lowest value, which is how a zero is stored

    @staticmethod
    def stack(values: FloatArray) -> FloatArray:
        """Return the summaries of each row of `values`, in which NaN is a missing value."""
        known = ~np.isnan(values)
        sizes = known.sum(axis=1)
        means = values.sum(axis=1, where=known) / sizes
        squares = ((values - means[:, None]) ** 2).sum(axis=1, where=known)
        lowest = values.min(axis=1, where=known, initial=np.inf, keepdims=True)
        magnitudes = np.log1p(np.abs(values)).sum(axis=1, where=known) / sizes
        detected = (values > lowest).sum(axis=1) / sizes
        return np.array([means, np.sqrt(squares / sizes), magnitudes, detected])

    def of(self, rows: IntArray) -> Self:
        """Return the summaries of some rows."""
        return type(self)(*(summary[rows] for summary in vars(self).values()))

    def failed(self, totals: FloatArray | None) -> BoolArray:
        """Return which libraries have failed. `totals` are given if the values are counts."""
        typical = np.median(self.detected)
        if totals is None:
            # The more zeros a typical sample has, the more their number varies among good ones.
            few_genes = self.detected < _FEWER_GENES * typical**2
            return few_genes & (_isolated(np.log(self.detected + 0.01), 0.2) < 0)
        few_genes = self.detected < _FEWER_GENES * typical
        logs = np.log(totals / np.median(totals))
        beyond = logs < -_DEVIATIONS * robust_sd(logs)
        return np.asarray(beyond & (logs < np.log(np.where(few_genes, _SHALLOW, _NEARLY_EMPTY))))

    def on_other_scale(self) -> BoolArray:
        """Return which rows look like the others after a shift, a rescaling or a logarithm.

        Biology moves some genes and not others. That widens a sample's spread without a like
        change of its mean, and shifts its mean only if it also widens its spread.
        """
        spread, mean = _densest_half(self.spreads)[0], _densest_half(self.means)[0]
        if not spread > 0:
            return np.zeros(len(self.means), dtype=bool)
        widening = np.log(np.maximum(self.spreads / spread, 1e-6))
        # Centred values have no mean to compare.
        growth = np.abs(self.means / mean) if abs(mean) > spread / 20 else np.ones(len(widening))
        magnitude = _densest_half(self.magnitudes)[0]
        if spread > _LINEAR_SPREAD:
            multiplied = _isolated(self.magnitudes, np.log(2)) * widening > _MUCH
            logged = (_isolated(widening, _MUCH) < 0) & (widening < -_MUCH - np.log(2))
            return np.asarray(multiplied | logged)
        # On a log scale, another base multiplies the mean and the spread alike.
        with_mean = (mean > spread / 2) & (growth > np.exp(widening / 2))
        unlogged = self.magnitudes > 1.25 * magnitude
        wider = widening > np.select([with_mean, unlogged], [_OTHER_LOG, _MUCH], _VERY_MUCH)
        lower = (mean > spread / 2) & (growth < np.exp(-_OTHER_LOG)) & (widening < 0)
        narrower = lower | (widening < np.where(growth < 0.85, -_OTHER_LOG, -_MUCH))
        shifts = (self.means - mean) / spread
        # A shift of up to half of the genes widens the spread by at least twice as much as this.
        shifted = (np.abs(shifts) > 0.75) & (widening < np.log1p(shifts**2) / 4)
        apart = (_isolated(widening, _OTHER_LOG / 2) != 0) | (_isolated(shifts, 0.3) != 0)
        # A change of scale keeps a sample's zeros. One with more of them is only shallow.
        shallow = self.detected < _FEWER_GENES * np.median(self.detected)
        return np.asarray(apart & (wider | ((narrower | shifted) & ~shallow)))


def _densest_half(values: FloatArray) -> tuple[float, float]:
    """Return the centre and standard deviation that the shortest half of the values implies.

    Unlike the median and its absolute deviation, they stay put if half of the values lie elsewhere.
    """
    ascending, half = np.sort(values), (len(values) + 1) // 2
    widths = ascending[half - 1 :] - ascending[: len(values) - half + 1]
    return float(ascending[widths.argmin() + half // 2]), float(widths.min() / 1.349)


def _isolated(values: FloatArray, least_gap: float) -> IntArray:
    """Return 1 for the values that a wide gap parts from the densest half above, -1 below, or 0."""
    centre, deviation = _densest_half(values)
    sides = np.zeros(len(values), dtype=np.int64)
    for side in (-1, 1):
        distances = side * (values - centre)
        ascending = np.sort(distances[distances >= 0])
        wide = np.diff(ascending) > max(least_gap, _DEVIATIONS * deviation)
        if wide.any():
            sides[distances > ascending[wide.argmax()]] = side
    return sides
