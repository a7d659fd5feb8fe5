"""What there is to test. Chunks, controls, refinement and results all refer to this one list."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from pcmscreen.core.arrays import FloatArray, IntArray, cut
from pcmscreen.core.conditioning import Conditioning, conditionings
from pcmscreen.core.matrices import Matrix
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Analysis, Study
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.scores import Scores

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Screen:
    """One analysis under one conditioning. Sets with the same genes are one hypothesis."""

    analysis: int  # its index in the study
    hypotheses: Hypotheses
    hypothesis_of: IntArray  # by listed set: its hypothesis, or -1 if it is not tested

    def by_listed(self, values: FloatArray) -> FloatArray:
        """Spread values by hypothesis, along the last axis, over the listed sets; else NaN."""
        blank = np.full((*values.shape[:-1], 1), np.nan)
        return np.concatenate([values, blank], axis=-1)[..., self.hypothesis_of]

    def spread(self, values: Sequence[_Value], blank: _Value) -> list[_Value]:
        """Spread any values by hypothesis over the listed sets. An untested set gets `blank`."""
        return [values[k] if k >= 0 else blank for k in self.hypothesis_of.tolist()]


class _Distinct(NamedTuple):
    """The tested sets that differ."""

    sets: list[IntArray]
    signs: list[FloatArray]  # the collection's weights of their genes, where these count
    of_listed: IntArray  # each listed set's index among them, or -1


def list_screens(study: Study, settings: Settings) -> list[Screen]:
    """Return every analysis under every conditioning."""
    screens, known = [], {}
    for (number, analysis), question in product(enumerate(study.analyses), conditionings(settings)):
        # Most analyses have the same genes, and so the same sets.
        if (key := (analysis.genes.tobytes(), question.on_scores)) not in known:
            known[key] = _distinct(study, number, signed=question.on_scores)
        hypotheses = _hypotheses(study.matrices[analysis.matrix], analysis, question, known[key])
        screens.append(Screen(number, hypotheses, known[key].of_listed))
    return screens


def _hypotheses(
    matrix: Matrix, analysis: Analysis, question: Conditioning, found: _Distinct
) -> Hypotheses:
    if not question.on_scores:
        return Hypotheses.of(matrix, analysis, question, found.sets)
    scores = Scores(matrix, analysis, found.sets, found.signs)
    analysis = replace(analysis, rows=np.arange(len(analysis.y)), genes=np.arange(len(found.sets)))
    return Hypotheses.of(scores, analysis, question, list(analysis.genes[:, None]))


def _distinct(study: Study, number: int, *, signed: bool) -> _Distinct:
    members = study.members[number]
    signs = _signs(study, study.analyses[number]) if signed else [np.empty(0)] * len(members)
    seen: dict[tuple[bytes, bytes], int] = {}
    found = _Distinct([], [], np.full(len(members), -1))
    for listed, status in enumerate(study.statuses(number)):
        if status == "tested":
            key = members[listed].tobytes(), signs[listed].tobytes()
            found.of_listed[listed] = seen.setdefault(key, len(seen))
            if len(seen) > len(found.sets):
                found.sets.append(members[listed])
                found.signs.append(signs[listed])
    return found


def _signs(study: Study, analysis: Analysis) -> list[FloatArray]:
    """Return, for each listed set, the collection's weights of its genes in the analysis."""
    sets = study.gene_sets
    used = np.isin(sets.members, analysis.genes)
    return cut(sets.weights[used], np.r_[0, np.cumsum(used)][sets.starts])
