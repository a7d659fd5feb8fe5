"""Match the gene sets to the data's genes, and say how well that went."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain
from statistics import fmean

import numpy as np

from pcmscreen.core.contents import Collection, Dataset, GeneTable, ListedSet, genes_of
from pcmscreen.core.errors import InputError, Note
from pcmscreen.core.labels import labels_of
from pcmscreen.core.study import GeneSets, Study
from pcmscreen.core.wording import choices, count, listing, quoted, span
from pcmscreen.prepare.gene_index import GeneIndex as GeneIndex
from pcmscreen.prepare.gene_names import keys_of

_ENSEMBL = re.compile(r"ENS[A-Z]*[GT]\d{6}")
_HUMAN_IDENTIFIER = re.compile(r"ENSG\d|(?:hsa:|HGNC:)?\d+$|[OPQ]\d[A-Z\d]{3}\d$")
_MOST_GENES = 100_000
# These are shares of the data's genes or of the listed genes, whichever are fewer.
_ALMOST_NOTHING = 0.05
_FEW = 0.1


def match_sets(
    collection: Collection, dataset: Dataset, gene_names: str | None, notes: list[Note]
) -> tuple[GeneSets, GeneIndex]:
    """Return every listed set with its columns, and the index of the data's genes."""
    var = dataset.var
    if gene_names not in (None, var.index.name, *var.columns):
        hint = choices(str(gene_names), var.columns)
        raise InputError(f"`gene_names`: var of {dataset.name} has no column {gene_names!r}.{hint}")
    labels = labels_of(dict(var.items()).get(gene_names, var.index))
    notes += _choose_alternatives(collection, labels)
    index = GeneIndex(labels, collection.genes(), collection.gene_table)
    notes += [_match_rate(index, collection, dataset), *_inexact_matches(index)]
    notes += _table_matches(index) if collection.gene_table else []
    members = [_weighted_columns(entry, index) for entry in collection.sets.values()]
    gene_sets = GeneSets(
        names=list(collection.sets),
        n_listed=np.array([len(entry.genes) for entry in collection.sets.values()], dtype=np.int64),
        members=np.array([column for columns in members for column in columns], dtype=np.int64),
        starts=np.cumsum([0, *map(len, members)], dtype=np.int64),
        weights=np.array([weight for some in members for weight in some.values()], dtype=float),
    )
    return gene_sets, index


def _choose_alternatives(collection: Collection, labels: list[str]) -> Iterator[Note]:
    """Take another of a table's species or columns, where that matches twice as many genes."""

    def n_matched(sets: list[ListedSet], *, in_any_case: bool = True) -> int:
        index = GeneIndex(labels, genes_of(sets), collection.gene_table)
        return len(index.matched) - (0 if in_any_case else len(index.by_case))

    def best(found: dict[str, int]) -> str:
        first, most = next(iter(found)), max(found, key=found.__getitem__)
        return most if found[most] > 2 * found[first] else first

    for table in collection.tables:
        species = next(iter(table.by_species))
        if len(table.by_species) > 1:
            # Letter case is all that tells most symbols of mouse and human apart.
            species = best(
                {
                    name: max(n_matched(sets, in_any_case=False) for sets in by_column.values())
                    for name, by_column in table.by_species.items()
                }
            )
            text = (
                f"{table.origin} covers {len(table.by_species):,} species. Only the sets of "
                f"{species!r} are used, which fit the data's gene names."
            )
            yield Note("set_species", text)
        by_column = table.by_species[species]
        column = best({name: n_matched(sets) for name, sets in by_column.items()})
        if column != next(iter(by_column)):
            text = f"The genes of {table.origin} are taken from its {column}"
            yield Note("gene_column", f"{text}, to match the data's kind of name.")
        if by_column[column] is not table.alternatives()[0]:
            collection.choose(table, by_column[column])


