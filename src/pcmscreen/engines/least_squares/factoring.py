"""What all least-squares tests of a study share: its Gram matrices, and each half's inverse.

Two stages write them into the study's work folder, `sum` and then `invert`. Either can be cut
into any number of parts, and no bit depends on that. An analysis without a work folder has them
computed in memory, which suits a few hundred features.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pcmscreen.core.arrays import BoolArray, FloatArray, IntArray
from pcmscreen.core.files import written_whole
from pcmscreen.engines.base import ShowProgress
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.least_squares.cost import INVERT, SUM
from pcmscreen.engines.scores import Scores
from pcmscreen.numerics.least_squares.halves import HalfMoments, Symmetric, make_half
from pcmscreen.numerics.least_squares.kernels import FeatureBlock
from pcmscreen.numerics.least_squares.sums import SPLITS_A_PASS, Columns, sum_groups, sum_tiles

# The learning half regresses on the other genes by ridge, with this penalty times genes over
# cells. A bias there costs no validity, and least squares would spend a cell on every gene.
LEARNING_PENALTY = 20.0

Sums = Callable[[str], FloatArray]  # by name


@dataclass(frozen=True)
class Features:
    """The features of some hypotheses, and the names of what is kept about them."""

    hypotheses: Hypotheses
    splits: int
    centred_units: IntArray | None  # each sample's unit, if each unit has its own intercept

    @cached_property
    def columns(self) -> Columns:
        """The features and the covariates."""
        matrix, analysis = self.hypotheses.matrix, self.hypotheses.analysis

        def read(samples: IntArray) -> FeatureBlock:
            return matrix.by_sample(analysis.genes, analysis.rows[samples])

        return Columns(read, analysis.covariates, self.centred_units)

    @cached_property
    def passes(self) -> list[BoolArray]:
        """The `[split, sample]` marks of the learning halves, for each pass over the samples."""
        learning = self.hypotheses.analysis.learning[: self.splits]
        return [learning[k : k + SPLITS_A_PASS] for k in range(0, len(learning), SPLITS_A_PASS)]

    @cached_property
    def name(self) -> str:
        """What screens have in common if they have the same Gram matrices."""
        matrix, analysis = self.hypotheses.matrix, self.hypotheses.analysis
        kind, of_genes = (
            ("scores", matrix.analysis) if isinstance(matrix, Scores) else ("genes", analysis)
        )
        digest = hashlib.sha256()
        for part in (of_genes.rows, of_genes.genes, analysis.covariates, *self.passes):
            digest.update(np.ascontiguousarray(part).reshape(-1).data)
        return f"{kind}-{analysis.matrix}-{digest.hexdigest()[:16]}"

    def half_name(self, split: int, learns: bool) -> str:
        """Return the name of a half."""
        kind = "inverse" if self.hypotheses.conditioning.given_others else "correlations"
        kind += "-within-units" * (self.centred_units is not None)
        return f"{self.name}-{kind}-{split}-{'learning' if learns else 'testing'}"

    def sums(
        self, part: int = 0, parts: int = 1, advance: Callable[[int], None] = lambda rows: None
    ) -> Iterator[tuple[str, FloatArray]]:
        """Yield this part's share of the sums, by name."""
        numbers = list(range(len(self.columns.layout.tiles)))[part::parts]
        for turn, learning in enumerate(self.passes if numbers else []):
            tiles = sum_tiles(self.columns, learning, numbers, advance)
            for number, (total, halves) in zip(numbers, tiles, strict=True):
                yield f"{self.name}-{turn}-{number}-total", total
                yield f"{self.name}-{turn}-{number}-learning", halves
        if self.columns.groups is not None and part == parts - 1:
            yield f"{self.name}-units", sum_groups(self.columns)

    def half(self, sums: Sums, split: int, learns: bool) -> HalfMoments:
        """Make a half from the sums."""
        turn, index = divmod(split, SPLITS_A_PASS)

        def tile(number: int) -> FloatArray:
            learning: FloatArray = sums(f"{self.name}-{turn}-{number}-learning")[index]
            if learns:
                return learning
            total = sums(f"{self.name}-{turn}-{number}-total")
            testing = total - learning
            # A gene that is never seen in this half must not keep the difference's rounding.
            diagonal = np.arange(len(total)), np.arange(-len(total), 0)
            testing[diagonal] *= testing[diagonal] > 1e-12 * total[diagonal]
            return testing

        groups = None
        if self.columns.groups is not None:
            present = np.unique(self.columns.groups[self.passes[turn][index] == learns])
            groups = present, sums(f"{self.name}-units")[present]
        conditioning = self.hypotheses.conditioning
        if not conditioning.given_others:
            return make_half(self.columns, tile, groups, "correlations" if learns else "nothing")
        penalty = 0.0
        if learns and not conditioning.on_scores:
            analysis = self.hypotheses.analysis
            penalty = LEARNING_PENALTY * len(analysis.genes) / len(analysis.y)
        return make_half(self.columns, tile, groups, "inverse", penalty)


