"""Give each drafted screen its matrix, its genes and its splits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pcmscreen.core.arrays import IntArray
from pcmscreen.core.blocks import RowBlocks
from pcmscreen.core.errors import InputError, Note
from pcmscreen.core.limits import check_memory
from pcmscreen.core.matrices import DenseMatrix, Matrix
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Analysis, Names
from pcmscreen.core.wording import span
from pcmscreen.pcm.splits import draw_halves
from pcmscreen.prepare.depth import adjusts_depth, with_depth
from pcmscreen.prepare.expression import Expression, Finished
from pcmscreen.prepare.genes import Variation, fewest_seen
from pcmscreen.prepare.interactions import InteractionSearch
from pcmscreen.prepare.notes import normalisation_notes
from pcmscreen.prepare.responses import Draft
from pcmscreen.prepare.samples import Samples
from pcmscreen.prepare.variables import Variables


def build_analyses(
    drafts: list[Draft],
    expression: Expression,
    finished: dict[Samples, Finished],
    variables: Variables,
    settings: Settings,
    keep: Callable[[RowBlocks], Matrix],
    notes: list[Note],
) -> tuple[list[Matrix], list[Analysis]]:
    """Return the matrices, and an analysis for each draft. `keep` stores the whole matrix."""
    sizes = [len(draft.samples) for draft in drafts]
    needed = settings.most_splits * (sum(sizes) + 16 * max(sizes))
    what = f"Drawing {settings.most_splits:,} splits for each screen"
    check_memory(needed, what, "Lower `splits`")
    apart = all(d.samples.is_pseudobulk or finished[d.samples].thinned for d in drafts)
    matrices = [] if apart else [keep(expression.whole)]
    n_genes = expression.given.shape[1]
    adjusted = [column for gene in variables.gene_covariates for column in gene.copies]
    analyses: dict[int, Analysis] = {}
    n_flat, n_masked = [], []
    # Screens of the same samples share their matrix, and one pass to find the genes that vary.
    for samples in dict.fromkeys(draft.samples for draft in drafts):
        matrix, rows = 0, samples.rows
        if (pseudobulk := finished[samples].pseudobulk) is not None:
            matrix, rows = len(matrices), np.arange(len(samples))
            matrices.append(DenseMatrix(np.ascontiguousarray(pseudobulk, dtype=np.float32)))
        elif thinned := finished[samples].thinned:
            matrix, rows = len(matrices), np.arange(len(samples))
            matrices.append(keep(thinned))
        variation = Variation(matrices[matrix], rows, n_genes, expression.given.progress)
        seen = variation.count_seen()
        varies = seen >= fewest_seen(len(rows))
        names = samples.names(variables)
        own = {number: draft for number, draft in enumerate(drafts) if draft.samples is samples}
        for number, draft in own.items():
            usable = varies.copy()
            usable[[*adjusted, *draft.outcome.copies]] = False
            genes = np.flatnonzero(usable)
            if not len(genes):
                raise InputError(
                    f"No gene varies among the samples of {draft.label}. Check `layer`."
                )
            done = finished[samples]
            analyses[number] = _analysis(draft, matrix, rows, genes, names, done, settings)
        if "other_genes" in settings.condition_on:
            search = InteractionSearch(matrices[matrix], rows, np.flatnonzero(varies))
            for number, found in zip(own, search.find([analyses[k] for k in own]), strict=True):
                analyses[number] = replace(analyses[number], interactions=found)
        n_flat.append(int((~varies & ~expression.lost_genes).sum()))
        n_masked += variation.count_constant_in_a_half([analyses[number] for number in own], seen)
    ordered = [analyses[number] for number in range(len(drafts))]
    notes += normalisation_notes(ordered, raw_counts=expression.scale.counts)
    notes.append(_gene_note(ordered, n_genes, n_flat, n_masked, variables.named_genes))
    return matrices, ordered


def _analysis(
    draft: Draft,
    matrix: int,
    rows: IntArray,
    genes: IntArray,
    names: Names,
    finished: Finished,
    settings: Settings,
) -> Analysis:
    samples, y, kind, adjustment = draft.samples, draft.y, draft.outcome.kind, draft.adjustment
    observed = samples.outcome(draft.outcome)
    analysis = Analysis(
        outcome=draft.name,
        within=draft.within,
        kind=kind,
        up=draft.up,
        matrix=matrix,
        rows=rows,
        genes=genes,
        y=y,
        covariates=adjustment.columns,
        penalised=adjustment.penalised,
        units=samples.units,
        learning=draw_halves(
            y, settings.most_splits, settings.seed, binary=kind == "binary", units=samples.units
        ),
        normalisation=finished.normalisation,
        curved=adjustment.names(adjustment.curved),
        sample_names=names,
        observed=y if kind == "binary" else observed[:, 0],
        events=observed[:, 1] == 1 if kind == "survival" else None,
        case=draft.case,
        control=draft.control,
        within_units=samples.within_units,
    )
    if finished.log_depth is None or not adjusts_depth(settings):
        return analysis
    return with_depth(analysis, finished.log_depth, curved=settings.needs_curves)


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
    return Note("genes_used", text)
