"""The output tables, and each column's type, format and meaning. The Snakefile imports this.

The files, the workbook and the page all take their columns from here. To add a table, declare it
here, give `Results` a field for it, and fill that field in `screening/aggregate.py`.
"""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


@dataclass(frozen=True)
class Column:
    """One column. A cell of the kind `names` is a list, until `join_names` writes it as text."""

    name: str
    kind: Literal["text", "names", "count", "number", "flag"]
    help: str
    format: str = "General"  # of a number, as a spreadsheet spells it
    since: int = 1  # the first results format that has it


@dataclass(frozen=True)
class Table:
    """One output table. `name` is that of its file and of its sheet in the workbook."""

    name: str
    columns: tuple[Column, ...]
    since: int = 1  # the first results format that has it

    @property
    def file(self) -> str:
        """The name of the table's file."""
        return f"{self.name}.tsv"

    @property
    def names(self) -> list[str]:
        """The names of the columns, in order."""
        return [column.name for column in self.columns]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


def join_names(names: Collection[str]) -> str:
    """Join names with commas. As in a CSV file, a name that holds a comma is put in quotes."""
    if not _NEEDS_QUOTES.search("".join(names)):
        return ",".join(names)
    return ",".join(
        '"{}"'.format(name.replace('"', '""')) if _NEEDS_QUOTES.search(name) else name
        for name in names
    )


def split_names(text: str) -> list[str]:
    """Return the names that `join_names` joined."""
    if '"' in text:
        return next(csv.reader([text]))
    return text.split(",") if text else []


_OUTCOME = Column("outcome", "text", "The outcome, or one of its levels against the rest.")
_WITHIN = Column("within", "text", "The level of `within`, if that setting is used.")
_SCREEN = (_OUTCOME, Column("condition_on", "text", "What the set had to add to."), _WITHIN)
_GENE_SET = Column("gene_set", "text", "The name of the set.")
_STATISTIC = Column("statistic", "number", "The mean test statistic over the splits.", "0.00")
_P_VALUE = Column("p_value", "number", "The one-sided p-value.", "0.00E+00")
_P_ADJUSTED = Column("p_adjusted", "number", "The p-value after the correction.", "0.00E+00")
_ADDED = (
    Column(
        "added_variance",
        "number",
        "The share of the outcome's variance that it adds to what it is conditioned on.",
        "0.0000",
        since=2,
    ),
    Column(
        "added_variance_low", "number", "A one-sided 95% lower bound for that.", "0.0000", since=2
    ),
)
_CORRELATION = Column(
    "correlation",
    "number",
    "The correlation of its score with the outcome, given the covariates alone.",
    "0.00",
    since=3,
)

# The columns that name one screen, over which the correction runs.
SCREEN = [column.name for column in _SCREEN]

RESULTS = Table(
    "results",
    (
        *_SCREEN,
        _GENE_SET,
        Column("status", "text", "`tested`, or else `too_small`, `too_large` or `no_genes`."),
        Column("n_samples", "count", "The number of samples in the analysis."),
        Column("n_genes", "count", "The number of the set's genes that are in the analysis."),
        Column("n_listed", "count", "The number of genes that the collection lists for the set."),
        _STATISTIC,
        Column("statistic_se", "number", "Its standard error from split to split.", "0.00"),
        _P_VALUE,
        _P_ADJUSTED,
        Column("significant", "flag", "Whether the adjusted p-value is at most `alpha`."),
        Column(
            "leading_genes",
            "names",
            "The genes with most weight in the fit. Given other sets, those most correlated with"
            " its score.",
        ),
        Column(
            "direction",
            "text",
            "`up`, `down` or `mixed`: of the set's score or, given other genes, its leading genes."
            " The latter may be noise if the set is not significant.",
        ),
        *_ADDED,
        Column(
            "driver_genes",
            "names",
            "Leading genes that remain significant after adjusting for all other genes.",
            since=2,
        ),
        Column("family", "text", "The lead set of the significant family it is in.", since=2),
        _CORRELATION,
        Column(
            "enrichment", "number", "How far its genes stand out from others, as a z.", "0.00", 3
        ),
        Column(
            "shortlist",
            "text",
            "The line of the shortlist that it is, or overlaps with statistically.",
            since=3,
        ),
    ),
)
SPLITS = Table(
    "splits",
    (
        *_SCREEN,
        _GENE_SET,
        Column("split", "count", "The number of the sample split, from 1."),
        Column("statistic", "number", "The test statistic in that split.", "0.00"),
    ),
)
CONTROLS = Table(
    "controls",
    (
        *_SCREEN,
        Column("control", "text", "`planted` for positive controls, or a kind of negative one."),
        Column("variance_explained", "number", "The share of the variance due to the tested set."),
        Column("level", "number", "The p-value below which a control counts as rejected."),
        Column("n_tests", "count", "The number of simulated outcomes."),
        Column("n_rejected", "count", "How many of them were rejected."),
        Column("rate", "number", "The share that was rejected.", "0.0000"),
        Column("rate_se", "number", "The standard error of that share.", "0.0000"),
        Column("inflated", "flag", "Whether more were rejected than chance can explain."),
    ),
)
FAMILIES = Table(
    "families",
    (
        _OUTCOME,
        _WITHIN,
        Column("lead_set", "text", "The member whose score is most correlated with the outcome."),
        Column("n_sets", "count", "The number of sets in the family."),
        _STATISTIC,
        _P_VALUE,
        _P_ADJUSTED,
        Column("direction", "text", "`up`, `down` or `mixed`, of the lead set's score."),
        *_ADDED,
        Column("too_wide", "flag", "Whether it has too many sets to name a pathway.", since=3),
    ),
    since=2,
)
SHORTLIST = Table(
    "shortlist",
    (
        _OUTCOME,
        _WITHIN,
        Column("rank", "count", "The number of the line, from 1."),
        Column("kind", "text", "`set` or `gene`. Sets are chosen first, and genes last."),
        Column("name", "text", "The name of the set or the gene."),
        Column("n_genes", "count", "The number of its genes that are in the analysis."),
        Column("direction", "text", "`up` or `down`: the sign of `correlation`."),
        _CORRELATION,
        Column(
            "added_variance",
            "number",
            "The share of the outcome's variance that it adds to the covariates and earlier lines.",
            "0.0000",
        ),
        Column(
            "p_adjusted",
            "number",
            "For adding to the lines above, corrected for all the sets, or for all the genes.",
            "0.00E+00",
        ),
        Column(
            "enrichment",
            "number",
            "How far its genes stand out from others beyond the lines above, as a z.",
            "0.00",
        ),
        Column(
            "n_related",
            "count",
            "How many other significant, enriched sets overlap with it statistically.",
        ),
        Column(
            "leading_genes",
            "names",
            "Its genes that are most associated with the outcome, in its direction.",
        ),
        Column("validation_correlation", "number", "Its correlation in the second cohort.", "0.00"),
        Column(
            "validation_p_adjusted",
            "number",
            "Its one-sided p-value in the second cohort, after Holm's correction.",
            "0.00E+00",
        ),
    ),
    since=3,
)
# These columns are followed by one for each line of the shortlist.
SCORES = Table("scores", (Column("sample", "text", "The name of the sample."), _WITHIN), since=3)
TABLES = (SHORTLIST, RESULTS, SPLITS, CONTROLS, FAMILIES)
