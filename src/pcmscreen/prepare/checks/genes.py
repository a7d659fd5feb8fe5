"""Warn of gene names that are outdated, damaged by a spreadsheet, or taken for descriptions."""

import re
from collections.abc import Iterable
from itertools import filterfalse
from statistics import median_high

from pcmscreen.core.contents import Collection
from pcmscreen.core.errors import Note
from pcmscreen.core.wording import count, quoted
from pcmscreen.prepare.gene_index import GeneIndex

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mrz|Okt|Dez)"
_DATE = re.compile(
    rf"X?\d\d?[-. /]+{_MONTH}(?:[-. /]\d+)?|{_MONTH}[- ]\d\d|\d{{4}}-\d\d-\d\d.*"
    r"|\d\d?[/.]\d\d?[/.]\d{2,4}|\d\.\d+E\+\d\d",
    re.IGNORECASE,
)
_DAY_NUMBER = re.compile(r"3[6-9]\d{3}|4\d{4}")
# Large families that HGNC has renamed: the old symbols and the new.
_RENAMED = (
    (r"ATP5(?:[A-EH-JLOS]\d?|F1|G\d)", r"ATP5(?:F1[A-E]|M[CEFG]\d?|P[BDFO])"),
    (r"HIST\dH\w+|H2AF\w+|H3F3\w|H1F[0X]", r"H1-\d+|H(?:2A|2B|3|4)C\d+|H2A[JX]|H2AZ\d|H3-3[AB]"),
    (r"[AC-IK-NR-TVWY]ARS|EPRS", r"[AC-IK-NQ-TVWY]ARS1|EPRS1"),
    (r"SEPT\d+", r"SEPTIN\d+"),
    (r"MARCH\d+", r"MARCHF\d+"),
    (r"SEP[NPW]1|SEL[IKMOSTV]", r"SELENO[A-Z]"),
)
# A matrix of this many genes, with this share of most sets, was not cut to its variable genes.
_WHOLE_GENOME, _NEARLY_WHOLE = 10_000, 0.9


def spreadsheet_warning(genes: Iterable[str], where: str) -> list[Note]:
    """Return a warning if some of the names are dates, as a spreadsheet makes of SEPT2."""
    names = list(genes)
    dates = [g for g in names if _DATE.fullmatch(g) and not (g[0].isalpha() and g.isupper())]
    # Shown as a number, a date counts the days since 1900. Entrez numbers come in other sizes too.
    numbers = [name for name in names if name.isdigit()]
    if 20 * len(numbers) < len(names) and all(map(_DAY_NUMBER.fullmatch, numbers)):
        dates += numbers
    text = (
        f"A spreadsheet seems to have changed {count(len(dates), 'gene symbol')} in {where} into "
        f"dates or numbers: {quoted(dates)}. No guess is made at what they were. "
        "Restore the symbols, and keep them as text."
    )
    return [Note("dates_as_genes", text, "warning")] if dates else []


def name_warnings(collection: Collection, index: GeneIndex, data: str) -> list[Note]:
    """Warn of dates and old symbols, and if the cells skipped as descriptions are genes."""
    notes = spreadsheet_warning(collection.genes(), collection.origin)
    notes += spreadsheet_warning(index.labels, data)
    notes += [] if collection.gene_table else _outdated_symbols(collection, index)
    described = [entry for entry in collection.sets.values() if entry.description]
    suspects = [
        entry
        for entry in described
        if entry.description not in entry.name
        and not entry.description.isdigit()
        and index.columns(entry.description)
        and entry.description not in entry.genes
    ]
    if not suspects or 5 * len(suspects) < len(described):
        return notes
    text = (
        f"The description of {count(len(suspects), 'set')} is a gene's name, such as "
        f"{suspects[0].description!r} at {suspects[0].place}. It is not counted as a member. If "
        "the file has no descriptions, add an empty one after each set's name."
    )
    return [*notes, Note("gene_as_description", text, "warning")]


def _outdated_symbols(collection: Collection, index: GeneIndex) -> list[Note]:
    """Suggest `gene_table` if sets have lost most of their genes, and renaming may be why."""
    sizes = {name: len(entry.genes) for name, entry in collection.sets.items() if entry.genes}
    is_found = index.matched.__contains__
    lost = {name: list(filterfalse(is_found, collection.sets[name].genes)) for name in sizes}
    share_lost = {name: len(lost[name]) / size for name, size in sizes.items()}
    emptied = [name for name in sizes if share_lost[name] > 0.5 and len(lost[name]) > 2]
    if not emptied:
        return []
    renamed = _renamed_genes({gene for name in emptied for gene in lost[name]}, index)
    certain = [n for n in emptied if 2 * len(renamed.keys() & lost[n]) >= len(lost[n])]
    if certain:
        worst = max(certain, key=share_lost.__getitem__)
        gene = min(gene for gene in lost[worst] if gene in renamed)
        reason = f"The sets have symbols such as {gene}, and the data such as {renamed[gene]}."
    else:
        is_whole = len(index.labels) >= _WHOLE_GENOME
        if not is_whole or median_high(1 - share for share in share_lost.values()) < _NEARLY_WHOLE:
            return []
        worst = max(emptied, key=lambda name: len(lost[name]))
        reason = "Most sets are nearly whole, so these genes were renamed or not measured."
    text = (
        f"Most genes of {count(len(certain or emptied), 'set')} are not in the data: {worst} lacks "
        f"{len(lost[worst]):,} of {sizes[worst]:,}. {reason} For human genes, set "
        "`gene_table: hgnc` to match old symbols with new."
    )
    return [Note("outdated_symbols", text, "warning" if certain else "note")]


def _renamed_genes(lost: set[str], index: GeneIndex) -> dict[str, str]:
    """Return the lost genes whose family the data name the other way, each with an example."""
    renamed: dict[str, str] = {}
    for patterns in _RENAMED:
        old, new = (list(filter(re.compile(p).fullmatch, index.labels)) for p in patterns)
        if len(old) != len(new):
            ours, theirs = (old, patterns[1]) if len(old) > len(new) else (new, patterns[0])
            renamed |= dict.fromkeys(filter(re.compile(theirs).fullmatch, lost), min(ours))
    return renamed
