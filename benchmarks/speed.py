"""CPU time a gene set on bulk cohorts, beside loops over celer and glmnet, for `docs/speed.md`.

    python -m benchmarks.speed DATA_FOLDER [--workflow] [--tiny]

Every screen is given age and all other genes, on one thread. `--workflow` adds wall times of whole
runs. All of it needs the machine to itself.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from anndata import AnnData
from threadpoolctl import threadpool_limits

import pcmscreen
from pcmscreen.core.settings import check_settings
from pcmscreen.engines.lasso.fits import SharedSplit, warm_up
from pcmscreen.numerics.lasso.design import Design
from pcmscreen.read import read_study
from tests.screening.reference import reference_split

from .cohorts import FILES, data_file, read_cohort


@dataclass
class Timing:
    """One screen. A test is one split of one set."""

    table: pd.DataFrame = None
    seconds: float = 0.0
    tests: int = 0
    products: int = 0  # of one residual with a half's matrix
    operations: int = 0  # in those

    @property
    def a_set(self):
        return self.seconds / len(self.table)


def job(folder, cohort, collection, outcome):
    return {
        "data": str(data_file(folder, FILES[cohort]).resolve()),
        "gene_sets": str(data_file(folder, f"{collection}.gmt").resolve()),
        "outcome": outcome,
        "covariates": "age",
        "controls": False,
    }


def large_cohort(folder, n_samples, n_genes):
    """Draw samples with the glioblastomas' 50 leading components, and the rest as noise.

    Further genes repeat others' loadings. Five genes and age drive the outcome.
    """
    real, rng = read_cohort(folder, "glioblastoma"), np.random.default_rng(0)
    values = np.log1p(1e6 * real.X / real.X.sum(axis=1, keepdims=True))
    values = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-6)
    _, lengths, axes = np.linalg.svd(values, full_matrices=False)
    genes = np.arange(n_genes) % real.n_vars
    loadings = (lengths[:50, None] * axes[:50])[:, genes] / np.sqrt(real.n_obs)
    own = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=0), 0.05))
    drawn = rng.normal(size=(n_samples, 50)) @ loadings
    drawn += own * rng.normal(size=drawn.shape)
    age = rng.normal(size=n_samples)
    y = drawn[:, rng.choice(n_genes, 5)].sum(axis=1) + age + rng.normal(0, 2, n_samples)
    data = AnnData((8 + drawn).astype(np.float32), pd.DataFrame({"y": y, "age": age}).rename(str))
    data.var_names = [*real.var_names, *(f"NEW{k}" for k in range(n_genes))][:n_genes]
    return data


def time_screen(settings):
    """Run `screen`, and count its tests and its products with the whole matrix."""
    timing, correlations, call = Timing(), Design.correlations, SharedSplit.__call__

    def counted_correlations(design, images, columns, out, **options):
        timing.products += len(images)
        timing.operations += 2 * len(images) * len(columns) * design.n_rows
        return correlations(design, images, columns, out, **options)

    def counted_call(engine, batch):
        timing.tests += len(batch)
        return call(engine, batch)

    with (
        patch.object(Design, "correlations", counted_correlations),
        patch.object(SharedSplit, "__call__", counted_call),
    ):
        start = time.process_time()
        table = pcmscreen.screen(**settings, threads=1)
        timing.seconds = time.process_time() - start
    timing.table = table[table["status"] == "tested"]
    return timing


def product_rate(size):
    """Return this machine's float32 operations a second, on one thread."""
    square, best = np.ones((size, size), np.float32), np.inf
    for _ in range(5):
        start = time.process_time()
        square @ square
        best = min(best, time.process_time() - start)
    return 2 * size**3 / best


def time_screens(screens, rate):
    """Print a row for each screen, and return the timings."""
    print(f"Float32 products run at {rate / 1e9:.0f} GFLOP/s.\n")
    print(
        "| Screen | Sets | CPU time | A set | Splits a set | Products a split | Beside their time |"
    )
    print("|---|---|---|---|---|---|---|")
    timings = {}
    for name, settings in screens.items():
        timing = timings[name] = time_screen(settings)
        beside = f"{timing.seconds * rate / timing.operations:.1f}" if timing.operations else ""
        print(
            f"| {name} | {len(timing.table):,} | {timing.seconds:.1f} s "
            f"| {1e3 * timing.a_set:.1f} ms | {timing.tests / len(timing.table):.1f} "
            f"| {timing.products / timing.tests:.1f} | {beside} |",
            flush=True,
        )
    return timings


