"""Give each planned screen its matrix, its genes and its splits."""

import numpy as np

from pcmscreen.arrays import IntArray
from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.expression import as_matrix
from pcmscreen.inputs.leaks import made_from_genes
from pcmscreen.inputs.limits import check_memory
from pcmscreen.inputs.planning import Cohort, Screen
from pcmscreen.inputs.variables import Variables, columns_of
from pcmscreen.inputs.variation import count_constant_in_a_half, count_seen, fewest_seen
from pcmscreen.matrices import Matrix
from pcmscreen.pcm.splits import draw_halves
from pcmscreen.settings import Settings
from pcmscreen.study import Analysis
from pcmscreen.wording import quoted, span


def build_analyses(
    screens: list[Screen], variables: Variables, settings: Settings, notes: list[Note]
) -> tuple[list[Matrix], list[Analysis]]:
    """Return the matrices that some analysis uses, and the analyses."""
    sizes = [len(screen.response.y) for screen in screens]
    needed = settings.splits * (sum(sizes) + 16 * max(sizes))
    check_memory(needed, f"Drawing {settings.splits:,} splits for each screen", "Lower `splits`")
    cohorts = list(dict.fromkeys(screen.cohort for screen in screens))
    matrices, places = _matrices(cohorts, variables)
    rows = {c: c.samples.rows if c.pooled is None else np.arange(len(c.samples)) for c in cohorts}
    seen = {cohort: count_seen(matrices[places[cohort]], rows[cohort]) for cohort in cohorts}
    adjusted = columns_of([covariate.reference for covariate in variables.covariates])
    analyses, n_flat, n_masked = [], [], []
    for screen in screens:
        cohort, y, kind = screen.cohort, screen.response.y, screen.outcome.kind
        varies = seen[cohort] >= fewest_seen(len(y))
        units = cohort.samples.units
        analysis = Analysis(
            outcome=screen.name,
            within=screen.within,
            kind=kind,
            up=screen.response.up,
            matrix=places[cohort],
            rows=rows[cohort],
            genes=np.setdiff1d(np.flatnonzero(varies), np.r_[adjusted, screen.outcome.copies]),
            y=y,
            covariates=cohort.adjustment.columns,
            penalised=cohort.adjustment.penalised,
            units=units,
            learning=draw_halves(
                y, settings.splits, settings.seed, binary=kind == "binary", units=units
            ),
        )
        if not len(analysis.genes):
            raise InputError(f"No gene varies among the samples of {screen.label}. Check `layer`.")
        analyses.append(analysis)
        n_flat.append(int((~varies & ~variables.expression.lost_genes).sum()))
        n_masked.append(count_constant_in_a_half(matrices[analysis.matrix], analysis, seen[cohort]))
    named = np.concatenate([adjusted, *(outcome.copies for outcome in variables.outcomes)])
    notes.append(_gene_note(analyses, len(seen[cohorts[0]]), n_flat, n_masked, named))
    largest = max(range(len(analyses)), key=lambda number: len(analyses[number].rows))
    notes += _embedding_warning(screens[largest], analyses[largest], matrices, variables)
    return matrices, analyses


def _matrices(
    cohorts: list[Cohort], variables: Variables
) -> tuple[list[Matrix], dict[Cohort, int]]:
    whole = any(cohort.pooled is None for cohort in cohorts)
    matrices = [variables.expression.finish()] if whole else []
    places = dict.fromkeys(cohorts, 0)
    for cohort in cohorts:
        if cohort.pooled is not None:
            places[cohort] = len(matrices)
            matrices.append(as_matrix(cohort.pooled))
    return matrices, places


def _gene_note(
    analyses: list[Analysis], n_genes: int, n_flat: list[int], n_masked: list[int], named: IntArray
) -> Note:
    text = f"{span(len(a.genes) for a in analyses)} of the data's {n_genes:,} genes are used."
    if any(n_flat):
        fewest = span(fewest_seen(len(analysis.rows)) for analysis in analyses)
        text += f" Left out as constant, or seen in fewer than {fewest} rows: {span(n_flat)}."
    if len(named):
        text += f" Left out as a covariate, or as the screen's own outcome: {len(set(named)):,}."
    if any(n_masked):
        text += f" Constant in one half of a split, and left out of that half: {span(n_masked)}."
    return Note(text)


def _embedding_warning(
    screen: Screen, analysis: Analysis, matrices: list[Matrix], variables: Variables
) -> list[Note]:
    matrix, samples = matrices[analysis.matrix], screen.cohort.samples
    names = [
        covariate.name
        for covariate in variables.covariates
        if covariate.reference.kind == "obsm"
        and not covariate.categorical
        and made_from_genes(covariate, matrix, analysis, samples)
    ]
    text = (
        f"The covariate {quoted(names)} seems to be computed from the genes, as principal "
        "components are. It then contains each set's own genes, and sets that add nothing can "
        "be called far too often. Remove it: `condition_on: other_genes` already adjusts for "
        "the rest of the expression."
    )
    return [Note(text, "warning")] if names else []
