"""Notice samples whose recorded sex disagrees with the Y genes and XIST."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pcmscreen.core.arrays import BoolArray, Float32Array, FloatArray, IntArray
from pcmscreen.core.errors import Note
from pcmscreen.core.labels import words_of
from pcmscreen.core.settings import SAMPLE_NAMES
from pcmscreen.core.wording import count, quoted
from pcmscreen.prepare.checks.context import Context, Flag
from pcmscreen.prepare.checks.remedies import leave_out
from pcmscreen.prepare.checks.summaries import robust_sd
from pcmscreen.prepare.wrapped import without_key

_SEX_NAME = re.compile(r"\b(?:sex|gender)\b|^(?:is )?(?:fe)?male$")
_NOT_OWN_SEX = re.compile(
    r"\b(?:partner|spouse|child|offspring|infant|baby|fo?et(?:al|us)|[mp]aternal|mother|father"
    r"|parent|sibling|recipient|host|graft|match|mismatch|same|hormones?|identity|ratio)\b"
)
# The sign of each word: 1 for male, and -1 for female.
_WORDS = dict.fromkeys(["male", "m", "man", "men", "boy", "xy"], 1)
_WORDS |= dict.fromkeys(["female", "f", "woman", "women", "w", "girl", "xx"], -1)
_FEWEST_CELLS = 20
# Two groups are on and off if they differ by this many times the sum of their standard deviations.
_DEVIATIONS = 2.5
# From 0 for off to 1 for on. Reads that map wrongly give some women a little of the Y genes.
_OFF, _ON = 0.4, 0.75
# A few samples that stand apart may be noise, unless by this much on a log scale.
_PLAIN_DIFFERENCE = 4
# More disagreements than this share are no single swaps.
_OUT_OF_STEP = 0.2


def check_sex(context: Context) -> Iterator[Note | Flag]:
    """Warn where the genes of the other sex are on. Genes that are merely off get a note.

    Tumours and ageing blood lose the Y chromosome, and tumours and cell lines lose XIST.
    """
    xist_values, y_values = context.subsampler.sex_genes
    rows, unit = np.flatnonzero(context.tested), context.variables.unit
    of_cells = context.subsample.is_of_cells
    if not xist_values.size + y_values.size or (of_cells and not unit):
        return
    if not (found := _recorded_sex(context, rows)):
        return
    name, signs, in_words = found
    rows, signs = rows[signs != 0], signs[signs != 0]
    table = pd.DataFrame({"sex": signs, "sample": unit.values[rows] if unit and of_cells else rows})
    table["xist"], table["y"] = (_level(context, v, rows) for v in (xist_values, y_values))
    # A single cell lacks most of its genes, so cells are judged by their unit's mean.
    groups = table.groupby(["sample", "sex"], as_index=False)
    samples = groups.mean()[groups.size()["size"] >= (_FEWEST_CELLS if of_cells else 1)]
    male = samples["sex"].to_numpy() > 0
    mixed = min(male.sum(), (~male).sum()) >= 3
    xist, y = (_expressed(samples[genes].to_numpy(), mixed=mixed) for genes in ("xist", "y"))
    # Codes such as 1 and 2 are read in the way that agrees with most samples.
    if not in_words and np.nansum([y - 0.5, 0.5 - xist], axis=0) @ np.where(male, 1, -1) < 0:
        male = ~male
    own, other = np.where(male, y, xist), np.where(male, xist, y)
    # A man with both has two X chromosomes, or a tumour of the germ cells.
    wrong = ((other > _ON) & ~(male & (own > _OFF))) | ((other > _OFF) & (own < _OFF))
    silent = (own < _OFF) & np.isnan(other)
    # A swap has two sides, of which one shows only as silence if XIST is not measured.
    partners = not wrong.any() or silent.sum() <= 2 * wrong.sum()
    chosen = samples["sample"][wrong | (silent & partners)].to_numpy()
    if not len(chosen):
        return
    flagged = rows[table["sample"].isin(chosen)]
    names, column = context.names(flagged), SAMPLE_NAMES
    if of_cells and unit and unit.levels:
        names, column = [unit.levels[int(index)] for index in np.unique(chosen)], unit.name
    genes = " and ".join(
        what for what, on in (("the Y genes", y), ("XIST", xist)) if (on > 0).any()
    )
    subject = f"{count(len(names), 'unit' if of_cells else 'sample')} ({quoted(names)})"
    if not wrong.any():
        text = (
            f"The column {name!r} leads one to expect {genes} in {subject}, where there is no "
            "such expression. Tumours and cell lines often lose it; otherwise check the labels."
        )
        yield Note("sex_mismatch", text)
        return
    remedy = f"Correct the labels, or {leave_out(context, names, column)}"
    if len(names) > max(4, _OUT_OF_STEP * len(samples)):
        remedy = (
            "So many suggest that the sheet is out of step with the matrix, as after sorting one "
            "of them alone. No setting mends that: match the sheet to the samples again"
        )
    text = (
        f"The sex recorded in {name!r} disagrees with {genes} in {subject}. If samples were "
        f"swapped or mislabelled, their outcomes are wrong too. {remedy}."
    )
    yield Flag(Note("sex_mismatch", text, "warning"), flagged)


def _recorded_sex(context: Context, rows: IntArray) -> tuple[str, IntArray, bool] | None:
    """Return the likeliest column of sex, each row's sign or 0, and whether words say which."""
    found = []
    for key, series in context.obs.items():
        name, words = str(key), words_of(str(key))
        named = bool(_SEX_NAME.search(words))
        if _NOT_OWN_SEX.search(words) or not (named or series.dtype.kind == "O"):
            continue
        # Under another name, the column must spell it out, as in GEO's `sex: F`.
        if not named and not re.search(r"male|sex|gender", str(series.iloc[rows[0]]), re.I):
            continue
        if not (column := context.levels_of(name)) or not column.levels:
            continue
        prefix, values = without_key(column.levels)
        signs = [_WORDS.get(value.casefold(), 0) for value in values]
        in_words = any(signs)
        if not in_words and named:
            # Of codes, the two commonest are the sexes, and any other means unknown.
            commonest = pd.Series(column.values[rows]).value_counts().index[:2].astype(int)
            signs = [int(i == commonest[0]) - int(i in commonest[1:]) for i in range(len(values))]
        if any(signs) and not _NOT_OWN_SEX.search(prefix):
            by_row = np.array([*signs, 0])[np.nan_to_num(column.values[rows], nan=-1).astype(int)]
            found.append((name, by_row, in_words))
    used = [column.name for _, column in context.columns]
    return min(found, key=lambda one: (one[0] not in used, len(one[0])), default=None)


