"""One split of the Lasso recipe, for a batch of sets at once.

Every vector is a few weights on a half's columns (see `halves.py`), so Z is never copied:
a set's genes are masked instead.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pcmscreen.core.arrays import BoolArray, FloatArray, IntArray
from pcmscreen.core.settings import Settings
from pcmscreen.engines.base import Fits
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.lasso.halves import half_design
from pcmscreen.numerics.lasso.design import dense_design, reciprocal
from pcmscreen.numerics.lasso.solver import Penalties, solve
from pcmscreen.numerics.lasso.vectors import Vectors
from pcmscreen.numerics.units import Units
from pcmscreen.pcm import recipe
from pcmscreen.pcm.statistic import (
    added_sd,
    mean_product,
    projection_sign,
    remove_link,
    split_statistic,
)

_SETS_TO_SHARE = 8  # an outcome with fewer sets does not repay a fit on all of Z


class _Half:
    """One half's design, and its regressions."""

    def __init__(self, hypotheses: Hypotheses, rows: BoolArray, settings: Settings) -> None:
        analysis = hypotheses.analysis
        self.design = half_design(
            hypotheses.matrix, analysis, hypotheses.outcomes, np.flatnonzero(rows)
        )
        self.regress = partial(
            recipe.regress, self.design, square_root=settings.regressor == "sqrt_lasso"
        )
        self.regress_y = partial(self.regress, capped=settings.refit)
        n_genes = len(analysis.genes)
        self.first_outcome = n_genes + int(analysis.penalised.sum())
        z = range(0 if hypotheses.conditioning.given_others else n_genes, self.first_outcome)
        # The count includes a set's own genes, so that one penalty, and one fit, serves all sets.
        self.penalties = partial(
            Penalties, recipe.quantile_penalty(self.design.n_effective, len(z)), z
        )
        self.is_shared = np.bincount(hypotheses.outcome_of) >= _SETS_TO_SHARE
        self._common: dict[int, recipe.Fit] = {}

    def outcomes(self, numbers: IntArray) -> Vectors:
        """Return these outcomes."""
        return Vectors(self.first_outcome + numbers[:, None], np.ones((len(numbers), 1)))

    def without(self, sets: Vectors) -> Penalties:
        """Return the penalties of a fit on Z."""
        return self.penalties(sets.weighted(np.where(sets.columns < 0, 0.0, np.inf)))

    def common_fits(self, numbers: IntArray) -> tuple[Vectors, Vectors, BoolArray]:
        """Return a `Fit`'s `weights`, `used` and `converged`, for outcomes with no set masked.

        Each is made once for all batches. An outcome that is not shared gets an empty fit.
        """
        weights, used, converged = Vectors.zeros(1), Vectors.zeros(1), [True]
        indices = np.zeros(len(numbers), dtype=np.int64)
        for number in np.unique(numbers[self.is_shared[numbers]]):
            if number not in self._common:
                y = self.outcomes(np.array([number]))
                self._common[number] = self.regress_y(y, self.penalties(Vectors.zeros(1)))
            fit, indices[numbers == number] = self._common[number], len(converged)
            weights, used = weights.stacked(fit.weights), used.stacked(fit.used)
            converged.append(fit.converged[0])
        return weights[indices], used[indices], np.array(converged)[indices]


@dataclass(frozen=True)
class _OutcomeFits:
    """The distinct fits of Y on Z that a batch needs, and which of them each set has."""

    outcomes: IntArray
    weights: Vectors
    fit_of: IntArray
    converged: BoolArray  # by set


