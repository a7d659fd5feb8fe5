"""Level and power of the least-squares engine on a simulated atlas, for `docs/validity.md`.

    python -m benchmarks.many_cells DATA_FOLDER [--only nulls power switch units depth ...]

The cells are prepared as `screen` prepares them, and nearly every test has an outcome of its
own. Power is paired: the Lasso gets the same outcomes and splits.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import anndata
import numpy as np
import pandas as pd

from pcmscreen import p_value
from pcmscreen.engines.least_squares.engine import LeastSquares
from pcmscreen.engines.least_squares.projections import learn_projection
from pcmscreen.engines.scores import unit_residuals
from pcmscreen.numerics.basis import CovariateBasis
from pcmscreen.pcm.p_values import TABLE
from pcmscreen.prepare.interactions import InteractionSearch
from pcmscreen.prepare.survival import choose_horizon, pseudo_observations
from pcmscreen.screening.chunks import run_hypotheses
from pcmscreen.screening.screens import list_screens
from pcmscreen.screening.stages import STAGES, Job

from . import calibration
from .atlas import atlas_file
from .cohorts import read_cohort, read_collection
from .validity import scenarios
from .validity.counts import SET_SIZE, STUDIES
from .validity.engine import prepare
from .validity.samples import generator, standardised
from .validity.screens import screen as screen_sets

STRENGTH = 36  # of a planted signal: the cells times its variance, beside noise of variance 1
GLIMPSE = 5000  # the cells on which genes are compared
ENGINES = ("least squares", "Lasso")


def hard_null(draw):
    """A third of a pathway drives the outcome, with signal sd 1.5; the rest of it is tested."""

    def scenario(sample, rng):
        genes = scenarios.any_set(sample, rng)
        drivers, rest = np.split(genes, [len(genes) // 3])
        return [rest], draw(1.5 * scenarios.score(sample, drivers), rng)

    return scenario


def dense_null(draw, n_sets=1):
    """A hundred genes outside a pathway, which follow it, drive the outcome.

    Further sets are the pathways that best follow the signal, each without those genes.
    """

    def scenario(sample, rng):
        genes = scenarios.any_set(sample, rng)
        likeness = sample.glimpse @ sample.glimpse[genes].sum(axis=0)
        likeness[genes] = 0
        drivers, sets = np.argsort(-np.abs(likeness))[:100], [genes]
        signs = np.sign(likeness[drivers])
        if n_sets > 1:
            likeness = sample.glimpse @ (signs @ sample.glimpse[drivers])
            others = [np.setdiff1d(own, drivers) for own in sample.sets]
            others = {own.tobytes(): own for own in others if len(own) >= 5}.values()
            sets += sorted(others, key=lambda own: -abs(likeness[own].mean()))[: n_sets - 1]
        return sets, draw(1.5 * scenarios.score(sample, drivers, signs), rng)

    return scenario


def survival(signal, rng):
    time, event = scenarios.survival(signal, rng)
    return pseudo_observations(time, event, choose_horizon(time, event))


def with_donors(sample, rng):
    """A hard null, in which a donor's effect on the outcome is as large as a cell's noise."""
    tested, y = hard_null(scenarios.normal)(sample, rng)
    return tested, y + rng.normal(size=sample.units.max() + 1)[sample.units]


NULLS = {
    "normal": hard_null(scenarios.normal),
    "skewed": hard_null(scenarios.skewed),
    "counts": hard_null(scenarios.counts),
    "binary": hard_null(scenarios.binary),
    "10% cases": hard_null(scenarios.rare),
    "nearly separable": hard_null(scenarios.separable),
    "survival": hard_null(survival),
    "heteroscedastic": scenarios.heteroscedastic,
    "interaction": scenarios.interaction,
    "dense, binary": dense_null(scenarios.binary),
    "dense, counts": dense_null(scenarios.counts),
    # Each of these outcomes needs a logistic fit, whose cost 16 sets share.
    "dense, nearly separable": dense_null(scenarios.separable, n_sets=16),
}
AT_THE_SWITCH = {name: NULLS[name] for name in ("binary", "dense, binary", "dense, counts")}
AT_THE_SWITCH["dense, log counts"] = dense_null(lambda *given: np.log1p(scenarios.counts(*given)))


class Values:
    """Standardised `[gene, cell]` values, made dense only as they are asked for."""

    def __init__(self, matrix, analysis):
        self._matrix, self._n = matrix.select(analysis.genes, analysis.rows), len(analysis.rows)

    def __getitem__(self, genes):
        block = self._matrix.block(np.atleast_1d(genes), np.arange(self._n))
        return standardised(block).reshape(*np.shape(genes), -1)


class Atlas:
    """A prepared study, on which simulated outcomes are tested by either engine."""

    def __init__(self, data, collection, scratch, **settings):
        data.obs["y"] = np.random.default_rng(0).normal(size=data.n_obs)
        self._study, self._settings = prepare(data, collection, "y", {"min_size": 8, **settings})
        self._work, self._factored = Path(tempfile.mkdtemp(dir=scratch)), False
        (screen,) = list_screens(self._study, self._settings)
        analysis, sets = screen.hypotheses.analysis, screen.hypotheses.sets
        values = Values(screen.hypotheses.matrix, analysis)
        self._search = InteractionSearch(screen.hypotheses.matrix, analysis.rows, analysis.genes)
        glimpse = screen.hypotheses.matrix.block(analysis.genes, analysis.rows[:GLIMPSE])
        glimpse = unit_residuals(glimpse, CovariateBasis.of(np.empty((0, glimpse.shape[1]))))
        self.sample = SimpleNamespace(
            values=values, glimpse=glimpse, sets=sets, n=len(analysis.y), units=analysis.units
        )

    def p_values(self, trials, *, least_squares=True):
        """Return the p-value of each trial's sets, whatever the switch would choose."""
        with patch.object(LeastSquares, "suits", lambda *_: least_squares):
            if least_squares and not self._factored:
                self._study, self._factored = self._study.working_in(self._work), True
                job = Job(self._study, self._settings, {}, lambda *_: None)
                for stage in ("sum", "invert"):
                    STAGES[stage].run(replace(job, folder=self._work / stage / "0"))
            (screen,) = list_screens(self._study, self._settings)
            sets, outcomes, outcome_of = [], [], []
            for tested, y in trials:
                own = self._with_outcome(screen.hypotheses, y).about(list(map(np.sort, tested)))
                outcome_of.extend(len(outcomes) + own.outcome_of)
                sets.extend(own.sets)
                outcomes.extend(own.outcomes)
            hypotheses = replace(
                screen.hypotheses,
                sets=sets,
                outcomes=np.array(outcomes),
                outcome_of=np.array(outcome_of),
            )
            found = run_hypotheses([hypotheses], self._settings)
        means = np.bincount(found.tests[:, 2], found.statistics) / self._settings.splits
        return p_value(means, splits=self._settings.splits, rule="calibrated")

    def _with_outcome(self, hypotheses, y):
        """Put in this outcome, with any interactions that `screen` would find for it."""
        analysis = replace(hypotheses.analysis, y=y.astype(float))
        analysis = replace(analysis, interactions=self._search.find([analysis])[0])
        return replace(hypotheses, analysis=analysis)


