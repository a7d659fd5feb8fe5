"""The outcomes' fits in one split, which all the sets share.

The stage `predict` writes those of the real screens into the study's work folder. The controls'
outcomes are fitted by the job that tests them.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from threadpoolctl import threadpool_limits

from pcmscreen.core import storage
from pcmscreen.core.arrays import FloatArray
from pcmscreen.core.files import written_whole
from pcmscreen.engines.base import ShowProgress
from pcmscreen.engines.least_squares.cost import FEW_OUTCOMES, PREDICT
from pcmscreen.engines.least_squares.factoring import Features, find_file, load_half
from pcmscreen.numerics.least_squares.halves import HalfMoments, Responses
from pcmscreen.numerics.least_squares.logistic import LogisticFit, fit_logistic
from pcmscreen.numerics.least_squares.single_index import HalfRows, LinearPredictor, refined
from pcmscreen.numerics.least_squares.sums import SPLITS_A_PASS, ResponseSums, sum_responses

# A feature is in Y's sparse linear predictor if its coefficient has this many standard errors.
CLEAR = 4.0
RESOLUTION = 1e-6  # a share of variance below this is rounding
# A binary outcome is nearly separated if a curve in its fit leaves less than this of its variance.
_SEPARATED = 0.45


class Regression:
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
            outcomes.variances - fitted, RESOLUTION * outcomes.whole_variances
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
        for outcome, clear in enumerate((self.coefficients**2 > CLEAR**2 * np.abs(errors)).T):
            if len(indices := np.flatnonzero(clear)):
                system = (1 + 1e-3) * np.eye(len(indices)) - half.penalty * half.matrix.block(
                    indices
                )
                own = cho_solve(cholesky(system), self.coefficients[indices, outcome])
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


@dataclass(frozen=True)
class Predictors:
    """All that takes passes over the cells, and so is worth storing."""

    moments: list[Responses]  # in the learning half, and in the testing half
    index: LinearPredictor  # refined, in the testing half
    logistic: list[LogisticFit | None]  # by outcome: for a binary one that is nearly separated
    digests: list[str]  # of the outcomes

    def of(self, digests: list[str]) -> "Predictors | None":
        """Return those of these outcomes, if it has them all."""
        if not set(digests) <= set(self.digests):
            return None
        places = [self.digests.index(digest) for digest in digests]

        def cut(record: Any) -> Any:
            arrays = {name: one for name, one in vars(record).items() if name != "unsettled"}
            return replace(record, **{name: one.take(places, -1) for name, one in arrays.items()})

        logistic = [self.logistic[place] for place in places]
        return Predictors(list(map(cut, self.moments)), cut(self.index), logistic, digests)


@dataclass(frozen=True)
class SplitFits:
    """The outcomes' fits in one split."""

    learning: Regression
    testing: Regression
    rows: HalfRows  # of the testing half
    predictors: Predictors


