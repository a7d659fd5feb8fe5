"""One split for any regressor, a set at a time."""

import numpy as np
from numpy.typing import NDArray

from pcmscreen.arrays import FloatArray
from pcmscreen.pcm.algorithm import run_split
from pcmscreen.screening.hypotheses import Hypotheses
from pcmscreen.settings import Settings
from pcmscreen.study import Study


class PlainSplit:
    """Hands X, Y and Z to Algorithm 1. The counterpart of `SharedSplit`, with nothing shared."""

    def __init__(
        self, study: Study, hypotheses: Hypotheses, split: int, settings: Settings
    ) -> None:
        self._analysis = study.analyses[hypotheses.analysis]
        self._matrix = study.matrices[self._analysis.matrix]
        self._hypotheses, self._split, self._settings = hypotheses, split, settings

    def __call__(self, batch: slice) -> tuple[FloatArray, FloatArray]:
        """Return these hypotheses' statistics, and their genes' weights in f, end to end."""
        analysis, hypotheses, settings = self._analysis, self._hypotheses, self._settings
        learning, free = analysis.learning[self._split], ~analysis.penalised
        results = []
        for genes, outcome in zip(
            hypotheses.sets[batch], hypotheses.outcome_of[batch], strict=True
        ):
            z: list[NDArray[np.floating]] = [analysis.covariates[:, on] for on in (free, ~free)]
            if hypotheses.condition_on == "other_genes":
                z.append(self._matrix.block(np.delete(analysis.genes, genes), analysis.rows).T)
            results.append(
                run_split(
                    self._matrix.block(analysis.genes[genes], analysis.rows).T.astype(float),
                    hypotheses.outcomes[outcome],
                    np.hstack(z),
                    np.flatnonzero(learning),
                    np.flatnonzero(~learning),
                    regressor=settings.regressor,
                    weighted=settings.weighted,
                    refit=settings.refit,
                    unpenalised=settings.unpenalised,
                    binary=analysis.kind == "binary",
                    seed=settings.seed + self._split,
                    n_covariates=int(free.sum()),
                    units=analysis.units,
                )
            )
        statistics = np.array([result.statistic for result in results])
        return statistics, np.concatenate([result.weights for result in results])
