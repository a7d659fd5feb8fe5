"""A sparse logistic regression, for a binary response that the columns nearly separate.

Its fit on all the columns cannot be refined as in `single_index.py`: only the few rows near the
boundary carry information, and so many columns would separate those by chance. So columns are
taken in by rounds, where the residual's least-squares coefficient is clearly not 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array
from scipy.special import expit

from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.core.limits import MOST_DESIGN_VALUES
from pcmscreen.numerics.least_squares.single_index import HalfRows
from pcmscreen.numerics.least_squares.sums import ResponseTotals

_CLEAR = 3.0  # standard errors; a column taken in by chance costs little, and one left out biases
_ROUNDS, _NEWTON_STEPS = 5, 30
_MOST_COLUMNS, _MOST_GROUPS = 1000, 200
_LEAST_WEIGHT = 1e-3  # a row that is predicted better than this adds nothing to the curvature


@dataclass(frozen=True)
class LogisticFit:
    """Log odds, with coefficients on some fixed terms and then on the chosen `columns`."""

    means: FloatArray  # [group, fixed term]
    slopes: FloatArray  # [covariate, fixed term]
    columns: IntArray
    coefficients: FloatArray
    covariance: FloatArray

    def without(self, columns: IntArray, width: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the weights, means and slopes, after one Newton step that drops these columns."""
        n_fixed = self.means.shape[1]
        out = n_fixed + np.flatnonzero(np.isin(self.columns, columns))
        pull = np.linalg.solve(self.covariance[np.ix_(out, out)], self.coefficients[out])
        coefficients, weights = self.coefficients - self.covariance[:, out] @ pull, np.zeros(width)
        coefficients[out] = 0
        fixed, weights[self.columns] = np.split(coefficients, [n_fixed])
        return weights, self.means @ fixed, self.slopes @ fixed


def fit_logistic(data: HalfRows, response: int, group_means: FloatArray) -> LogisticFit:
    """Fit one response. Many groups share two terms: a constant, and these means of theirs."""
    half, y = data.half, data.responses[response, data.rows].astype(np.float32)
    n_groups, n_covariates, width = len(half.groups), len(half.slopes), len(half.factors)
    few = n_groups <= _MOST_GROUPS
    means = np.eye(n_groups) if few else np.column_stack([np.ones(n_groups), group_means])
    slopes = np.pad(np.eye(n_covariates), ((0, 0), (means.shape[1], 0)))
    means = np.pad(means, ((0, 0), (0, n_covariates)))
    # The design is held in blocks of rows, so that no step copies all of it.
    design = list(_values(data, csr_array((width, means.shape[1])), means, slopes))
    coefficients, covariance = _newton(design, y, np.zeros(means.shape[1]))
    columns, most = np.zeros(0, dtype=np.int64), min(_MOST_COLUMNS, MOST_DESIGN_VALUES // len(y))
    for _ in range(_ROUNDS):
        if len(columns) >= most:
            break
        sizes = _standard_scores(data, y - expit(_log_odds(design, coefficients)))
        sizes[columns] = 0
        new = np.argsort(-sizes)[: min(np.count_nonzero(sizes > _CLEAR), most - len(columns))]
        if not len(new):
            break
        picking = csr_array((np.ones(len(new)), (new, np.arange(len(new)))), (width, len(new)))
        for number, block in enumerate(_values(data, picking)):
            design[number] = np.hstack([design[number], block])
        columns = np.r_[columns, new]
        coefficients, covariance = _newton(design, y, np.pad(coefficients, (0, len(new))))
    return LogisticFit(means, slopes, columns, coefficients, covariance)


def _values(data: HalfRows, weights: csr_array, *fixed: FloatArray) -> Iterator[Float32Array]:
    evaluate, covariates = data.half.evaluator(weights, *fixed), data.columns.covariates
    return (evaluate(b, covariates[rows], data.group_indices(rows)) for rows, b in data.read())


def _log_odds(design: list[Float32Array], coefficients: FloatArray) -> Float32Array:
    rounded = coefficients.astype(np.float32)
    return np.concatenate([block @ rounded for block in design])


def _standard_scores(data: HalfRows, residual: Float32Array) -> FloatArray:
    """Return the size of each column's t in the residual's regression on all of them."""
    half, totals, start = data.half, ResponseTotals(data.columns, 1), 0
    for rows, block in data.read():
        totals.add(rows, block, residual[start : start + len(rows), None])
        start += len(rows)
    moments = half.responses(totals.sums(totals.running, np.zeros(1)))
    weights = half.matrix.times(moments.covariances)[:, 0]
    left = max(moments.variances[0] - weights @ moments.covariances[:, 0], 1e-12)
    return np.abs(weights) / np.sqrt(
        half.matrix.diagonal() * left / max(len(residual) - half.rank, 1)
    )


def _newton(
    design: list[Float32Array], y: Float32Array, start: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the coefficients and their covariance. A standard normal prior keeps them finite."""

    def loss(coefficients: FloatArray) -> tuple[float, Float32Array]:
        odds = _log_odds(design, coefficients)
        deviance = np.sum(np.logaddexp(0, odds) - y * odds, dtype=float)
        return float(deviance + coefficients @ coefficients / 2), expit(odds)

    coefficients, (least, chance) = start, loss(start)
    cuts = np.cumsum([len(block) for block in design[:-1]], dtype=np.int64)
    for _ in range(_NEWTON_STEPS):
        curvature, gradient = np.zeros((len(start), len(start))), -coefficients
        by_block = (np.split(part, cuts) for part in (chance * (1 - chance), y - chance))
        for block, weights, residuals in zip(design, *by_block, strict=True):
            near = weights > _LEAST_WEIGHT
            scaled = block[near] * np.sqrt(weights[near])[:, None]
            curvature += scaled.T @ scaled
            gradient += residuals @ block
        # The diagonal grows a little, to cover the rounding of these float32 products.
        factor = cho_factor(curvature + np.diag(1 + 1e-4 * curvature.diagonal()))
        step = cho_solve(factor, gradient)
        if step @ gradient < 0.1:
            break
        for share in 0.5 ** np.arange(8):
            value, moved = loss(coefficients + share * step)
            if value < least:
                coefficients, least, chance = coefficients + share * step, value, moved
                break
        else:
            break
    return coefficients, cho_solve(factor, np.eye(len(start)))
