"""What the inputs hold, whatever their format: all that `io` hands to `prepare`."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, filterfalse
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from pcmscreen.core.errors import InputError, Note
from pcmscreen.core.limits import check_set_count
from pcmscreen.core.wording import quoted

if TYPE_CHECKING:  # the planner imports this module, and should not wait for pandas
    import pandas as pd

# Letter case matters here, and few words qualify: `na` and `nan` are genes of the fruit fly.
_NO_GENE = frozenset({"", "NA", "NaN", "#N/A", "<NA>"})


@dataclass(frozen=True)
class ListedSet:
    """One set as a file lists it."""

    name: str
    genes: list[str]
    place: str  # the file, and the line or column
    description: str = ""
    weights: list[float] = field(default_factory=list)  # one for each gene, or none

    def tidied(self) -> Self:
        """Return the set with each gene once, at its mean weight. A missing weight is 1."""
        genes = list(filterfalse(_NO_GENE.__contains__, dict.fromkeys(self.genes)))
        if not self.weights:
            return replace(self, genes=genes)
        given = defaultdict(list)
        for gene, weight in zip(self.genes, self.weights, strict=True):
            if math.isfinite(weight):
                given[gene].append(weight)
        return replace(self, genes=genes, weights=[fmean(given[gene] or [1]) for gene in genes])

    def weight_of(self) -> dict[str, float]:
        """Return the weights by gene."""
        return dict(zip(self.genes, self.weights or [1.0] * len(self.genes), strict=True))


def genes_of(sets: Iterable[ListedSet]) -> list[str]:
    """Return every gene of the sets once."""
    return list(dict.fromkeys(chain.from_iterable(entry.genes for entry in sets)))


class TableOfSets(NamedTuple):
    """A table that can be read in several ways, of which the data's gene names choose one."""

    origin: str
    # By species, if the table gives any, and then by the column that is taken for the genes.
    by_species: dict[str, dict[str, list[ListedSet]]]

    def alternatives(self) -> list[list[ListedSet]]:
        """Return the sets under each choice. The first stand until the data choose."""
        return [sets for by_column in self.by_species.values() for sets in by_column.values()]


class GeneTable(NamedTuple):
    """The approved symbol of each gene, by all the names that stand for that gene alone."""

    origin: str
    symbols: dict[str, str]
    ambiguous: frozenset[str]  # names that stand for several genes


@dataclass
class Collection:
    """Gene sets by name, each without repeats, and the remarks on reading them."""

    origin: str
    sets: dict[str, ListedSet] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    tables: list[TableOfSets] = field(default_factory=list)
    gene_table: GeneTable | None = None

    def add_all(self, entries: Iterable[ListedSet]) -> None:
        """Add the sets of one source. A name may recur only with the same genes."""
        unweighted, reweighted = [], []
        for entry in entries:
            old = self.sets.setdefault(entry.name, new := entry.tidied())
            if old is not new and set(old.genes) != set(new.genes):
                raise InputError(
                    f"Two different gene sets are called {quoted([entry.name])}: at {old.place}, "
                    f"and at {entry.place}. Rename or remove one of them."
                )
            if old is not new and old.weight_of() != new.weight_of():
                reweighted.append(entry.name)
            if not all(map(math.isfinite, entry.weights)):
                unweighted.append(entry.name)
            check_set_count(len(self.sets), self.origin)
        if unweighted:
            text = f"Some genes of {quoted(unweighted)} have no weight, and get 1."
            self.notes.append(Note("set_weights_missing", text))
        if reweighted:
            text = (
                f"{quoted(reweighted)} is listed twice, with different weights. The first are "
                "used. Rename or remove one of the two."
            )
            self.notes.append(Note("set_weights_differ", text, "warning"))

    def add_table(self, table: TableOfSets) -> None:
        """Add a table's sets, and remember it if it can be read in other ways too."""
        first, *others = table.alternatives()
        self.add_all(first)
        if others:
            self.tables.append(table)

    def choose(self, table: TableOfSets, sets: list[ListedSet]) -> None:
        """Put another of a table's alternatives in the place of its first."""
        old, new = {one.name for one in table.alternatives()[0]}, {one.name: one for one in sets}
        self.sets = {
            name: new[name].tidied() if name in old else entry
            for name, entry in self.sets.items()
            if name in new or name not in old
        }
        self.add_all(entry for entry in sets if entry.name not in old)

    def genes(self) -> list[str]:
        """Return every listed gene once."""
        return genes_of(self.sets.values())

    def all_names(self) -> list[str]:
        """Return the listed genes, and their other names where a table gives several."""
        others = (sets for table in self.tables for sets in table.alternatives())
        return genes_of(chain(self.sets.values(), *others))


@dataclass(frozen=True)
class StoredMatrix:
    """A `[sample, gene]` matrix on disk or in memory. Its arrays are read by slicing."""

    layout: str  # dense, csr or csc
    shape: tuple[int, int]
    values: Any
    indices: Any = None
    starts: Any = None

    @property
    def n_stored(self) -> int:
        """The number of values held: all of a dense matrix."""
        return self.shape[0] * self.shape[1] if self.layout == "dense" else self.values.shape[0]


@dataclass(frozen=True)
class Dataset:
    """The tables `obs` and `var`, and the means to read the matrix and `obsm`."""

    name: str
    obs: "pd.DataFrame"
    var: "pd.DataFrame"
    matrix: StoredMatrix
    obsm_keys: list[str]
    read_obsm: Callable[[str], Any]
    raw_genes: int = 0  # the number of genes in `.raw`

    def __post_init__(self) -> None:
        n_rows, n_genes = self.matrix.shape
        if (n_rows, n_genes) != (len(self.obs), len(self.var)):
            raise InputError(
                f"The matrix of {self.name} is {n_rows:,} x {n_genes:,}, but obs has "
                f"{len(self.obs):,} rows and var {len(self.var):,}. Write it again with anndata."
            )
        if not n_rows or not n_genes:
            raise InputError(f"The matrix of {self.name} is empty: {n_rows:,} x {n_genes:,}.")