def _level(context: Context, values: Float32Array, rows: IntArray) -> FloatArray:
    """Return the rows' mean of some genes on a log scale; NaN if one is missing, or none given."""
    if not values.shape[1]:
        return np.full(len(rows), np.nan)
    own = values[rows].astype(np.float64)
    if (totals := context.totals) is not None:
        own *= (np.median(totals[rows]) / totals[rows])[:, None]
    if totals is not None or context.subsample.is_linear:
        own = np.log2(1 + np.maximum(own, 0))
    own = own[:, np.isnan(own).mean(axis=0) <= max(0.1, np.isnan(own).mean(axis=0).min())]
    # A faulty sample has a warning of its own, and its genes cannot be compared.
    faulty: BoolArray = np.isin(rows, context.faulty)
    return np.where(faulty, np.nan, own.mean(axis=1))


def _expressed(levels: FloatArray, *, mixed: bool) -> FloatArray:
    """Return the levels from 0 for off to 1 for on if they fall into two groups, or else NaN.

    `mixed` says that both sexes are on record, so that two groups are to be expected.
    """
    ascending = np.sort(levels[np.isfinite(levels)])
    cuts: list[tuple[int, float]] = []
    if (n := len(ascending)) >= 4:
        # The cut that leaves the least variance within the groups (Otsu's), and the widest gap.
        sizes = np.arange(1, n)
        between = np.cumsum(ascending - ascending.mean())[:-1] ** 2 / (sizes * (n - sizes))
        cuts = [(int(between.argmax()), 0)] if mixed else []
        cuts += [(int(np.diff(ascending).argmax()), _PLAIN_DIFFERENCE)]
    for last, least in cuts:
        groups = np.split(ascending, [last + 1])
        off, on = (np.median(group) for group in groups)
        deviation = sum(robust_sd(group) for group in groups)
        if on - off > max(_DEVIATIONS * deviation, least):
            return np.asarray((levels - off) / (on - off))
    return np.full(len(levels), np.nan)
