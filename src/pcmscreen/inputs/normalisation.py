"""Recognise raw counts, and scale and log them."""

import numpy as np

from pcmscreen.arrays import FloatArray
from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.loading import Values, gene_blocks, stored

_HIGHEST_DOSAGE = 2
# From here on every float64 is a whole number.
_BEYOND_COUNTS = 2**53
# No logarithm of expression is above the first, and nearly all matrices of counts pass the second.
_HIGHEST_LOG = 50
_LOWEST_TOP_COUNT = 10


def needs_log_counts(values: Values, normalise: str, name: str, notes: list[Note]) -> bool:
    """Decide whether the matrix is to be treated as counts, and say so."""
    lowest, highest, whole = 0.0, 0.0, True
    for _, block in gene_blocks(values):
        numbers = stored(block)
        lowest = min(lowest, float(numbers.min(initial=0)))
        highest = max(highest, float(numbers.max(initial=0)))
        whole = whole and bool((numbers == np.rint(numbers)).all())
    are_counts = whole and lowest >= 0 and _HIGHEST_DOSAGE < highest < _BEYOND_COUNTS
    if normalise == "log_counts" and (lowest < 0 or highest >= _BEYOND_COUNTS):
        raise InputError(
            f"`normalise: log_counts` needs counts, but the matrix of {name} runs from "
            f"{lowest:.3g} to {highest:.3g}. Set `layer` to the counts, or `normalise: none`."
        )
    if normalise == "log_counts" or (normalise == "auto" and are_counts):
        found = "The matrix holds raw counts. " if are_counts else ""
        done = "Each sample was scaled to the median library size, then transformed by log(1 + x)."
        notes.append(Note(found + done))
        if highest <= (_LOWEST_TOP_COUNT if whole else _HIGHEST_LOG):
            text = (
                f"The matrix was normalised as counts, but its largest value is {highest:.3g}. "
                "If it holds logs, scores or copy numbers, set `normalise: none`."
            )
            notes.append(Note(text, "warning"))
        return True
    notes.append(Note("The matrix is used as it is, with no normalisation."))
    if are_counts and highest > _LOWEST_TOP_COUNT:
        text = (
            "The matrix looks like raw counts, and `normalise: none` leaves library size in "
            "every gene. Remove that setting unless you mean it."
        )
        notes.append(Note(text, "warning"))
    elif normalise == "auto" and lowest >= 0 and highest > 20 * _HIGHEST_LOG:
        text = (
            f"The matrix reaches {highest:,.4g}, so it is not on a log scale. If it holds TPM or "
            "estimated counts, set `normalise: log_counts`; `normalise: none` silences this."
        )
        notes.append(Note(text, "warning"))
    return False


def library_sizes(values: Values) -> FloatArray:
    """Return each sample's total, which for whole counts is exact in any layout."""
    totals = np.zeros(values.shape[1])
    for _, block in gene_blocks(values):
        if isinstance(block, np.ndarray):
            totals += block.sum(axis=0, dtype=np.float64)
        else:
            totals += np.bincount(block.indices, block.data, len(totals))
    return totals


def size_factors(totals: FloatArray) -> FloatArray:
    """Return what scales each sample to the median library size; 0 for an empty sample."""
    filled = totals > 0
    target = np.median(totals[filled]) if filled.any() else 0.0
    return np.divide(target, totals, out=np.zeros_like(totals), where=filled)


def log_counts(values: Values, factors: FloatArray) -> None:
    """Replace each count by log(1 + count * its sample's factor), in place."""
    for _, block in gene_blocks(values):
        numbers = stored(block)
        by_value = factors if isinstance(block, np.ndarray) else factors[block.indices]
        numbers[...] = np.log1p(numbers * by_value)
