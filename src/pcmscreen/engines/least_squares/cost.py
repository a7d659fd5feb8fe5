"""What the least-squares engine costs, from a study's size. Fitted to `benchmarks/scale.py`."""

import math

from pcmscreen.core.conditioning import Conditioning
from pcmscreen.core.limits import KEPT_BYTES, MOST_DESIGN_VALUES
from pcmscreen.core.study import Size
from pcmscreen.engines.base import count_blocks
from pcmscreen.engines.cost import Cost, StageCost, is_sparse

SUM, INVERT, PREDICT = "sum", "invert", "predict"  # the stages before the tests, and their folders
BATCH_SIZE = 256  # hypotheses in one pass over the cells
# Their 60 negative ones are refined together, and nearly fill two strips of the sparse products.
CONTROLS_A_BLOCK = 100
FEW_OUTCOMES = 8  # are summed for one split at a time

_MOST_SUMS_MB = 3000  # in one job
_TYPICAL_SET = 50
_NONLINEAR_STEPS = 13  # that refine a linear predictor
_NEGATIVE_SHARE = 0.6  # of the controls; the others' signal is too weak to bend
_GENES_A_ROOT = 25  # that are tested alone where most sets are significant, by the root of the sets


def screen_cost(
    size: Size, question: Conditioning, splits: int, n_controls: int, threads: int
) -> Cost:
    """Return the cost of one question in all the analyses, once the halves are inverted."""

    def tests(count: int) -> StageCost:
        one_split = _tests_seconds(size, question, count, kept=False)
        seconds, n_blocks = (
            size.n_analyses * splits * one_split,
            count_blocks(count, BATCH_SIZE, False),
        )
        job_mb = _job_mb(size, question, 1, threads * min(count, BATCH_SIZE))
        return StageCost(seconds, job_mb, 0.5 + 2e-6 * size.n_rows, one_split / max(n_blocks, 1))

    stages = {"test": tests(size.n_sets)}
    if question.on_scores:
        stages["tree"] = tests(size.n_sets)
    if question.finds_drivers:
        stages["refine"] = tests(min(round(_GENES_A_ROOT * size.n_sets**0.5), size.n_genes))
    if n_controls:
        count = CONTROLS_A_BLOCK
        task = _start_seconds(size, question, count)
        task += _tests_seconds(size, question, count, kept=True)
        drawing = _read_seconds(size, question, 0) + 4e-8 * count * size.n_rows
        setup = drawing + 2e-9 * size.n_stored + _sums_seconds(size, question, count)
        seconds = size.n_analyses * n_controls / count * (setup + splits * task)
        job_mb = _job_mb(size, question, count, count) + _kept_mb(size, question)
        stages["controls"] = StageCost(seconds, job_mb, 0.8 * setup, task + setup / splits)
    return Cost(stages)


def factoring_cost(size: Size, questions: list[Conditioning], splits: int) -> Cost:
    """Return what the stages before the tests cost for these questions."""
    n, passes = size.n_rows, math.ceil(splits / 6)
    reading = summing = disk = 0.0
    by_features = {(_n_features(size, one), one.on_scores): one for one in questions}
    for (p, on_scores), question in by_features.items():
        products = 1.3e-11 * n * p**2
        if not on_scores and is_sparse(size):
            products = 2.05e-10 * size.n_stored**2 / n
        reading += passes * (_read_seconds(size, question, 1) + 6e-9 * size.n_stored)
        summing += passes * (products + 1.5e-7 * p**2)
        disk += 4 * p**2 * (splits + passes)
    halves = []
    for one in questions:
        p = _n_features(size, one)
        halves.append(2e-8 * p**2 + one.given_others * 9e-12 * p**3)
        disk += 2 * p**2 * splits * (1 + one.given_others)
    widest = max(_n_features(size, one) for one in questions)
    sums_mb = 4e-6 * widest**2 * (min(splits, 6) + 1)
    sums = StageCost(
        size.n_analyses * summing,
        580,
        setup_seconds=size.n_analyses * reading,
        task_seconds=size.n_analyses * summing / math.ceil(widest / 256),
        divided_mb=sums_mb,
        fewest_jobs=max(math.ceil(sums_mb / _MOST_SUMS_MB), 1),
    )
    seconds = size.n_analyses * 2 * splits * sum(halves)
    inverses = StageCost(seconds, 380 + 8e-6 * widest**2, 0.5, max(halves), fewest_jobs=1)
    predictors = sum((_predict_cost(size, one, splits) for one in questions), StageCost())
    return Cost({SUM: sums, INVERT: inverses, PREDICT: predictors}, 1e-6 * size.n_analyses * disk)


