"""What there is to test."""

from dataclasses import dataclass

import numpy as np

from pcmscreen.arrays import FloatArray, IntArray
from pcmscreen.settings import Conditioning, Settings
from pcmscreen.study import Study


@dataclass(frozen=True)
class Hypotheses:
    """Pairs of a set and an outcome, which share an analysis's samples, splits and Z."""

    analysis: int
    condition_on: Conditioning
    sets: list[IntArray]  # ascending places in the analysis's genes
    outcomes: FloatArray  # [outcome, sample]
    outcome_of: IntArray  # by set


def distinct_sets(study: Study, analysis: int) -> tuple[list[IntArray], IntArray]:
    """Return the tested sets that differ in their genes, and each listed set's place, or -1."""
    sets: list[IntArray] = []
    seen: dict[bytes, int] = {}
    places = np.full(len(study.gene_sets.names), -1)
    for listed, status in enumerate(study.statuses(analysis)):
        if status == "tested":
            genes = study.members[analysis][listed]
            places[listed] = seen.setdefault(genes.tobytes(), len(sets))
            if places[listed] == len(sets):
                sets.append(genes)
    return sets, places


def screen_hypotheses(study: Study, settings: Settings) -> list[Hypotheses]:
    """Return the hypotheses of each screen: every analysis under every conditioning."""
    screens = []
    for number, analysis in enumerate(study.analyses):
        sets, _ = distinct_sets(study, number)
        screens += [
            Hypotheses(number, condition_on, sets, analysis.y[None], np.zeros(len(sets), np.int64))
            for condition_on in settings.condition_on
        ]
    return screens
