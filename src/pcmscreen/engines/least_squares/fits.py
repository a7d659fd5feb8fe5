"""One split by least squares, for a batch of sets at once.

With P the inverse of a half's correlation matrix, what all other features leave of a set S has
the covariance M = P[S, S]^-1 and the weights P[:, S] M. So no regression on Z passes over the
cells. One pass over the testing half then sums the residuals' products for the whole batch.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.sparse import csc_array, csr_array
from scipy.special import expit

from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.core.settings import Settings
from pcmscreen.engines.base import Fits
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.least_squares.outcomes import CLEAR, RESOLUTION, SplitFits, cholesky
from pcmscreen.engines.least_squares.projections import learn_projection
from pcmscreen.numerics.least_squares.halves import Evaluator
from pcmscreen.numerics.least_squares.splines import Products, SplineSums, closest
from pcmscreen.numerics.least_squares.sums import blocks, by_group
from pcmscreen.pcm.statistic import student_to_normal, unit_freedom

# What Z leaves of a feature is only the ridge, unless it is this many times as large.
_BEYOND_RIDGE = 30.0

# From a block of the testing half to f's residuals and Y's fits, each `[sample, set]`.
_Evaluate = Callable[..., tuple[Float32Array, list[Float32Array]]]


class LeastSquaresSplit:
    """What all sets share in one split: both halves' inverses, and each outcome's fit."""

    def __init__(self, hypotheses: Hypotheses, shared: SplitFits, settings: Settings) -> None:
        self._hypotheses, self._settings = hypotheses, settings
        self._given_others = hypotheses.conditioning.given_others
        self._learning, self._testing, self._rows = shared.learning, shared.testing, shared.rows
        self._columns, self._samples = shared.rows.columns, shared.rows.rows
        self._index = shared.predictors.index
        self._logistic = {y: fit for y, fit in enumerate(shared.predictors.logistic) if fit}
        self._n_units, self._units = 0, np.zeros(len(self._samples), dtype=np.int64)
        if hypotheses.analysis.units is not None:
            units = hypotheses.analysis.units[self._samples]
            present, self._units = np.unique(units, return_inverse=True)
            self._n_units = len(present)

    def __call__(self, batch: IntArray) -> Fits:
        """Fit the hypotheses with these numbers."""
        sets = [self._hypotheses.sets[number] for number in batch]
        outcomes = self._hypotheses.outcome_of[batch]
        learned = [self._learn(*pair) for pair in zip(sets, outcomes, strict=True)]
        # From the learning half's scale to the testing half's, so that f is one function.
        before, after = self._learning.half.factors, self._testing.half.factors
        rescale = np.divide(before, after, out=np.zeros_like(after), where=after > 0)
        projections = [own * rescale[genes] for own, genes in zip(learned, sets, strict=True)]
        statistics, added = self._test(sets, outcomes, projections)
        return Fits(statistics, np.concatenate(learned), added)

    def _learn(self, genes: IntArray, outcome: int) -> FloatArray:
        """Return the weights of f on the set's standardised features: step 1 of Algorithm 1."""
        fit, weights = self._learning, np.zeros(len(genes))
        if not fit.outcomes.variances[outcome] > RESOLUTION * fit.outcomes.whole_variances[outcome]:
            return weights
        left = fit.half.matrix.block(genes)
        if self._given_others:
            left = _inverse(left)
            covariances = left @ fit.coefficients[genes, outcome]
            covariances -= fit.half.penalty * fit.spared[genes, outcome]
            left -= fit.half.penalty * np.eye(len(genes))
        else:
            covariances = fit.outcomes.covariances[genes, outcome]
        usable = fit.half.factors[genes] > 0
        usable &= left.diagonal() > _BEYOND_RIDGE * fit.half.ridges[genes]
        if usable.any():
            error = np.sqrt(fit.errors[outcome])
            weights[usable] = learn_projection(
                left[np.ix_(usable, usable)],
                covariances[usable] / error,
                self._settings.unpenalised,
                family=self._hypotheses.conditioning.on_scores,
            ) * (error / np.sqrt(fit.outcomes.variances[outcome]))
        return weights

    def _test(
        self, sets: list[IntArray], outcomes: IntArray, projections: list[FloatArray]
    ) -> tuple[FloatArray, FloatArray]:
        """Return the statistics and the added sds: step 3 of Algorithm 1."""
        fit, n = self._testing, len(self._samples)
        on_z = self._given_all if self._given_others else self._given_covariates
        evaluate, ranks = on_z(sets, outcomes, projections)
        spent = np.vstack([ranks[0] * self._index.leverage[outcomes], ranks[1:]])
        if self._logistic.keys() & outcomes.tolist():
            evaluate, spent = self._with_logistic(sets, outcomes, evaluate, spent)
        products, least = self._pass(evaluate, outcomes, spent)
        ridges = np.maximum(fit.half.ridges, RESOLUTION)
        rounding = [ridges[genes] @ own**2 for genes, own in zip(sets, projections, strict=True)]
        whole = fit.outcomes.whole_variances[outcomes]
        empty = (products.ee <= 4 * n * RESOLUTION * whole) | ~(whole > 0)
        empty |= products.ff <= 4 * n * np.array(rounding)
        size = (n - ranks[0]) * whole * products.ff
        added = products.ef / np.sqrt(np.where(empty, np.inf, size))
        statistics = _statistic(products, least, n, self._n_units, len(fit.half.groups) - 1)
        return np.where(empty, 0.0, statistics), added

    def _given_covariates(
        self, sets: list[IntArray], outcomes: IntArray, projections: list[FloatArray]
    ) -> tuple[_Evaluate, FloatArray]:
        """Return what evaluates f's residuals and Y's fits, and the ranks of those fits."""
        fit, count = self._testing, len(sets)
        f_left = fit.half.evaluator(self._sparse(sets, projections))
        y_fit = self._y_fit(csr_array((len(fit.coefficients), count)), outcomes)
        return lambda *rows: (f_left(*rows), [y_fit(*rows)]), np.full((1, count), fit.half.rank)

    def _given_all(
        self, sets: list[IntArray], outcomes: IntArray, projections: list[FloatArray]
    ) -> tuple[_Evaluate, FloatArray]:
        """The same given all other features, where Y has two fits.

        One has all the linear predictor's coefficients. Their noise blurs any curve in it, so the
        other keeps only those that are clearly not 0.
        """
        fit, half, weights = self._testing, self._testing.half, self._index.weights
        own = [weights[genes, y] for genes, y in zip(sets, outcomes, strict=True)]
        solved = [
            cho_solve(
                cholesky(half.matrix.block(genes)), np.column_stack(right), check_finite=False
            )
            for genes, *right in zip(sets, projections, own, strict=True)
        ]
        f_weights, y_weights = (
            half.matrix.times(self._sparse(sets, [pair[:, k] for pair in solved]).toarray())
            for k in (0, 1)
        )
        f_left = half.evaluator(f_weights)
        y_fit = self._y_fit(weights[:, outcomes] - y_weights, outcomes)

        diagonal = half.matrix.diagonal()
        distinct, which = np.unique(outcomes, return_inverse=True)
        clear = weights[:, distinct]
        clear = clear * (clear**2 > CLEAR**2 * np.outer(diagonal, fit.errors[distinct]))
        inside = [clear[genes, k] for genes, k in zip(sets, which, strict=True)]
        with_set = self._y_fit(csr_array(clear), distinct)
        of_set = half.evaluator(self._sparse(sets, inside))

        freedom = (1 - half.ridges * diagonal) * (half.factors > 0)
        ranks = np.array(
            [
                [half.rank - freedom[genes].sum() for genes in sets],
                half.fixed_rank
                + np.count_nonzero(clear, axis=0)[which]
                - list(map(np.count_nonzero, inside)),
            ]
        )

        def evaluate(*rows: Any) -> tuple[Float32Array, list[Float32Array]]:
            return f_left(*rows), [y_fit(*rows), with_set(*rows).take(which, 1) - of_set(*rows)]

        return evaluate, ranks

    def _with_logistic(
        self, sets: list[IntArray], outcomes: IntArray, evaluate: _Evaluate, ranks: FloatArray
    ) -> tuple[_Evaluate, FloatArray]:
        """Where Y has a logistic fit, put that, without the set, in place of the fit on all of Z.

        A steep curve in so many coefficients follows the noise, and would only seem the closer fit.
        """
        half, own = self._testing.half, np.flatnonzero(np.isin(outcomes, list(self._logistic)))
        fits = [self._logistic[outcomes[k]].without(sets[k], len(half.factors)) for k in own]
        weights, means, slopes = map(np.column_stack, zip(*fits, strict=True))
        log_odds, ranks = half.evaluator(csr_array(weights), means, slopes), ranks.copy()
        ranks[0, own] = half.fixed_rank + np.count_nonzero(weights, axis=0)

        def with_chances(*rows: Any) -> tuple[Float32Array, list[Float32Array]]:
            f_left, y_fits = evaluate(*rows)
            y_fits[0][:, own] = expit(log_odds(*rows)) - self._testing.means[outcomes[own]]
            return f_left, y_fits

        return with_chances, ranks

    def _y_fit(self, weights: FloatArray | csr_array, outcomes: IntArray) -> Evaluator:
        """Evaluate these weights, plus these outcomes' terms in the groups and covariates."""
        means, slopes = self._index.means[:, outcomes], self._index.slopes[:, outcomes]
        return self._testing.half.evaluator(weights, means, slopes)

    def _sparse(self, sets: list[IntArray], values: list[FloatArray]) -> csr_array:
        """Return the `[feature, set]` matrix that holds each set's values."""
        starts, shape = (
            np.cumsum([0, *map(len, sets)]),
            (len(self._testing.coefficients), len(sets)),
        )
        matrix = csc_array((np.concatenate(values), np.concatenate(sets), starts), shape).tocsr()
        matrix.eliminate_zeros()
        return matrix

    def _pass(
        self, evaluate: _Evaluate, outcomes: IntArray, ranks: FloatArray
    ) -> tuple[Products, FloatArray]:
        """Pass over the testing half. Of each set's fits of Y, use the one that leaves least.

        Also returns the least variance of each set's statistic; see `may_hide_variance`.
        """
        fit, columns, n = self._testing, self._columns, len(self._samples)
        shared = self._n_units if self._n_units < n else 0
        fits = [SplineSums(fit.spread[outcomes], rank, n, shared) for rank in ranks]
        hides = self._hypotheses.may_hide_variance
        by_unit = np.zeros((self._n_units if hides else 1, len(outcomes)))
        fixed = fit.half.evaluator(
            csr_array((len(fit.coefficients), len(outcomes))),
            (fit.outcomes.means - fit.means)[:, outcomes],
            fit.outcomes.slopes[:, outcomes],
        )
        for part in blocks(np.arange(n)):
            samples, units = self._samples[part], self._units[part]
            groups = units if columns.groups is not None else np.zeros_like(units)
            rows = self._rows.block(samples), columns.covariates[samples], groups
            f_left, indices = evaluate(*rows)
            y = self._rows.centred(samples, outcomes)
            for curves, index in zip(fits, indices, strict=True):
                curves.add(index, y, f_left, units)
            if hides:
                present, summing = by_group(units)
                by_unit[present] += summing @ ((y - fixed(*rows)) * f_left)
        products = closest([curves.products() for curves in fits], n)
        return products, len(by_unit) * by_unit.var(axis=0)


def _statistic(
    products: Products, least: FloatArray, n_rows: int, n_units: int, absorbed: int
) -> FloatArray:
    """Return T as `pcm.statistic.split_statistic` does, but for a fit of Y of any rank.

    A residual mixes its own row's noise with, by the share that the fit removes, other rows'. So
    the products show only the remaining share of any excess over independent residuals' variance.
    """
    n, rank = n_rows - absorbed, products.rank - absorbed
    kept = np.maximum(1 - rank / n, 1 / n)
    independent = (products.ee * products.ff - bool(n_units) * products.ef**2) / n
    variance = (independent + np.maximum(products.spread - independent, 0) / kept) / kept
    variance = np.maximum(variance, least)
    statistics = products.ef / np.sqrt(np.where(variance > 0, variance, np.inf))
    if not n_units:
        return statistics
    return student_to_normal(statistics, unit_freedom(n_units, n_rows, absorbed, rank.round()))


def _inverse(matrix: FloatArray) -> FloatArray:
    upper = np.triu(lapack.dpotri(cholesky(matrix)[0], overwrite_c=True)[0])
    return np.asarray(upper + np.triu(upper, 1).T)
