"""Given other sets: test the tree of scores, and describe the smallest significant families."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np

from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.core.results import Family, SetTree
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Study
from pcmscreen.engines.base import ShowProgress
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.scores import Scores, after_covariates, some_samples, unit_residuals
from pcmscreen.numerics.basis import CovariateBasis, covariate_basis
from pcmscreen.screening.chunks import Tester, ThreadMap, thread_map
from pcmscreen.screening.cost import TREE_SAMPLES, check_tree_fits
from pcmscreen.screening.evidence import Evidence
from pcmscreen.screening.leading import directions
from pcmscreen.screening.screens import Screen, list_screens
from pcmscreen.screening.tree import Tree, adjust, cluster, descend, smallest

_DRAWN_SAMPLES = 1000
_MOST_GENES = 10
# Nodes tested together. More waste tests below a node that fails, and fewer waste shared work.
_AT_ONCE = 32


@dataclass(frozen=True)
class DescendedTree:
    """One screen's tree, with the tests of its inner nodes, which need none of the leaves'."""

    screen: int
    tree: Tree
    numbers: FloatArray  # `_numbers` by node; NaN for a leaf, and for a node that was not tested
    candidates: list[int]  # the inner nodes that may prove to be the smallest significant ones
    weights: list[FloatArray]  # by candidate: its leaves' mean weights in f
    unconverged: int


@dataclass(frozen=True)
class FoundFamilies:
    """All that the tree adds to one screen's tests of single sets."""

    screen: int
    tree: SetTree
    p_adjusted: list[float]  # by leaf
    leading_genes: list[list[str]]  # by leaf: those that carry its score
    unconverged: int


def descend_trees(
    study: Study,
    settings: Settings,
    part: int = 0,
    parts: int = 1,
    *,
    threads: int = 1,
    progress: ShowProgress | None = None,
) -> list[DescendedTree]:
    """Build the trees of one part of the screens, and test each from the root down."""
    screens = list_screens(study, settings)
    due = [k for k, one in enumerate(screens) if one.hypotheses.conditioning.on_scores]
    with thread_map(threads) as each:
        return [
            _descend_tree(number, screens[number].hypotheses, settings, each, progress)
            for number in due[part::parts]
            if screens[number].hypotheses.sets
        ]


def _descend_tree(
    screen: int,
    leaves: Hypotheses,
    settings: Settings,
    each: ThreadMap,
    progress: ShowProgress | None,
) -> DescendedTree:
    check_tree_fits(len(leaves.sets), len(leaves.analysis.y))
    tree = cluster(_unit_scores(leaves)[0])
    tester = Tester(leaves.about(tree.leaves), settings, each)
    numbers, weights = np.full((4, len(tree.sizes)), np.nan), {}
    parents = np.full(len(tree.sizes), -1)
    parents[tree.merges] = np.arange(tree.n_leaves, len(tree.sizes))[:, None]

    def test(nodes: IntArray) -> FloatArray:
        evidence = tester.evidence(nodes)
        numbers[:, nodes] = _numbers(evidence, settings)
        # The weights of all nodes could fill the memory. A parent comes before its children, and
        # cannot be among the smallest significant nodes once one of them passes.
        for node, own in zip(nodes.tolist(), evidence.weights, strict=True):
            if numbers[0, node] * tree.n_leaves / tree.sizes[node] <= settings.alpha:
                weights[node] = own.copy()
                weights.pop(parents[node], None)
        return np.asarray(numbers[0, nodes])

    at_once = tester.engine.batch_size
    if not tester.engine.streams:
        at_once = min(at_once, _AT_ONCE)
    descend(tree, np.ones(tree.n_leaves), test, at_once, progress)
    return DescendedTree(screen, tree, numbers, [*weights], [*weights.values()], tester.unconverged)


def _numbers(evidence: Evidence, settings: Settings) -> FloatArray:
    """Return four rows: the p-values, the statistics, the added variances and their bounds."""
    p_values = evidence.p_values(settings.p_value_rule)
    return np.array([p_values, evidence.means, *evidence.added_variance()])


