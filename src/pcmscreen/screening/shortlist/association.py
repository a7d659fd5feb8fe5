"""The test of whether a score or a gene is associated with the outcome, given a basis.

With x and y the residuals of the feature and the outcome, scaled to length 1, the statistic is
their sum of products r. That is the numerator of the PCM with its projection fixed, so it needs
no split. It is studentised twice, and the larger p-value counts:

- by the variance of least squares, which is too small if the noise is uneven or shared in units;
- by the sandwich variance, which is too small if a few cases happen to be alike.

Skewness moves the two statistics in opposite directions, so one of them is the cautious one.
"""

import numpy as np
from scipy.special import stdtr

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.screening.shortlist.basis import FEWEST_DEGREES, Basis, unit_length
from pcmscreen.screening.shortlist.features import Features

_NORMAL_KURTOSIS = 3
_FLIPS, _MOST_FLIPPED_SAMPLES = 999, 2_000
# Flips take the noise to be symmetric. With skewed noise they reject up to twice too often, so
# their p-value is multiplied by this.
_SKEW_ALLOWANCE = 4
_TINY = np.finfo(float).tiny


def p_values(features: Features, chosen: IntArray | slice = slice(None)) -> FloatArray:
    """Return the two-sided p-values of the chosen features."""
    basis, r, y = features.basis, features.correlations[chosen], unit_length(features.outcome)
    if basis.freedom < FEWEST_DEGREES or not (y.any() and len(r)):
        return np.ones(len(r))
    shares, free = _leverage(basis, y)
    # This is HC2's factor for the leverage of the basis, and HC3's for the outcome's own.
    inflation = free / np.maximum(free - shares, 1e-6) ** 2
    if basis.units is not None:
        sums = np.zeros((len(r), len(shares)))
        for run, x in features.walk(chosen):
            sums += (x * y[run]) @ basis.units.summing(run).T
        sandwich = (sums - np.outer(r, shares)) ** 2 @ inflation
    else:
        sandwich = np.zeros(len(r))
        for run, x in features.walk(chosen, beyond_outcome=True):
            sandwich += np.square(x, out=x) @ (shares[run] * inflation[run])
    # The sandwich rests on the samples or units that carry the outcome's variance. A normal outcome
    # has a third as many carriers as samples, and yet t's usual degrees of freedom serve. That
    # holds while least squares stands guard, which it does not for units larger than pairs.
    carriers = float(1 / (shares @ shares) - 1)
    carriers *= _NORMAL_KURTOSIS if basis.freedom < len(shares) else 1
    freedom = min(basis.freedom, int(np.count_nonzero(shares > 1e-12)) - 1, carriers)
    if freedom < 1:
        return np.ones(len(r))
    return np.maximum(_least_squares(r, basis), _two_sided(r, sandwich, freedom))


def gene_p_values(genes: Features, chosen: IntArray, alpha: float, seed: int) -> FloatArray:
    """Return the chosen genes' p-values, corrected for all the genes.

    A gene is often changed in only some of the cases, and the sandwich then misses it in a small
    study. So sign flips take the sandwich's place there, as far as they can resolve a p-value.
    """
    count, r = len(genes.lengths), genes.correlations[chosen]
    adjusted = count * p_values(genes, chosen)
    if genes.basis.n_samples <= _MOST_FLIPPED_SAMPLES and genes.basis.freedom >= FEWEST_DEGREES:
        plain = count * _least_squares(r, genes.basis)
        resolved = (adjusted > _SKEW_ALLOWANCE / (1 + _FLIPS)) & (plain <= alpha)
        if resolved.any():
            reached = (_flipped_maxima(genes, seed) >= np.abs(r)[:, None] - 1e-5).sum(axis=1)
            flipped = _SKEW_ALLOWANCE * (1 + reached) / (1 + _FLIPS)
            adjusted = np.where(resolved, np.maximum(plain, flipped), adjusted)
    return np.minimum(adjusted, 1)


def _flipped_maxima(genes: Features, seed: int) -> FloatArray:
    """Return the largest |r| of any gene, for random signs of each sample's or unit's residual."""
    basis = genes.basis
    units = np.arange(basis.n_samples) if basis.units is None else basis.units.of_row
    _, free = _leverage(basis, genes.outcome)
    # The fit of the basis has shrunk each residual, and is made again after each flip.
    noise = genes.outcome / np.sqrt(np.maximum(free, 1e-6))[units]
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (_FLIPS, len(free)))
    flipped = unit_length(basis.remove(signs[:, units] * noise)).astype(np.float32)
    r = sum(x.astype(np.float32) @ flipped[:, run].T for run, x in genes.walk(slice(None)))
    return np.asarray(np.abs(r).max(axis=0))


def _leverage(basis: Basis, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each sample's or unit's sum of y^2, and 1 minus its leverage in the basis."""
    intercept = 1 / np.sqrt(basis.groups.sizes[basis.groups.of_row])
    shares, projections = y**2, np.vstack([intercept, basis.vectors]) * y
    if basis.units is not None:
        shares, projections = basis.units.sums(shares), basis.units.sums(projections)
    return shares, np.maximum(1 - (projections**2).sum(axis=0) / np.maximum(shares, _TINY), 0)


def _least_squares(r: FloatArray, basis: Basis) -> FloatArray:
    return _two_sided(r, (1 - r**2) / basis.freedom, basis.freedom)


def _two_sided(r: FloatArray, variance: FloatArray, freedom: float) -> FloatArray:
    t = np.abs(r) / np.sqrt(np.maximum(variance, 1e-30))
    return np.asarray(np.maximum(2 * stdtr(freedom, -t), _TINY))