def fits_of(study, listed):
    """Return a set's mean statistic by the plain recipe, and the Lasso problems that it solved."""
    analysis, problems = study.analyses[0], []
    values = study.matrices[analysis.matrix].block(analysis.genes, analysis.rows).T.astype(float)
    arguments = (values, study.members[0][listed], analysis.y, analysis.covariates)
    splits = [reference_split(*arguments, rows, problems=problems) for rows in analysis.learning]
    return np.mean(splits), problems


def celer_seconds(problems):
    """Time only celer's own fits, at its default tolerance, with each penalty handed to it."""
    from celer import Lasso

    seconds = 0.0
    for columns, response, penalty in problems:
        start = time.process_time()
        Lasso(alpha=penalty, fit_intercept=False).fit(columns, response)
        seconds += time.process_time() - start
    return seconds


def glmnet_seconds(problems):
    from glmnet import GaussNet

    start = time.process_time()
    for columns, response, _ in problems:
        GaussNet().fit(columns, response).cross_validation_path(columns, response, cv=10)
    return time.process_time() - start


def compare_solvers(settings, six, auto, n_sets, n_glmnet_fits):
    study, celer, gaps = read_study(check_settings(settings)), [], []
    for row in six.table.sample(n_sets, random_state=0).itertuples():
        statistic, problems = fits_of(study, study.gene_sets.names.index(row.gene_set))
        celer.append(celer_seconds(problems))
        gaps.append(abs(statistic - row.statistic))
    glmnet = glmnet_seconds(problems[:n_glmnet_fits]) * len(problems) / n_glmnet_fits
    mean, error = np.mean(celer), np.std(celer, ddof=1) / np.sqrt(n_sets)
    print("\n| Loop over six splits | CPU time a set | Beside 6 splits | Beside `auto` |")
    print("|---|---|---|---|")
    for name, seconds, text in (
        ("celer", mean, f"{1e3 * mean:.0f} ± {1e3 * error:.0f} ms"),
        ("glmnet", glmnet, f"{glmnet:.0f} s"),
    ):
        print(f"| {name} | {text} | {seconds / six.a_set:,.0f} | {seconds / auto.a_set:,.0f} |")
    print(f"\nLargest difference from the plain computation, over {n_sets} sets: {max(gaps):.1e}")


def wall_seconds(command, settings):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps(settings))
        start = time.perf_counter()
        subprocess.run([sys.executable, *command], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def compare_workflow(settings):
    script = "import json, pcmscreen; pcmscreen.screen(**json.load(open('config.yaml')))"
    for cores in (1, 2):
        command = ["-m", "pcmscreen", "run", "--cores", str(cores)]
        workflow = wall_seconds(command, settings)
        screen = wall_seconds(["-c", script], settings | {"threads": cores})
        print(f"{cores} cores: workflow {workflow:.1f} s, screen {screen:.1f} s", flush=True)
    controlled = wall_seconds(command, settings | {"controls": True})
    print(f"With controls: {controlled:.1f} s, of which they are {1 - workflow / controlled:.0%}")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", type=int, default=20, help="how many the celer loop runs")
    parser.add_argument("--workflow", action="store_true")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    options = parser.parse_args(arguments)
    folder, tiny = options.folder, options.tiny
    breast = job(folder, "breast", "go_bp", "lobular")
    glioblastoma = job(folder, "glioblastoma", "reactome", "purity")
    shape = (200, 500) if tiny else (1000, 20_000)
    # The two that are compared with celer run next to it, in case the machine's speed drifts.
    screens = {
        f"{shape[0]:,} samples x {shape[1]:,} genes x Reactome": glioblastoma
        | {"data": large_cohort(folder, *shape), "outcome": "y"},
        "Glioblastoma x Reactome": glioblastoma,
        "Breast x GO, `condition_on: other_sets`": breast | {"condition_on": "other_sets"},
        "Breast x GO": breast,
        "Breast x GO, `splits: auto`": breast | {"splits": "auto"},
    }
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        warm_up()
        *_, six, auto = time_screens(screens, product_rate(500 if tiny else 2000)).values()
        compare_solvers(breast, six, auto, 2 if tiny else options.sets, 1 if tiny else 4)
    if options.workflow:
        compare_workflow(breast)


if __name__ == "__main__":
    main()