class OutcomeFitter:
    """Gives the fits of some hypotheses' outcomes, split by split. Threads may share it."""

    def __init__(self, features: Features) -> None:
        self.features, self._lock = features, Lock()
        self._passes: dict[int, Callable[[int, bool], ResponseSums]] = {}
        self._latest: HalfRows | None = None

    def file_name(self, split: int) -> str:
        """Return the name under which the stage `predict` stores this screen's predictors."""
        outcome = _digest(self.features.hypotheses.analysis.y)
        return f"{self.features.half_name(split, False)}-{outcome}.npz"

    def __call__(self, split: int) -> SplitFits:
        """Load the predictors if they are stored, and else fit them."""
        hypotheses, columns = self.features.hypotheses, self.features.columns
        work, given_others = hypotheses.analysis.work, hypotheses.conditioning.given_others
        path = work and find_file(work / PREDICT, self.file_name(split))
        stored: Predictors | None = storage.load(path).of(self._digests) if path else None
        samples = np.flatnonzero(~hypotheses.analysis.learning[split])
        with self._lock:  # so that only one half's cells are in memory
            halves = [self._half(split, learns) for learns in (True, False)]
            moments = stored.moments if stored else self._moments(split, halves)
            learning, testing = map(Regression, halves, moments, [given_others] * 2)
            rows = HalfRows(
                testing.half, columns, samples, hypotheses.outcomes, testing.means, given_others
            )
            if stored:
                rows.release()
                return SplitFits(learning, testing, rows, stored)
            if self._latest:
                self._latest.release()
            self._latest = rows
            return SplitFits(learning, testing, rows, self._fit(rows, testing, moments))

    def _half(self, split: int, learns: bool) -> HalfMoments:
        if (work := self.features.hypotheses.analysis.work) is None:
            return self.features.half(self._sums.__getitem__, split, learns)
        return load_half(work, self.features.half_name(split, learns))

    def _moments(self, split: int, halves: list[HalfMoments]) -> list[Responses]:
        """One pass can serve six splits, but reads the cells in a scattered and slow order."""
        features, outcomes = self.features, self.features.hypotheses.outcomes
        at_once = 1 if len(outcomes) <= FEW_OUTCOMES else SPLITS_A_PASS
        first = split - split % at_once
        if first not in self._passes:
            learning = features.hypotheses.analysis.learning[: features.splits][first:][:at_once]
            self._passes[first] = sum_responses(features.columns, outcomes, learning)
        sums = (self._passes[first](split - first, learns) for learns in (True, False))
        return list(map(HalfMoments.responses, halves, sums))

    @cached_property
    def _sums(self) -> dict[str, FloatArray]:
        return dict(self.features.sums())

    @cached_property
    def _digests(self) -> list[str]:
        return list(map(_digest, self.features.hypotheses.outcomes))

    def _fit(self, rows: HalfRows, fit: Regression, moments: list[Responses]) -> Predictors:
        index = refined(rows, fit.index(), fit.spread)
        logistic: list[LogisticFit | None] = [None] * len(rows.responses)
        for y, left in index.unsettled.items() if rows.with_columns else ():
            is_separated = left < _SEPARATED * fit.outcomes.whole_variances[y]
            if is_separated and np.isin(rows.responses[y], (0, 1)).all():
                logistic[y] = fit_logistic(rows, y, fit.outcomes.means[:, y])
        return Predictors(moments, replace(index, unsettled={}), logistic, self._digests)


def _digest(values: NDArray[Any]) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()[:16]


def _with_single_genes(features: Features) -> Features:
    """Add the outcomes that `refine` may need: a gene's lacks the interactions of all others."""
    hypotheses, found = features.hypotheses, features.hypotheses.analysis.interactions
    if not (found and hypotheses.conditioning.finds_drivers):
        return features
    sets = [*hypotheses.sets, np.arange(0), *np.unique(found.genes)[:, None]]
    return replace(features, hypotheses=hypotheses.about(sets))


def predict_part(
    screens: list[Features], part: int, parts: int, folder: Path, progress: ShowProgress
) -> None:
    """Write part number `part`, from 0, of the screens' predictors into `folder`."""
    fitters = (OutcomeFitter(_with_single_genes(one)) for one in screens)
    due = {one.file_name(k): (one, k) for one in fitters for k in range(one.features.splits)}
    own = list(due.items())[part::parts]
    with written_whole(folder) as scratch, threadpool_limits(1):
        scratch.mkdir()
        for done, (name, (fitter, split)) in enumerate(own):
            progress(done, len(own))
            fits = fitter(split)
            fits.rows.release()
            storage.save(fits.predictors, scratch / name)


def cholesky(matrix: FloatArray) -> tuple[FloatArray, bool]:
    """Factor a symmetric matrix in place, for `cho_solve`."""
    return cho_factor(matrix.T, overwrite_a=True, check_finite=False)  # type: ignore[no-any-return]
