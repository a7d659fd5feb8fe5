"""When the shared Lasso applies, and what it costs. Fitted to `benchmarks/speed.py`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pcmscreen.core.conditioning import Conditioning
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Size
from pcmscreen.engines.base import Engine, FitBatch, count_blocks, mean_auto_splits
from pcmscreen.engines.cost import Cost, StageCost, is_sparse, prefers_gram

_BATCH_SIZE = 64
# Batches of twice the size save a tenth of the time, where enough remain to share out.
_MANY_SETS, _FEW_ROWS = 1024, 2000
_CONTROL_AUTO_SPLITS = 5  # on average, since most positive controls get all the splits
# The further tests depend on the signal. These are typical of an outcome that has a clear one.
_NODES_BY_ROOT = 6  # nodes of the tree that are tested, for the square root of its leaves
_NODE_COST = 2  # in tests of one score: a family has more splits, in smaller batches
_GENES_A_SET = 0.01


class SharedLasso(Engine):
    """Fits the Lasso or the square-root Lasso for a batch of sets at once."""

    name = "lasso"

    @classmethod
    def suits(cls, n_rows: int, n_columns: int, settings: Settings) -> bool:
        return settings.batched

    def start(self, split: int) -> FitBatch:
        from pcmscreen.engines.lasso.fits import SharedSplit

        return SharedSplit(self.hypotheses, split, self.settings)

    @property
    def batch_size(self) -> int:
        return _batch_size(len(self.hypotheses.sets), len(self.hypotheses.analysis.rows))

    @classmethod
    def cost(cls, size: Size, questions: list[Conditioning], settings: Settings) -> Cost:
        n_controls = cls.n_controls(size, settings) if settings.controls else 0
        return sum((_screen_cost(size, one, n_controls, settings) for one in questions), Cost())

    @classmethod
    def methods(cls, settings: Mapping[str, Any]) -> str:
        lasso = "square-root Lasso" if settings["regressor"] == "sqrt_lasso" else "Lasso"
        unpenalised = {
            "all": "The tested genes were",
            "pc1": "The first principal component of the tested genes was",
            "auto": "The tested genes, or for a large set their first principal component, were",
        }[settings["unpenalised"]]
        refit = " Selected variables were refitted by least squares to remove shrinkage bias."
        return (
            f"The regressions used the {lasso} with a quantile-based penalty. {unpenalised} left "
            f"unpenalised when the projection was learned.{refit if settings['refit'] else ''}"
        )


def _batch_size(n_hypotheses: int, n_rows: int) -> int:
    return _BATCH_SIZE * (2 if n_hypotheses >= _MANY_SETS and n_rows < _FEW_ROWS else 1)


def _screen_cost(size: Size, question: Conditioning, n_controls: int, settings: Settings) -> Cost:
    """Return the cost of one question in all the analyses."""
    if question.on_scores:
        size = replace(size, n_genes=size.n_sets, n_stored=size.n_rows * size.n_sets)
    auto, most = settings.splits == "auto", settings.most_splits
    one_split, one_test = _split_seconds(size), _set_seconds(size, question, settings)
    job_mb = _job_mb(size, n_controls, settings.threads or 1)

    def stage(count: int, cost: float, auto_splits: float, setup: float = 0.0) -> StageCost:
        if not count:
            return StageCost()
        tests = count * cost * one_test * (auto_splits if auto else most)
        n_blocks = count_blocks(count, _batch_size(count, size.n_rows), auto)
        one_screen = most * one_split + tests
        # With `splits: auto`, each task goes through all the splits.
        setup += one_split * (most if auto else 1) / 2
        task = one_screen / n_blocks / (1 if auto else most)
        return StageCost(size.n_analyses * one_screen, job_mb, 0.1 + setup, task)

    n_nodes = math.ceil(min(_NODES_BY_ROOT * math.sqrt(size.n_sets), size.n_sets))
    n_genes, splits = math.ceil(size.n_sets * _GENES_A_SET), mean_auto_splits(question)
    comparing = question.given_others * 6e-11 * min(size.n_rows, 500) + question.on_scores * 4e-8
    drawing = n_controls * (1e-4 + comparing * size.n_genes)
    stages = {
        "test": stage(size.n_sets, question.cost, splits),
        "controls": stage(n_controls, question.control_cost, _CONTROL_AUTO_SPLITS, drawing),
        "refine": stage(n_genes * question.finds_drivers, question.cost, splits),
    }
    if question.on_scores:
        tree = stage(n_nodes, _NODE_COST * question.cost, splits)
        stages["tree"] = StageCost(tree.seconds, job_mb + (most - 1) * _halves_mb(size))
    return Cost(stages)


def _halves_mb(size: Size) -> float:
    """Return the size of one split's designs."""
    if prefers_gram(size.n_rows // 2, size.n_genes):
        return 4e-6 * size.n_genes * (size.n_rows + 2 * size.n_genes)
    return 6e-6 * size.n_genes * size.n_rows


def _split_seconds(size: Size) -> float:
    """Return the time to prepare both halves of one split."""
    n, p = size.n_rows, size.n_genes
    if not prefers_gram(n // 2, p):
        return 5e-9 * n * p
    if is_sparse(size):
        return 1.2e-8 * p**2 + 5.5e-10 * size.n_stored**2 / n
    return 6e-9 * n * p + 1.3e-11 * n * p**2


def _set_seconds(size: Size, question: Conditioning, settings: Settings) -> float:
    """Return the time to test one set in one split, but for the question's factor `cost`."""
    half, p = size.n_rows // 2, size.n_genes
    if prefers_gram(half, p):
        seconds = 2e-4 + 1.5e-8 * p + 1e-6 * half
    elif question.given_others:
        seconds = 1.5e-4 + 6e-9 * p + 2.5e-10 * half * p
    else:
        seconds = 2.4e-4 + 7e-7 * half
    return seconds * (1.6 if settings.regressor == "lasso" else 1)


def _job_mb(size: Size, n_controls: int, threads: int) -> float:
    n, columns = size.n_rows, size.n_genes + n_controls
    halves = 14 * n * columns
    if prefers_gram(n // 2, size.n_genes):
        halves = 12 * columns**2 + (28 * size.n_stored if is_sparse(size) else halves)
    by_sample = 20 * (n_controls + size.n_covariates) * n
    return 320 + 1e-6 * (halves + by_sample + threads * 4000 * (columns + n))
