"""Choose the lines, one at a time: first sets, then single genes."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from pcmscreen.core.arrays import BoolArray, FloatArray, IntArray
from pcmscreen.core.settings import Settings
from pcmscreen.screening.correction import correct
from pcmscreen.screening.shortlist.association import gene_p_values, p_values
from pcmscreen.screening.shortlist.basis import unit_length
from pcmscreen.screening.shortlist.features import Features
from pcmscreen.screening.shortlist.sets import Sets

MOST_SETS, MOST_GENES = 8, 3
# A line adds at least this share of what the covariates leave of the outcome's variance. Where the
# signal is weak, it is enough to add the second share of what the best set or gene explains.
LEAST_SHARE, LEAST_SHARE_OF_BEST = 0.01, 0.1
# A set repeats a line if their scores correlate this well, or the line holds this share of it.
REPEAT_CORRELATION, REPEAT_OVERLAP = 0.8, 0.5
_TESTED_GENES = 50  # at each step, only those that would add most need a p-value


@dataclass(frozen=True)
class Pick:
    """A chosen line."""

    kind: Literal["set", "gene"]
    index: int  # among the distinct sets, or the analysis's genes
    score: FloatArray  # after the covariates alone, of length 1
    added: float  # the outcome's sum of squares that it explains, beyond the lines above
    p_adjusted: float
    enrichment: float | None


@dataclass(frozen=True)
class SetTests:
    """All sets' tests, given the covariates and the lines so far."""

    p_adjusted: FloatArray
    enrichment: FloatArray
    stands_out: BoolArray  # significant, and enriched in the direction of its correlation


@dataclass
class Selection:
    """The search for lines. `genes` and `scores` are after the covariates alone."""

    sets: Sets
    genes: Features
    scores: Features
    settings: Settings
    picks: list[Pick] = field(init=False, default_factory=list)

    def __post_init__(self) -> None:
        self._genes, self._scores = self.genes, self.scores  # after the lines so far
        best = np.max(np.r_[self.genes.correlations, self.scores.correlations] ** 2)
        variance = self.genes.outcome @ self.genes.outcome
        self._least_added = min(LEAST_SHARE, LEAST_SHARE_OF_BEST * best) * variance
        # By set and set line: their scores' correlation, signed so that agreeing is positive.
        self._agreement = np.empty((len(self.sets), 0))
        self._repeats = np.zeros(len(self.sets), dtype=np.int64)  # the rank of the line, or 0
        self.alone = self._test_sets()

    def add_sets(self) -> None:
        """Add the most prominent set that is eligible, for as long as there is one."""
        while len(self.picks) < MOST_SETS:
            eligible = self._adds(self._scores, self.scores) & (self._repeats == 0)
            if not eligible.any():  # which saves the tests' pass over the samples
                return
            tests = self._test_sets() if self.picks else self.alone
            if not (eligible := eligible & tests.stands_out).any():
                return
            index = int(np.argmax(self.sets.prominence(tests.enrichment) * eligible))
            score = self.scores.whole(np.array([index]))[0]
            self._add("set", index, score, tests.p_adjusted[index], float(tests.enrichment[index]))
            self._scores = self._scores.following(self._genes)
            self._mark_repeats(index)

    def add_genes(self) -> None:
        """Add the gene that adds most, for as long as one is significant among all genes."""
        for _ in range(MOST_GENES):
            strengths = np.abs(self._genes.correlations) * self._adds(self._genes, self.genes)
            best = np.argsort(-strengths, kind="stable")[:_TESTED_GENES]
            best = best[strengths[best] > 0]
            adjusted = gene_p_values(self._genes, best, self.settings.alpha, self.settings.seed)
            if not (passing := np.flatnonzero(adjusted <= self.settings.alpha)).size:
                return
            score = self.genes.whole(best[passing[:1]])[0]
            self._add("gene", int(best[passing[0]]), score, adjusted[passing[0]], None)

    def accounting_lines(self) -> IntArray:
        """Return for each set the rank of the set line that it is or that accounts for it, or 0.

        The lines account for a set that stands out on its own if it repeats one of them, or if
        they take away half of its covariance with the outcome. It goes under the closest line.
        """
        if not self._agreement.size:
            return self._repeats
        left = self._scores.products * np.sign(self.scores.products)
        explained = (left <= np.abs(self.scores.products) / 2) | (self._repeats > 0)
        ranks = (1 + self._agreement.argmax(axis=1)) * (explained & self.alone.stands_out)
        for rank, pick in enumerate(self.picks[: self._agreement.shape[1]], 1):
            ranks[pick.index] = rank
        return np.asarray(ranks)

    def _test_sets(self) -> SetTests:
        raw = p_values(self._scores)
        adjusted, significant = correct(raw, self.settings)
        # The list goes on only if some set adds to it beyond doubt, by Bonferroni's correction.
        significant &= not self.picks or (raw * len(raw) <= self.settings.alpha).any()
        z = self.sets.enrichment(self._genes)
        # For the first line, enrichment only chooses among the significant sets, and is corrected
        # for those alone. Otherwise it would hide a lone set that the samples clearly show.
        counted = significant | bool(self.picks)
        _, enriched = correct(np.where(counted, 2 * ndtr(-np.abs(z)), np.nan), self.settings)
        return SetTests(adjusted, z, significant & enriched & (z * self._scores.correlations > 0))

    def _adds(self, now: Features, alone: Features) -> BoolArray:
        """Return which features add enough, in a direction that they clearly have on their own."""
        own = alone.correlations * np.sign(now.correlations) * np.sqrt(alone.basis.n_samples)
        added = (now.products / now.lengths) ** 2
        return np.asarray((added >= self._least_added) & (own >= -ndtri(self.settings.alpha / 2)))

    def _add(
        self,
        kind: Literal["set", "gene"],
        index: int,
        score: FloatArray,
        p_adjusted: float,
        enrichment: float | None,
    ) -> None:
        new = unit_length(self._genes.basis.remove(score))
        added = float(new @ self._genes.outcome) ** 2
        self.picks.append(Pick(kind, index, score, added, float(p_adjusted), enrichment))
        self._genes = self._genes.given(new)

    def _mark_repeats(self, index: int) -> None:
        # The line's score lies in the span of the lines so far, so loadings give its correlations.
        loadings = self._scores.loadings[:, -len(self.picks) :] / self.scores.lengths[:, None]
        signs = np.sign(self.scores.correlations)
        agreement = loadings @ loadings[index] * signs * signs[index]
        self._agreement = np.column_stack([self._agreement, agreement])
        weights, inside = abs(self.sets.weights), np.zeros(len(self.genes.lengths))
        inside[self.sets.members(index)[0]] = 1
        overlaps = (weights @ inside >= REPEAT_OVERLAP * weights.sum(axis=1)) & (agreement > 0)
        repeats = overlaps | (agreement >= REPEAT_CORRELATION)
        self._repeats[repeats & (self._repeats == 0)] = len(self.picks)
