"""Covariates that give the outcome away, and covariates that were made from the genes."""

import re

import numpy as np
import pandas as pd

from pcmscreen.arrays import FloatArray, IntArray
from pcmscreen.inputs.columns import standardised
from pcmscreen.inputs.covariates import COLLINEAR, Adjustment, Covariate
from pcmscreen.inputs.samples import Samples, constant_within
from pcmscreen.matrices import Matrix
from pcmscreen.study import Analysis

_EMBEDDING_NAME = re.compile(
    r"(?:X_)?(?:pca|pcs|umap|t-?sne|scan?vi|harmony|diffmap|draw_graph|lsi|svd|nmf|ica|mnn|phate)"
    r"(?:[\W_].*)?|X_scvi.*",
    re.IGNORECASE,
)
_MOST_ROWS = 1000
_PREDICTED = 0.9


def determining(
    y: FloatArray, covariates: list[Covariate], adjustment: Adjustment, samples: Samples
) -> list[str]:
    """Return the names of covariates that leave nothing of `y` to explain, if any do."""
    for number, covariate in enumerate(covariates):
        columns = adjustment.columns[:, adjustment.origins == number]
        if covariate.categorical and _fixes_by_level(y, covariate, samples):
            return [covariate.name]
        if not covariate.categorical and any(_is_step_of(y, column) for column in columns.T):
            return [covariate.name]
    # With nearly as many columns as samples, any y is a linear function of them.
    used = ~adjustment.penalised | (2 * len(adjustment.penalised) <= len(y))
    columns, centred = adjustment.columns[:, used], y - y.mean()
    if not used.any():
        return []
    weights = np.linalg.lstsq(columns.T @ columns, columns.T @ centred, rcond=COLLINEAR)[0]
    if np.mean((centred - columns @ weights) ** 2) > COLLINEAR * centred.var():
        return []
    needed = adjustment.origins[used][np.abs(weights) > 1e-4 * np.abs(weights).max()]
    return list(dict.fromkeys(covariates[number].name for number in needed))


def _fixes_by_level(y: FloatArray, covariate: Covariate, samples: Samples) -> bool:
    codes = covariate.values[:, 0]
    by_row = y if samples.unit_of_row is None or not samples.pooled else y[samples.unit_of_row]
    return constant_within(by_row, pd.factorize(codes[samples.rows])[0].astype(np.int64))


def _is_step_of(y: FloatArray, column: FloatArray) -> bool:
    """Whether y is a monotone function of the column, such as its log or a cut at a threshold."""
    order = np.argsort(column)
    steps, moved = np.diff(y[order]), np.diff(column[order]) > 0
    return not steps[~moved].any() and bool((steps >= 0).all() or (steps <= 0).all())


def made_from_genes(
    covariate: Covariate, matrix: Matrix, analysis: Analysis, samples: Samples
) -> bool:
    """Whether an `obsm` block is named as an embedding, or the genes all but predict a column."""
    if _EMBEDDING_NAME.fullmatch(covariate.name):
        return True
    values = samples.averaging() @ standardised(covariate.values[samples.rows])
    some = np.unique(np.linspace(0, len(values) - 1, _MOST_ROWS).astype(np.int64))
    # The genes may well predict sex or a batch, which were not computed from them.
    graded = [len(np.unique(column)) > len(some) / 2 for column in values[some].T]
    if not any(graded):
        return False
    targets = standardised(values[some][:, graded])
    return _best_prediction(targets, matrix, analysis.genes, analysis.rows[some]) > _PREDICTED


def _best_prediction(targets: FloatArray, matrix: Matrix, genes: IntArray, rows: IntArray) -> float:
    """Return the largest leave-one-out R-squared of a ridge regression on the genes."""
    block = matrix.block(genes, rows)
    block -= block.mean(axis=1, keepdims=True)
    spread = block.std(axis=1, keepdims=True)
    best = 0.0
    # Principal components are taken of scaled genes as often as of unscaled ones.
    for scaled in (block, block / np.where(spread > 0, spread, 1)):
        kernel = (scaled.T @ scaled).astype(np.float64)
        # The constant stands for an intercept that is all but unpenalised.
        values, vectors = np.linalg.eigh(kernel / max(kernel.diagonal().mean(), 1e-300) + 100)
        rotated = vectors.T @ targets
        for penalty in (1e-4, 1e-2, 1.0):
            inverse = 1 / (np.maximum(values, 0) + penalty)
            errors = vectors @ (inverse[:, None] * rotated) / (vectors**2 @ inverse)[:, None]
            best = max(best, 1 - float((errors**2).mean(axis=0).min()))
    return best
