"""The square-root Lasso and the Lasso, by the recipe that the screen uses."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pcmscreen.arrays import FloatArray
from pcmscreen.pcm.regressors.linear import Scaling, linear_model
from pcmscreen.pcm.regressors.protocol import Model, Problem

if TYPE_CHECKING:
    from pcmscreen.lasso.design import Design


@dataclass(frozen=True)
class Lasso:
    """Linear in a binary response too."""

    square_root: bool

    def fit(self, problem: Problem) -> Model:
        """Fit it on a design whose last column is the response."""
        from pcmscreen.lasso.design import dense_design
        from pcmscreen.pcm import recipe

        design = dense_design(problem.x.T, problem.z.T, problem.response[None])
        penalties, direction = penalties_of(problem, design)
        weights = recipe.regress(
            design,
            np.eye(1, len(design.scale), len(penalties)),
            np.r_[penalties, np.inf][None],
            square_root=self.square_root,
            directions=np.r_[direction, 0.0][None],
            capped=problem.before_refit,
        ).weights[0, :-1]
        scaling = Scaling.from_moments(design.mean[:-1], design.scale[:-1])
        model = linear_model(problem, scaling, weights * design.scale[-1], design.mean[-1])
        return replace(model, is_explained=recipe.is_explained)

    def check(self, n_rows: int, n_x: int, n_z: int) -> None:
        """Accept any size."""

    def seconds(self, n_rows: int, n_columns: int) -> float:
        """Return roughly the CPU time of one regression."""
        return 5e-4 + 4e-9 * n_rows * n_columns


def penalties_of(problem: Problem, design: "Design") -> tuple[FloatArray, FloatArray]:
    """Return each column's penalty, and its weight in the free direction. X leads the design."""
    from pcmscreen.pcm import recipe

    n_x, n_z = problem.x.shape[1], problem.z.shape[1]
    level = recipe.quantile_penalty(design.n_rows, problem.n_x + n_z - problem.n_covariates)
    penalties, direction = np.full(n_x + n_z, level), np.zeros(n_x + n_z)
    penalties[n_x : n_x + problem.n_covariates] = 0.0
    # In the variance, a free X would only add noise to the weights.
    if problem.step == "y_on_xz":
        penalties[:n_x], direction[:n_x] = recipe.penalty_on_x(
            design, np.arange(n_x), problem.unpenalised
        )
    return penalties, direction


SQUARE_ROOT, PLAIN = Lasso(square_root=True), Lasso(square_root=False)