def find_families(
    study: Study, screen: Screen, descended: DescendedTree, leaves: Evidence, settings: Settings
) -> FoundFamilies:
    """Add the leaves' tests to the tree, and describe what is significant."""
    sample, tree = _Sample(study, screen.hypotheses), descended.tree
    scores, inner = sample.matrix, descended.numbers[:, tree.n_leaves :]
    p_values, means, added, added_low = np.hstack([_numbers(leaves, settings), inner])
    weights = dict(enumerate(leaves.weights))
    weights.update(zip(descended.candidates, descended.weights, strict=True))
    adjusted = adjust(tree, np.nan_to_num(p_values, nan=1.0))
    significant = adjusted <= settings.alpha

    names: list[list[str]] = [[] for _ in range(tree.n_leaves)]
    for name, leaf in zip(study.gene_sets.names, screen.hypothesis_of, strict=True):
        if leaf >= 0:
            names[leaf].append(name)
    _, correlations = after_covariates(scores, screen.hypotheses.analysis)
    carriers = [sample.carriers(leaf) for leaf in range(tree.n_leaves)]
    families = []
    for node in smallest(tree, significant):
        members = tree.leaves[node]
        ranked = members[np.argsort(-np.abs(correlations[members]), kind="stable")]
        lead = ranked[0]
        # A member that moves against the lead set counts for the opposite direction.
        oriented = weights[node] * np.sign(sample.scores[members] @ sample.scores[lead])
        score, outcome = sample.drawn(lead)
        families.append(
            Family(
                node=int(node),
                gene_sets=[name for leaf in ranked for name in names[leaf]],
                correlations=_rounded([correlations[leaf] for leaf in ranked for _ in names[leaf]]),
                statistic=float(means[node]),
                p_value=float(p_values[node]),
                p_adjusted=float(adjusted[node]),
                direction=directions([oriented])[0],
                added_variance=float(added[node]),
                added_variance_low=float(added_low[node]),
                genes=carriers[lead],
                score=score,
                outcome=outcome,
            )
        )
    described = SetTree(
        outcome=scores.analysis.outcome,
        within=scores.analysis.within,
        leaves=[own[0] for own in names],
        merges=tree.merges.tolist(),
        heights=_rounded(tree.heights),
        called=np.flatnonzero(significant).tolist(),
        families=sorted(families, key=lambda family: (family.p_adjusted, -family.statistic)),
    )
    leading_genes = [list(genes) for genes in carriers]
    by_leaf = adjusted[: tree.n_leaves].tolist(), leading_genes
    return FoundFamilies(descended.screen, described, *by_leaf, descended.unconverged)


def _unit_scores(leaves: Hypotheses) -> tuple[Float32Array, IntArray, CovariateBasis]:
    """Return the scores after the covariates on some samples, those samples, and their basis."""
    samples = some_samples(len(leaves.analysis.y), TREE_SAMPLES)
    basis = covariate_basis(leaves.analysis, samples)
    values = leaves.matrix.block(leaves.analysis.genes, samples)
    return unit_residuals(values, basis), samples, basis


class _Sample:
    """Genes, scores and outcome after the covariates, on enough samples to describe them."""

    def __init__(self, study: Study, leaves: Hypotheses) -> None:
        assert isinstance(leaves.matrix, Scores)
        self.matrix = scores = leaves.matrix
        self.scores, samples, basis = _unit_scores(leaves)
        analysis = scores.analysis
        used = np.unique(np.concatenate(scores.sets))
        values = scores.source.block(analysis.genes[used], analysis.rows[samples])
        self._genes, self._used = unit_residuals(values, basis), used
        self._names = [study.gene_names[gene] for gene in analysis.genes]
        self._y = analysis.y[samples]

    def carriers(self, leaf: int) -> dict[str, float]:
        """Return the genes with the largest part in a score's variance, and each's correlation."""
        genes, signs = self.matrix.sets[leaf], self.matrix.signs[leaf]
        values = self._genes[np.searchsorted(self._used, genes)]
        correlations = values @ self.scores[leaf]
        parts = signs * correlations
        order = np.argsort(-parts, kind="stable")[:_MOST_GENES]
        order = order[parts[order] > parts[order[0]] / 2]
        names = [self._names[gene] for gene in genes[order].tolist()]
        return dict(zip(names, _rounded(correlations[order].tolist()), strict=True))

    def drawn(self, leaf: int) -> tuple[list[float], list[float]]:
        """Return a score in sds, and the outcome, ordered by the score so as to name no sample."""
        samples = some_samples(len(self._y), _DRAWN_SAMPLES)
        samples = samples[np.argsort(self.scores[leaf, samples], kind="stable")]
        score = self.scores[leaf, samples] * np.sqrt(len(self._y))
        return _rounded(score), [float(f"{value:.4g}") for value in self._y[samples]]


def _rounded(values: Iterable[SupportsFloat]) -> list[float]:
    return [round(float(value), 4) for value in values]
