"""Cut the work into chunks, and run one.

The work is a fixed list of tasks, ordered by screen, then split, then block of sets. A chunk is a
stretch of that list, and so prepares few splits. Where sets may stop early, a task is all the
splits of a block. Since a task is the same in any chunk, no bit of the result depends on the
number of chunks or threads.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, groupby, product
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pcmscreen.core.arrays import FloatArray, IntArray
from pcmscreen.core.blocks import runs
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Study
from pcmscreen.engines.base import Engine, FitBatch, Schedule, ShowProgress
from pcmscreen.engines.choice import engine_for
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.screening.controls import plan_controls, simulate_controls
from pcmscreen.screening.evidence import Chunk, Evidence, due_in, evidence_of, join_chunks
from pcmscreen.screening.screens import list_screens

ThreadMap = Callable[..., Iterator[Any]]


@dataclass(frozen=True)
class _Task:
    screen: int
    splits: range
    numbers: IntArray
    drawn: slice  # the stretch of controls that are drawn together


def run_chunk(
    study: Study,
    settings: Settings,
    chunk: int,
    chunks: int,
    *,
    controls: bool = False,
    threads: int = 1,
    progress: ShowProgress | None = None,
) -> Chunk:
    """Run chunk number `chunk`, from 0, of the screens or of their controls."""
    if not controls:
        screens = [screen.hypotheses for screen in list_screens(study, settings)]
        return run_hypotheses(screens, settings, chunk, chunks, threads, progress)
    # Simulated outcomes are large, so a screen's are drawn only when its turn comes.
    plans = plan_controls(study, settings)
    tasks = _tasks([plan.outline for plan in plans], settings, chunk, chunks, controls=True)

    def simulate(task: _Task) -> Hypotheses:
        return simulate_controls(plans[task.screen], settings, task.drawn)

    return _run_tasks(tasks, simulate, settings, threads, progress)


def run_hypotheses(
    screens: list[Hypotheses],
    settings: Settings,
    chunk: int = 0,
    chunks: int = 1,
    threads: int = 1,
    progress: ShowProgress | None = None,
) -> Chunk:
    """Run a chunk of any hypotheses. `progress` gets how many sets' splits are done, and due."""
    tasks = _tasks(screens, settings, chunk, chunks, controls=False)
    return _run_tasks(tasks, lambda task: screens[task.screen], settings, threads, progress)


def _run_tasks(
    tasks: list[_Task],
    hypotheses_of: Callable[[_Task], Hypotheses],
    settings: Settings,
    threads: int,
    progress: ShowProgress | None,
) -> Chunk:
    done, due = 0, sum(len(task.splits) * len(task.numbers) for task in tasks)
    parts = []
    with thread_map(threads) as each:
        for _, group in groupby(tasks, lambda task: (task.screen, task.drawn)):
            own = list(group)
            engine = engine_for(hypotheses_of(own[0]), settings)
            for part, settled in _run(engine, own, engine.start, each):
                parts.append(part)
                done += settled
                if progress:
                    progress(done, due)
            del engine  # before the next screen's outcomes are drawn
    return join_chunks(parts)


class Tester:
    """Tests hypotheses a few at a time, as a caller decides, and keeps what each split shares."""

    def __init__(self, hypotheses: Hypotheses, settings: Settings, each: ThreadMap = map) -> None:
        self.engine, self._each = engine_for(hypotheses, settings), each
        self._start, self.plan = cache(self.engine.start), self.engine.schedule
        self.unconverged = 0

    def __call__(self, numbers: IntArray) -> FloatArray:
        """Run all the splits of these hypotheses, and return their p-values."""
        return self.evidence(numbers).p_values(self.engine.settings.p_value_rule)

    def evidence(self, numbers: IntArray) -> Evidence:
        """Run all the splits of these hypotheses, and return the evidence in their order."""

        def run(splits: range) -> list[Chunk]:
            tasks = [_Task(0, splits, numbers, slice(None))]
            found = _run(self.engine, tasks, self._start, map)
            return [part for part, _ in found]

        chunk = join_chunks(list(chain.from_iterable(self._each(run, _stretches(self.plan)))))
        self.unconverged += chunk.unconverged
        tests, order = chunk.tests.copy(), np.argsort(numbers)
        tests[:, 2] = order[np.searchsorted(numbers[order], tests[:, 2])]
        return evidence_of(replace(chunk, tests=tests), 0, len(numbers), self.plan)


@contextmanager
def thread_map(threads: int) -> Iterator[ThreadMap]:
    """Yield a `map` over threads. More threads within a product would only compete with them."""
    pool = ThreadPoolExecutor(threads)
    try:
        with threadpool_limits(1):
            yield pool.map if threads > 1 else map
    finally:
        pool.shutdown(cancel_futures=True)


def _run(
    engine: Engine, tasks: list[_Task], start: Callable[[int], FitBatch], each: ThreadMap
) -> Iterator[tuple[Chunk, int]]:
    """Run one screen's tasks. Yield each batch, and how many splits of sets it has settled."""
    hypotheses, plan, size = engine.hypotheses, engine.schedule, engine.batch_size
    statistics = np.full((plan.splits, len(hypotheses.sets)), np.nan)
    for split in range(plan.splits):
        due = due_in(split, statistics, plan)
        blocks = [task.numbers[due[task.numbers]] for task in tasks if split in task.splits]
        batches = [block[k : k + size] for block in blocks for k in range(0, len(block), size)]
        if not batches:
            continue
        fit = start(split)
        for numbers, fits in zip(batches, each(fit, batches), strict=True):
            statistics[split, numbers] = fits.statistics
            stopped = int(np.sum(~due_in(split + 1, statistics[:, numbers], plan)))
            settled = len(numbers) + stopped * (plan.splits - split - 1)
            sizes = [len(hypotheses.sets[number]) for number in numbers]
            tests = np.column_stack(np.broadcast_arrays(tasks[0].screen, split, numbers, sizes))
            added = fits.added * hypotheses.scales[numbers]
            yield Chunk(tests, fits.statistics, fits.weights, added, fits.unconverged), settled
        del fit  # two splits' designs may not fit in memory together


def _stretches(plan: Schedule) -> list[range]:
    """Return the stretches of splits that do not depend on one another."""
    if plan.stops_early:
        return [range(plan.splits)]
    return [range(split, split + 1) for split in range(plan.splits)]


def _tasks(
    screens: list[Hypotheses], settings: Settings, chunk: int, chunks: int, *, controls: bool
) -> list[_Task]:
    tasks, costs = [], []
    for number, screen in enumerate(screens):
        if not (count := len(screen.sets)):
            continue
        engine = engine_for(screen, settings)
        plan, seconds = engine.schedule, engine.seconds_each(controls=controls)
        for drawn in runs(count, engine.controls_at_once if controls else count):
            for splits, block in product(_stretches(plan), engine.blocks(np.arange(count)[drawn])):
                tasks.append(_Task(number, splits, block, drawn))
                costs.append(seconds * len(block) * len(splits) / plan.splits)
    return tasks[even_share(costs, chunk, chunks)]


def even_share(costs: list[float], part: int, parts: int) -> slice:
    """Return a part's stretch of the tasks. Each in turn takes an even share of what is left."""
    done = np.cumsum([0, *costs])
    middles, start, stop = (done[:-1] + done[1:]) / 2, 0, 0
    for left in range(parts, parts - part - 1, -1):
        start, aim = stop, done[stop] + (done[-1] - done[stop]) / left
        stop = min(max(int(np.searchsorted(middles, aim, side="right")), start + 1), len(costs))
    return slice(start, stop)
