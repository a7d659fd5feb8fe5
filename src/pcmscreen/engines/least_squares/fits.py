"""One split by least squares, for a batch of sets at once.

With P the inverse of a half's correlation matrix, what all other features leave of a set S has
the covariance M = P[S, S]^-1 and the weights P[:, S] M. So no regression on Z passes over the
cells. One pass over the testing half then sums the residuals' products for the whole batch.
"""

from collections.abc import Callable
from functools import cached_property
from threading import Lock
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.sparse import csc_array, csr_array
from scipy.special import expit

from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.core.settings import Settings
from pcmscreen.engines.base import Fits
from pcmscreen.engines.least_squares.factoring import Features, load_half
from pcmscreen.engines.least_squares.projections import learn_projection
from pcmscreen.numerics.least_squares.halves import Evaluator, HalfMoments, Responses
from pcmscreen.numerics.least_squares.logistic import LogisticFit, fit_logistic
from pcmscreen.numerics.least_squares.single_index import HalfRows, LinearPredictor, refined
from pcmscreen.numerics.least_squares.splines import Products, SplineSums, closest
from pcmscreen.numerics.least_squares.sums import (
    SPLITS_A_PASS,
    ResponseSums,
    blocks,
    by_group,
    sum_responses,
)
from pcmscreen.pcm.statistic import student_to_normal, unit_freedom

# A feature is in Y's sparse linear predictor if its coefficient has this many standard errors.
_CLEAR = 4.0
# What Z leaves of a feature is only the ridge, unless it is this many times as large.
_BEYOND_RIDGE = 30.0
# A binary outcome is nearly separated if a curve in its fit leaves less than this of its variance.
_SEPARATED = 0.45
_RESOLUTION = 1e-6  # a share of variance below this is rounding

# From a block of the testing half to f's residuals and Y's fits, each `[sample, set]`.
_Evaluate = Callable[..., tuple[Float32Array, list[Float32Array]]]


class SharedSums:
    """What the splits of some hypotheses share, made when a split first asks for it."""

    def __init__(self, features: Features) -> None:
        self.features, self._lock = features, Lock()
        self._outcomes: dict[int, Callable[[int, bool], ResponseSums]] = {}
        self._latest: HalfRows | None = None

    def regression(self, split: int, learns: bool) -> "_Regression":
        """Return the outcomes' fits in the learning or the testing half of a split."""
        features, (turn, within_turn) = self.features, divmod(split, SPLITS_A_PASS)
        work = features.hypotheses.analysis.work
        with self._lock:
            if turn not in self._outcomes:
                outcomes, learning = features.hypotheses.outcomes, features.passes[turn]
                self._outcomes[turn] = sum_responses(features.columns, outcomes, learning)
            if work is None:
                half = features.half(self._sums.__getitem__, split, learns)
            else:
                half = load_half(work, features.half_name(split, learns))
        responses = half.responses(self._outcomes[turn](within_turn, learns))
        return _Regression(half, responses, features.hypotheses.conditioning.given_others)

    def index(
        self, fit: "_Regression", samples: IntArray
    ) -> tuple[HalfRows, LinearPredictor, dict[int, LogisticFit]]:
        """Return the half of these samples, and the outcomes' refined linear predictors in it.

        A binary outcome that the features nearly separate may also need a logistic fit.
        """
        hypotheses, columns = self.features.hypotheses, self.features.columns
        outcomes, given_others = hypotheses.outcomes, hypotheses.conditioning.given_others
        with self._lock:  # so that only one half's cells are in memory
            if self._latest:
                self._latest.release()
            data = HalfRows(fit.half, columns, samples, outcomes, fit.means, given_others)
            self._latest, index = data, refined(data, fit.index(), fit.spread)
            return (
                data,
                index,
                {
                    y: fit_logistic(data, y, fit.outcomes.means[:, y])
                    for y, left in index.unsettled.items()
                    if given_others
                    and left < _SEPARATED * fit.outcomes.whole_variances[y]
                    and np.isin(outcomes[y], (0, 1)).all()
                },
            )

    @cached_property
    def _sums(self) -> dict[str, FloatArray]:
        return dict(self.features.sums())


