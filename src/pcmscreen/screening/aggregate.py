"""From the splits' statistics to the results: mean, p-value and correction."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pcmscreen.core.arrays import IntArray, cut
from pcmscreen.core.columns import SCREEN
from pcmscreen.core.results import Results, SetTree, is_too_wide
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Study
from pcmscreen.screening.advice import convergence_notes, method_notes
from pcmscreen.screening.correction import correct
from pcmscreen.screening.drivers import driver_genes, single_genes
from pcmscreen.screening.evidence import Chunk, Evidence, gather
from pcmscreen.screening.families import FoundFamilies
from pcmscreen.screening.leading import directions, leading, score_direction
from pcmscreen.screening.record import run_record
from pcmscreen.screening.refine import Refinement
from pcmscreen.screening.screens import Screen, list_screens
from pcmscreen.screening.shortlists import FoundShortlist, scores_table
from pcmscreen.screening.verdicts import judge_controls


def aggregate(
    study: Study,
    settings: Settings,
    shortlists: list[FoundShortlist],
    chunks: list[Chunk],
    refinements: list[Refinement],
    control_chunks: list[Chunk],
    inputs: list[dict[str, str]],
) -> Results:
    """Put the chunks together. Each list holds all its parts in order."""
    screens = list_screens(study, settings)
    evidence = gather(chunks, [screen.hypotheses for screen in screens], settings)
    families = {one.screen: one for part in refinements for one in part.families}
    genes = [single_genes(*pair, settings) for pair in zip(screens, evidence, strict=True)]
    gene_chunks = [part.single_genes for part in refinements]
    alone = gather(gene_chunks, genes, settings)
    shortlists = sorted(shortlists, key=lambda one: one.analysis)
    parts, trees = [], []
    for number, (screen, found) in enumerate(zip(screens, evidence, strict=True)):
        part = _screen_table(study, settings, screen, found, shortlists[screen.analysis])
        if genes[number].sets:
            passing = driver_genes(genes[number], alone[number], settings)
            drivers = _leading_genes(study, screen, found, passing)
            pairs = zip(drivers, part["significant"], strict=True)
            part["driver_genes"] = pd.Series([own if kept else [] for own, kept in pairs])
        if further := families.get(number):
            part = _in_tree(part, screen, further, settings.alpha)
            trees.append(_described(further.tree, part))
        parts.append(part)
    table = pd.concat(parts, ignore_index=True)
    table = table.sort_values(["p_value", "statistic"], ascending=[True, False], kind="stable")

    controls, verdicts = judge_controls(study, settings, control_chunks)
    unconverged = sum(chunk.unconverged for chunk in (*chunks, *gene_chunks, *control_chunks))
    stopped = convergence_notes(unconverged + sum(one.unconverged for one in families.values()))
    listed = [one.shortlist for one in shortlists]
    notes = [*study.notes, *method_notes(study, settings), *stopped, *verdicts]
    notes += [note for one in listed for note in one.notes]
    return Results(
        table.reset_index(drop=True),
        _splits_table(table, screens, evidence, settings.most_splits),
        controls,
        run_record(study, settings, screens, listed, inputs, notes),
        trees,
        listed,
        scores_table(study, shortlists),
        _members(study),
        study.sample_maps,
    )


def _screen_table(
    study: Study, settings: Settings, screen: Screen, evidence: Evidence, found: FoundShortlist
) -> pd.DataFrame:
    """Return one screen's rows, as far as they are known before the refinement."""
    analysis, conditioning = study.analyses[screen.analysis], screen.hypotheses.conditioning
    p_values = screen.by_listed(evidence.p_values(settings.p_value_rule))
    adjusted, significant = correct(p_values, settings)
    added, added_low = map(screen.by_listed, evidence.added_variance())
    direction = [""] * len(p_values)
    if conditioning.given_others:
        direction = screen.spread(directions(evidence.weights), "")
    if not conditioning.finds_drivers:
        pairs = zip(found.arrays.correlation.tolist(), direction, strict=True)
        direction = [score_direction(r, len(analysis.y), other) for r, other in pairs]
    lines = ["", *(line.name for line in found.shortlist.lines)]
    no_genes: list[list[str]] = [[] for _ in p_values]
    return pd.DataFrame(
        {
            "outcome": analysis.outcome,
            "condition_on": conditioning.name,
            "within": analysis.within,
            "gene_set": study.gene_sets.names,
            "status": study.statuses(screen.analysis),
            "n_samples": len(analysis.rows),
            "n_genes": [len(genes) for genes in study.members[screen.analysis]],
            "n_listed": study.gene_sets.n_listed,
            "statistic": screen.by_listed(evidence.means),
            "statistic_se": screen.by_listed(evidence.errors()),
            "p_value": p_values,
            "p_adjusted": adjusted,
            "significant": significant,
            "leading_genes": no_genes
            if conditioning.on_scores
            else _leading_genes(study, screen, evidence),
            "direction": direction,
            "added_variance": added,
            "added_variance_low": added_low,
            "driver_genes": no_genes,
            "family": "",
            "correlation": found.arrays.correlation,
            "enrichment": found.arrays.enrichment,
            "shortlist": [lines[rank] for rank in found.arrays.line.tolist()],
        }
    )


