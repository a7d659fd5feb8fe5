"""The rows of one screen, pooled to one a unit where the outcome belongs to the unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pcmscreen.arrays import FloatArray, IntArray
from pcmscreen.errors import InputError
from pcmscreen.inputs.columns import Column
from pcmscreen.pcm.splits import FEWEST_UNITS
from pcmscreen.wording import count


class TooLittleData(InputError):
    """This screen cannot run, though that of another level may. The text is a clause."""


@dataclass(frozen=True)
class Samples:
    """Rows of the data. Once pooled, arrays over samples follow the units instead."""

    rows: IntArray
    unit_of_row: IntArray | None  # from 0, in order of appearance
    pooled: bool

    def __len__(self) -> int:
        return self.n_units if self.pooled else len(self.rows)

    @property
    def n_units(self) -> int:
        """The number of independent observations."""
        return len(self.rows) if self.unit_of_row is None else int(self.unit_of_row.max()) + 1

    @property
    def units(self) -> IntArray | None:
        """Each sample's unit."""
        return np.arange(self.n_units) if self.pooled else self.unit_of_row

    def first(self, values: FloatArray) -> FloatArray:
        """Return the samples' part of `values`, which is constant within a pooled unit."""
        if not self.pooled or self.unit_of_row is None:
            return values[self.rows]
        return values[self.rows[np.unique(self.unit_of_row, return_index=True)[1]]]

    def averaging(self) -> sparse.csr_array:
        """Return the `[sample, row]` matrix that takes each pooled unit's mean over `rows`."""
        places = np.arange(len(self.rows))
        groups = self.unit_of_row if self.pooled and self.unit_of_row is not None else places
        return sparse.csr_array((1 / np.bincount(groups)[groups], (groups, places)))


def select_samples(rows: IntArray, outcome: FloatArray, unit: Column | None) -> Samples:
    """Group `rows` into units, and refuse too few. `outcome` is `[row of the data, column]`."""
    units = None if unit is None else pd.factorize(unit.values[rows])[0].astype(np.int64)
    n_units = len(rows) if units is None else len(np.unique(units))
    if n_units < FEWEST_UNITS:
        found = (
            count(n_units, "sample")
            if unit is None
            else f"{count(n_units, 'unit')} of {unit.name!r}"
        )
        raise TooLittleData(f"it has {found} with complete data, and needs {FEWEST_UNITS}")
    pooled = units is not None and n_units < len(rows) and constant_within(outcome[rows], units)
    return Samples(rows, units, pooled)


def constant_within(values: FloatArray, groups: IntArray) -> bool:
    """Whether all rows of a group have the same values. Groups count from 0."""
    some_row = np.zeros(groups.max() + 1, dtype=np.int64)
    some_row[groups] = np.arange(len(groups))
    return bool((values == values[some_row[groups]]).all())
