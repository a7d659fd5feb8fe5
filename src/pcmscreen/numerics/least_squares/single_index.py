"""The linear predictor of a response with a nonlinear link, such as a probability or a count.

Where E[y] = g(b'x) and the columns are far from Gaussian, least squares does not point along b: it
also mimics g's nonlinearity, with the columns that mark clusters of rows. No curve in its fit then
recovers g, and a million rows show what is left. The cure is to solve x'(y - g(b'x)) = 0 for b,
with a linear spline for g. A step regresses the residual on the columns, by the inverse in hand.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pcmscreen.core.arrays import BoolArray, Float32Array, FloatArray, IntArray
from pcmscreen.core.limits import KEPT_BYTES
from pcmscreen.numerics.least_squares.halves import HalfMoments
from pcmscreen.numerics.least_squares.kernels import FeatureBlock
from pcmscreen.numerics.least_squares.splines import LinearSplines, SplineSums
from pcmscreen.numerics.least_squares.sums import Columns, ResponseTotals, blocks

# Both in residual variances. By chance a spline gains about one for each of its 32 pieces.
_NONLINEAR = 100.0  # the gain over a straight line from which a predictor is refined
_SETTLED = 0.5  # what the columns may still explain of the residual
_MOST_STEPS = 16
_MOST_SPENT = 1 / 3  # of the rows' degrees of freedom; beyond it a fit heads for separating them


@dataclass(frozen=True)
class LinearPredictor:
    """Centred linear functions of a half's rows. Each response is a last axis."""

    weights: FloatArray  # on the standardised columns
    means: FloatArray  # by group
    slopes: FloatArray  # on the covariates
    leverage: FloatArray  # of its fit on the residual's variance, relative to that of least squares
    # The responses whose steps did not settle, with the residual variance of the first spline.
    unsettled: dict[int, float] = field(default_factory=dict)


@dataclass
class HalfRows:
    """The rows of a half, with their responses. The first blocks that are read stay in memory."""

    half: HalfMoments
    columns: Columns
    rows: IntArray
    responses: NDArray[np.number]  # [response, row of `columns`]
    centres: FloatArray  # by response
    with_columns: bool  # else a predictor has only the groups and covariates

    def __post_init__(self) -> None:
        self._kept: dict[int, FeatureBlock] = {}  # by the block's first row
        self._free_bytes = KEPT_BYTES * self.with_columns

    def block(self, rows: IntArray) -> FeatureBlock:
        """Return the columns of one of the half's `blocks`."""
        if (block := self._kept.get(rows[0])) is None:
            block = self.columns.read(rows)
            arrays = [block] if isinstance(block, np.ndarray) else [block.data, block.indices]
            self._free_bytes -= sum(array.nbytes for array in arrays)
            if self._free_bytes > 0:
                self._kept[rows[0]] = block
        return block

    def release(self) -> None:
        """Keep no more blocks."""
        self._free_bytes, self._kept = 0, {}

    def read(self) -> Iterator[tuple[IntArray, FeatureBlock]]:
        """Yield each block's rows, and those of the columns that a predictor may use."""
        for rows in blocks(self.rows):
            shape = len(rows), len(self.half.factors)
            yield rows, self.block(rows) if self.with_columns else csr_array(shape, dtype="f4")

    def group_indices(self, rows: IntArray) -> IntArray:
        """Return each row's index among the half's groups."""
        if self.columns.groups is None:
            return np.zeros_like(rows)
        return np.searchsorted(self.half.groups, self.columns.groups[rows])

    def centred(self, rows: IntArray, which: IntArray) -> Float32Array:
        """Return `[row, response]`."""
        distinct, copies = np.unique(which, return_inverse=True)
        values = self.responses.take(rows, axis=1)[distinct].astype(np.float32)
        values -= self.centres[distinct, None].astype(np.float32)
        return np.ascontiguousarray(values.T).take(copies, axis=1)


