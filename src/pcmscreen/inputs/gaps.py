"""Missing values in the matrix. The rule never sees an outcome."""

from dataclasses import dataclass

import numpy as np

from pcmscreen.arrays import BoolArray
from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.loading import Values, dense, gene_blocks, stored, stored_of_gene
from pcmscreen.inputs.source import Source
from pcmscreen.wording import count, quoted


@dataclass(frozen=True)
class Gaps:
    """The samples and genes that were mostly missing."""

    rows: BoolArray
    genes: BoolArray


def fill_gaps(values: Values, source: Source, names: list[str], notes: list[Note]) -> Gaps:
    """Fill each gap, in place, with its gene's median; set a mostly missing gene to zero."""
    n_genes, n_rows = values.shape
    gapped = _genes_with_gaps(values, source, names)
    by_row = np.zeros(n_rows, dtype=np.int64)
    lost_genes = np.zeros(n_genes, dtype=bool)
    for gene in gapped:
        missing = np.isnan(dense(values[gene : gene + 1])[0])
        by_row += missing
        lost_genes[gene] = missing.all()
    # Samples without any value say nothing of a gene, and a lost gene nothing of a sample.
    measured = by_row < n_genes
    for gene in gapped:
        missing = np.isnan(dense(values[gene : gene + 1])[0])
        lost_genes[gene] |= 2 * missing[measured].sum() > measured.sum()
        by_row -= missing & lost_genes[gene]
    lost_rows = 2 * by_row > n_genes - lost_genes.sum()
    if lost_genes.all() or lost_rows.all():
        raise InputError(f"Most values in the matrix of {source.name} are missing. Check `layer`.")
    for gene in gapped:
        column, own = dense(values[gene : gene + 1])[0][~lost_rows], stored_of_gene(values, gene)
        seen = column[~np.isnan(column)]
        if lost_genes[gene] or not len(seen):
            own[:] = 0
        else:
            # The lower median is one of the values, so counts stay whole.
            own[np.isnan(own)] = np.quantile(seen, 0.5, method="lower")
    if n_filled := by_row[~lost_rows].sum():
        notes.append(Note(f"Filled {count(n_filled, 'missing value')} with the gene's median."))
    if lost := [names[gene] for gene in np.flatnonzero(lost_genes)]:
        text = f"Left out {count(len(lost), 'gene')} missing in most samples: {quoted(lost, 3)}."
        notes.append(Note(text))
    return Gaps(lost_rows, lost_genes)


def _genes_with_gaps(values: Values, source: Source, names: list[str]) -> list[int]:
    gapped = []
    for genes, block in gene_blocks(values):
        if np.isfinite(stored(block)).all():
            continue
        for gene in range(genes.start, genes.stop):
            own = stored_of_gene(values, gene)
            if np.isinf(own).any():
                row = int(np.isinf(dense(values[gene : gene + 1])).argmax())
                raise InputError(
                    f"The matrix of {source.name} holds infinite values, the first for gene "
                    f"{names[gene]!r} in sample {str(source.obs.index[row])!r}. A log of zero "
                    "gives these: take log(x + 1), or set them to NaN."
                )
            if np.isnan(own).any():
                gapped.append(gene)
    return gapped
