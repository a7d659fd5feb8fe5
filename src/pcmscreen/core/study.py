"""A checked study: all that the later stages know of the user's files."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import BoolArray, FloatArray, IntArray, cut
from pcmscreen.core.errors import Note
from pcmscreen.core.file_arrays import FileArray
from pcmscreen.core.files import written_whole
from pcmscreen.core.matrices import Matrix
from pcmscreen.core.sample_map import SampleMap
from pcmscreen.core.storage import from_json, to_json

# What the size factors of counts are from. Trimmed totals leave the abundant genes out.
Normalisation = Literal["none", "totals", "median_ratio", "trimmed_totals"]


@dataclass(frozen=True)
class GeneSets:
    """Every listed set. Set `i` holds the genes `members[starts[i]:starts[i + 1]]`, ascending."""

    names: list[str]
    n_listed: IntArray
    members: IntArray
    starts: IntArray
    weights: FloatArray  # by entry of `members`: signed, and 1 where the collection gives none


@dataclass(frozen=True)
class Names:
    """A list of names held as one array of bytes, since a million strings are slow to load."""

    packed: NDArray[np.uint8]

    @classmethod
    def of(cls, names: Iterable[str] = ()) -> "Names":
        """Pack the names."""
        return cls(np.frombuffer(json.dumps(list(names)).encode(), dtype=np.uint8))

    def tolist(self) -> list[str]:
        """Unpack the names."""
        return list(json.loads(self.packed.tobytes()))


@dataclass(frozen=True)
class Interactions:
    """Products of two genes that predict an outcome; see `prepare/interactions.py`."""

    genes: IntArray  # [product, 2]: indices among the analysis's genes
    terms: FloatArray  # [product, row of the matrix]: what each adds to y


@dataclass(frozen=True)
class Analysis:
    """One outcome within one level of `within`. Arrays over samples follow `rows`."""

    outcome: str
    within: str  # empty without `within`
    kind: Literal["continuous", "binary", "survival"]
    up: str  # what a larger y means, such as "lobular = 1"
    matrix: int  # its index in `Study.matrices`; pseudobulks have a matrix of their own
    rows: IntArray  # ascending
    genes: IntArray  # ascending; only these are ever in X or Z
    y: FloatArray  # 0 or 1 if binary
    covariates: FloatArray  # [sample, column]
    penalised: BoolArray  # by column of `covariates`
    units: IntArray | None  # each row's unit, from 0; a pseudobulk is a unit of its own
    learning: BoolArray  # [split, sample]: in the learning half, not the testing half
    normalisation: Normalisation = "none"
    depth_columns: int = 0  # of the unpenalised covariates, the last so many are sequencing depth
    curved: list[str] = field(default_factory=list)  # the covariates that have a spline
    work: Path | None = None  # where the least-squares engine keeps what all tests share
    sample_names: Names = field(default_factory=Names.of)  # a pseudobulk has its unit's name
    # The outcome in its own units: the values, 0 or 1 if binary, or the times of survival.
    observed: FloatArray | None = None
    events: BoolArray | None = None  # for survival: true for an event, false for censoring
    case: str = ""  # if binary, the label of the samples with y = 1, which `up` means
    control: str = ""  # and of those with y = 0, the baseline
    within_units: bool = False  # each unit has its own intercept; see `prepare/comparison.py`
    interactions: Interactions | None = None


@dataclass(frozen=True)
class Study:
    """All matrices share the columns that `gene_names` labels, and hold finite values."""

    matrices: list[Matrix]
    gene_names: list[str]
    gene_sets: GeneSets
    analyses: list[Analysis]
    min_size: int
    max_size: int
    notes: list[Note]
    sample_maps: list[SampleMap] = field(default_factory=list)
    validation: "Study | None" = None  # the second cohort
    # Of a second cohort: its columns for each gene that the first cohort names differently.
    columns_of_first: dict[str, list[int]] = field(default_factory=dict)

    @cached_property
    def members(self) -> list[list[IntArray]]:
        """By analysis and listed set: the set's genes, as indices into the analysis's `genes`."""
        distinct = {one.genes.tobytes(): one.genes for one in self.analyses}
        found = {key: self._members_among(genes) for key, genes in distinct.items()}
        return [found[one.genes.tobytes()] for one in self.analyses]

    def _members_among(self, genes: IntArray) -> list[IntArray]:
        indices = np.full(len(self.gene_names), -1)
        indices[genes] = np.arange(len(genes))
        listed = indices[self.gene_sets.members]
        return cut(listed[listed >= 0], np.r_[0, np.cumsum(listed >= 0)][self.gene_sets.starts])

    def working_in(self, work: Path) -> "Study":
        """Return the study with this work folder."""
        return replace(self, analyses=[replace(one, work=work) for one in self.analyses])

    def statuses(self, analysis: int) -> list[str]:
        """Return, for each listed set, `tested` or the reason why it is not."""
        sizes = list(map(len, self.members[analysis]))
        by_size = {size: self._status(size) for size in set(sizes)}
        return [by_size[size] for size in sizes]

    def _status(self, size: int) -> str:
        if size == 0:
            return "no_genes"
        if size < self.min_size:
            return "too_small"
        return "too_large" if size > self.max_size else "tested"


@dataclass(frozen=True)
class Size:
    """Enough of a study to plan its jobs."""

    n_rows: int
    n_genes: int
    n_stored: int  # values that the matrix holds: all of a dense one
    n_sets: int
    n_analyses: int
    text_bytes: int = 0  # of a table, which is held whole while it is read
    bends: bool = True  # whether an outcome is a probability, whose fit to many cells takes longer
    n_untested: int = 0  # sets beside `n_sets`, which only get a row in the tables
    n_covariates: int = 0  # columns, where they are known
    is_bound: bool = True  # whether the counts are upper bounds, as those of a file's header are


def save_study(study: Study, folder: Path) -> None:
    """Write `study.json` and one file for each array."""
    with written_whole(folder) as scratch:
        scratch.mkdir()
        numbers = count()
        saved: dict[int, str] = {}  # by the array's identity, since analyses share arrays

        def store(part: Any) -> dict[str, str]:
            if isinstance(part, FileArray):
                part.save(scratch / (name := f"{next(numbers)}.bin"))
                return {"file": name, "dtype": part.dtype.str}
            if id(part) not in saved:
                saved[id(part)] = f"{next(numbers)}.npy"
                np.save(scratch / saved[id(part)], part, allow_pickle=False)
            return {"array": saved[id(part)]}

        (scratch / "study.json").write_text(to_json(study, store))


def load_study(folder: Path) -> Study:
    """Open a saved study. Large arrays are mapped, so that jobs on one machine share them."""

    def fetch(entry: dict[str, str]) -> Any:
        if "file" in entry:
            return FileArray((folder / entry["file"]).open("rb"), entry["dtype"])
        path = folder / entry["array"]
        # Each map holds a file open, and a study may have thousands of small arrays.
        return np.asarray(np.load(path, mmap_mode="r" if path.stat().st_size > 2**22 else None))

    study: Study = from_json((folder / "study.json").read_text(), fetch)
    return study
