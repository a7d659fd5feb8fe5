"""Cut the work into chunks, run one, and put the chunks together again.

The work is a fixed list of batches, ordered by screen, then split, then set. A chunk is a
stretch of that list. It therefore prepares few splits, and since a batch is the same in any
chunk, no bit of the result depends on the number of chunks or threads.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pcmscreen.arrays import FloatArray
from pcmscreen.files import written_whole
from pcmscreen.screening.controls import plan_controls, simulate_controls
from pcmscreen.screening.cost import COVARIATES_SHARE
from pcmscreen.screening.hypotheses import Hypotheses, screen_hypotheses
from pcmscreen.settings import Settings
from pcmscreen.study import Study

BATCH_SIZE = 64

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Chunk:
    """The statistics of a stretch of the work, and the genes' weights, each end to end."""

    statistics: FloatArray
    weights: FloatArray


@dataclass(frozen=True)
class _Batch:
    screen: int
    split: int
    sets: slice


def run_chunk(
    study: Study,
    settings: Settings,
    chunk: int,
    chunks: int,
    *,
    controls: bool = False,
    threads: int = 1,
    progress: Progress | None = None,
) -> Chunk:
    """Run chunk number `chunk`, from 0, of the screens or of their controls."""
    if controls:
        screens = [simulate_controls(study, plan) for plan in plan_controls(study, settings)]
    else:
        screens = screen_hypotheses(study, settings)
    return run_hypotheses(study, settings, screens, chunk, chunks, threads, progress)


def run_hypotheses(
    study: Study,
    settings: Settings,
    screens: list[Hypotheses],
    chunk: int = 0,
    chunks: int = 1,
    threads: int = 1,
    progress: Progress | None = None,
) -> Chunk:
    """Run a chunk of any hypotheses. `progress` gets how many sets' splits are done, and due."""
    batches = _batches(screens, settings, chunk, chunks)
    done, due = 0, sum(batch.sets.stop - batch.sets.start for batch in batches)
    statistics, weights = [np.empty(0)], [np.empty(0)]
    prepare = _engine(settings)
    pool = ThreadPoolExecutor(threads)
    try:
        # Threads take batches; more threads within a product would only compete with them.
        with threadpool_limits(1):
            for (screen, split), group in groupby(batches, lambda b: (b.screen, b.split)):
                run = prepare(study, screens[screen], split, settings)
                for part in (pool.map if threads > 1 else map)(run, [b.sets for b in group]):
                    statistics.append(part[0])
                    weights.append(part[1])
                    done += len(part[0])
                    if progress:
                        progress(done, due)
                del run  # two splits' designs may not fit in memory together
    finally:
        pool.shutdown(cancel_futures=True)
    return Chunk(np.concatenate(statistics), np.concatenate(weights))


def _engine(settings: Settings) -> Callable[..., Callable[[slice], tuple[FloatArray, FloatArray]]]:
    if settings.batched:
        from pcmscreen.screening.shared_fits import SharedSplit

        return SharedSplit
    from pcmscreen.screening.plain_fits import PlainSplit

    return PlainSplit


def _batches(
    screens: list[Hypotheses], settings: Settings, chunk: int, chunks: int
) -> list[_Batch]:
    size = BATCH_SIZE if settings.batched else 1
    batches, costs = [], []
    for number, screen in enumerate(screens):
        count = len(screen.sets)
        share = 1.0 if screen.condition_on == "other_genes" else COVARIATES_SHARE
        for split in range(settings.splits):
            for start in range(0, count, size):
                batches.append(_Batch(number, split, slice(start, min(start + size, count))))
                costs.append(share * min(size, count - start))
    middles = np.cumsum(costs) - np.divide(costs, 2)
    return [batches[k] for k in np.flatnonzero(middles * chunks // (sum(costs) or 1) == chunk)]


def by_screen(parts: list[FloatArray], widths: list[int], splits: int) -> list[FloatArray]:
    """Join the chunks' `parts`, in order, and cut them into one `[split, width]` array a screen."""
    whole = np.concatenate([np.empty(0), *parts])
    if len(whole) != splits * sum(widths):
        raise RuntimeError("The chunks do not belong to this study, or some are missing.")
    pieces = np.split(whole, splits * np.cumsum(widths, dtype=int))
    return [piece.reshape(splits, width) for piece, width in zip(pieces, widths, strict=False)]


def save_chunk(chunk: Chunk, path: Path) -> None:
    """Write a chunk as an `.npz` file."""
    with written_whole(path) as scratch, scratch.open("wb") as handle:
        np.savez(handle, statistics=chunk.statistics, weights=chunk.weights)


def load_chunk(path: Path) -> Chunk:
    """Read what `save_chunk` wrote."""
    with np.load(path) as arrays:
        return Chunk(arrays["statistics"], arrays["weights"])


def warm_up() -> None:
    """Compile the solver into numba's cache, so that many jobs do not all do it at once."""
    from scipy.sparse import csr_array

    from pcmscreen.lasso.design import dense_design
    from pcmscreen.lasso.solver import solve
    from pcmscreen.lasso.sparse import sparse_design

    genes, outcome = np.eye(2, 4, dtype=np.float32), np.arange(4.0)[None]
    design, response, columns = dense_design(genes, outcome), np.eye(1, 3, 2), np.arange(2)
    sparse_design(csr_array(genes), outcome).values(response)
    solve(design, response, np.array([[0.1, 0.1, np.inf]]), square_root=True)
    design.first_component(columns)
    design.least_squares(columns, response)
