"""What every engine offers. To add one, subclass `Engine` and list it in `choice.py`.

The planner imports the engines, so each loads its numerical code only in `start`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.core.conditioning import Conditioning
from pcmscreen.core.errors import Note
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Size
from pcmscreen.engines.cost import Cost
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.scores import Scores

# Receives how much of some work is done, and how much there is in all.
ShowProgress = Callable[[int, int], None]

# The number of splits that `splits: auto` gives an average set.
MEAN_AUTO_SPLITS = 3
# From so many independent samples, in classes of equal size, splits agree well enough that one can
# show a set to be hopeless. With 30 to 60, that would lose some of the sets with p < 0.05.
_STEADY_SAMPLES = 200
# Fewer controls say too little, and more add little.
FEWEST_CONTROLS, MOST_CONTROLS = 50, 1000
# A screen with many sets has one control for this many of them, which adds 15% to its time.
SETS_PER_CONTROL = 9
_USUAL_CONTROLS, _SCREENS_WITH_USUAL_CONTROLS = 400, 6
# Where sets stop early, a block starts with several batches: enough that its late ones are not
# too thin, and few enough that a screen has several blocks to share out.
_FEWEST_BATCHES, _MOST_SETS, _FEWEST_BLOCKS = 2, 512, 4


def mean_auto_splits(question: Conditioning) -> int:
    """Return the splits of an average set. Given only the covariates, few sets are hopeless."""
    return MEAN_AUTO_SPLITS * (1 if question.given_others else 3)


def count_blocks(count: int, batch_size: int, stops_early: bool) -> int:
    """Return the number of even blocks that so many hypotheses are cut into, for sharing out."""
    batches = max(min(count // _FEWEST_BLOCKS, _MOST_SETS) // batch_size, _FEWEST_BATCHES)
    return -(-count // (batch_size * (batches if stops_early and batch_size > 1 else 1)))


@dataclass(frozen=True)
class Fits:
    """The results of one split, for a batch of hypotheses."""

    statistics: FloatArray
    weights: FloatArray  # of each set's features in the projection f, end to end
    added: FloatArray  # see `pcm.statistic.added_sd`
    unconverged: int = 0  # fits that stopped at the solver's limit


# Fits the hypotheses with the given numbers. Several threads may call it at once.
FitBatch = Callable[[IntArray], Fits]


@dataclass(frozen=True)
class Schedule:
    """How many splits some hypotheses get."""

    splits: int
    stops_early: bool  # by the rule of `screening/stopping.py`
    fewest: int = 2  # that a hypothesis gets before it may stop


class Engine(ABC):
    """A way to fit some hypotheses, one sample split at a time."""

    name: ClassVar[str]  # in `run.json`
    streams: ClassVar[bool] = False  # whether every batch is a pass over the samples
    controls_at_once: ClassVar[int] = MOST_CONTROLS  # whose outcomes are drawn and held together

    def __init__(self, hypotheses: Hypotheses, settings: Settings) -> None:
        self.hypotheses, self.settings = hypotheses, settings

    @classmethod
    @abstractmethod
    def suits(cls, n_rows: int, n_columns: int, settings: Settings) -> bool:
        """Return whether it fits so many samples, with so many features and covariates."""

    def applies(self) -> bool:
        """Return whether it fits these very hypotheses."""
        analysis = self.hypotheses.analysis
        n_columns = len(analysis.genes) + len(analysis.penalised)
        return self.suits(len(analysis.y), n_columns, self.settings)

    @abstractmethod
    def start(self, split: int) -> FitBatch:
        """Do the work that all the hypotheses share in this split."""

    @property
    def batch_size(self) -> int:
        """The most hypotheses that it fits in one call."""
        return 1

    def blocks(self, numbers: IntArray) -> list[IntArray]:
        """Deal some hypotheses into the blocks that one job must take whole.

        Where sets stop early, a job has few blocks, which should take equal times. Those are drawn
        at random, since a collection lists like sets together. Their sets go by size, since a batch
        is padded to its largest.
        """
        stops_early = self.schedule.stops_early
        n_blocks = count_blocks(len(numbers), self.batch_size, stops_early)
        if not stops_early:
            return np.array_split(numbers, n_blocks)
        blocks = np.array_split(np.random.default_rng(0).permutation(numbers), n_blocks)
        sizes, outcomes = np.array(list(map(len, self.hypotheses.sets))), self.hypotheses.outcome_of
        return [own[np.lexsort((own, sizes[own], outcomes[own]))] for own in blocks]

    def seconds_each(self, *, controls: bool) -> float:
        """Return the expected time of one hypothesis with all its splits, or 1 if it is unknown."""
        matrix, analysis = self.hypotheses.matrix, self.hypotheses.analysis
        n_rows, n_sets = len(analysis.y), max(len(self.hypotheses.sets), 1)
        if isinstance(matrix, Scores):
            n_sets, analysis, matrix = len(matrix.sets), matrix.analysis, matrix.source
        n_genes = len(analysis.genes)
        size = Size(n_rows, n_genes, round(matrix.density * n_rows * n_genes), n_sets, 1)
        cost = self.cost(size, [self.hypotheses.conditioning], self.settings)
        count = self.n_controls(size, self.settings) if controls else n_sets
        seconds = cost.of("controls" if controls else "test").seconds / max(count, 1)
        return seconds if seconds > 0 else 1.0

    @property
    def schedule(self) -> Schedule:
        """What the setting `splits` means for these hypotheses."""
        analysis = self.hypotheses.analysis
        n_independent = len(analysis.y) if analysis.units is None else analysis.units.max() + 1
        balance = 4 * analysis.y.var() if analysis.kind == "binary" else 1
        fewest = 1 if n_independent * balance >= _STEADY_SAMPLES else 2
        return Schedule(self.settings.most_splits, self.settings.splits == "auto", fewest)

    @classmethod
    def n_controls(cls, size: Size, settings: Settings) -> int:
        """Return each screen's number of controls, which follows from counts alone."""
        n_screens = size.n_analyses * len(settings.condition_on)
        share = _USUAL_CONTROLS * min(_SCREENS_WITH_USUAL_CONTROLS, n_screens) // n_screens
        count = max(share, size.n_sets // SETS_PER_CONTROL, FEWEST_CONTROLS)
        return min(count, MOST_CONTROLS) // 25 * 25

    @classmethod
    @abstractmethod
    def cost(cls, size: Size, questions: list[Conditioning], settings: Settings) -> Cost:
        """Return the expected cost of all the screens that ask these questions.

        Of `tree` and `refine`, it holds the tests alone: of the inner nodes, and of single genes.
        """

    @classmethod
    @abstractmethod
    def methods(cls, settings: Mapping[str, Any]) -> str:
        """Return its part of a paper's methods, given the settings as `run.json` has them."""

    def notes(self) -> list[Note]:
        """Return what the user should know before any fit, or raise if it cannot work."""
        return []
