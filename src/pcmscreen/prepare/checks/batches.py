"""Notice a column of batches that goes with the outcome, and is not adjusted for."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.core.errors import Note
from pcmscreen.core.labels import words_of
from pcmscreen.core.study import Analysis
from pcmscreen.core.wording import listing
from pcmscreen.numerics.units import Units
from pcmscreen.prepare.checks.context import Context
from pcmscreen.prepare.checks.remedies import setting
from pcmscreen.prepare.columns import Column
from pcmscreen.prepare.responses import Draft

_BATCH = (
    r"(?:batch|plate|run|lane|flow ?cell|chip|slide|sentrix|beadchip|plex|pool|lot|kit|site|tss"
    r"|cent(?:er|re)|hospital|institution|lab|laboratory|platform|instrument|sequencer|machine"
    r"|scanner|chemistry|protocol|operator|technician|study|series|data ?set|cohort|experiment)"
)
_BATCH_NAME = re.compile(
    rf"(?:.* )?(?:{_BATCH}(?:e?s)? ?(?:id|name|no|nr|num|number|code|barcode|date|version|\d+)?"
    r"|(?:seq\w*|scan\w*|hyb\w*|extract\w*|isolation|process\w*|prep\w*|library) "
    r"(?:date|day|month|year|round|method|type)"
    r"|date (?:of )?(?:seq|scan|hyb|extract|process|prep|run)\w*)|batch .*"
)
_BATCH_LEVEL = re.compile(r"(?:batch|plate|run|lane|flow ?cell|chip)(?:\d+| \w+)")
# The site of a tumour, and the protocol of a treatment, are biology.
_BIOLOGY = re.compile(
    r"\b(?:tumou?r|primary|anatomic\w*|biopsy|body|metasta\w+|disease|lesion|relapse|recurrence"
    r"|infection|injection|mutation|resection|germinal|growth|treatment|therapy|c)\b|^tissue site"
)
# A batch is worth a warning if it explains this share of what the covariates leave of the outcome,
_NOTABLE = 0.1
# and if a study whose batches were all assigned at random would get one this seldom.
_BY_CHANCE = 0.005
_MOST_SAMPLES = 5000
_SHUFFLES, _MOST_SHUFFLED = 2000, 1_000_000


def check_batches(context: Context) -> Iterator[Note]:
    """Warn of each unused column that is named like a batch, and explains some of an outcome."""
    used = {column.name for _, column in context.columns}
    names = [str(key) for key, series in context.obs.items() if _is_batch(str(key), series)]
    columns = [c for name in names if name not in used and (c := context.levels_of(name))]
    level = _BY_CHANCE / max(len(columns) * len(context.drafts), 1)
    for column in columns:
        partly, wholly = [], []
        for draft, analysis in zip(context.drafts, context.study.analyses, strict=True):
            # A column with the outcome's own labels is the outcome under another name.
            if set(column.levels or []) <= set(draft.outcome.levels):
                continue
            share = _explained(column, draft, analysis, level)
            if share > 1 - 1e-9:
                wholly.append(draft.label)
            elif share >= _NOTABLE:
                partly.append(f"{draft.label} ({share:.0%} of its variance)")
        if wholly:
            text = (
                f"The outcome {listing(wholly, 3)} is the same throughout each level of "
                f"{column.name!r}. If those are batches, any set may be significant for the batch "
                "alone, and no setting can tell the two apart. Confirm the findings in samples "
                "that were processed together."
            )
            yield Note("batch_confounded", text, "warning")
        elif partly:
            as_numbers = context.obs[column.name].dtype.kind in "iufM"
            store = "store it as a category, and " * (as_numbers and len(column.levels or []) > 2)
            covariates = setting("covariates", [*context.settings.covariates, column.name])
            text = (
                f"The column {column.name!r} is associated with the outcome {listing(partly, 3)}, "
                "and is not adjusted for. If its levels are batches, sets may be significant for "
                f"the batch alone. To adjust for it, {store}set {covariates}."
            )
            yield Note("batch_confounded", text, "warning")


def _is_batch(name: str, series: "pd.Series[Any]") -> bool:
    """Return whether a column's name, or its first labels, are those of technical batches."""
    if _BATCH_NAME.fullmatch(words := words_of(name)):
        return not _BIOLOGY.search(words)
    labels = series.iloc[:20].dropna().tolist() if series.dtype.kind == "O" else []
    return len(labels) > 0 and all(_BATCH_LEVEL.fullmatch(words_of(str(one))) for one in labels)


def _explained(column: Column, draft: Draft, analysis: Analysis, level: float) -> float:
    """Return the adjusted partial R² of the outcome on the batches; 0 if not significant."""
    batches = column.values[draft.samples.rows]
    if draft.samples.is_pseudobulk:  # one whose cells were spread over several batches is in none
        by_sample = pd.Series(batches).groupby(draft.samples.sample_of_row)
        batches = np.where(by_sample.min() == by_sample.max(), by_sample.min(), np.nan)
    known = np.flatnonzero(~np.isnan(batches))
    if len(known) < len(batches) / 2:
        return 0
    generator = np.random.default_rng(0)
    known = generator.permutation(known)[:_MOST_SAMPLES]
    groups = np.unique(batches[known], return_inverse=True)[1]
    if not 0 < groups.max() < len(known) / 2:
        return 0
    table = np.c_[draft.y[known], analysis.covariates[known][:, ~analysis.penalised]]
    (left, df_before), (rest, df_after) = (_residuals(table, g) for g in (0 * groups, groups))
    before, after = float(left @ left), float(rest @ rest)
    if before < 1e-9 * len(known) or not 0 < df_after < df_before:
        return 0
    share = 1 - (after / df_after) / (before / df_before)
    f = (before - after) / (df_before - df_after) / max(after / df_after, 1e-12)
    if share < _NOTABLE or fdtrc(df_before - df_after, df_after, f) > level:
        return 0
    # The F test is too eager with a rare class in small batches, so permutations must confirm it.
    sizes, n_shuffles = np.bincount(groups), min(_SHUFFLES, _MOST_SHUFFLED // len(known))
    shuffled = (generator.permutation(left) for _ in range(n_shuffles))
    between = [(np.bincount(groups, y) ** 2 / sizes).sum() for y in (left, *shuffled)]
    return share if np.mean(between[1:] >= between[0]) <= level else 0


def _residuals(table: FloatArray, groups: IntArray) -> tuple[FloatArray, int]:
    """Regress column 0 on the others and the groups: return the residuals and their df."""
    centred = Units.of(groups).centred(table.T).T
    y, covariates = centred[:, 0], centred[:, 1:]
    basis, lengths, _ = np.linalg.svd(covariates, full_matrices=False)
    basis = basis[:, lengths > 1e-6]
    return y - basis @ (basis.T @ y), len(y) - int(groups.max()) - 1 - basis.shape[1]
