"""The steps of the test that do not depend on the regressor. Rows run along the last axis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pcmscreen.arrays import FloatArray, IntArray


def mean_product(left: FloatArray, right: FloatArray) -> FloatArray:
    """Return the mean over rows of the product."""
    return np.asarray(np.vecdot(left, right) / left.shape[-1])


def projection_sign(
    residual: FloatArray,
    projection: FloatArray,
    inner: Callable[[FloatArray, FloatArray], FloatArray] = mean_product,
) -> FloatArray:
    """Return the sign of rho in step 1(iv), from Y's residual on (X, Z) and the projection h."""
    return np.sign(inner(residual + projection, projection))


def refit(
    y: FloatArray, f_residual: FloatArray, kept: FloatArray
) -> tuple[FloatArray, FloatArray, int]:
    """Project both vectors off an intercept and the `[row, column]` array `kept`.

    Returns their residuals, and the rank removed.
    """
    both = np.column_stack([y, f_residual])
    both, kept = both - both.mean(axis=0), kept - kept.mean(axis=0)
    scale = np.linalg.norm(kept, axis=0)
    kept = kept[:, scale > 0] / scale[scale > 0]
    coefficients, _, rank, _ = np.linalg.lstsq(kept, both, rcond=1e-6)
    both -= kept @ coefficients
    return both[:, 0], both[:, 1], int(rank) + 1


def split_statistic(
    y_residual: FloatArray,
    f_residual: FloatArray,
    *,
    rank: ArrayLike = 0,
    units: IntArray | None = None,
) -> FloatArray:
    """Return the statistic T of one split: the studentised mean of the residuals' products L.

    0/0 counts as 0. `rank` is what a refit removed, and 0 without one. With `units`, products
    are summed within units, and Student's t for their number is put on the normal scale.
    """
    n_rows = y_residual.shape[-1]
    products = y_residual * f_residual
    if units is not None:
        order = np.argsort(units, kind="stable")
        starts = np.unique(units[order], return_index=True)[1]
        products = np.add.reduceat(products[..., order], starts, axis=-1)
    count = products.shape[-1]
    variance = products.var(axis=-1)
    total = products.sum(axis=-1) * np.sqrt(np.maximum(1 - np.asarray(rank) / n_rows, 0))
    spread = np.sqrt(count * variance)
    statistic = np.divide(total, spread, out=np.zeros_like(total), where=spread > 0)
    return statistic if units is None else _student_to_normal(statistic, count)


def _student_to_normal(statistic: FloatArray, count: int) -> FloatArray:
    from scipy.special import ndtri, stdtr

    # Student's t divides its variance by count - 1.
    tail = stdtr(count - 1, -np.abs(statistic) * np.sqrt((count - 1) / count))
    return np.asarray(-np.sign(statistic) * ndtri(np.maximum(tail, np.finfo(float).tiny)))
