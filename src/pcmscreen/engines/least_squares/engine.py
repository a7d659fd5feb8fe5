"""When least squares takes over from the Lasso. That depends on the study's shape alone.

The Lasso's penalty falls as rows are added, and co-expression is dense, so with many cells its
fits take in ever more genes. Least squares is then possible, and far cheaper.
"""

from collections.abc import Mapping
from dataclasses import replace
from threading import Lock
from typing import TYPE_CHECKING, Any

from pcmscreen.core.arrays import IntArray
from pcmscreen.core.conditioning import Conditioning, conditionings
from pcmscreen.core.errors import Note
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Size
from pcmscreen.engines.base import Engine, FitBatch, Schedule
from pcmscreen.engines.cost import Cost, StageCost
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.lasso.engine import SharedLasso
from pcmscreen.engines.least_squares.cost import (
    BATCH_SIZE,
    CONTROLS_A_BLOCK,
    factoring_cost,
    screen_cost,
)

if TYPE_CHECKING:
    from pcmscreen.engines.least_squares.factoring import Features
    from pcmscreen.engines.least_squares.outcomes import OutcomeFitter

FEWEST_ROWS = 10_000
# Least squares spends a row on each column. From `_ROWS_A_COLUMN` on, it nears the Lasso's power.
# With `_MANY_ROWS`, the Lasso is so slow that fewer will do.
_ROWS_A_COLUMN, _FEWEST_ROWS_A_COLUMN, _MANY_ROWS = 10, 5, 100_000
_AUTO_SPLITS = 6  # the halves are the cost, so stopping early could save nothing
_CONTROLS = 350  # of which 210 are negative


class LeastSquares(Engine):
    """Fits all the sets from one inverse Gram matrix for each half."""

    name = "least_squares"
    streams = True
    controls_at_once = CONTROLS_A_BLOCK

    def __init__(self, hypotheses: Hypotheses, settings: Settings) -> None:
        super().__init__(hypotheses, settings)
        self._fitter: OutcomeFitter | None = None
        self._lock = Lock()

    @classmethod
    def suits(cls, n_rows: int, n_columns: int, settings: Settings) -> bool:
        return settings.batched and n_rows >= FEWEST_ROWS and n_columns <= _most_columns(n_rows)

    def applies(self) -> bool:
        analysis, units = self.hypotheses.analysis, self.centred_units
        n_rows = len(analysis.y) - (0 if units is None else int(units.max()) + 1)
        return self.suits(n_rows, len(analysis.genes) + len(analysis.penalised), self.settings)

    @property
    def centred_units(self) -> IntArray | None:
        """Each sample's unit, if every unit gets an intercept of its own."""
        analysis = self.hypotheses.analysis
        return analysis.units if analysis.within_units else None

    def features(self) -> "Features":
        """Return the features, whose Gram matrices the stages `sum` and `invert` make."""
        from pcmscreen.engines.least_squares.factoring import Features

        return Features(self.hypotheses, self.schedule.splits, self.centred_units)

    def start(self, split: int) -> FitBatch:
        from pcmscreen.engines.least_squares.fits import LeastSquaresSplit
        from pcmscreen.engines.least_squares.outcomes import OutcomeFitter

        with self._lock:
            self._fitter = self._fitter or OutcomeFitter(self.features())
        return LeastSquaresSplit(self.hypotheses, self._fitter(split), self.settings)

    @property
    def batch_size(self) -> int:
        return BATCH_SIZE

    @property
    def schedule(self) -> Schedule:
        return Schedule(_n_splits(self.settings), stops_early=False)

    @classmethod
    def n_controls(cls, size: Size, settings: Settings) -> int:
        return _CONTROLS

    @classmethod
    def cost(cls, size: Size, questions: list[Conditioning], settings: Settings) -> Cost:
        if not cls.suits(size.n_rows, 0, settings):
            return Cost()
        splits, cost = _n_splits(settings), Cost()
        if size.is_bound:
            # A file's header counts genes and sets that may prove unusable, so the shared
            # stages are planned for every question that could still come here.
            most = _most_columns(size.n_rows)
            usable = replace(size, n_genes=min(size.n_genes, most), n_sets=min(size.n_sets, most))
            cost = factoring_cost(usable, conditionings(settings), splits)
        elif questions:
            cost = factoring_cost(size, questions, splits)
        for question in questions:
            n_controls = _CONTROLS if settings.controls else 0
            cost += screen_cost(size, question, splits, n_controls, settings.threads or 1)
        if settings.within and questions:  # a small level has the Lasso, which may need more memory
            rows = min(_ROWS_A_COLUMN * size.n_genes, size.n_rows // 2)
            level = replace(size, n_rows=rows, n_stored=size.n_stored * rows // size.n_rows)
            lasso = SharedLasso.cost(level, questions, settings).stages
            cost += Cost({rule: StageCost(job_mb=one.job_mb) for rule, one in lasso.items()})
        return cost

    @classmethod
    def methods(cls, settings: Mapping[str, Any]) -> str:
        prior = (
            "no shrinkage of" if settings["unpenalised"] == "all" else "a spike-and-slab prior on"
        )
        return (
            "With many more samples than variables, the regressions in the testing half were by "
            "least squares, and that of the outcome was followed by a linear spline in its linear "
            f"predictor. The projection was learned with {prior} the tested variables."
        )

    def notes(self) -> list[Note]:
        conditioning = self.hypotheses.conditioning
        text = (
            f"With so many samples, the tests given {conditioning.given} are fitted by least "
            "squares, not by the Lasso."
        )
        if self.settings.splits == "auto":
            text += f" There `splits: auto` means {_AUTO_SPLITS}."
        return [Note("least_squares", text, "note", "method")]


def _most_columns(n_rows: int) -> int:
    return n_rows // (_FEWEST_ROWS_A_COLUMN if n_rows >= _MANY_ROWS else _ROWS_A_COLUMN)


def _n_splits(settings: Settings) -> int:
    return _AUTO_SPLITS if settings.splits == "auto" else settings.splits
