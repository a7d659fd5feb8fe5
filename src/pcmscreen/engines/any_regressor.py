"""The engine for any regressor, which fits one set at a time."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import IntArray
from pcmscreen.core.conditioning import Conditioning
from pcmscreen.core.errors import InputError, Note
from pcmscreen.core.settings import LASSOS, Settings
from pcmscreen.core.study import Size
from pcmscreen.engines.base import (
    FEWEST_CONTROLS,
    MEAN_AUTO_SPLITS,
    MOST_CONTROLS,
    SETS_PER_CONTROL,
    Engine,
    FitBatch,
    Fits,
)
from pcmscreen.engines.cost import Cost, StageCost

_TYPICAL_SET = 40
# These are quick enough for a few controls in any study. The others get some only with many sets.
_QUICK = ("sqrt_lasso", "lasso", "ols", "spline")
_DESCRIPTIONS = {
    "sqrt_lasso": "the square-root Lasso with a quantile-based penalty",
    "lasso": "the Lasso with a quantile-based penalty",
    "glmnet": "the Lasso with a cross-validated penalty (glmnet)",
    "ols": "ordinary least squares",
    "spline": "regression splines",
    "gam": "generalised additive models",
    "forest": "random forests",
}


class AnyRegressor(Engine):
    """Hands each set's X, Y and Z to the paper's Algorithm 1. The sets share no fit."""

    name = "any_regressor"

    @classmethod
    def suits(cls, n_rows: int, n_columns: int, settings: Settings) -> bool:
        return True

    def start(self, split: int) -> FitBatch:
        return partial(self._fit, split)

    @classmethod
    def n_controls(cls, size: Size, settings: Settings) -> int:
        count = min(size.n_sets // SETS_PER_CONTROL, MOST_CONTROLS) // 25 * 25
        if count >= FEWEST_CONTROLS and isinstance(settings.regressor, str):
            return count
        return FEWEST_CONTROLS if settings.regressor in _QUICK else 0

    @classmethod
    def cost(cls, size: Size, questions: list[Conditioning], settings: Settings) -> Cost:
        """The times are NaN for an estimator that pcmscreen does not know."""
        if not questions:
            return Cost()
        from pcmscreen.pcm.regressors import seconds_per_split

        splits = MEAN_AUTO_SPLITS if settings.splits == "auto" else settings.splits
        widths = [size.n_genes if q.given_others else len(settings.covariates) for q in questions]
        seconds = partial(seconds_per_split, settings.regressor, size.n_rows // 2, _TYPICAL_SET)
        one_set = size.n_analyses * splits * sum(map(seconds, widths))
        n_controls = cls.n_controls(size, settings) if settings.controls else 0
        width = size.n_genes if any(q.given_others for q in questions) else settings.max_size
        counts = {
            "test": size.n_sets,
            "controls": n_controls,
            # A part of the tree's nodes and of the genes, which depends on the signal.
            "tree": size.n_sets / 4 * any(q.on_scores for q in questions),
            "refine": size.n_sets / 20 * any(q.finds_drivers for q in questions),
        }
        job_mb = 500 + (settings.threads or 1) * 48e-6 * size.n_rows * width
        return Cost({rule: StageCost(n * one_set, job_mb, 0.25) for rule, n in counts.items() if n})

    @classmethod
    def methods(cls, settings: Mapping[str, Any]) -> str:
        regressor = settings["regressor"]
        text = f"The regressions used {_DESCRIPTIONS.get(regressor, f'the estimator {regressor}')}."
        if regressor in LASSOS and settings["refit"]:
            text += " Selected variables were refitted by least squares to remove shrinkage bias."
        if settings["weighted"] and regressor != "spline":  # that has no weighting
            text += " The projection was weighted by the inverse of the conditional variance."
        return text

    def notes(self) -> list[Note]:
        from pcmscreen.pcm.regressors import check_regressor, overfitting_warning

        analysis, regressor = self.hypotheses.analysis, self.settings.regressor
        n_x = max(map(len, self.hypotheses.sets))
        others = len(analysis.genes) - n_x if self.hypotheses.conditioning.given_others else 0
        half, n_z = len(analysis.rows) // 2, analysis.covariates.shape[1] + others
        if analysis.within_units and analysis.units is not None:
            half -= int(analysis.units.max()) // 2
        try:
            check_regressor(regressor, half, n_x, n_z)
        except InputError as error:
            depth = f" Columns of sequencing depth (`adjust_depth`): {analysis.depth_columns}."
            raise InputError(f"{error}{depth * bool(analysis.depth_columns)}") from None
        text = overfitting_warning(regressor, half, n_z)
        return [Note("overfitting", text, "warning", "method")] if text else []

    def _fit(self, split: int, batch: IntArray) -> Fits:
        from pcmscreen.pcm.algorithm import run_split

        hypotheses, settings = self.hypotheses, self.settings
        analysis, matrix = hypotheses.analysis, hypotheses.matrix
        learning, free = analysis.learning[split], ~analysis.penalised
        results = []
        for number in batch:
            genes, y = hypotheses.sets[number], hypotheses.outcomes[hypotheses.outcome_of[number]]
            z: list[NDArray[np.floating]] = [analysis.covariates[:, on] for on in (free, ~free)]
            if hypotheses.conditioning.given_others:
                z.append(matrix.block(np.delete(analysis.genes, genes), analysis.rows).T)
            results.append(
                run_split(
                    matrix.block(analysis.genes[genes], analysis.rows).T.astype(float),
                    y,
                    np.hstack(z),
                    np.flatnonzero(learning),
                    np.flatnonzero(~learning),
                    regressor=settings.regressor,
                    weighted=settings.weighted,
                    refit=settings.refit,
                    unpenalised=settings.unpenalised,
                    binary=analysis.kind == "binary" and bool(np.isin(y, (0, 1)).all()),
                    seed=settings.seed + split,
                    n_covariates=int(free.sum()),
                    units=analysis.units,
                    within_units=analysis.within_units,
                )
            )
        return Fits(
            np.array([result.statistic for result in results]),
            np.concatenate([result.weights for result in results]),
            np.array([result.added for result in results]),
            sum(result.unconverged for result in results),
        )
