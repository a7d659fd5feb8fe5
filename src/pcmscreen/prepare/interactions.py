"""Find products of two genes that predict an outcome, so that a test given other genes fits them.

The fits on Z are linear. They would leave an interaction in the outcome's residual, where a set
that is co-expressed with its genes would seem to explain it. So its term is taken off the outcome,
for each set that holds neither gene. It is then a function of Z, which leaves the null as it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np

from pcmscreen.core.arrays import BoolArray, Float32Array, FloatArray, IntArray
from pcmscreen.core.blocks import runs
from pcmscreen.core.matrices import Matrix
from pcmscreen.core.study import Analysis, Interactions
from pcmscreen.numerics.basis import CovariateBasis, covariate_basis
from pcmscreen.pcm.statistic import remove_link

_FEWEST_SAMPLES, _MOST_SAMPLES = 60, 2000
# The t that a term needs. Among 5,000 genes' products, chance gives 6 in one study of 40.
_GENE_T, _PRODUCT_T = 3.5, 6.0
# A product must pass this with a sandwich variance too, or it could rest on a few outliers.
_ROBUST_T = 3.75
_ROUNDS, _MOST_TERMS = 4, 40
_NEW_GENES, _NEW_PRODUCTS, _ANCHORS = 20, 10, 8  # candidates in each round
_AT_ONCE = 16  # outcomes that share each pass over the genes

_Term = tuple[int, ...]  # one gene, or two to multiply


@dataclass
class _Progress:
    """How far the search for one outcome has come."""

    y: FloatArray
    basis: CovariateBasis
    usable: BoolArray  # by gene
    residual: FloatArray
    pool: set[_Term] = field(default_factory=set)
    chosen: list[_Term] = field(default_factory=list)
    settled: bool = False


@dataclass(frozen=True)
class InteractionSearch:
    """Searches some rows and genes of a matrix, for any number of their outcomes."""

    matrix: Matrix
    rows: IntArray
    genes: IntArray  # ascending; a term holds indices into these

    def find(self, analyses: list[Analysis]) -> list[Interactions | None]:
        """Return each analysis's interactions, if it has any. A gene may be squared."""
        if len(self.rows) < _FEWEST_SAMPLES:
            return [None] * len(analyses)
        groups = (analyses[run] for run in runs(len(analyses), _AT_ONCE))
        return [found for group in groups for found in self._find_together(group)]

    def _find_together(self, analyses: list[Analysis]) -> list[Interactions | None]:
        searches = list(map(self._begin, analyses))
        for number in range(_ROUNDS):
            if not (going := [one for one in searches if not one.settled]):
                break
            for one, candidates in zip(going, self._candidates(going), strict=True):
                one.pool |= candidates
                chosen, one.residual = self._select(one.y, one.basis, sorted(one.pool))
                is_linear = all(len(term) == 1 for term in chosen)
                one.settled, one.chosen = chosen == one.chosen or (number > 0 and is_linear), chosen
        return list(map(self._conclude, analyses, searches))

    def _begin(self, analysis: Analysis) -> _Progress:
        basis, y = covariate_basis(analysis, self._samples), analysis.y[self._samples]
        return _Progress(y, basis, np.isin(self.genes, analysis.genes), basis.remove(y)[0])

    def _conclude(self, analysis: Analysis, search: _Progress) -> Interactions | None:
        if products := [term for term in search.chosen if len(term) > 1]:
            products = self._beyond_link(search.y, search.basis, products, sorted(search.pool))
        if not products:
            return None
        genes = self.genes[np.unique(np.concatenate(search.chosen))]
        return self._fitted(analysis, self.genes[np.array(products)], genes)

    def _fitted(self, analysis: Analysis, pairs: IntArray, genes: IntArray) -> Interactions:
        """Fit these products on all samples, beside the covariates and these genes."""
        values = self.matrix.block(genes, self.rows).astype(float)
        values -= values.mean(axis=1, keepdims=True)
        products = values[np.searchsorted(genes, pairs)].prod(axis=1)
        basis = covariate_basis(analysis, np.arange(len(self.rows)))
        columns, sd = basis.remove(np.vstack([products, values]))
        sd = np.where(sd > 0, sd, np.inf)
        weights = np.linalg.lstsq(columns.T / sd, basis.remove(analysis.y)[0], rcond=1e-6)[0] / sd
        terms = np.zeros((len(pairs), self.rows[-1] + 1))
        terms[:, self.rows] = products * weights[: len(pairs), None]
        return Interactions(np.searchsorted(analysis.genes, pairs), terms)

    @cached_property
    def _samples(self) -> IntArray:
        return np.sort(np.random.default_rng(0).permutation(len(self.rows))[:_MOST_SAMPLES])

    @cached_property
    def _values(self) -> Float32Array:
        """The standardised `[gene, sample]` values."""
        values = self.matrix.block(self.genes, self.rows[self._samples])
        values -= values.mean(axis=1, keepdims=True)
        sd = np.sqrt(np.vecdot(values, values) / values.shape[1])
        values /= np.where(sd > 0, sd, np.inf)[:, None]
        return values

    def _times(self, plain: Float32Array, squared: Float32Array) -> Float32Array:
        """Multiply some vectors by the genes, and as many by their squares: `[2, vector, gene]`."""
        products = np.empty((2, len(plain), len(self.genes)), dtype=np.float32)
        for part in runs(len(self.genes), 256):
            values = self._values[part]
            products[0, :, part], products[1, :, part] = plain @ values.T, squared @ values.T**2
        return products

    def _candidates(self, searches: list[_Progress]) -> Iterator[set[_Term]]:
        """Yield, for each search, the genes and products that follow its residual best.

        A factor of the product shows in the residual's square, if not in the residual itself.
        Only such anchors, and the strongest genes so far, are multiplied with every other gene.
        """
        residuals = np.array([one.residual for one in searches], dtype=np.float32)
        sizes = np.abs(residuals) - np.abs(residuals).mean(axis=1, keepdims=True)
        linear, spread = self._times(residuals, sizes)
        anchors = list(map(_anchors, searches, spread))
        owners = np.repeat(np.arange(len(searches)), list(map(len, anchors)))
        factors = self._values[np.concatenate(anchors)]
        sums, squares = self._times(factors * residuals[owners], factors**2)
        for number, (one, own) in enumerate(zip(searches, anchors, strict=True)):
            gains = sums[owners == number] ** 2 * one.usable / (squares[owners == number] + 1)
            best, by_gain = gains.argmax(axis=1), np.argsort(-gains.max(axis=1))
            pairs = [tuple(sorted((int(own[k]), int(best[k])))) for k in by_gain[:_NEW_PRODUCTS]]
            genes = _largest(np.abs(linear[number]) * one.usable, _NEW_GENES).tolist()
            terms = [*pairs, *((gene,) for gene in chain(genes, *pairs))]
            yield {term for term in terms if one.usable[list(term)].all()}

    def _columns(self, terms: list[_Term], basis: CovariateBasis) -> FloatArray:
        columns = [self._values[list(term)].prod(axis=0) for term in terms]
        return basis.remove(np.reshape(columns, (len(terms), len(self._samples))))[0]

    def _select(
        self, y: FloatArray, basis: CovariateBasis, pool: list[_Term]
    ) -> tuple[list[_Term], FloatArray]:
        """Return the terms that forward selection takes, and the residual."""
        columns, residual, chosen = self._columns(pool, basis), basis.remove(y)[0], list[_Term]()
        is_product = np.array([len(term) > 1 for term in pool])
        for _ in range(_MOST_TERMS if pool else 0):
            freedom = len(y) - basis.absorbed - basis.rank - len(chosen)
            t = _significant_t(columns, residual, freedom, is_product)
            if not t[best := int(t.argmax())]:
                break
            unit = columns[best] / np.linalg.norm(columns[best])
            columns -= np.outer(columns @ unit, unit)
            residual = residual - (residual @ unit) * unit
            chosen.append(pool[best])
        return chosen, residual

    def _beyond_link(
        self, y: FloatArray, basis: CovariateBasis, products: list[_Term], pool: list[_Term]
    ) -> list[_Term]:
        """Return the products that the test's own fit, a curve in a sum of genes, would leave."""
        genes, residual = self._select(y, basis, [term for term in pool if len(term) == 1])
        linear, columns = self._columns(genes, basis), self._columns(products, basis)
        columns -= np.linalg.lstsq(linear.T, columns.T)[0].T @ linear
        residual, columns, _ = remove_link(y, residual, columns, within=basis.units)
        freedom = len(y) - basis.absorbed - basis.rank - len(genes)
        t = _significant_t(columns, residual, freedom, np.ones(len(products), dtype=bool))
        return [term for term, passes in zip(products, t, strict=True) if passes]


