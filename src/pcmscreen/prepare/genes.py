"""Which genes vary enough, among a screen's samples, to be used. No rule here sees an outcome."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pcmscreen.core import limits
from pcmscreen.core.arrays import BoolArray, Float32Array, IntArray
from pcmscreen.core.blocks import Block, Progress, RowBlocks, Walk, dense, runs
from pcmscreen.core.matrices import Matrix
from pcmscreen.core.study import Analysis

# A gene seen in this many rows is all but certain to be seen in every random half.
_ALWAYS_SEEN = 40
# A value that all but `_ALWAYS_SEEN` rows share is the median of any so many rows.
_TYPICAL_ROWS = 101


def fewest_seen(n_rows: int) -> int:
    """Return the number of rows in which a gene must be seen: 1 in 200, from 3 to 10."""
    return min(max(n_rows // 200, 3), 10)


@dataclass(frozen=True)
class Variation:
    """Some rows of a matrix. A gene is *seen* where it differs from its usual value, mostly 0."""

    matrix: Matrix
    rows: IntArray
    n_genes: int
    progress: Progress | None

    def count_seen(self) -> IntArray:
        """Return, by gene, the rows in which it is seen."""
        genes = np.arange(self.n_genes)
        usual, as_usual = self._usual(genes), np.zeros(self.n_genes, dtype=np.int64)
        for _, block in self._walk(genes):
            if isinstance(block, np.ndarray):
                as_usual += (block == usual).sum(axis=0)
                continue
            alike = block.indices[block.data == usual.take(block.indices)]
            zeros = block.shape[0] - np.bincount(block.indices, minlength=self.n_genes)
            as_usual += np.bincount(alike, minlength=self.n_genes) + zeros * (usual == 0)
        return len(self.rows) - as_usual

    def count_constant_in_a_half(self, analyses: list[Analysis], seen: IntArray) -> list[int]:
        """Count, for each analysis of these rows, its genes that are constant in some half."""
        units = analyses[0].units
        largest_unit = 1 if units is None else np.bincount(units).max()
        used = np.flatnonzero(np.bincount(np.concatenate([one.genes for one in analyses])))
        rare = used[seen[used] < _ALWAYS_SEEN * largest_unit]
        in_learning = np.zeros((len(analyses), len(analyses[0].learning), len(rare)), np.float32)
        for run, some, mask in self._seen(rare) if len(rare) else ():
            for total, analysis in zip(in_learning, analyses, strict=True):
                total[:, some] += analysis.learning[:, run].astype(np.float32) @ mask
        constant = ((in_learning == 0) | (in_learning == seen[rare])).any(axis=1)
        pairs = zip(analyses, constant, strict=True)
        return [int(np.isin(rare[some], analysis.genes).sum()) for analysis, some in pairs]

    def _seen(self, genes: IntArray) -> Iterator[tuple[slice, BoolArray, Block]]:
        """Yield runs of the rows, some of `genes`, and a mask of where these are seen."""
        usual = self._usual(genes)
        for run, block in self._walk(genes):
            # Made dense, the genes that are not mostly zero are about twice their size at most.
            common = (usual != 0) | isinstance(block, np.ndarray)
            yield run, common, dense(block[:, np.flatnonzero(common)]) != usual[common]
            if not common.all():
                yield run, ~common, block[:, np.flatnonzero(~common)].astype(bool)

    def _usual(self, genes: IntArray) -> Float32Array:
        typical = self.matrix.block(genes, self.rows[:: max(len(self.rows) // _TYPICAL_ROWS, 1)])
        return np.sort(typical, axis=1)[:, typical.shape[1] // 2].copy()

    def _walk(self, genes: IntArray) -> Walk:
        matrix, rows = self.matrix, self.rows
        step = int(limits.BLOCK_VALUES / max(matrix.density * self.n_genes, 1))
        parts = ((run, matrix.by_sample(genes, rows[run])) for run in runs(len(rows), step))
        blocks = RowBlocks((len(rows), len(genes)), lambda: parts, self.progress)
        return blocks.walk("Choosing the genes")
