"""Notice failed libraries, samples on another scale, and samples far from all others."""

from collections.abc import Iterator

import numpy as np

from pcmscreen.core.arrays import BoolArray, Float32Array, IntArray
from pcmscreen.core.errors import Note
from pcmscreen.core.wording import count, quoted
from pcmscreen.prepare.checks.context import Context, Flag
from pcmscreen.prepare.checks.remedies import leave_out
from pcmscreen.prepare.checks.subsample import FEWEST_VALUES, HIGHEST_LOG, spaced, squared_distances
from pcmscreen.prepare.checks.summaries import mad, robust_sd

_FEWEST_SAMPLES = 8
_MOST_GENES = 2000
# A sample is far from all others if its nearest neighbour is this many typical distances away.
# A small study has gaps by chance, so there the ratio is higher by 6 over the number of samples.
_FAR = 1.6
_DEVIATIONS = 4
_MOST_MADS = 8
# A unit of cells has failed if it has less than this share of a typical unit's counts.
_TINY_UNIT = 1 / 50


def check_libraries(context: Context) -> Iterator[Flag]:
    """Warn of the libraries, or the units of cells, that have next to no counts or genes."""
    if context.subsample.is_of_cells:
        yield from _tiny_units(context)
    if not len(rows := context.failed_libraries):
        return
    totals, detected = context.totals, context.subsampler.summaries.detected
    if totals is None:
        own, typical = np.median(detected[rows]), np.median(detected[context.tested])
        sign = f"{own:.0%} of the genes detected, where a typical sample has {typical:.0%}"
    else:
        own, typical = totals[rows].max(), np.median(totals[context.tested])
        sign = f"{own:,.0f} counts or fewer, where a typical sample has {typical:,.0f}"
    names = context.names(rows)
    text = (
        f"The library seems to have failed in {count(len(rows), 'sample')} ({quoted(names)}), with "
        f"{sign}. Such a sample is mostly noise, and can hide a real signal. Unless that is "
        f"expected, {leave_out(context, names)}."
    )
    yield Flag(Note("failed_library", text, "warning"), rows)


def check_sample_scales(context: Context) -> Iterator[Flag]:
    """Warn of the samples whose values were not transformed like those of the others."""
    if not len(rows := context.on_other_scale):
        return
    summaries, names = context.subsampler.summaries, context.names(rows)
    others = summaries.of(np.setdiff1d(np.flatnonzero(context.tested), rows))
    text = (
        f"The values of {count(len(rows), 'sample')} ({quoted(names)}) seem to be on another "
        f"scale. Across genes, {names[0]!r} has a mean of {summaries.means[rows[0]]:.3g} and a "
        f"standard deviation of {summaries.spreads[rows[0]]:.3g}, where the other samples have "
        f"about {np.median(others.means):.3g} and {np.median(others.spreads):.3g}. One such sample "
        "can hide every signal. Log and normalise all samples in the same way, or "
        f"{leave_out(context, names)}."
    )
    yield Flag(Note("sample_scale", text, "warning"), rows)


def check_distances(context: Context) -> Iterator[Flag]:
    """Warn of the samples that resemble no other. The members of a small subtype do not count."""
    subsample = context.subsample
    linear = subsample.is_linear or context.totals is not None
    # Other large values are of unknown scale, so that distances mean little.
    if subsample.is_of_cells or (not linear and (np.abs(subsample.values) > HIGHEST_LOG).any()):
        return
    far = np.zeros(len(subsample.rows), dtype=bool)
    for stratum in context.strata:
        if (own := np.isin(subsample.rows, stratum)).sum() >= _FEWEST_SAMPLES:
            far[own] = _far_from_all(subsample.values[own], linear=linear)
    if len(rows := subsample.rows[far]):
        names = context.names(rows)
        text = (
            f"The expression of {count(len(rows), 'sample')} ({quoted(names)}) is far from that of "
            "every other sample, as with another tissue, contamination or degraded RNA. A single "
            "such sample can hide a signal. If it does not belong in the study, "
            f"{leave_out(context, names)}."
        )
        yield Flag(Note("outlying_sample", text, "warning"), rows)


def _far_from_all(values: Float32Array, *, linear: bool) -> BoolArray:
    """Return the rows whose nearest neighbour is much farther than two rows typically are."""
    genes: IntArray = np.flatnonzero((np.nan_to_num(values) != 0).mean(axis=0) > 0.5)
    if len(genes) < FEWEST_VALUES:
        return np.zeros(len(values), dtype=bool)
    values = values[:, spaced(genes, _MOST_GENES)]
    medians = np.nanmedian(values, axis=0)
    if linear:
        # In the weaker genes, a shallow sample differs by its counting noise alone.
        strong = medians >= np.quantile(medians, 0.25)
        ratios = np.log((values + medians / 20)[:, strong] / medians[strong])
        sizes = np.exp(np.median(np.nan_to_num(ratios), axis=1, keepdims=True))
        values = np.log(values[:, strong] / sizes + medians[strong] / 20)
        medians = np.nanmedian(values, axis=0)
    centred = np.nan_to_num(values - medians)
    centred -= np.median(centred, axis=1, keepdims=True)
    # Biology lies in the variable genes, so these are scaled down, and no gene is scaled up.
    spreads = mad(centred)
    if not (floor := np.median(spreads)) > 0:
        return np.zeros(len(values), dtype=bool)
    # A few extreme genes, as of an amplification, must not set a sample apart.
    scaled = np.clip(centred / np.maximum(spreads, floor), -_MOST_MADS, _MOST_MADS)
    squares = np.sort(squared_distances(scaled), axis=1)
    nearest = np.log(squares[:, 0]) / 2
    # The nearest quarter reaches beyond a subject's replicates, and seldom into another tissue.
    typical = np.median(np.log(squares[:, len(squares) // 4])) / 2
    unusual = np.median(nearest) + _DEVIATIONS * robust_sd(nearest)
    return np.asarray(nearest > max(typical + np.log(_FAR + 6 / len(values)), unusual))


def _tiny_units(context: Context) -> Iterator[Flag]:
    """Warn of the pseudobulks that hold a tiny share of a typical one's counts."""
    unit, totals = context.variables.unit, context.totals
    if not unit or totals is None or not any(d.samples.is_pseudobulk for d in context.drafts):
        return
    rows = np.flatnonzero(context.tested)
    units = unit.values[rows].astype(np.int64)
    sums = np.bincount(units, totals[rows])
    typical = np.median(sums[sums > 0])
    if len(tiny := np.flatnonzero((sums > 0) & (sums < _TINY_UNIT * typical))):
        names = [(unit.levels or [])[index] for index in tiny]
        text = (
            f"The cells of {count(len(tiny), 'unit')} of {unit.name!r} ({quoted(names)}) have "
            f"{sums[tiny].max():,.0f} counts or fewer in all, where a typical unit has "
            f"{typical:,.0f}. Such a pseudobulk is mostly noise, and can hide a real signal. "
            f"Unless that is expected, {leave_out(context, names, unit.name)}."
        )
        yield Flag(Note("failed_library", text, "warning"), rows[np.isin(units, tiny)])