def levels(atlas, nulls, tests, engines=("least squares",)):
    for name, scenario in nulls.items():
        rng = generator("many cells", name)
        trials = scenarios.draw_trials(scenario, atlas.sample, tests, rng)
        for engine in engines:
            p = atlas.p_values(trials, least_squares=engine != "Lasso")
            print_levels(f"{name}, by {engine}", p)


def print_levels(name, p):
    counts = ", ".join(f"{np.sum(p < level)} below {level}" for level in (0.05, 0.01, 0.001))
    print(f"{name}: of {len(p)} nulls, {counts}; least {p.min():.1g}", flush=True)


def power(atlas, tests, title):
    rng, strength = generator("many cells", "power"), np.sqrt(STRENGTH / atlas.sample.n)
    kinds = np.resize(list(scenarios.SIGNALS), tests)
    trials = [scenarios.planted(kind, strength)(atlas.sample, rng) for kind in kinds]
    found, seconds = {}, {}
    for engine in ENGINES:
        start = time.process_time()
        found[engine] = 100 * (atlas.p_values(trials, least_squares=engine != "Lasso") < 0.001)
        seconds[engine] = round(time.process_time() - start)
    table = pd.DataFrame(found)
    gain = table["least squares"] - table["Lasso"]
    print(f"\n{title}: the rate of p < 0.001 in {tests} planted sets. CPU seconds: {seconds}")
    print(table.groupby(kinds, sort=False).mean().round().to_string())
    print(f"All: {table.mean().round(1).to_dict()}, gain {gain.mean():.1f} ± {gain.sem():.1f}")


def small_cohort(folder, scratch, name, n_cells, collection, n_genes):
    """Cells on a few of the collection's genes. A breast cell is counts of two tumours, blended."""
    rng, listed = generator("many cells", name), {g for genes in collection.values() for g in genes}
    if name == "blood":
        data = anndata.read_h5ad(atlas_file(folder, scratch, n_cells))
    else:
        data = read_cohort(folder, "breast")
    data = data[:, np.sort(rng.permutation(np.flatnonzero(data.var_names.isin(listed)))[:n_genes])]
    if name == "blood":
        return data.copy()
    profiles = np.exp2(np.nan_to_num(data.X))
    profiles *= 0.75 * data.n_vars / profiles.sum(axis=1, keepdims=True)
    means = sum(profiles[rng.integers(len(profiles), size=n_cells)] for _ in range(2))
    return anndata.AnnData(rng.poisson(means).astype(np.float32), var=data.var[[]])


