"""The results, cut into screens: one for each outcome, level of `within` and conditioning."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from pcmscreen.core.arrays import BoolArray, FloatArray
from pcmscreen.core.columns import RESULTS, SCREEN
from pcmscreen.core.conditioning import CONDITIONINGS, Conditioning
from pcmscreen.core.results import Family, Results, SetTree, with_lists
from pcmscreen.report.views.groups import Group, group_hits

# So few significant sets can be named, whatever share of the sets they are.
FEW_HITS = 4


@dataclass(frozen=True)
class ScreenView:
    """The results of one screen, and what the report reads off them."""

    outcome: str
    condition_on: str
    within: str
    number: int  # of the outcome and level, from 1; its conditionings share it
    table: pd.DataFrame  # best first, so the tested sets come before the rest
    splits: pd.DataFrame | None
    controls: pd.DataFrame | None
    facts: dict[str, Any]  # its entry among the run's analyses; empty for a bare table
    alpha: float | None
    tree: SetTree | None  # given other sets, but not from a bare table

    @property
    def conditioning(self) -> Conditioning:
        """The question that the screen asks."""
        return CONDITIONINGS[self.condition_on]

    @property
    def subject(self) -> str:
        """The outcome, and the level where there is one."""
        return f"{self.outcome} in {self.within}" if self.within else self.outcome

    @property
    def given(self) -> str:
        """The conditioning, in words."""
        if self.conditioning.given_others:
            return f"given {self.conditioning.given}"
        if self.facts.get("n_covariates") == 0:
            return "given nothing else"
        return f"given {self.conditioning.given} only"

    @property
    def title(self) -> str:
        """What tells this screen from the run's others."""
        return f"{self.subject}, {self.given}"

    @cached_property
    def tested(self) -> pd.DataFrame:
        """The rows that have a p-value."""
        return self.table[self.table["status"] == "tested"]

    @cached_property
    def significant(self) -> BoolArray:
        """By tested set."""
        return self.tested["significant"].to_numpy(bool)

    @property
    def n_significant(self) -> int:
        """The number of significant sets."""
        return int(self.significant.sum())

    @property
    def families(self) -> list[Family]:
        """The smallest significant families, best first."""
        return self.tree.families if self.tree else []

    @cached_property
    def in_family(self) -> BoolArray:
        """By tested set: whether a significant family holds it."""
        return self.tested["family"].fillna("").ne("").to_numpy(bool)

    @property
    def n_found(self) -> int:
        """The number of significant families, or where there is no tree, of significant sets."""
        return len(self.families) if self.tree else self.n_significant

    @property
    def most_pass(self) -> bool:
        """Whether so many sets are merely associated that their order is no guide."""
        enough = max(len(self.tested) / 2, FEW_HITS)
        return not self.conditioning.given_others and self.n_significant > enough

    @cached_property
    def drivers(self) -> dict[str, list[str]]:
        """The genes that are significant given all others, and the sets that each leads."""
        sets: dict[str, list[str]] = {}
        for name, genes in zip(self.hits["gene_set"], self.hits["driver_genes"], strict=True):
            for gene in genes:
                sets.setdefault(gene, []).append(name)
        return sets

    @property
    def sought_drivers(self) -> bool:
        """Whether leading genes were tested alone. Format 1 did not, and has no effect sizes."""
        return self.conditioning.finds_drivers and bool(self.tested["added_variance"].notna().any())

    @property
    def direction_of(self) -> str:
        """What `direction` describes. Before format 3, only a screen of scores had the score's."""
        has_scores = self.conditioning.on_scores or self.tested["correlation"].notna().any()
        return "score" if has_scores and not self.conditioning.finds_drivers else "leading genes"

    @property
    def genes_are(self) -> str:
        """What the column `leading_genes` lists under this question."""
        if self.conditioning.on_scores:
            return "genes most correlated with the score"
        return "leading genes (most weight in the fit)"

    def values(self, column: str) -> FloatArray:
        """Return a column of numbers, by tested set."""
        return self.tested[column].to_numpy(float)

    @cached_property
    def hits(self) -> pd.DataFrame:
        """The rows of the significant sets."""
        return self.tested[self.significant]

    @cached_property
    def groups(self) -> list[Group]:
        """The significant sets, gathered by leading gene. Members index `hits`."""
        if self.conditioning.on_scores:
            return []  # its findings are the families
        return group_hits(self.hits["leading_genes"].tolist())

    @property
    def most_splits(self) -> int:
        """The most splits that any set had; 0 where they are not known."""
        return 0 if self.splits is None else int(self.splits["split"].max())

    @cached_property
    def _fully_split(self) -> BoolArray:
        """By tested set: whether it had all the splits, and did not stop early."""
        if self.splits is None:
            return np.ones(len(self.tested), dtype=bool)
        counts = self.splits["gene_set"].value_counts().reindex(self.tested["gene_set"])
        return counts.eq(self.most_splits).to_numpy(bool)

    @cached_property
    def threshold(self) -> float | None:
        """About the statistic that significance takes, read off the table's own p-values."""
        p_values, statistics = self.values("p_value"), self.values("statistic")
        usable = (p_values > 0) & (p_values < 0.999) & self._fully_split
        known, first = np.unique(p_values[usable], return_index=True)
        # In a tree, a set's significant set also depends on the families above it.
        if self.alpha is None or len(known) < 2 or self.conditioning.on_scores:
            return None
        level = self.alpha / len(p_values)
        if self.n_significant and (weakest := self.hits.iloc[-1])["p_adjusted"] > 0:
            level = self.alpha * weakest["p_value"] / weakest["p_adjusted"]
        # Under every rule, the p-value's normal quantile is close to linear in the statistic.
        above = int(np.clip(np.searchsorted(known, level), 1, len(known) - 1))
        z_low, z_high, z = map(NormalDist().inv_cdf, (known[above - 1], known[above], level))
        if z_high - z_low < 1e-9:
            return None
        start, end = statistics[usable][first[above - 1 : above + 1]]
        estimate = start + (end - start) * (z - z_low) / (z_high - z_low)
        low = statistics[~self.significant].max(initial=-np.inf)
        return float(np.clip(estimate, low, statistics[self.significant].min(initial=np.inf)))

    @cached_property
    def borderline(self) -> BoolArray:
        """By tested set: whether the threshold is within two standard errors of its statistic."""
        if self.threshold is None:
            return np.zeros(len(self.tested), dtype=bool)
        distances = np.abs(self.values("statistic") - self.threshold)
        return (distances < 2 * self.values("statistic_se")) & self._fully_split


