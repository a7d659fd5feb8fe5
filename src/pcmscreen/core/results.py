"""The results of a run, in memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pcmscreen.core.columns import (
    FAMILIES,
    RESULTS,
    SCORES,
    SHORTLIST,
    Table,
    join_names,
    split_names,
)
from pcmscreen.core.sample_map import SampleMap
from pcmscreen.core.shortlists import Shortlist

FORMAT_VERSION = 3

_TYPES = {"text": str, "count": int, "number": float, "flag": bool}
_BLANKS: dict[str, Any] = {"text": "", "names": "", "number": math.nan, "flag": False}


@dataclass(frozen=True)
class Family:
    """A significant family of sets: a row of `families.tsv`, and what describes it."""

    node: int  # in its tree
    gene_sets: list[str]  # by the size of their correlation, so the lead set comes first
    correlations: list[float]  # of each one's score with the outcome, given the covariates
    statistic: float
    p_value: float
    p_adjusted: float
    direction: str  # of the lead set's score; `mixed` if that is unclear, or turns given other sets
    added_variance: float
    added_variance_low: float
    genes: dict[str, float]  # those that carry the lead set's score, and their correlation with it
    score: list[float]  # of the lead set after the covariates, in sds: up to 1,000 samples
    outcome: list[float]  # of the same samples
    too_wide: bool = False  # to name a pathway; see `is_too_wide`


@dataclass(frozen=True)
class SetTree:
    """The tree of one screen given other sets. Nodes are numbered as in `tree.py`."""

    outcome: str
    within: str
    leaves: list[str]  # of sets with the same genes, the first
    merges: list[list[int]]
    heights: list[float]
    called: list[int]  # every significant node, not only the smallest
    families: list[Family]  # best first


@dataclass(frozen=True)
class Results:
    """The content of all of a run's tables and records.

    Empty text is the empty string, and an empty number is NaN. Lists of genes are lists.
    """

    table: pd.DataFrame
    splits: pd.DataFrame
    controls: pd.DataFrame
    run: dict[str, Any]
    trees: list[SetTree] = field(default_factory=list)
    shortlists: list[Shortlist] = field(default_factory=list)  # by analysis
    scores: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SCORES.names))
    members: dict[str, list[str]] = field(default_factory=dict)  # each set's genes in the data
    sample_maps: list[SampleMap] = field(default_factory=list)

    @property
    def shortlist(self) -> pd.DataFrame:
        """The table of `shortlist.tsv`."""
        return shortlist_table(self.shortlists)

    @property
    def families(self) -> pd.DataFrame:
        """The table of `families.tsv`, best first, with each family's `gene_sets`."""
        rows: list[dict[str, Any]] = [
            vars(family)
            | {"outcome": tree.outcome, "within": tree.within}
            | {"lead_set": family.gene_sets[0], "n_sets": len(family.gene_sets)}
            for tree in self.trees
            for family in tree.families
        ]
        rows.sort(key=lambda row: (row["p_adjusted"], -row["statistic"]))
        names = FAMILIES.names
        names.insert(names.index("too_wide"), "gene_sets")  # a new column goes after all older ones
        return typed(FAMILIES, pd.DataFrame(rows, columns=names))

    def frame(self, table: Table) -> pd.DataFrame:
        """Return one of the output tables, with the columns of its file."""
        frame: pd.DataFrame = getattr(self, "table" if table is RESULTS else table.name)
        return frame[table.names]


def is_too_wide(n_members: int, n_sets: int) -> bool:
    """Return whether a family of so many of a tree's sets says too little to name a pathway."""
    return n_members > 2 and n_members > min(n_sets / 4, 25)


def shortlist_table(shortlists: list[Shortlist]) -> pd.DataFrame:
    """Return a row for each line of these shortlists."""
    rows = [
        vars(line)
        | {"outcome": one.outcome, "within": one.within, "n_related": line.n_related}
        | {"leading_genes": [gene.name for gene in line.leading_genes]}
        | {"validation_correlation": line.validation and line.validation.correlation}
        | {"validation_p_adjusted": line.validation and line.validation.p_adjusted}
        for one in shortlists
        for line in one.lines
    ]
    return typed(SHORTLIST, pd.DataFrame(rows, columns=SHORTLIST.names))


def as_text(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with each list of names joined, as users get it."""
    joined = {
        column.name: [
            cell if isinstance(cell, str) else join_names(cell)
            for cell in frame[column.name].tolist()
        ]
        for column in table.columns
        if column.kind == "names"
    }
    return frame.assign(**joined).astype(dict.fromkeys(joined, str))


def cell_texts(column: "pd.Series[Any]", text_of: Callable[[Any], str]) -> list[str]:
    """Return each cell's text, which is made once for each value. A missing value has none."""
    codes, values = pd.factorize(column.to_numpy())  # a missing value has the code -1
    texts = np.array([*map(text_of, values.tolist()), ""], dtype=object)
    cells: list[str] = texts[codes].tolist()
    return cells


def with_lists(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Undo `as_text`, and add as blanks the columns that a table of an older format lacks."""
    frame = frame.assign(
        **{c.name: _BLANKS[c.kind] for c in table.columns if c.since > 1 and c.name not in frame}
    )
    for name in (column.name for column in table.columns if column.kind == "names"):
        cells = (
            split_names(c) if isinstance(c, str) else c
            for c in frame[name].astype(object).fillna("").tolist()
        )
        frame[name] = pd.Series(list(cells), frame.index, dtype=object)
    return frame


def typed(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with the declared type in each column, even if it has no rows."""
    return frame.astype({c.name: _TYPES[c.kind] for c in table.columns if c.kind in _TYPES})