def refined(data: HalfRows, start: LinearPredictor, scale: FloatArray) -> LinearPredictor:
    """Return the predictors that solve the equation. One with a linear link stays as it is.

    `start` is the least-squares fit, and `scale` its sd.
    """
    n_rows, cuts = len(data.rows), np.cumsum([len(start.weights), len(start.means)])
    current = np.vstack([start.weights, start.means, start.slopes])
    best, leverage = current.copy(), start.leverage.copy()
    searches = {response: _Anderson() for response in np.flatnonzero(scale > 0)}
    unsettled: dict[int, float] = {}
    which = np.array(list(searches), dtype=np.int64)
    targets = [data.centred(rows, which) for rows in blocks(data.rows)]
    for number in range(_MOST_STEPS):
        if not searches:
            break
        _keep_columns(targets, np.isin(which, list(searches)))
        which = np.array(list(searches), dtype=np.int64)
        predictor = np.split(current[:, which], cuts)
        values, splines = _fit_splines(data, predictor, targets, scale[which])
        # Where a spline is steep in few rows, those rows pay for all the columns: but only by
        # degrees, as the steps go on.
        spent = np.minimum(splines.leverage, number + 2)
        going = spent * data.half.rank <= _MOST_SPENT * n_rows
        if number == 0:
            nonlinear = n_rows * splines.gain > _NONLINEAR * splines.ee
            variances = splines.ee[nonlinear] / max(n_rows - data.half.rank, 1)
            unsettled = dict(zip(which[nonlinear].tolist(), variances, strict=True))
            going &= nonlinear
        if not going.any():
            break
        which, splines, spent = which[going], splines.of(going), spent[going]
        searches = {response: searches[response] for response in which}
        _keep_columns(values, going)
        _keep_columns(targets, going)
        steps, duals = _regress_residuals(data, values, targets, splines)
        del values
        for k, response in enumerate(which):
            search = searches[response]
            current[:, response] = search.advance(current[:, response], steps[:, k], duals[:, k])
            best[:, response], leverage[response] = search.point, spent[k]
            if n_rows * search.left <= _SETTLED * splines.ee[k]:
                best[:, response] = current[:, response]
                del searches[response], unsettled[response]
    weights, means, slopes = np.split(best, cuts)
    return LinearPredictor(weights, means, slopes, leverage, unsettled)


def _keep_columns(by_block: list[Float32Array], kept: BoolArray) -> None:
    """Cut the blocks one by one, so that memory never holds them twice."""
    for number, block in enumerate(() if kept.all() else by_block):
        by_block[number] = block.compress(kept, axis=1)


def _fit_splines(
    data: HalfRows, predictor: list[FloatArray], targets: list[Float32Array], scale: FloatArray
) -> tuple[list[Float32Array], LinearSplines]:
    """Return the predictors' values block by block, and the responses' splines in them."""
    weights, means, slopes = predictor
    evaluate = data.half.evaluator(weights, means, slopes)
    sums, values = SplineSums(scale, np.zeros(len(scale)), len(data.rows), 0), []
    for (rows, block), target in zip(data.read(), targets, strict=True):
        fitted = evaluate(block, data.columns.covariates[rows], data.group_indices(rows))
        values.append(np.ascontiguousarray(fitted))
        sums.add(values[-1], target)
    return values, sums.splines()


def _regress_residuals(
    data: HalfRows, values: list[Float32Array], targets: list[Float32Array], splines: LinearSplines
) -> tuple[FloatArray, FloatArray]:
    """Regress the residuals. Return the coefficients, and the normal equations' right side.

    So the product of one's coefficients with another's right side is that of their fits.
    """
    half, count = data.half, len(splines.ee)
    totals = ResponseTotals(data.columns, count)
    for (rows, block), predictor, target in zip(data.read(), values, targets, strict=True):
        totals.add(rows, block, target - splines.at(predictor))
    left = half.responses(totals.sums(totals.running, np.zeros(count)))
    covariances = left.covariances * data.with_columns
    weights = half.matrix.times(covariances) if data.with_columns else covariances
    with_covariates = np.linalg.pinv(half.covariate_inverse, hermitian=True) @ left.slopes
    duals = [half.n_rows * covariances, half.sizes[:, None] * left.means, with_covariates]
    return np.vstack([weights, left.means, left.slopes]), np.vstack(duals)


class _Anderson:
    """Anderson's acceleration: step from the blend of past points whose step is least.

    Plain steps take hundreds of turns, since the spline absorbs most of a predictor's error.
    """

    def __init__(self) -> None:
        self._history: list[FloatArray] = []
        self.point, self.left = np.empty(0), np.inf  # the blend, and its step's sum of squares

    def advance(self, point: FloatArray, step: FloatArray, dual: FloatArray) -> FloatArray:
        """Take in a point and its step, and return the next point."""
        self._history.append(np.array([point, step, dual], dtype=np.float32))
        points, steps, duals = np.stack(self._history, axis=1).astype(float)
        products = steps @ duals.T
        floor = 1e-6 * abs(products[-1, -1]) + np.finfo(np.float32).tiny
        try:
            shares = np.linalg.solve(products + floor * np.eye(len(steps)), np.ones(len(steps)))
        except np.linalg.LinAlgError:  # earlier steps repeat each other, and this one is nothing
            shares = np.eye(len(steps))[-1]
        shares /= shares.sum()
        self.point, self.left = shares @ points, float(shares @ products @ shares)
        return np.asarray(self.point + shares @ steps)
