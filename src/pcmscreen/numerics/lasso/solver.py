"""Solve a batch of Lasso problems that share a design."""

import threading
from dataclasses import dataclass

import numpy as np

from pcmscreen.core.arrays import BoolArray, FloatArray, IntArray
from pcmscreen.numerics.lasso import rounds
from pcmscreen.numerics.lasso.algebra import RESOLUTION
from pcmscreen.numerics.lasso.descent import empty_factorisation
from pcmscreen.numerics.lasso.design import Design
from pcmscreen.numerics.lasso.pool import empty_pool
from pcmscreen.numerics.lasso.problems import Iterates, Problems, Products
from pcmscreen.numerics.lasso.vectors import Vectors
from pcmscreen.numerics.lasso.working_set import empty_working_set

MAX_EPOCHS = 20_000  # of coordinate descent, on one working set
_MAX_ROUNDS = 200
_FEW_COLUMNS = 300  # are checked one by one, with no product
_SPARE_SLOTS = 200  # in the working set, at first

_thread = threading.local()


@dataclass(frozen=True)
class Penalties:
    """A penalty for each problem and column. 0 frees a column, and infinity masks it.

    The `common` columns have the penalty `level`, which is positive, and the rest are masked.
    Each problem may then give some columns penalties of its `own`, as their weights.
    """

    level: float
    common: range
    own: Vectors


@dataclass(frozen=True)
class Solution:
    """One entry for each problem."""

    coefficients: Vectors  # no weight is 0, but in the padding
    along: FloatArray  # the coefficient of the unpenalised direction
    residuals: FloatArray  # as the design represents them
    noise: FloatArray  # the residual's root mean square
    converged: BoolArray  # false where the search stopped at its limit


def solve(
    design: Design,
    responses: Vectors,
    penalties: Penalties,
    *,
    factors: FloatArray | None = None,
    directions: Vectors | None = None,
    start: Vectors | None = None,
) -> Solution:
    """For each problem, minimise over b and a

        |r|_2 / sqrt(n) + sum_j penalty[j] |b[j]|             (square-root Lasso), or
        |r|_2^2 / (2 n) + factor sum_j penalty[j] |b[j]|      (Lasso, if `factors` are given),

    where r = A (response - a direction - b) and A is the design. A response is thus a combination
    of columns, as a rule masked ones; a direction is one more unpenalised predictor, of mean
    square 1 or 0. The result does not depend on `start`, an earlier solution's coefficients.
    The square-root Lasso takes the noise to be at least a thousandth of the response's size.

    Each round takes one rough product of all unfinished residuals with the design, and then
    goes as far as it can with each problem; see `rounds.py`.
    """
    count, own, common = len(responses), penalties.own, penalties.common
    start = start or Vectors.zeros(count)
    # Problems that start from one residual share its representation, and its first product.
    distinct, product_of = (responses - start).distinct()
    sizes, residuals, squares = _scaled_residuals(design, responses[distinct], start[distinct])
    products = _products(design, residuals, product_of, common, rough=True)
    sizes, residuals, squares = sizes[product_of], residuals[product_of], squares[product_of]

    represented, direction_squares, pulls = np.empty((count, 0)), np.zeros(count), np.zeros(count)
    if directions:
        represented = design.represent(directions)
        direction_squares = design.mean_squares(directions, represented)
        pulls = design.moments(directions, represented, residuals)
    problems = Problems(
        level=penalties.level,
        start=common.start,
        stop=common.stop,
        own_columns=own.columns,
        own_penalties=own.weights,
        factors=np.zeros(count) if factors is None else np.maximum(factors / sizes, 1e-12),
        directions=represented,
        direction_squares=direction_squares,
    )
    free = ((own.weights == 0) & (own.columns >= 0)).sum(axis=1).max(initial=0)
    first = start.times(1 / sizes).widened(free + start.columns.shape[1] + _SPARE_SLOTS)
    iterates = Iterates(
        columns=first.columns,
        coefficients=first.weights,
        along=np.zeros(count),
        residuals=residuals,
        squares=squares,
        pulls=pulls,
        converged=np.ones(count, dtype=bool),
        endings=np.full(count, rounds.UNFINISHED),
    )
    last = _iterate(design, problems, iterates, products)
    return Solution(
        coefficients=Vectors(last.columns, last.coefficients).trimmed().times(sizes),
        along=last.along * sizes,
        residuals=last.residuals * sizes[:, None],
        noise=np.sqrt(np.maximum(last.squares, RESOLUTION)) * sizes,
        converged=last.converged & (last.endings == rounds.DONE),
    )


def _scaled_residuals(
    design: Design, responses: Vectors, start: Vectors
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the responses' sizes, and in those units each residual and its mean square."""
    residuals = design.represent(responses - start)
    squares = design.mean_squares(responses - start, residuals)
    sizes = np.sqrt(design.mean_squares(responses) if start.columns.size else squares)
    sizes[sizes == 0] = 1.0
    residuals /= sizes[:, None]
    return sizes, residuals, squares / sizes**2


def _iterate(
    design: Design,
    problems: Problems,
    iterates: Iterates,
    products: Products,
) -> Iterates:
    """Run rounds until every problem is done."""
    store, common = design.store, range(problems.start, problems.stop)
    origin, pool = np.empty(store.matrix.shape[1]), empty_pool(store, problems.level, common)
    pending = np.arange(len(products.row_of))
    for round_ in range(_MAX_ROUNDS):
        slots = iterates.columns.shape[1]
        rounds.advance(
            store,
            problems,
            iterates,
            pending,
            products,
            round_,
            MAX_EPOCHS,
            origin,
            pool,
            empty_working_set(slots, len(design.scale)),
            empty_factorisation(slots),
        )
        unfinished = iterates.endings != rounds.DONE
        if not unfinished.any():
            break
        if (iterates.endings == rounds.FULL).any():
            wider = Vectors(iterates.columns, iterates.coefficients).widened(2 * slots)
            iterates = iterates._replace(columns=wider.columns, coefficients=wider.weights)
        pending, product_of = np.flatnonzero(unfinished), np.cumsum(unfinished) - 1
        rough = round_ < rounds.PATIENCE
        products = _products(design, iterates.residuals[pending], product_of, common, rough=rough)
    return iterates


def _products(
    design: Design, residuals: FloatArray, row_of: IntArray, common: range, *, rough: bool
) -> Products:
    """Return a round's products, which are empty where they would save nothing.

    They last until this thread's next call: fresh memory would take a fifth as long again.
    """
    width = 0 if design.store.is_gram or len(common) <= _FEW_COLUMNS else len(common)
    size = len(residuals) * width
    if len(getattr(_thread, "buffer", ())) <= size:
        _thread.buffer = np.empty(size + 1, dtype=np.float32)
    values = _thread.buffer[:size].reshape(len(residuals), width)
    error = design.correlations(residuals, common, values, rough=rough) if size else 0.0
    return Products(values, row_of, error)
