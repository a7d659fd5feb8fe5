"""What the tests found: as a job stores it, and sorted by screen."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from pcmscreen.core.arrays import BoolArray, FloatArray, IntArray, cut
from pcmscreen.core.settings import PValueRule, Settings
from pcmscreen.engines.base import Schedule
from pcmscreen.engines.choice import engine_for
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.pcm.p_values import p_value
from pcmscreen.screening.stopping import goes_on

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Chunk:
    """Tests of one hypothesis in one split, end to end. See `Fits` for the last four fields."""

    tests: IntArray  # [test, 4]: the screen, the split, the hypothesis, and the size of its set
    statistics: FloatArray
    weights: FloatArray
    added: FloatArray
    unconverged: int


@dataclass(frozen=True)
class Evidence:
    """One screen's tests. Arrays are `[split, hypothesis]`, and NaN where a split was not run."""

    statistics: FloatArray
    added: FloatArray
    weights: list[FloatArray]  # by hypothesis: its features' mean weight in f

    @cached_property
    def n_splits(self) -> IntArray:
        """By hypothesis."""
        return np.asarray(np.count_nonzero(~np.isnan(self.statistics), axis=0))

    @cached_property
    def means(self) -> FloatArray:
        """Each hypothesis's statistic: the mean over its splits."""
        return self._mean(self.statistics)

    def errors(self) -> FloatArray:
        """Return the means' standard errors from split to split; NaN with one split."""
        freedom = np.where(self.n_splits > 1, self.n_splits - 1, np.nan)
        squares = np.nansum((self.statistics - self.means) ** 2, axis=0)
        return np.asarray(np.sqrt(squares / freedom) / np.sqrt(self.n_splits))

    def p_values(self, rule: PValueRule) -> FloatArray:
        """Return each hypothesis's p-value, for the number of splits that it had."""
        p_values = np.full(len(self.means), np.nan)
        for count in np.unique(self.n_splits[self.n_splits > 0]):
            alike = self.n_splits == count
            p_values[alike] = p_value(self.means[alike], int(count), rule)
        return p_values

    def added_variance(self) -> tuple[FloatArray, FloatArray]:
        """Return the share of Y's variance that each projection adds, and a lower bound.

        In one split, with S the sum of the residuals' products, T = S / se(S), and the square root
        of the share is r = S / c for a scale c. So se(r) = r / T. The mean of r over the splits
        varies no more than that.
        """
        roots = self._mean(self.added)
        # A split with nothing to test has T = 0, a root of 0, and no error.
        errors = self._mean(np.abs(self.added / np.where(self.statistics, self.statistics, np.inf)))
        low = roots - NormalDist().inv_cdf(_CONFIDENCE) * errors
        return np.clip(roots, 0, 1) ** 2, np.clip(low, 0, 1) ** 2

    def _mean(self, values: FloatArray) -> FloatArray:
        counts = np.where(self.n_splits, self.n_splits, np.nan)
        return np.asarray(np.nansum(values, axis=0) / counts)


def due_in(split: int, statistics: FloatArray, plan: Schedule) -> BoolArray:
    """Return which hypotheses get this split, given their `statistics` in the earlier ones."""
    if plan.stops_early and split >= plan.fewest:
        return goes_on(statistics[:split])
    return np.ones(statistics.shape[1], dtype=bool)


def gather(chunks: list[Chunk], tested: list[Hypotheses], settings: Settings) -> list[Evidence]:
    """Sort all chunks by screen, given the hypotheses of each, and check that none is missing."""
    screens = [(len(one.sets), engine_for(one, settings).schedule) for one in tested]
    # Most chunks hold one screen. To join them all would copy every weight.
    holding = defaultdict(list)
    for chunk in chunks:
        for number in np.unique(chunk.tests[:, 0]).tolist():
            holding[number].append(chunk)
    evidence = [evidence_of(join_chunks(holding[k]), k, *one) for k, one in enumerate(screens)]
    complete = all(
        (due_in(split, found.statistics, plan) != np.isnan(found.statistics[split])).all()
        for found, (_, plan) in zip(evidence, screens, strict=True)
        for split in range(plan.splits)
    )
    n_tests = sum(len(chunk.tests) for chunk in chunks)
    if not complete or sum(found.n_splits.sum() for found in evidence) != n_tests:
        raise RuntimeError("The chunks do not belong to this study, or some are missing.")
    return evidence


def evidence_of(chunk: Chunk, screen: int, count: int, plan: Schedule) -> Evidence:
    """Return what a chunk holds on the `count` hypotheses of a screen."""
    statistics, added = np.full((2, plan.splits, count), np.nan)
    ends = np.cumsum(chunk.tests[:, 3])
    own = np.flatnonzero(chunk.tests[:, 0] == screen)
    _, splits, numbers, sizes = chunk.tests[own].T
    statistics[splits, numbers], added[splits, numbers] = chunk.statistics[own], chunk.added[own]

    widths = np.zeros(count, dtype=np.int64)
    widths[numbers] = sizes
    starts, sums = np.cumsum(widths) - widths, np.zeros(widths.sum())
    for split in np.unique(splits):
        here = splits == split
        first = np.cumsum(sizes[here]) - sizes[here]
        within = np.arange(sizes[here].sum()) - np.repeat(first, sizes[here])
        weights = chunk.weights[np.repeat(ends[own[here]] - sizes[here], sizes[here]) + within]
        # At length 1, each split has an equal say.
        lengths = np.repeat(np.sqrt(np.add.reduceat(weights**2, first)), sizes[here])
        indices = np.repeat(starts[numbers[here]], sizes[here]) + within
        sums[indices] += weights / np.where(lengths > 0, lengths, np.inf)
    sums /= np.repeat(np.bincount(numbers, minlength=count), widths)
    return Evidence(statistics, added, cut(sums, np.r_[starts, len(sums)]))


def join_chunks(chunks: list[Chunk]) -> Chunk:
    """Return one chunk that holds all the tests."""
    if len(chunks) == 1:
        return chunks[0]
    return Chunk(
        np.vstack([np.empty((0, 4), dtype=np.int64), *(chunk.tests for chunk in chunks)]),
        np.hstack([[], *(chunk.statistics for chunk in chunks)]),
        np.hstack([[], *(chunk.weights for chunk in chunks)]),
        np.hstack([[], *(chunk.added for chunk in chunks)]),
        sum(chunk.unconverged for chunk in chunks),
    )