class SharedSplit:
    """What all sets share in one split: both halves, and each outcome's fit on all of Z."""

    def __init__(self, hypotheses: Hypotheses, split: int, settings: Settings) -> None:
        analysis = hypotheses.analysis
        learning = analysis.learning[split]
        self._hypotheses, self._settings = hypotheses, settings
        self._units = None if analysis.units is None else analysis.units[~learning]
        labels = self._units if analysis.within_units else None
        self._within = None if labels is None else Units.of(labels)
        self._learning = _Half(hypotheses, learning, settings)
        self._testing = _Half(hypotheses, ~learning, settings)
        before, after = self._learning.design.scale, self._testing.design.scale
        # From the learning half's scale to the testing half's, so that f is one function.
        self._rescale = after * reciprocal(before)
        # The outcomes with their covariates' part, on the scale of the design's columns.
        factors = reciprocal(after[self._testing.first_outcome :])
        self._outcomes = hypotheses.outcomes[:, ~learning] * factors[:, None]

    def __call__(self, batch: IntArray) -> Fits:
        """Fit the hypotheses with these numbers."""
        sets = Vectors.of([self._hypotheses.sets[number] for number in batch])
        outcomes = self._hypotheses.outcome_of[batch]
        family = self._hypotheses.conditioning.on_scores and self._settings.unpenalised == "auto"
        x_part, z_part, learned = (self._learn_family if family else self._learn)(sets, outcomes)
        statistics, added, tested = self._test(
            sets, self._rescaled(x_part), self._rescaled(z_part), outcomes
        )
        unconverged = np.count_nonzero(~np.concatenate([learned, tested]))
        return Fits(statistics, x_part.weights[sets.columns >= 0], added, int(unconverged))

    def _rescaled(self, vectors: Vectors) -> Vectors:
        return vectors.weighted(vectors.weights * self._rescale[vectors.columns])

    def _learn(self, sets: Vectors, outcomes: IntArray) -> tuple[Vectors, Vectors, BoolArray]:
        """Step 1 of Algorithm 1. Return f's terms in X and in Z, and which fits converged."""
        half, design = self._learning, self._learning.design
        on_x, directions = recipe.penalties_on_sets(design, sets, self._settings.unpenalised)
        y, start = half.outcomes(outcomes), half.common_fits(outcomes)[0]
        y_fit = half.regress(y, half.penalties(on_x), directions=directions, start=start)
        x_part = y_fit.weights.on(sets)
        x_fit = half.regress(x_part, half.without(sets))
        inner = partial(design.moments, x_part - x_fit.weights)
        signs = projection_sign(y_fit.residuals, x_fit.residuals, inner)
        converged = np.concatenate([y_fit.converged, x_fit.converged])
        return x_part.times(signs), x_fit.weights.times(-signs), converged

    def _learn_family(
        self, sets: Vectors, outcomes: IntArray
    ) -> tuple[Vectors, Vectors, BoolArray]:
        """The same for families of scores, whose terms in the fit of Y are f as they stand."""
        half = self._learning
        levels = [
            recipe.penalty_on_family(half.design.n_effective, int(size)) for size in sets.sizes
        ]
        y, start = half.outcomes(outcomes), half.common_fits(outcomes)[0]
        y_fit = half.regress(y, half.penalties(sets.times(np.array(levels))), start=start)
        return y_fit.weights.on(sets), Vectors.zeros(len(sets)), y_fit.converged

    def _test(
        self, sets: Vectors, x_part: Vectors, z_part: Vectors, outcomes: IntArray
    ) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Step 3, and the refit. Return the statistics and added sds, and which fits converged."""
        half, f = self._testing, x_part + z_part
        f_fit, y_fits = half.regress(f, half.without(sets)), self._fit_outcomes(sets, outcomes)
        y_residuals, f_residuals, ranks = self._residuals(y_fits, f, f_fit)
        design = half.design
        statistics = split_statistic(
            y_residuals,
            f_residuals,
            rank=ranks,
            units=self._units,
            absorbed=design.absorbed,
            y=design.values(half.outcomes(outcomes))
            if self._hypotheses.may_hide_variance
            else None,
        )
        spent = ranks * (design.n_rows / design.n_effective)
        added = added_sd(self._outcomes[outcomes], y_residuals, f_residuals, spent)

        empty = ~(sets.weights * half.design.scale[sets.columns]).any(axis=1)
        empty |= recipe.is_explained(mean_product(y_residuals, y_residuals), np.ones(1))
        empty |= recipe.is_explained(
            mean_product(f_residuals, f_residuals), np.vecdot(x_part.weights, x_part.weights)
        )
        converged = np.concatenate([f_fit.converged, y_fits.converged])
        return np.where(empty, 0.0, statistics), np.where(empty, 0.0, added), converged

    def _fit_outcomes(self, sets: Vectors, outcomes: IntArray) -> _OutcomeFits:
        """Regress Y on Z. For a set with no gene in the common fit, that fit is exact."""
        half = self._testing
        common, used, converged = half.common_fits(outcomes)
        own = ~half.is_shared[outcomes] | used.on(sets).weights.any(axis=1)
        fit = half.regress_y(
            half.outcomes(outcomes[own]), half.without(sets[own]), start=common[own]
        )
        converged[own] = fit.converged
        # The sets with fits of their own come last, in order.
        keys = np.where(own, len(half.is_shared) + np.arange(len(own)), outcomes)
        _, leaders, fit_of = np.unique(keys, return_index=True, return_inverse=True)
        weights = common[leaders[~own[leaders]]].stacked(fit.weights)
        return _OutcomeFits(outcomes[leaders], weights, fit_of, converged)

    def _residuals(
        self, y_fits: _OutcomeFits, f: Vectors, f_fit: recipe.Fit
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        """Return the residuals of Y and f by row, and the rank that the refit removed.

        Sets that share a fit of Y share its residual, its curves and the refit's factorisation.
        """
        design, fit_of = self._testing.design, y_fits.fit_of
        y_left = self._testing.outcomes(y_fits.outcomes) - y_fits.weights
        f_left = f - f_fit.weights
        if not self._settings.refit:
            return design.values(y_left)[fit_of], design.values(f_left), np.zeros_like(fit_of)
        each, images = (
            np.arange(len(y_left)),
            np.vstack([design.represent(y_left), f_fit.residuals]),
        )
        refits, ranks = design.least_squares(y_fits.weights, np.r_[each, fit_of], images)
        y_residuals, f_residuals, more = remove_link(
            self._outcomes[y_fits.outcomes],
            design.values(y_left - refits[each]),
            design.values(f_left - refits[len(each) + np.arange(len(f))]),
            fit_of,
            self._within,
        )
        return y_residuals[fit_of], f_residuals, (design.rank + ranks + more)[fit_of]


def warm_up() -> None:
    """Compile the solver into numba's cache, so that many jobs do not all do it at once."""
    from scipy.sparse import csr_array

    from pcmscreen.numerics.lasso.sparse import sparse_design

    genes, outcome = np.eye(2, 4, dtype=np.float32), np.arange(4.0)[None]
    design, response = dense_design(genes, outcome), Vectors.of([np.array([2])])
    sparse_design(csr_array(genes), outcome).values(response)
    fit = solve(design, response, Penalties(0.1, range(2), Vectors.zeros(1)))
    design.correlations(fit.residuals, range(2), np.empty((1, 2), np.float32), rough=True)
    design.first_component(np.arange(2))
    design.least_squares(fit.coefficients, np.arange(1), fit.residuals)
