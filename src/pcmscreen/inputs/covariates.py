"""Covariates as they are read, and as the columns that one analysis adjusts for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pcmscreen.arrays import BoolArray, FloatArray, IntArray
from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.columns import looks_like_labels, read_column, standardised
from pcmscreen.inputs.limits import check_memory
from pcmscreen.inputs.names import Reference
from pcmscreen.inputs.samples import Samples

# The share of a column's variance that other columns may leave before it counts as new.
COLLINEAR = 1e-10
_WIDEST_UNPENALISED_BLOCK = 200


@dataclass(frozen=True)
class Covariate:
    """`values` is `[sample, column]` with NaN for a gap: numbers, or one column of level codes."""

    reference: Reference
    values: FloatArray
    categorical: bool = False

    @property
    def name(self) -> str:
        """The name in the data."""
        return self.reference.name


@dataclass(frozen=True)
class Adjustment:
    """Standardised `[sample, column]` values, and for each column the covariate that it is from."""

    columns: FloatArray
    penalised: BoolArray
    origins: IntArray
    constant: list[str]
    redundant: list[str]


def from_obs(reference: Reference, series: "pd.Series[Any]", notes: list[Note]) -> Covariate:
    """Read a covariate from `obs`."""
    column = read_column(reference.name, series, notes)
    distinct = np.unique(column.values[~np.isnan(column.values)])
    if not len(distinct):
        raise InputError(f"The covariate {column.name!r} is missing in every row. Remove it.")
    if column.levels is None and len(distinct) > 2 and (distinct == np.rint(distinct)).all():
        named = looks_like_labels(column.name)
        if named or (
            len(distinct) <= 12 and distinct[0] in (0, 1) and distinct[-1] <= len(distinct)
        ):
            text = (
                f"The covariate {column.name!r} has {len(distinct):,} whole values, and is used as "
                "one number. If they are labels, such as batches, store it as a category."
            )
            notes.append(Note(text, "warning" if named else "note"))
    return Covariate(reference, column.values[:, None], column.levels is not None)


def from_obsm(reference: Reference, block: Any, n_rows: int, notes: list[Note]) -> list[Covariate]:
    """Read an `obsm` block: its numbers as one covariate, and each column of labels as another."""
    name = reference.name
    if isinstance(block, pd.DataFrame):
        columns = [read_column(f"{name}.{key}", series, notes) for key, series in block.items()]
        labels = [Covariate(reference, c.values[:, None], True) for c in columns if c.levels]
        numbers = [column.values for column in columns if not column.levels]
        return labels + ([Covariate(reference, np.column_stack(numbers))] if numbers else [])
    shape, kind = getattr(block, "shape", ()), getattr(getattr(block, "dtype", None), "kind", "O")
    if kind not in "biuf" or len(shape) not in (1, 2) or shape[:1] != (n_rows,):
        raise InputError(f"The covariate obsm[{name!r}] must be numbers, a row for each sample.")
    check_memory(32 * int(np.prod(shape)), f"The covariate {name!r}", "Use fewer of its columns")
    values = np.array(block.toarray() if sparse.issparse(block) else block, dtype=np.float64)
    if np.isinf(values).any():
        raise InputError(f"The covariate obsm[{name!r}] holds infinite values. Set them to NaN.")
    return [Covariate(reference, values.reshape(n_rows, -1))]


def adjust(covariates: list[Covariate], samples: Samples, pooled: FloatArray | None) -> Adjustment:
    """Return the columns to adjust for. `pooled` is the samples' matrix, if they are pooled.

    The narrowest covariates are unpenalised, up to a quarter of a half's rows.
    """
    blocks = [_columns(covariate, samples, pooled) for covariate in covariates]
    room = len(samples) // 8
    free = np.zeros((len(samples), 0))
    origins: list[int] = []
    wide, redundant = [], []
    for number in sorted(range(len(blocks)), key=lambda number: blocks[number].shape[1]):
        block, covariate = blocks[number], covariates[number]
        most = room - free.shape[1] + covariate.categorical
        if covariate.reference.kind == "obsm":
            most = min(most, _WIDEST_UNPENALISED_BLOCK)
        if block.shape[1] > most:
            wide.append(number)
        elif block.shape[1]:
            new = _new_columns(free, block)
            redundant += [] if new else [covariate.name]
            free, origins = np.c_[free, block[:, new]], origins + [number] * len(new)
    origins += [number for number in wide for _ in range(blocks[number].shape[1])]
    return Adjustment(
        columns=np.ascontiguousarray(np.hstack([free, *(blocks[number] for number in wide)])),
        penalised=np.arange(len(origins)) >= free.shape[1],
        origins=np.array(origins, dtype=np.int64),
        constant=[c.name for c, block in zip(covariates, blocks, strict=True) if not block.size],
        redundant=redundant,
    )


def _columns(covariate: Covariate, samples: Samples, pooled: FloatArray | None) -> FloatArray:
    """Return a covariate's columns that vary; a pooled unit has the mean of its rows."""
    values, averaging = covariate.values[samples.rows], samples.averaging()
    if covariate.categorical:
        codes, levels = pd.factorize(values[:, 0])
        what = f"The covariate {covariate.name!r}, with {len(levels):,} levels,"
        check_memory(32 * len(samples) * len(levels), what, "Merge its levels")
        dummies = sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
        block = (averaging @ dummies).toarray()
    elif pooled is not None and covariate.reference.kind == "gene":
        block = pooled[covariate.reference.columns].mean(axis=0)[:, None]
    else:
        block = averaging @ standardised(values)
    if samples.pooled:
        # Means that are equal may differ by the rounding of their sums.
        block = block[:, np.ptp(block, axis=0) > 1e-9 * (covariate.reference.kind != "gene")]
    block = standardised(block)
    return block[:, block.any(axis=0)]


def _new_columns(known: FloatArray, block: FloatArray) -> list[int]:
    """Return the columns of `block` that neither `known` nor those before them span."""
    basis = np.linalg.qr(known)[0]
    rest = block - basis @ (basis.T @ block)
    gram = rest.T @ rest / len(block)
    new = []
    for column in range(len(gram)):
        if gram[column, column] > COLLINEAR:
            new.append(column)
            later = slice(column + 1, None)
            gram[later, later] -= np.outer(
                gram[later, column], gram[column, later] / gram[column, column]
            )
    return new
