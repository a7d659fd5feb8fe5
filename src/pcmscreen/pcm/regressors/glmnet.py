"""The cross-validated Lasso, Gaussian or logistic, from the optional package glmstar."""

import warnings
from copy import deepcopy
from dataclasses import replace
from importlib.util import find_spec
from threading import Lock
from typing import Any

import numpy as np

from pcmscreen.arrays import FloatArray
from pcmscreen.errors import InputError
from pcmscreen.pcm.regressors.lasso import PLAIN, penalties_of
from pcmscreen.pcm.regressors.linear import Scaling, linear_model
from pcmscreen.pcm.regressors.protocol import Model, Problem
from pcmscreen.pcm.splits import draw_parts

FOLDS = 5
PENALTIES_A_DECADE = 10
# Threads that restored the warning filters out of turn would leave all warnings silenced.
_FILTERS = Lock()


class _NoPath(Exception):
    """glmnet found no solution, as when unpenalised columns separate the classes."""


def fit(problem: Problem) -> Model:
    """Fit a logistic model if the response allows one, and else a Gaussian one."""
    cases = problem.response.sum()
    rarer = min(cases, len(problem.response) - cases)
    for logistic in (True, False) if problem.binary and rarer >= FOLDS else (False,):
        try:
            return _fit(problem, logistic)
        except _NoPath:
            continue
    # The unpenalised columns leave nothing to explain, or a fold's response is constant.
    return PLAIN.fit(problem)


def _fit(problem: Problem, logistic: bool) -> Model:
    from pcmscreen.lasso.design import dense_design
    from pcmscreen.pcm.recipe import is_explained

    design = dense_design(problem.x.T, problem.z.T)
    penalties, direction = penalties_of(problem, design)
    columns = design.store.T.astype(float)
    # The free direction is one more column. If it is all zeros, glmnet leaves it out.
    columns, factors = np.column_stack([columns, columns @ direction]), np.r_[penalties, 0.0]
    mean, scale = (0.0, 1.0) if logistic else (problem.response.mean(), problem.response.std())
    response = (problem.response - mean) / scale
    if factors[:-1][design.scale > 0].any():
        path, best = _cross_validate(problem, columns, response, factors, logistic)
    else:
        best, vanishing = -1, np.logspace(-1, -6, 6)
        path = _path(columns, response, factors + 1, logistic, lambda_values=vanishing)
    weights = scale * (path.coefs_[best, :-1] + path.coefs_[best, -1] * direction)
    scaling = Scaling.from_moments(design.mean, design.scale)
    intercept = mean + scale * path.intercepts_[best]
    model = linear_model(problem, scaling, weights, intercept, logistic=logistic)
    return replace(model, is_explained=is_explained)


def _cross_validate(
    problem: Problem, columns: FloatArray, response: FloatArray, factors: FloatArray, logistic: bool
) -> tuple[Any, int]:
    """Return the path, and its place of least held-out deviance.

    Small penalties take nearly all the time, so the path grows only while its end is the best.
    """
    strata = response if problem.binary else None
    folds = draw_parts(
        len(response), 1, problem.seed, parts=FOLDS, strata=strata, units=problem.units
    )[0]
    for decades in (1, 2) if columns.shape[1] > len(columns) else (4,):
        count = decades * PENALTIES_A_DECADE + 1
        path = _path(
            columns, response, factors, logistic, nlambda=count, lambda_min_ratio=10.0**-decades
        )
        levels = path.lambda_values_
        deviance = np.zeros(len(levels))
        for fold in np.unique(folds):
            out = folds == fold
            part = _path(columns[~out], response[~out], factors, logistic, lambda_values=levels)
            # A path that stopped early stays at its last fit.
            reached = np.minimum(np.arange(len(levels)), len(part.coefs_) - 1)
            scores = (columns[out] @ part.coefs_.T + part.intercepts_)[:, reached]
            held = response[out, None]
            losses = np.logaddexp(0, scores) - held * scores if logistic else (held - scores) ** 2
            deviance += losses.sum(axis=0)
        best = int(deviance.argmin())
        if best < count - 1:
            break
    return path, best


def _path(
    columns: FloatArray, response: FloatArray, factors: FloatArray, logistic: bool, **levels: Any
) -> Any:
    from glmnet import GaussNet, LogNet

    if np.ptp(response) == 0:
        raise _NoPath
    net = (LogNet if logistic else GaussNet)(penalty_factor=factors.copy(), **deepcopy(levels))
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        net.fit(columns, response)
    found = net.lambda_values_
    if len(found) < 3 or not (np.isfinite(net.coefs_).all() and (found > 0).all()):
        raise _NoPath
    return net


def check(n_rows: int, n_x: int, n_z: int) -> None:
    """Refuse if the package is missing."""
    if find_spec("glmnet") is None:
        raise InputError(
            "`glmnet` needs the package glmstar, which is not installed. "
            "Run `pip install glmstar` (the extra pcmscreen[glmnet]), or use `sqrt_lasso`."
        )


def seconds(n_rows: int, n_columns: int) -> float:
    """Return roughly the CPU time of one regression."""
    return 0.01 + 2e-7 * n_rows * n_columns
