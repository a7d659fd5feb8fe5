"""Given other genes: test the leading genes of the significant sets, each as a set of one."""

import numpy as np

from pcmscreen.core.arrays import IntArray
from pcmscreen.core.settings import Settings
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.screening.correction import correct
from pcmscreen.screening.evidence import Evidence
from pcmscreen.screening.leading import leading
from pcmscreen.screening.screens import Screen


def single_genes(screen: Screen, evidence: Evidence, settings: Settings) -> Hypotheses:
    """Return the hypotheses of the genes that are to be tested alone, if the question has any."""
    if not screen.hypotheses.conditioning.finds_drivers:
        return screen.hypotheses.about([])
    sets, rule = screen.hypotheses.sets, settings.p_value_rule
    _, significant = correct(screen.by_listed(evidence.p_values(rule)), settings)
    numbers = np.unique(screen.hypothesis_of[significant])
    pairs = zip(numbers, leading([evidence.weights[number] for number in numbers]), strict=True)
    leaders = {gene for number, own in pairs for gene in sets[number][own].tolist()}
    return screen.hypotheses.about(list(np.array(sorted(leaders), dtype=np.int64)[:, None]))


def driver_genes(genes: Hypotheses, evidence: Evidence, settings: Settings) -> IntArray:
    """Return the single genes that are significant, as indices among the analysis's genes.

    Bonferroni's correction is over all genes, so it does not matter how one was chosen.
    """
    passes = evidence.p_values(settings.p_value_rule) * len(genes.analysis.genes) <= settings.alpha
    return np.array(genes.sets, dtype=np.int64).ravel()[passes]