def _anchors(search: _Progress, spread: Float32Array) -> IntArray:
    strongest = [term[0] for term in search.chosen[:_ANCHORS]]
    anchors = np.union1d(_largest(spread * search.usable, _ANCHORS), strongest).astype(np.int64)
    return np.asarray(anchors[search.usable[anchors]])


def _largest(values: Float32Array, count: int) -> IntArray:
    """Return the indices of the largest values, in no order."""
    return np.argpartition(-values, min(count, len(values)) - 1)[:count]


def _significant_t(
    columns: FloatArray, residual: FloatArray, freedom: int, is_product: BoolArray
) -> FloatArray:
    """Return each column's |t| in a regression of the residual on it, or 0 if that is too small."""
    squares, sums, n = np.vecdot(columns, columns), columns @ residual, len(residual)
    gain = sums**2 / np.where(squares > 1e-6 * n, squares, np.inf)
    # After a perfect fit, what is left is rounding error.
    t = np.sqrt(max(freedom - 1, 0) * gain / (residual @ residual - gain + 1e-8 * n))
    t *= t > np.where(is_product, _PRODUCT_T, _GENE_T)
    strong = np.flatnonzero(is_product & (t > 0))
    t[strong] *= sums[strong] ** 2 > _ROBUST_T**2 * (columns[strong] ** 2 @ residual**2)
    return np.asarray(t)
