"""Our default, the paper's recipe, and the alternatives that the defaults were chosen from."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from unittest.mock import patch

import numpy as np
from scipy.special import expit

from pcmscreen.pcm import recipe
from pcmscreen.screening import shared_fits

from .cohorts import SPLIT_COUNTS, split_statistics

quantile_penalty = recipe.quantile_penalty


@dataclass(frozen=True)
class Recipe:
    """Settings, and what to replace in the package for a choice that is not a setting."""

    settings: dict = field(default_factory=dict)
    patches: tuple = ()
    rule: str = "calibrated"

    def statistics(self, sample, pairs, seed, condition_on):
        """Return `[split, pair]` statistics."""
        with ExitStack() as stack:
            for owner, name, replacement in self.patches:
                stack.enter_context(patch.object(owner, name, replacement))
            return split_statistics(sample, pairs, seed, condition_on, **self.settings)


def paper_penalty(design, x, unpenalised):
    """PC1 is free, and the set's genes have the penalty of Z's."""
    # Outcomes follow the genes in the design; they add about 0.3% to this penalty.
    return quantile_penalty(design.n_rows, len(design.scale)), design.first_component(x)


def scaled_penalty(factor):
    return Recipe(patches=((recipe, "quantile_penalty", lambda *a: factor * quantile_penalty(*a)),))


def no_link(y, y_residual, f_residual):
    return y_residual, f_residual, 0


def logistic_residuals(self, y, y_fit, f_left, groups):
    """Refit Y by logistic regression, lightly ridged, and f with that fit's weights."""
    half = self._testing
    outcomes, projections = half.design.values(y) > 0, half.design.values(f_left)
    y_residuals, ranks = np.empty(outcomes.shape), np.empty(len(y), dtype=int)
    for k, (cases, f) in enumerate(zip(outcomes, projections, strict=True)):
        kept = half.design.store[(y_fit[k] != 0) | (half.penalties == 0)]
        columns = np.vstack([np.ones(len(f)), kept])
        ridge, beta = np.diag(np.r_[1e-6, np.ones(len(kept))]), np.zeros(len(columns))
        for _ in range(10):
            chance = expit(beta @ columns)
            weighted = columns * chance * (1 - chance)
            curvature = weighted @ columns.T
            beta += np.linalg.solve(curvature + ridge, columns @ (cases - chance) - ridge @ beta)
        f -= np.linalg.solve(curvature + 1e-3 * ridge, weighted @ f) @ columns
        y_residuals[k], ranks[k] = cases - chance, len(columns)
    return y_residuals, projections, ranks


RECIPES = {
    "default": Recipe(),
    "paper": Recipe({"refit": False}, ((recipe, "penalty_on_x", paper_penalty),), "normal"),
    "all": Recipe({"unpenalised": "all"}),
    "pc1": Recipe({"unpenalised": "pc1"}),
    "penalty x 0.9": scaled_penalty(0.9),
    "penalty x 1.1": scaled_penalty(1.1),
    "no cap": Recipe(patches=((recipe, "LARGEST_PENALTY", np.inf),)),
    "linear, no link": Recipe(patches=((shared_fits, "remove_link", no_link),)),
    "logistic": Recipe(patches=((shared_fits.SharedSplit, "_residuals", logistic_residuals),)),
    "many splits": Recipe({"splits": SPLIT_COUNTS[-1]}),
    "lasso": Recipe({"regressor": "lasso"}),
}