def _weighted_columns(entry: ListedSet, index: GeneIndex) -> dict[int, float]:
    """Return a set's weights by column, ascending. Genes that share a column are averaged."""
    if not entry.weights:
        columns = set(chain.from_iterable(filter(None, map(index.matched.get, entry.genes))))
        return dict.fromkeys(sorted(columns), 1.0)
    weights = defaultdict(list)
    for gene, weight in zip(entry.genes, entry.weights, strict=True):
        for column in set(index.matched.get(gene, ())):
            weights[column].append(weight)
    return {column: fmean(weights[column]) for column in sorted(weights)}


def match_cohorts(first: Study, second: Study, table: GeneTable | None) -> dict[str, list[int]]:
    """Return the second cohort's columns for each gene that the first names differently."""
    matched = GeneIndex(second.gene_names, first.gene_names, table).matched
    alike = {name.casefold() for name in second.gene_names}
    return {name: sorted(set(own)) for name, own in matched.items() if name.casefold() not in alike}


def count_sets(study: Study) -> Note:
    """Count the sets by status, and refuse a study that has none to test."""
    tallies = [Counter(study.statuses(number)) for number in range(len(study.analyses))]
    reasons = {
        "no_genes": "with no gene in the data",
        "too_small": f"with fewer than {study.min_size:,} matched genes (`min_size`)",
        "too_large": f"with more than {study.max_size:,} (`max_size`)",
    }
    untested = "; ".join(
        f"{span(tally[status] for tally in tallies)} {reason}"
        for status, reason in reasons.items()
        if any(tally[status] for tally in tallies)
    )
    listed, tested = count(len(study.gene_sets.names), "gene set"), [t["tested"] for t in tallies]
    if not any(tested):
        raise InputError(
            f"No gene set can be tested. Listed: {untested}. Change these bounds, or the sets."
        )
    each = f" in each of {len(tallies):,} screens" if len(tallies) > 1 else ""
    text = f"{span(tested)} of {listed} to test{each}."
    return Note("sets_to_test", text + (f" Not tested: {untested}." if untested else ""))


def identical_sets(study: Study) -> list[Note]:
    """Name the tested sets that have the same genes in the data, and so are one finding."""
    groups: dict[tuple[str, ...], None] = {}
    for number, members in enumerate(study.members):
        by_genes = defaultdict(list)
        rows = zip(study.gene_sets.names, members, study.statuses(number), strict=True)
        for name, genes, status in rows:
            if status == "tested":
                by_genes[genes.tobytes()].append(name)
        groups |= dict.fromkeys(tuple(names) for names in by_genes.values() if len(names) > 1)
    n_sets = len({name for group in groups for name in group})
    text = (
        f"{count(n_sets, 'set')} have the same matched genes as another, and so are one "
        f"finding, not several: {listing(map(' = '.join, groups), 10)}."
    )
    return [Note("identical_sets", text)] if groups else []


def _match_rate(index: GeneIndex, collection: Collection, dataset: Dataset) -> Note:
    """Say how many of the listed genes match, and refuse the study if almost none do."""
    listed, n_matched = collection.genes(), len(index.matched)
    share = n_matched / max(min(len(listed), len(index.labels)), 1)
    found = f"{n_matched:,} of {count(len(listed), 'gene')} in {collection.origin} match the data"
    remedy = _suggest_gene_names(dataset, listed, n_matched) if share < 0.5 else ""
    if share < _FEW and not remedy:
        _refuse_transposed(dataset, listed, n_matched)
    if share >= _FEW and not remedy:
        return Note("genes_matched", f"{found}.")
    unmatched = [gene for gene in listed if gene not in index.matched]
    text = (
        f"Only {found}, whose names look like {quoted(_examples(index.labels), 3)}; the sets have "
        f"{quoted(_examples(unmatched), 3)}. "
    ) + (remedy or "Check that both use the same species and the same kind of identifier.")
    if not collection.gene_table and any(map(_are_identifiers, (index.labels, listed))):
        text += " For human genes, `gene_table: hgnc` matches identifiers to symbols."
    if share < _ALMOST_NOTHING:
        raise InputError(text)
    return Note("few_genes_matched", text, "warning")


def _are_identifiers(names: list[str]) -> bool:
    return 2 * sum(bool(_HUMAN_IDENTIFIER.match(name)) for name in names) > len(names)


