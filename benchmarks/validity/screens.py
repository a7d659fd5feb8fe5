"""Experiments that go through `pcmscreen.screen` whole: false discoveries, and donors."""

import warnings

import anndata
import numpy as np
import pandas as pd

import pcmscreen

from .cohorts import draw_sample, read_cohort
from .scenarios import any_set, binary, normal, score

SETS_PER_SCREEN = 200
CELLS_PER_DONOR = 25


def screen(values, sets, obs, **settings):
    """Screen `values[gene, row]`, and return the rows in the order of `sets`."""
    data = anndata.AnnData(values.T, obs=pd.DataFrame(obs).rename(index=str))
    data.var_names = [f"g{k}" for k in range(len(values))]
    named = {f"{k:05}": [f"g{gene}" for gene in genes] for k, genes in enumerate(sets)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pcmscreen.ScreenWarning)
        table = pcmscreen.screen(data, named, "y", normalise="none", threads=1, **settings)
    return table.sort_values("gene_set")


def whole_screen(folder, name, n, outcome, rng):
    """A third of each of three pathways drives the outcome. A set with none of those is null."""
    sample = draw_sample(folder, name, n, rng)
    pathways = [any_set(sample, rng) for _ in range(3)]
    drivers = [genes[: min(len(genes) // 3, 10)] for genes in pathways]
    signal = sum(score(sample, genes) for genes in drivers)
    causal = np.concatenate(drivers)
    if outcome == "no signal":
        signal, causal = 0 * signal, causal[:0]
    y = binary(1.5 * signal, rng) if outcome == "binary" else normal(signal, rng)
    chosen = rng.choice(len(sample.sets), SETS_PER_SCREEN - 6, replace=False)
    # Each causal pathway is listed, and so is its co-expressed remainder.
    sets = [*pathways, *(np.setdiff1d(genes, causal) for genes in pathways)]
    sets += [sample.sets[k] for k in chosen]
    obs = {"y": y, "covariate": sample.covariate}
    called = screen(sample.values, sets, obs, covariates="covariate")["significant"].to_numpy()
    null = np.array([not np.isin(genes, causal).any() for genes in sets])
    return {"calls": [called.sum()], "fdp": [(called & null).sum() / max(called.sum(), 1)]}


def donor_screen(folder, donors, outcome, condition_on, unit, rng):
    """Blood cells dealt to donors, who shift the genes and, independently, the outcome."""
    values, _ = read_cohort(folder, "blood")
    genes = np.argsort(-(values > 0).mean(axis=1))[:1000]
    values = values[genes][:, rng.choice(values.shape[1], donors * CELLS_PER_DONOR, replace=False)]
    donor = np.repeat(np.arange(donors), CELLS_PER_DONOR)
    shared = rng.normal(size=(len(genes), 3)) @ rng.normal(size=(3, donors)) / np.sqrt(3)
    shifts = 0.35 * (shared + rng.normal(size=shared.shape))
    values = values + values.std(axis=1, keepdims=True) * shifts[:, donor]
    y = rng.normal(size=donors)[donor]
    if outcome == "binary, by donor":
        y = rng.permutation(np.arange(donors) % 2)[donor]
    elif outcome == "by cell":
        y = y + rng.normal(size=len(y))
    sets = [rng.choice(len(genes), rng.integers(5, 40), replace=False) for _ in range(25)]
    obs = {"y": y, "donor": [f"d{k}" for k in donor]}
    table = screen(values, sets, obs, condition_on=condition_on, unit="donor" if unit else None)
    return {"statistic": table["statistic"].to_numpy(), "p_value": table["p_value"].to_numpy()}