def with_donor_effects(data, n_donors):
    """Deal the cells to donors, each of whom has each gene up to twice too low."""
    rng = generator("many cells", "donors")
    donors, entries = rng.integers(n_donors, size=data.n_obs), data.X.tocoo()
    chances = 2 ** -rng.random((n_donors, data.n_vars))[donors[entries.row], entries.col]
    entries.data = rng.binomial(entries.data.astype(np.int64), chances).astype(np.float32)
    obs = pd.DataFrame({"donor": donors.astype(str)}, index=data.obs_names)
    return anndata.AnnData(entries.tocsr(), obs=obs, var=data.var)


def unequal_depth(data, studies):
    """Print the level of random sets, in whole screens of cells whose cases are shallower."""
    for name in ("slightly shallow cases", "evenly shallow cases", "shallow cases"):
        tables = []
        for repeat in range(studies):
            rng = generator("many cells", name, repeat)
            cells, _, _ = STUDIES[name](data, rng)
            drawn = (rng.choice(data.var_names, SET_SIZE, replace=False) for _ in range(250))
            sets = {f"set {k}": genes.tolist() for k, genes in enumerate(drawn)}
            for given in ("other_genes", "covariates"):
                tables.append(screen_sets(cells, sets, "case", condition_on=given, seed=repeat)[0])
        for given, table in pd.concat(tables).groupby("condition_on", sort=False):
            print_levels(f"{name}, given {given}", table["p_value"])


def check_calibration(draws, dimensions):
    """Print the learner's thresholds for six splits in the Gaussian limit, beside the table's."""
    at, rng = np.searchsorted(calibration.QUANTILES, [1.75, 3, 4, 5]), np.random.default_rng(0)
    table = pd.read_csv(TABLE, sep="\t")
    print(f"\nAt z = {table.z[at].tolist()}, the table has {table['6'][at].tolist()}")
    for dimension in dimensions:
        identity = np.eye(dimension)

        def learner(vectors, identity=identity):
            flat = vectors.reshape(-1, len(identity))
            learned = [learn_projection(identity, z, "auto", family=False) for z in flat]
            return np.reshape(learned, vectors.shape)

        batches = list(calibration.draw(dimension, 6, draws, rng))
        laws = np.hstack([calibration.conditional_law(one, learner) for one, _ in batches])
        limits = calibration.upper_quantiles(laws, np.concatenate([w for _, w in batches]))
        print(f"{dimension} genes: at most {limits[at].round(2).tolist()}", flush=True)


def main():
    parts = ["nulls", "power", "switch", "units", "depth", "calibration"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--cells", type=int, default=100_000)
    parser.add_argument("--nulls", type=int, default=256, help="in each scenario")
    parser.add_argument("--planted", type=int, default=256)
    parser.add_argument("--atlases", type=Path, help="a folder that keeps the simulated atlases")
    parser.add_argument("--genes", type=int, default=2000, help="in `switch`, `units`, `depth`")
    parser.add_argument("--ratios", type=int, nargs="+", default=[5, 10], help="of cells to those")
    parser.add_argument("--tiny", action="store_true", help="only show that the benchmark runs")
    options = parser.parse_args()
    if options.tiny:
        vars(options).update(cells=1500, nulls=2, planted=4, genes=200, ratios=[5])
    folder, collection = options.folder, read_collection(options.folder, "reactome")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        kept = options.atlases or scratch
        if {"nulls", "power"} & set(options.only):
            data = anndata.read_h5ad(atlas_file(folder, kept, options.cells))
            atlas = Atlas(data, collection, scratch)
            del data
            if "nulls" in options.only:
                levels(atlas, NULLS, options.nulls)
            if "power" in options.only:
                power(atlas, options.planted, f"{options.cells:,} cells")
        for cohort in ("blood", "breast") if "switch" in options.only else ():
            for ratio in options.ratios:
                cells = ratio * options.genes
                data = small_cohort(folder, kept, cohort, cells, collection, options.genes)
                atlas = Atlas(data, collection, scratch)
                power(atlas, options.planted, f"{cohort}, {cells:,}")
                levels(atlas, AT_THE_SWITCH, options.nulls, ENGINES)
        if {"units", "depth"} & set(options.only):
            cells = 10 * options.genes + 100  # enough for least squares, beside the covariates
            data = small_cohort(folder, kept, "blood", cells, collection, options.genes)
        if "depth" in options.only:
            unequal_depth(data, 1 if options.tiny else 4)
        if "units" in options.only:
            atlas = Atlas(with_donor_effects(data, 24), collection, scratch, unit="donor")
            levels(atlas, {"24 donors": with_donors}, 2 * options.nulls)
        if "calibration" in options.only:
            check_calibration(10 * options.nulls, [200] if options.tiny else [10, 50, 200])


if __name__ == "__main__":
    main()