def _refuse_transposed(dataset: Dataset, listed: list[str], n_matched: int) -> None:
    """Refuse data whose rows, not columns, bear the names of genes."""
    obs, keys = dataset.obs.iloc[:_MOST_GENES], {key for gene in listed for key in keys_of(gene)}
    texts = [column for _, column in obs.items() if column.dtype.kind == "O"]
    for names in (labels_of(obs.index), *map(labels_of, texts)):
        # Samples may well be numbered, as Entrez numbers genes.
        genes = [
            name
            for name in dict.fromkeys(names)
            if _ENSEMBL.match(name) or (not name.isdigit() and name in keys)
        ]
        if len(genes) > max(2 * n_matched, _FEW * min(len(listed), len(obs))):
            raise InputError(
                f"The matrix of {dataset.name} is transposed: its {len(dataset.obs):,} rows are "
                f"genes ({quoted(genes, 3)}), and an AnnData has a row for each sample. Give "
                "`adata.T`, or write that to the file."
            )


def _examples(names: list[str]) -> list[str]:
    named = [name for name in names if name]
    return named[:: max(len(named) // 3, 1)][:3]


def _suggest_gene_names(dataset: Dataset, listed: list[str], n_matched: int) -> str:
    """Return a sentence that names the `var` column that would match far more, if one does."""
    best, remedy = 2 * n_matched, ""
    keys = {key.casefold() for gene in listed for key in keys_of(gene)}
    for name, column in [(None, dataset.var.index.to_series()), *dataset.var.items()]:
        are_measures = column.dtype.kind == "f" and (column.dropna() % 1).any()
        if are_measures or 4 * column.nunique() < len(column):
            continue
        labels = labels_of(column)
        # A rough count rules out most columns without the full look-up.
        if 2 * sum(key.casefold() in keys for label in labels for key in keys_of(label)) <= best:
            continue
        found = len(GeneIndex(labels, listed).matched)
        if found > best:
            best = found
            remedy = (
                f"The index of var matches {found:,}. Remove `gene_names`."
                if name is None
                else f"The column {name!r} matches {found:,}. Set `gene_names: {name}`."
            )
    return remedy


def _inexact_matches(index: GeneIndex) -> Iterator[Note]:
    """Describe the genes that did not match exactly one column, letter for letter."""
    ways = {
        "by ignoring letter case ({}). Between species, this is not orthology.": index.by_case,
        "as R or Seurat respells them ({}).": index.by_spelling,
        "by a part of a longer name ({}).": index.by_part,
    }
    for way, found in ways.items():
        if found:
            examples = listing((f"{gene} as {name}" for gene, name in found.items()), 2)
            text = f"Matched {count(len(found), 'gene')} {way.format(examples)}"
            yield Note("inexact_gene_names", text)
    if clashes := index.case_collisions:
        text = (
            f"Left {count(len(clashes), 'listed gene')} unmatched ({quoted(clashes, 3)}): the data "
            "have them in another letter case, but more than one spelling is in use."
        )
        many = len(clashes) > len(index.matched) / 20
        yield Note("ambiguous_gene_names", text, "warning" if many else "note")
    if copied := [name for name, columns in index.matched.items() if len(set(columns)) > 1]:
        text = (
            f"There are several columns for {count(len(copied), 'listed gene')} "
            f"({quoted(copied, 3)}). All of them join the gene's sets"
        )
        if index.renamed:
            text += f", and names such as {index.renamed[0]!r} count as copies"
        yield Note("duplicate_genes", f"{text}.")


def _table_matches(index: GeneIndex) -> list[Note]:
    """Say which genes the gene table matched, and which it could not tell apart."""
    pairs = listing((f"{gene} as {name}" for gene, name in index.by_table.items()), 10)
    text = (
        f"Matched {count(len(index.by_table), 'further gene')} by a previous symbol or an "
        f"identifier in {index.table.origin}{': ' if pairs else ''}{pairs}."
    )
    if ambiguous := index.ambiguous_names():
        text += f" Not mapped, since each has stood for several genes: {quoted(ambiguous)}."
    return [Note("genes_mapped", text)]