def sum_part(
    screens: list[Features], part: int, parts: int, folder: Path, progress: ShowProgress
) -> None:
    """Pass over the cells, and write part number `part`, from 0, of the sums into `folder`."""
    # Of two screens with the same sums, one may also need those of the units.
    ordered = sorted(screens, key=lambda one: one.columns.groups is not None)
    distinct = {one.name: one for one in ordered}.values()
    done, due = 0, sum(len(one.passes) * len(one.hypotheses.analysis.y) for one in distinct)

    def advance(rows: int) -> None:
        nonlocal done
        done += rows
        progress(done, due)

    with written_whole(folder) as scratch, threadpool_limits(1):
        scratch.mkdir()
        for one in distinct:
            for name, sums in one.sums(part, parts, advance):
                np.save(scratch / f"{name}.npy", sums)


def invert_part(
    screens: list[Features], part: int, parts: int, folder: Path, progress: ShowProgress
) -> None:
    """Write part number `part` of the halves into `folder`, from all parts of the sums."""
    halves = {
        one.half_name(split, learns): (one, split, learns)
        for one in screens
        for split in range(one.splits)
        for learns in (True, False)
    }
    own = list(halves.items())[part::parts]
    with written_whole(folder) as scratch, threadpool_limits(1):
        scratch.mkdir()
        for done, (name, (one, split, learns)) in enumerate(own):
            progress(done, len(own))
            work = one.hypotheses.analysis.work
            assert work is not None
            _save_half(one.half(partial(_mapped, work / SUM), split, learns), scratch, name)


def _save_half(half: HalfMoments, folder: Path, name: str) -> None:
    parts = {field.name: getattr(half, field.name) for field in fields(half)}
    matrix = parts.pop("matrix")
    np.save(folder / f"{name}.npy", matrix.values)
    np.savez(folder / f"{name}.npz", ends=matrix.ends, order=matrix.order, **parts)


def load_half(work: Path, name: str) -> HalfMoments:
    """Open a half that `invert_part` wrote. Its matrix is mapped."""
    with np.load(_find(work / INVERT, f"{name}.npz")) as file:
        parts = {key: file[key][()] for key in file}
    matrix = Symmetric(_mapped(work / INVERT, name), parts.pop("ends"), parts.pop("order"))
    return HalfMoments(matrix=matrix, **parts)


def _mapped(stage: Path, name: str) -> FloatArray:
    return np.asarray(np.load(_find(stage, f"{name}.npy"), mmap_mode="r"))


def find_file(stage: Path, name: str) -> Path | None:
    """Return the file of this name that some part of a stage has written."""
    return next(stage.glob(f"[0-9]*/{name}"), None)


def _find(stage: Path, name: str) -> Path:
    if path := find_file(stage, name):
        return path
    raise FileNotFoundError(2, "A file of an earlier stage is missing", str(stage / name))
