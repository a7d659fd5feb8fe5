"""What a run will cost, from the study's size alone. Each engine prices its own screens.

The formulas are fitted to `benchmarks/jobs.py` and `benchmarks/scale.py`.
"""

from dataclasses import replace

from pcmscreen.core.conditioning import conditionings
from pcmscreen.core.limits import HELD_VALUES, check_memory, is_large
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Size, Study
from pcmscreen.engines.choice import ENGINES, expected_engine
from pcmscreen.engines.cost import Cost, StageCost

TREE_SAMPLES = 5000  # that the sets are clustered on: enough to know a correlation to 0.015
RENDER = "render"  # the rule that shares out the work of `report` and `figures`

_BASE_MB = 330  # Python with the scientific libraries


def study_size(study: Study) -> Size:
    """Return the size of a study, as that of its largest analysis."""
    largest = max(study.analyses, key=lambda analysis: len(analysis.rows))
    n_rows, n_genes = len(largest.rows), len(largest.genes)
    n_stored = round(study.matrices[largest.matrix].density * n_rows * n_genes)
    n_sets = max(study.statuses(number).count("tested") for number in range(len(study.analyses)))
    bends = any(analysis.kind != "continuous" for analysis in study.analyses)
    return Size(
        *(n_rows, n_genes, n_stored, n_sets, len(study.analyses)),
        bends=bends,
        n_untested=len(study.gene_sets.names) - n_sets,
        n_covariates=largest.covariates.shape[1],
        is_bound=False,
    )


def estimate_cost(size: Size, settings: Settings) -> Cost:
    """Return the expected cost. The tests' times are NaN for an unknown estimator."""
    cost = Cost({"prepare": _prepare_cost(size), "shortlist": _shortlist_cost(size)})
    chosen = {one: expected_engine(size, one, settings) for one in conditionings(settings)}
    for engine in ENGINES.values():
        cost += engine.cost(size, [one for one in chosen if chosen[one] is engine], settings)
    stages = _further_costs(size, settings, cost) | _final_costs(size, settings)
    return Cost(cost.stages | stages, cost.disk_mb)


def rendering_cost(cost: Cost) -> StageCost:
    """Return the cost of `report` and `figures` where `render` does their work for them."""
    report = cost.of("report")
    # The page and the workbook each take half of `report`. A far shorter job would gain nothing.
    both = report + cost.of("figures") + StageCost(job_mb=cost.of("aggregate").job_mb)
    return replace(both, task_seconds=max(0.4 * report.seconds, 1.0))


def check_tree_fits(n_sets: int, n_samples: int) -> None:
    """Refuse sets that are too many to cluster in this process's memory."""
    what = f"With `condition_on: other_sets`, clustering {n_sets:,} sets"
    remedy = "Use fewer collections or a larger `min_size`"
    check_memory(round(1e6 * _clustering_mb(n_sets, n_samples)), what, remedy)


def _clustering_mb(n_sets: int, n_samples: int) -> float:
    return _BASE_MB + 1e-6 * n_sets * (2 * n_sets + 8 * min(n_samples, TREE_SAMPLES) + 7000)


def _further_costs(size: Size, settings: Settings, engines: Cost) -> dict[str, StageCost]:
    """Return the costs of `tree` and `refine`, given the engines' parts of them."""
    questions, m, n = conditionings(settings), size.n_sets, min(size.n_rows, TREE_SAMPLES)
    n_trees = size.n_analyses * any(one.on_scores for one in questions)
    scoring, nodes, genes = 4e-8 * m * n, engines.of("tree"), engines.of("refine")
    seconds = nodes.seconds + n_trees * (scoring + 3e-5 * m + (1.8e-8 + 2e-11 * n) * m**2)
    tree = StageCost(
        seconds,
        max(_clustering_mb(m, n), nodes.job_mb),
        setup_seconds=0.3 + nodes.setup_seconds,
        task_seconds=seconds / max(n_trees, 1),
        fewest_jobs=1,
    )
    describing = scoring + 3e-5 * m
    describing_mb = _BASE_MB + (8e-6 * n * (m + size.n_genes) + 2e-3 * m) * bool(n_trees)
    refine = StageCost(
        genes.seconds + n_trees * describing,
        max(describing_mb, genes.job_mb) + _table_mb(size, settings) / 2,
        setup_seconds=max(genes.setup_seconds, 0.2) + 2e-6 * _n_table_rows(size, settings),
        task_seconds=max(genes.task_seconds, describing * bool(n_trees)),
        fewest_jobs=1,  # even with nothing to refine, so that `--until refine` has its job
    )
    return {"tree": tree if n_trees else StageCost(), "refine": refine}


