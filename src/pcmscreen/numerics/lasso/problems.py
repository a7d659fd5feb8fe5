"""A batch of problems as the compiled code sees it. Every response has the size 1 or 0."""

from typing import NamedTuple

from pcmscreen.core.arrays import BoolArray, Float32Array, FloatArray, IntArray


class Problems(NamedTuple):
    """What stays fixed. The arrays are by problem; see `solver.solve`."""

    level: float  # the penalty of the common columns, which run from `start` to `stop`
    start: int
    stop: int
    own_columns: IntArray
    own_penalties: FloatArray
    factors: FloatArray  # on the penalties; 0 for the square-root Lasso
    directions: FloatArray  # as `design.py` represents them
    direction_squares: FloatArray


class Products(NamedTuple):
    """The residuals' correlations with the common columns, at the start of a round."""

    values: Float32Array  # the rows are empty where none is needed
    row_of: IntArray  # by problem
    error: float  # at most, in units of a residual's root mean square


class Iterates(NamedTuple):
    """How far each problem has come."""

    columns: IntArray
    coefficients: FloatArray
    along: FloatArray
    residuals: FloatArray  # as `design.py` represents them
    squares: FloatArray  # the residual's mean square
    pulls: FloatArray  # its mean product with the direction
    converged: BoolArray
    endings: IntArray  # of the last round