class _Regression:
    """In one half: each outcome's fit on the covariates, and on all features if they are in Z."""

    def __init__(self, half: HalfMoments, outcomes: Responses, given_others: bool) -> None:
        self.half, self.outcomes = half, outcomes
        self.coefficients = np.zeros_like(outcomes.covariances)
        if given_others:
            self.coefficients = half.matrix.times(outcomes.covariances)
        self.spared = np.zeros_like(self.coefficients)
        if half.penalty:
            self._spare_clear_features()
        fitted = np.einsum("jk,jk->k", self.coefficients, outcomes.covariances)
        self.variances = np.maximum(
            outcomes.variances - fitted, _RESOLUTION * outcomes.whole_variances
        )
        # The variance of a residual's mean product with a vector of variance 1.
        self.errors = self.variances / max(half.n_rows - half.rank, 1)
        self.means = half.sizes @ outcomes.means / half.n_rows

    def _spare_clear_features(self) -> None:
        """Lift the ridge's penalty from clear coefficients, whose signal would leak into f."""
        half, covariances = self.half, self.outcomes.covariances
        left = self.outcomes.variances - np.einsum("jk,jk->k", self.coefficients, covariances)
        diagonal = half.matrix.diagonal()
        errors = np.outer(
            diagonal * (1 - half.penalty * diagonal), left / (half.n_rows - half.rank)
        )
        for outcome, clear in enumerate((self.coefficients**2 > _CLEAR**2 * np.abs(errors)).T):
            if len(indices := np.flatnonzero(clear)):
                system = (1 + 1e-3) * np.eye(len(indices)) - half.penalty * half.matrix.block(
                    indices
                )
                own = cho_solve(_factor(system), self.coefficients[indices, outcome])
                self.spared[indices, outcome] = own
        self.coefficients += half.penalty * half.matrix.times(self.spared)

    @property
    def spread(self) -> FloatArray:
        """The sd of each outcome's fit."""
        return np.asarray(np.sqrt(np.maximum(self.outcomes.whole_variances - self.variances, 0)))

    def index(self) -> LinearPredictor:
        """Return each outcome's fit, centred."""
        means, slopes = self.outcomes.means - self.means, self.outcomes.slopes
        return LinearPredictor(self.coefficients, means, slopes, np.ones(len(self.means)))


class LeastSquaresSplit:
    """What all sets share in one split: both halves' inverses, and each outcome's fit."""

    def __init__(self, shared: SharedSums, split: int, settings: Settings) -> None:
        hypotheses = shared.features.hypotheses
        self._hypotheses, self._settings = hypotheses, settings
        self._columns = shared.features.columns
        self._given_others = hypotheses.conditioning.given_others
        self._learning, self._testing = (
            shared.regression(split, learns) for learns in (True, False)
        )
        self._samples = np.flatnonzero(~hypotheses.analysis.learning[split])
        self._n_units, self._units = 0, np.zeros(len(self._samples), dtype=np.int64)
        if hypotheses.analysis.units is not None:
            units = hypotheses.analysis.units[self._samples]
            present, self._units = np.unique(units, return_inverse=True)
            self._n_units = len(present)
        self._rows, self._index, self._logistic = shared.index(self._testing, self._samples)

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
        if (
            not fit.outcomes.variances[outcome]
            > _RESOLUTION * fit.outcomes.whole_variances[outcome]
        ):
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
        ridges = np.maximum(fit.half.ridges, _RESOLUTION)
        rounding = [ridges[genes] @ own**2 for genes, own in zip(sets, projections, strict=True)]
        whole = fit.outcomes.whole_variances[outcomes]
        empty = (products.ee <= 4 * n * _RESOLUTION * whole) | ~(whole > 0)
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
            cho_solve(_factor(half.matrix.block(genes)), np.column_stack(right), check_finite=False)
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
        clear = clear * (clear**2 > _CLEAR**2 * np.outer(diagonal, fit.errors[distinct]))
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


def _factor(matrix: FloatArray) -> tuple[FloatArray, bool]:
    return cho_factor(matrix.T, overwrite_a=True, check_finite=False)  # type: ignore[no-any-return]


def _inverse(matrix: FloatArray) -> FloatArray:
    upper = np.triu(lapack.dpotri(_factor(matrix)[0], overwrite_c=True)[0])
    return np.asarray(upper + np.triu(upper, 1).T)