def _leading_genes(
    study: Study, screen: Screen, evidence: Evidence, among: IntArray | None = None
) -> list[list[str]]:
    """Return each listed set's leading genes, or those of them that are `among` some genes."""
    genes = screen.hypotheses.analysis.genes.tolist()
    kept = range(len(genes)) if among is None else among.tolist()
    names = {index: study.gene_names[genes[index]] for index in kept}
    pairs = zip(screen.hypotheses.sets, leading(evidence.weights), strict=True)
    leaders = (members[own].tolist() for members, own in pairs)
    return screen.spread([[*{names[k]: 0 for k in own if k in names}] for own in leaders], [])


def _in_tree(
    table: pd.DataFrame, screen: Screen, found: FoundFamilies, alpha: float
) -> pd.DataFrame:
    """Return a screen's rows with the tree's adjustment in place of the correction."""
    adjusted = screen.by_listed(np.array(found.p_adjusted))
    leads = {name: one.gene_sets[0] for one in found.tree.families for name in one.gene_sets}
    return table.assign(
        p_adjusted=adjusted,
        significant=adjusted <= alpha,
        leading_genes=pd.Series(screen.spread(found.leading_genes, [])),
        family=[leads.get(name, "") for name in table["gene_set"]],
    )


def _described(tree: SetTree, rows: pd.DataFrame) -> SetTree:
    """Return the tree with each family's direction as that of its lead set's score."""
    correlations = dict(zip(rows["gene_set"], rows["correlation"], strict=True))
    n_samples = int(rows["n_samples"].iloc[0])
    families = [
        replace(
            one,
            direction=score_direction(correlations[one.gene_sets[0]], n_samples, one.direction),
            too_wide=is_too_wide(len(one.gene_sets), len(tree.leaves)),
        )
        for one in tree.families
    ]
    return replace(tree, families=families)


def _members(study: Study) -> dict[str, list[str]]:
    sets, names = study.gene_sets, np.array(study.gene_names, dtype=object)
    members = cut(names[sets.members], sets.starts)
    return {
        name: [*dict.fromkeys(own.tolist())] for name, own in zip(sets.names, members, strict=True)
    }


def _splits_table(
    table: pd.DataFrame, screens: list[Screen], evidence: list[Evidence], most: int
) -> pd.DataFrame:
    """Return a row for each split that was run. `table` is indexed by screen and listed set."""
    statistics = np.full((len(screens), len(screens[0].hypothesis_of), most), np.nan)
    for own, screen, found in zip(statistics, screens, evidence, strict=True):
        own[:, : len(found.statistics)] = screen.by_listed(found.statistics).T
    ranked = statistics.reshape(-1, most)[table.index]
    rows, splits = np.nonzero(~np.isnan(ranked))
    named = table[[*SCREEN, "gene_set"]].iloc[rows].reset_index(drop=True)
    return named.assign(split=splits + 1, statistic=ranked[rows, splits])
