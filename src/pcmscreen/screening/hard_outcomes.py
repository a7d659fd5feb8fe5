"""Warn of the outcomes that a fit on the other genes of many cells gets wrong.

Where the genes predict a binary outcome almost perfectly, only the few cells near the boundary say
which genes act. Where an outcome is very skewed, the few in its tail do. The fit then misses some
of those genes, and a set that is co-expressed with them stands in for them.
"""

import numpy as np

from pcmscreen.core.errors import Note
from pcmscreen.core.wording import listing
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.scores import unit_residuals
from pcmscreen.numerics.basis import CovariateBasis

# With fewer samples the bias is too small to show, and fewer features can all be fitted.
_FEWEST_SAMPLES, _FEWEST_FEATURES = 2000, 200
_OF_EACH_CLASS = 500
_NEARLY_PERFECT = 0.97  # an area under the ROC curve
# A skewness. Of the simulated counts in docs/validity.md, nine in ten exceed it, and no logarithms.
_VERY_SKEWED = 1.5


def hard_outcome_notes(screens: list[Hypotheses]) -> list[Note]:
    """Return one warning of each kind, for all the screens that it concerns."""
    large = [
        one
        for one in screens
        if one.conditioning.given_others
        and len(one.analysis.y) >= _FEWEST_SAMPLES
        and len(one.analysis.genes) >= _FEWEST_FEATURES
    ]
    separable, skewed = (
        dict.fromkeys(repr(one.analysis.outcome) for one in large if concerns(one))
        for concerns in (_is_separable, _is_skewed)
    )
    risk = (
        "Given all other genes or sets, a set that is only co-expressed with the acting genes can "
        "then be significant."
    )
    notes = []
    if separable:
        text = (
            f"The genes predict the outcome {listing(separable)} almost perfectly, as they do a "
            f"cell type. {risk} The shortlist still describes the signal, and "
            "`condition_on: covariates` still tests plain association."
        )
        notes.append(Note("nearly_separable", text, "warning", "method"))
    if skewed:
        text = (
            f"The outcome {listing(skewed)} is very skewed, as counts often are, and there are "
            f"thousands of samples. {risk} Screen its logarithm, such as log(1 + count), instead. "
            "With under ten samples for each gene, p-values can still be somewhat too small."
        )
        notes.append(Note("skewed_outcome", text, "warning", "method"))
    return notes


def _is_skewed(hypotheses: Hypotheses) -> bool:
    analysis = hypotheses.analysis
    y = analysis.y - analysis.y.mean()
    return analysis.kind == "continuous" and bool(abs(np.mean((y / y.std()) ** 3)) > _VERY_SKEWED)


def _is_separable(hypotheses: Hypotheses) -> bool:
    """Return whether a ridge regression on Z tells the classes apart, in samples left out."""
    analysis, generator = hypotheses.analysis, np.random.default_rng(0)
    if analysis.kind != "binary":
        return False
    classes = (generator.permutation(np.flatnonzero(analysis.y == level)) for level in (0, 1))
    samples = np.sort(np.concatenate([own[:_OF_EACH_CLASS] for own in classes]))
    values = hypotheses.matrix.block(analysis.genes, analysis.rows[samples])
    values = unit_residuals(values, CovariateBasis.of(np.empty((0, len(samples)))))
    kernel, y = (values.T @ values).astype(float), analysis.y[samples]
    penalty = len(values) / len(samples)  # the kernel's mean diagonal; it also fits an intercept
    inverse = np.linalg.inv(kernel + penalty * (1 + np.eye(len(samples))))
    left_out = y - inverse @ y / inverse.diagonal()
    return bool(np.mean(left_out[y == 1, None] > left_out[y == 0]) > _NEARLY_PERFECT)