def _final_costs(size: Size, settings: Settings) -> dict[str, StageCost]:
    n_sets, n_rows = size.n_sets + size.n_untested, _n_table_rows(size, settings)
    n_scores = size.n_rows * size.n_analyses  # the samples' rows of `scores.tsv`, and their width
    n_figures = size.n_analyses + min(size.n_analyses, 4) * len(settings.condition_on)
    megabytes, table_mb = 260 + 3e-3 * n_sets + 3.5e-4 * n_scores, _table_mb(size, settings)
    aggregating = 0.2 + 1.4e-5 * n_rows + 2e-5 * n_sets + 5e-6 * n_scores
    reading = 0.1 + 8e-6 * n_rows + 1.5e-6 * n_scores
    reporting = 0.4 + 3e-5 * min(n_rows, 100_000) + 3e-6 * n_rows + 3e-5 * n_sets
    return {
        "aggregate": _one_job(aggregating, megabytes + table_mb + 2.5e-4 * n_scores),
        "report": StageCost(reporting, megabytes + table_mb, reading),
        "figures": StageCost(0.22 * n_figures, megabytes + 0.7 * table_mb, reading),
    }


def _n_table_rows(size: Size, settings: Settings) -> int:
    return (size.n_sets + size.n_untested) * size.n_analyses * len(settings.condition_on)


def _table_mb(size: Size, settings: Settings) -> float:
    """Return the memory for the tables of results and of splits."""
    return _n_table_rows(size, settings) * (2e-3 + 1.5e-4 * settings.most_splits)


def _one_job(seconds: float, megabytes: float) -> StageCost:
    return StageCost(seconds, megabytes, task_seconds=seconds, fewest_jobs=1)


def _shortlist_cost(size: Size) -> StageCost:
    n, n_scores = size.n_rows, size.n_rows * size.n_sets
    kernel = 4e-11 * min(n, 2000) ** 2 * size.n_genes
    seconds = 1.5e-5 * size.n_sets + 4.5e-8 * n_scores + 4.5e-8 * size.n_stored + kernel
    held = 2 * _held_values(size.n_stored, size) + _held_values(n_scores, size)
    megabytes = 400 + 8e-6 * (held + (82 + 2 * size.n_covariates) * n)
    return StageCost(size.n_analyses * seconds, megabytes, task_seconds=seconds, fewest_jobs=1)


def _held_values(count: int, size: Size) -> int:
    """The shortlist holds none of a matrix that is too large, but a bound may overstate it."""
    return min(count, HELD_VALUES) if size.is_bound or count <= HELD_VALUES else 0


def _prepare_cost(size: Size) -> StageCost:
    sparse = size.n_stored < size.n_rows * size.n_genes
    megabytes = 400 + (24e-6 if sparse else 12e-6) * size.n_stored
    if is_large(size.n_rows, size.n_stored, sparse=sparse):
        # Blocks are of a fixed size. What grows is `obs`, the covariates and the splits.
        megabytes = (620 if sparse else 500) + 4e-4 * size.n_rows
    if sparse or size.n_rows > 2000:  # the search for interactions holds so many rows, dense
        megabytes += 4e-6 * min(size.n_rows, 2000) * size.n_genes
    n_sets, adjusted = size.n_sets + size.n_untested, size.n_rows * size.n_covariates
    seconds = 0.4 + 0.25 * size.n_analyses + 8e-8 * size.n_stored + 3e-5 * n_sets + 6e-7 * adjusted
    return _one_job(seconds, megabytes + 3e-6 * size.text_bytes + 3.2e-5 * adjusted)
