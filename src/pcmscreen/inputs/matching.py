"""Match the gene sets to the data, and say how well that went."""

import numpy as np

from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.gene_names import GeneIndex, Matches, labels_of
from pcmscreen.inputs.gene_sets import Collection, spreadsheet_warning
from pcmscreen.inputs.source import Source
from pcmscreen.study import GeneSets
from pcmscreen.wording import choices, count, listing, quoted

# Shares of the smaller side: the data's genes, or the listed ones.
_ALMOST_NOTHING = 0.05
_FEW = 0.1


def match_sets(
    collection: Collection, source: Source, gene_names: str | None, notes: list[Note]
) -> tuple[GeneSets, GeneIndex]:
    """Return every listed set with its columns, and the index of the data's genes."""
    listed = collection.genes()
    candidates = {str(name): source.var.iloc[:, i] for i, name in enumerate(source.var.columns)}
    if gene_names is None or (gene_names == source.var.index.name and gene_names not in candidates):
        labels = labels_of(source.var.index)
    elif gene_names in candidates:
        labels = labels_of(candidates[gene_names])
    else:
        hint = choices(gene_names, candidates)
        raise InputError(f"`gene_names`: var of {source.name} has no column {gene_names!r}.{hint}")
    index = GeneIndex(labels, listed)
    matches = index.match_listed()
    notes += _judge(matches, index, collection, listed, source)
    notes += _describe(matches, index)
    notes += spreadsheet_warning(listed, collection.origin)
    notes += spreadsheet_warning(labels, source.name)
    notes += _missing_descriptions(collection, index)
    members = [
        sorted({column for gene in entry.genes for column in matches.columns.get(gene, ())})
        for entry in collection.sets.values()
    ]
    gene_sets = GeneSets(
        names=list(collection.sets),
        n_listed=np.array([len(entry.genes) for entry in collection.sets.values()], dtype=np.int64),
        members=np.array([column for columns in members for column in columns], dtype=np.int64),
        starts=np.cumsum([0, *map(len, members)], dtype=np.int64),
    )
    return gene_sets, index


def _judge(
    matches: Matches, index: GeneIndex, collection: Collection, listed: list[str], source: Source
) -> list[Note]:
    n_matched = len(matches.columns)
    share = n_matched / max(min(len(listed), len(index.labels)), 1)
    found = f"{n_matched:,} of {count(len(listed), 'gene')} in {collection.origin} match the data"
    remedy = _better_names(source, listed, n_matched) if share < 0.5 else ""
    if share >= _FEW and not remedy:
        return [Note(f"{found}.")]
    unmatched = [gene for gene in listed if gene not in matches.columns]
    text = (
        f"Only {found}, whose names look like {quoted(_some(index.labels), 3)}; the sets have "
        f"{quoted(_some(unmatched), 3)}. "
    ) + (remedy or "Check that both use the same species and the same kind of identifier.")
    if share < _ALMOST_NOTHING:
        raise InputError(text)
    return [Note(text, "warning")]


def _some(names: list[str]) -> list[str]:
    named = [name for name in names if name]
    return named[:: max(len(named) // 3, 1)][:3]


def _better_names(source: Source, listed: list[str], n_matched: int) -> str:
    """Return a sentence that names the `var` column that would match far more, if one does."""
    best, remedy = 2 * n_matched, ""
    columns = [(name, source.var.iloc[:, i]) for i, name in enumerate(source.var.columns)]
    for name, column in [(None, source.var.index.to_series()), *columns]:
        if 4 * column.nunique() < len(column):
            continue
        found = len(GeneIndex(labels_of(column), listed).match_listed().columns)
        if found > best:
            best = found
            remedy = (
                f"The index of var matches {found:,}. Remove `gene_names`."
                if name is None
                else f"The column {name!r} matches {found:,}. Set `gene_names: {name}`."
            )
    return remedy


def _describe(matches: Matches, index: GeneIndex) -> list[Note]:
    notes = []
    if matches.by_case:
        text = (
            f"Matched {count(len(matches.by_case), 'gene')} by ignoring letter case "
            f"({listing(matches.by_case, 2)}). Between species, this is not orthology."
        )
        notes.append(Note(text))
    if clashes := matches.case_collisions:
        text = (
            f"Left {count(len(clashes), 'listed gene')} unmatched ({quoted(clashes, 3)}): the data "
            "have them in another letter case, but more than one spelling is in use."
        )
        notes.append(Note(text, "warning" if len(clashes) > len(matches.columns) / 20 else "note"))
    if copied := [name for name, columns in matches.columns.items() if len(set(columns)) > 1]:
        renamed = (
            f", and names such as {index.renamed[0]!r} count as copies" if index.renamed else ""
        )
        text = (
            f"There are several columns for {count(len(copied), 'listed gene')} "
            f"({quoted(copied, 3)}). All of them join the gene's sets{renamed}."
        )
        notes.append(Note(text))
    return notes


def _missing_descriptions(collection: Collection, index: GeneIndex) -> list[Note]:
    """Warn if the cells that were skipped as descriptions are genes."""
    described = [entry for entry in collection.sets.values() if entry.description]
    suspects = [
        entry
        for entry in described
        if entry.description not in entry.name
        and entry.description not in entry.genes
        and not entry.description.isdigit()
        and index.columns(entry.description)
    ]
    if not suspects or 5 * len(suspects) < len(described):
        return []
    text = (
        f"The description of {count(len(suspects), 'set')} is a gene's name, such as "
        f"{suspects[0].description!r} at {suspects[0].place}. It is not counted as a member. If "
        "the file has no descriptions, add an empty one after each set's name."
    )
    return [Note(text, "warning")]
