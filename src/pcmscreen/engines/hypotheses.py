"""What an engine is given to test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.core.conditioning import Conditioning
from pcmscreen.core.matrices import Matrix
from pcmscreen.core.study import Analysis
from pcmscreen.engines.scores import Scores


@dataclass(frozen=True)
class Hypotheses:
    """Pairs of a set and an outcome, which share their samples, their splits and Z.

    The *features* are the columns `analysis.genes` of `matrix`: genes, or the sets' scores.
    """

    matrix: Matrix | Scores
    analysis: Analysis
    conditioning: Conditioning
    sets: Sequence[IntArray]  # X: ascending indices of features
    outcomes: NDArray[Any]  # [outcome, sample]; float64, but for the controls of least squares
    outcome_of: IntArray  # by set

    @classmethod
    def of(
        cls,
        matrix: Matrix | Scores,
        analysis: Analysis,
        conditioning: Conditioning,
        sets: Sequence[IntArray],
    ) -> Self:
        """Return the hypotheses that pair each set with the analysis's own outcome.

        Given other genes, a set's outcome lacks the interactions of the genes outside it.
        """
        outcomes, outcome_of = analysis.y[None], np.zeros(len(sets), dtype=np.int64)
        if sets and conditioning.finds_drivers and (found := analysis.interactions):
            outside = [~np.isin(found.genes, genes).any(axis=1) for genes in sets]
            patterns, outcome_of = np.unique(outside, axis=0, return_inverse=True)
            terms = found.terms[:, analysis.rows]
            outcomes = np.array([analysis.y - terms[pattern].sum(axis=0) for pattern in patterns])
        return cls(matrix, analysis, conditioning, sets, outcomes, outcome_of)

    @cached_property
    def scales(self) -> FloatArray:
        """By set: its outcome's sd over that of the analysis's own, which has all interactions."""
        if not self.analysis.interactions:
            return np.ones(len(self.sets))
        spreads = np.array([y.std(dtype=float) for y in self.outcomes])
        return np.asarray(spreads[self.outcome_of] / self.analysis.y.std())

    @cached_property
    def may_hide_variance(self) -> bool:
        """Whether the fit on Z can hide the units' variance; see that function in `pcm`."""
        from pcmscreen.pcm.statistic import may_hide_variance

        analysis = self.analysis
        n_z = len(analysis.genes) * self.conditioning.given_others + int(analysis.penalised.sum())
        return may_hide_variance(analysis.y, analysis.units, n_z, within=analysis.within_units)

    def about(self, sets: Sequence[IntArray]) -> Self:
        """Return the hypotheses of other sets, with the analysis's own outcome."""
        return self.of(self.matrix, self.analysis, self.conditioning, sets)