def screens_of(results: Results | pd.DataFrame) -> list[ScreenView]:
    """Return the screens in the run's order, and of one outcome the most telling first."""
    if isinstance(results, Results):
        table, alpha = results.table, results.run["settings"]["alpha"]
        splits, controls = _by_screen(results.splits), _by_screen(results.controls)
        facts = {(entry["outcome"], entry["within"]): entry for entry in results.run["analyses"]}
        trees = {(tree.outcome, tree.within): tree for tree in results.trees}
    else:
        table, alpha = with_lists(RESULTS, results.fillna({"within": ""})), None
        splits, controls, facts, trees = {}, {}, {}, {}
    questions = sorted(CONDITIONINGS.values(), key=lambda c: (not c.on_scores, not c.given_others))
    ranked = table.sort_values(["p_value", "statistic"], ascending=[True, False], kind="stable")
    tables = _by_screen(ranked)
    analyses = dict.fromkeys([*facts, *((outcome, within) for outcome, _, within in tables)])
    return [
        ScreenView(
            *key,
            number=number,
            table=tables[key],
            splits=splits.get(key),
            controls=controls.get(key),
            facts=facts.get((outcome, within), {}),
            alpha=alpha,
            tree=trees.get((outcome, within)) if conditioning.on_scores else None,
        )
        for number, (outcome, within) in enumerate(analyses, start=1)
        for conditioning in questions
        if (key := (outcome, conditioning.name, within)) in tables
    ]


def _by_screen(table: pd.DataFrame) -> dict[tuple[str, str, str], pd.DataFrame]:
    return {
        (str(outcome), str(condition_on), str(within)): rows
        for (outcome, condition_on, within), rows in table.groupby(
            SCREEN, sort=False, observed=True
        )
    }
