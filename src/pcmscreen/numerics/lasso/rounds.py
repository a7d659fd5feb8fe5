"""One round of the solver: all that it does between two products with the whole design.

A *pass* adds the pool's worst violators to the working set, and solves on that. Passes are rough
while much is missing, and the last is exact. A correlation cannot change by more than the
residual does. So once the residual hardly moves, the pool is proved to hold every violator, and
the problem can be finished without another product.
"""

import numpy as np

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.numerics.compiled import compiled_in_place, compiled_part, variable
from pcmscreen.numerics.lasso.algebra import (
    Store,
    add,
    add_columns,
    dot,
    fill_correlations,
    reduce,
    substitute,
)
from pcmscreen.numerics.lasso.descent import Factorisation, descend, noise_level
from pcmscreen.numerics.lasso.pool import (
    MARGIN,
    NEAR,
    Pool,
    cut_off,
    fill_pool,
    keep_near,
    list_candidates,
    measure,
)
from pcmscreen.numerics.lasso.problems import Iterates, Problems, Products
from pcmscreen.numerics.lasso.working_set import WorkingSet, complete, join, load, prune, save

DONE, UNFINISHED, FULL = 0, 1, 2  # how a round can end for a problem

_EXACT = 1e-9  # an exact pass's tolerance on a coordinate's step, relative to the response's size
_ROUGH = 3e-3  # a rough one's, relative to the noise
_LITTLE_EXCESS = 0.02  # relative to the noise: violators that will hardly move the residual
_UNPROVED_PASSES = 2  # after these, a new product finds more than the pool does
PATIENCE = 8  # after so many rounds, or three times as many passes, nothing is rough any more


@compiled_in_place
def advance(
    store: Store,
    problems: Problems,
    iterates: Iterates,
    pending: IntArray,
    products: Products,
    round_: int,
    epochs: int,
    origin: FloatArray,
    pool: Pool,
    working: WorkingSet,
    buffers: Factorisation,
) -> None:
    """Take each pending problem through a round. The last four arguments are work buffers."""
    for k in pending:
        product = products.values[products.row_of[k]]
        residual, factor = iterates.residuals[k], problems.factors[k]
        for t in range(len(origin)):
            origin[t] = residual[t]
        origin_square = iterates.squares[k]
        _set_penalties(pool.penalty_of, problems, k, np.bool_(True))
        bound = problems.level * noise_level(origin_square, factor)
        count, floor = fill_pool(pool, problems, k, product, bound)
        first, size = load(working, store, problems, iterates, k, round_, pool.penalty_of)
        iterates.endings[k], exact, filled = UNFINISHED, False, variable(1)
        for passes in range(8 * PATIENCE):
            noise, kept, drift = noise_level(iterates.squares[k], factor), 1.0, 0.0
            if passes and len(product):
                shared = dot(origin, residual) / store.n_rows
                kept = abs(shared) / origin_square if shared else 0.0
                drift = np.sqrt(max(iterates.squares[k] - kept * abs(shared), 0.0))
                drift += kept * products.error * np.sqrt(origin_square)
            reach = noise * (1 - MARGIN if passes else NEAR)
            proved = not len(product) or kept * floor + drift <= reach * problems.level
            if passes >= _UNPROVED_PASSES and not proved:
                break
            listed = list_candidates(pool, count, kept, drift, reach)
            measure(pool, listed, store, residual, passes > 0)
            found, violators, excess = keep_near(pool, listed, working.slot_of, noise)
            if exact and proved and not violators:
                iterates.endings[k] = DONE
                break
            nearly = excess < _LITTLE_EXCESS * noise
            if passes and nearly and not proved:
                break

            if passes:
                size = filled = prune(working, first, size, NEAR * noise, pool.penalty_of)
            # On a Gram matrix a pass is costly and a column cheap, so there are few large passes.
            wanted = max(48, size - first) if store.is_gram else max(18, 2 * (size - first) // 5)
            if violators and len(working.members) - size < min(found, wanted):
                iterates.endings[k] = FULL
                break
            size = _admit(working, size, pool, found if violators else 0, wanted)
            complete(working, store, problems.directions[k], first, filled, size)
            # Before the first pass, the unpenalised columns are missing too.
            exact = nearly and proved and (passes + round_ > 0 or not len(product))
            exact |= store.is_gram or round_ >= PATIENCE or passes >= 3 * PATIENCE
            tolerance = _EXACT if exact else _ROUGH * noise
            _solve(store, problems, iterates, k, tolerance, epochs, working, first, size, buffers)
        save(working, iterates, k, size)
        _set_penalties(pool.penalty_of, problems, k, np.bool_(False))


@compiled_part
def _set_penalties(penalty_of: FloatArray, problems: Problems, k: int, own: np.bool_) -> None:
    """Give problem k's columns their `own` penalties, or else those that they had before."""
    for term in range(problems.own_columns.shape[1]):
        column = problems.own_columns[k, term]
        if column >= 0:
            usual = problems.level if problems.start <= column < problems.stop else np.inf
            penalty_of[column] = problems.own_penalties[k, term] if own else usual


@compiled_part
def _admit(working: WorkingSet, size: int, pool: Pool, found: int, wanted: int) -> int:
    """Add about `wanted` of the candidates, the worst violators first; return the new size."""
    columns, _, sizes = pool.candidates
    least = cut_off(sizes[:found], wanted)
    for i in range(found):
        if sizes[i] >= least and size < len(working.members):
            join(working, size, columns[i], pool.penalty_of[columns[i]], 0.0)
            size += 1
    return size


@compiled_part
def _solve(
    store: Store,
    problems: Problems,
    iterates: Iterates,
    k: int,
    tolerance: float,
    epochs: int,
    working: WorkingSet,
    first: int,
    size: int,
    buffers: Factorisation,
) -> None:
    """Solve on the working set, and update the residual.

    The gradient comes from the residual itself, so the rounding of the columns' products
    touches only this pass's change, and the next pass corrects it.
    """
    moments, members, residual = working.moments, working.members[1:size], iterates.residuals[k]
    beta, gradient, change = working.beta[:size], working.gradient[:size], working.change[:size]
    gradient[0], iterates.pulls[k] = iterates.pulls[k], 0.0
    fill_correlations(store, members, residual, gradient[1:])
    square = iterates.squares[k] - reduce(moments, first, gradient)
    for i in range(size):
        change[i] = gradient[i] if i < first else beta[i]
    square, iterates.converged[k] = descend(
        moments,
        first,
        working.penalties[first:size],
        problems.factors[k],
        tolerance,
        epochs,
        square,
        gradient[first:],
        beta[first:],
        buffers,
    )
    for i in range(first, size):
        change[i] = beta[i] - change[i]
    substitute(moments, first, change)
    for i in range(size):
        beta[i] += change[i] if i < first else 0.0
        change[i] = -change[i]
    if change[0]:
        add(residual, change[0], problems.directions[k])
    add_columns(residual, store.matrix, members, change[1:])
    iterates.squares[k] = (
        max(square, 0.0) if store.is_gram else dot(residual, residual) / store.n_rows
    )