def _predict_cost(size: Size, question: Conditioning, splits: int) -> StageCost:
    """A binary outcome is taken to need the logistic fit."""
    design = size.bends * question.given_others * size.n_rows // 2
    design = min(design * min(_n_features(size, question), 1000), MOST_DESIGN_VALUES)
    task = _sums_seconds(size, question, 1) + _start_seconds(size, question, 1) + 1e-8 * design
    job_mb = _job_mb(size, question, 1, 0) + _kept_mb(size, question) + 5e-6 * design
    return StageCost(size.n_analyses * splits * task, job_mb, 0.5, task, fewest_jobs=1)


def _n_features(size: Size, question: Conditioning) -> int:
    return question.n_features(size.n_genes, size.n_sets)


def _sums_seconds(size: Size, question: Conditioning, n_outcomes: int) -> float:
    """Return the time of the pass that sums the outcomes' products with the features."""
    reading = _read_seconds(size, question, 0.5 if n_outcomes <= FEW_OUTCOMES else 1)
    products = 1.5 * _product_seconds(size, question, n_outcomes)
    return reading + products + 1e-8 * n_outcomes * size.n_rows


def _start_seconds(size: Size, question: Conditioning, n_outcomes: int) -> float:
    """Return the time to read a testing half, and to refine the outcomes' linear predictors."""

    def one_pass(count: int) -> float:
        products = question.given_others * _product_seconds(size, question, count) / 2
        return products + 6e-9 * count * size.n_rows

    reading = question.given_others * _read_seconds(size, question, 0.5) / 2
    n_passes = 2 * _NONLINEAR_STEPS * size.bends
    refining = 0.8 * one_pass(math.ceil(_NEGATIVE_SHARE * n_outcomes))
    refining += _unkept(size, question) * reading
    return reading + one_pass(n_outcomes) + n_passes * refining


def _tests_seconds(size: Size, question: Conditioning, count: int, *, kept: bool) -> float:
    """Return the time of `count` hypotheses in one split, whose cells may be `kept` in memory."""
    seconds = count * (2e-4 + 1.5e-8 * size.n_rows)
    if question.given_others:
        seconds += _product_seconds(size, question, count)
        seconds += 6e-11 * count * _n_features(size, question) ** 2
    reading = (_unkept(size, question) if kept else 1) * _read_seconds(size, question, 0.5) / 2
    return seconds + math.ceil(count / BATCH_SIZE) * (reading + 2e-9 * size.n_stored)


def _job_mb(size: Size, question: Conditioning, n_outcomes: int, at_once: int) -> float:
    """Return the peak memory of a job that tests so many hypotheses at once, but keeps no cells."""
    p = _n_features(size, question)
    outcomes = n_outcomes * (6 * size.n_rows + 200 * p)
    batch = at_once * (50 * p + 40 * 4096) + 16 * 4096 * size.n_stored / size.n_rows
    return 330 + 1e-6 * (4 * p**2 + outcomes + 100 * size.n_rows + batch)


def _kept_mb(size: Size, question: Conditioning) -> float:
    """Return the memory of the kept cells, and of the last split's inverses that go with them."""
    cells = (1 - _unkept(size, question)) * _half_bytes(size, question)
    return 1e-6 * (cells + 4 * _n_features(size, question) ** 2)


def _unkept(size: Size, question: Conditioning) -> float:
    """Return the share of a half that is read again in each pass."""
    return max(1 - question.given_others * KEPT_BYTES / _half_bytes(size, question), 0)


def _half_bytes(size: Size, question: Conditioning) -> float:
    """Return the size of a half's features."""
    if question.on_scores or not is_sparse(size):
        return 2.0 * size.n_rows * max(_n_features(size, question), 1)
    return 4.0 * max(size.n_stored, 1)


def _read_seconds(size: Size, question: Conditioning, scattered: float) -> float:
    """Return the time to read all the cells' features, with this share of them on their own."""
    memberships = size.n_sets * _TYPICAL_SET / size.n_genes
    scoring = question.on_scores * 1.5e-9 * (3 + memberships)
    return 7e-6 * scattered * size.n_rows + (3e-9 + scoring) * size.n_stored


def _product_seconds(size: Size, question: Conditioning, count: int) -> float:
    """Return the time to multiply all the cells' features by so many dense vectors."""
    if question.on_scores or not is_sparse(size):
        return 2.6e-11 * (count + 8) * size.n_rows * _n_features(size, question)
    return (1.1e-9 if count == 1 else 2.4e-9 * math.ceil(count / 32)) * size.n_stored
