"""The tables and figures of `docs/validity.md`. Rates are percentages, with Monte Carlo errors."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pcmscreen import p_value

from .cohorts import SPLITS
from .experiments import LINKED, LINKS, PENALTIES, TINY
from .recipes import RECIPES

COLOURS = {"default": "#0072B2", "paper": "#D55E00"}
NAMES = {"default": "pcmscreen", "paper": "the paper's recipe"}
MIDDLE, FULL = "breast, n = 300", "breast, n = 769"
TINY_NAMES = [f"{name}, n = {n}" for name, n in TINY]


def summarise(tables, figures):
    for part in ("nulls", "power", "atlas"):
        if part in tables:
            tables[part]["p_value"] = (
                tables[part]
                .groupby("recipe")["statistic"]
                .transform(lambda means: p_value(means, SPLITS, RECIPES[means.name].rule))
            )
    for part, summary in {"nulls": nulls, "power": power}.items():
        if part in tables:
            summary(tables[part]).savefig(figures / f"validity_{part}.png", dpi=110)
    if "nulls" in tables and "power" in tables:
        choices(tables["nulls"], tables["power"])
    if "splits" in tables:
        splits(tables["splits"])
    if "atlas" in tables:
        atlas(tables["atlas"])
    if "screens" in tables:
        screens(tables["screens"])
    if "donors" in tables:
        donors(tables["donors"])


def rate(level, digits=1):
    def cell(p_values):
        share = (p_values < level).mean()
        error = np.sqrt(share * (1 - share) / len(p_values))
        return f"{100 * share:.{digits}f} ± {100 * error:.{digits}f}"

    return cell


def mean(values):
    return f"{100 * values.mean():.1f} ± {100 * values.sem():.1f}"


def show(title, table, rows, columns, cell, values="p_value"):
    wide = table.pivot_table(values, rows, columns, cell, sort=False)
    if isinstance(columns, list):
        wide.columns = [", ".join(map(str, labels)) for labels in wide.columns]
    print(f"\n{title}\n\n{wide.reset_index().to_markdown(index=False)}")


def pooled(table, levels):
    for level in levels:
        print(f"All {len(table):,} tests, p < {level}: {rate(level, 3)(table['p_value'])}")


def nulls(table):
    table = table[table["recipe"].isin(COLOURS) & ~table["cohort"].isin(TINY_NAMES)]
    for recipe, rows in table.groupby("recipe"):
        show(f"p < 0.05: {recipe}", rows, "scenario", "cohort", rate(0.05))
        pooled(rows, (0.05, 0.01, 0.001, 0.0001))
        show(f"p < 0.001: {recipe}", rows, "recipe", "cohort", rate(0.001, 3))
    figure = Figure((11, 5), layout="constrained")
    axes = figure.subplots(1, 4, sharey=True, sharex=True)
    for axis, (cohort, rows) in zip(axes, table.groupby("cohort", sort=False), strict=True):
        for offset, recipe in zip((-0.15, 0.15), COLOURS, strict=True):
            own = rows[rows["recipe"] == recipe]
            rejected = (100 * (own["p_value"] < 0.05)).groupby(own["scenario"], sort=False)
            places = np.arange(rejected.ngroups)
            style = {"fmt": "o", "ms": 4, "color": COLOURS[recipe], "label": NAMES[recipe]}
            axis.errorbar(rejected.mean(), places + offset, xerr=2 * rejected.sem(), **style)
        axis.axvline(5, color="grey", lw=1)
        axis.set(title=cohort, xlabel="nulls with p < 0.05 (%)")
        axis.set_yticks(places, rejected.mean().index)
    axes[0].invert_yaxis()
    axes[-1].legend(loc="lower right", frameon=False)
    return figure


def power(table):
    table = table[table["recipe"].isin(COLOURS) & (table["signal"] != "binary")]
    show("Planted sets with p < 0.001", table, ["cohort", "strength"], "recipe", rate(0.001))
    figure = Figure((11, 3), layout="constrained")
    by_signal = table[table["cohort"] == MIDDLE].groupby("signal", sort=False)
    for axis, (signal, rows) in zip(figure.subplots(1, 4, sharey=True), by_signal, strict=True):
        for recipe, own in rows.groupby("recipe"):
            found = (100 * (own["p_value"] < 0.001)).groupby(own["strength"])
            style = {"fmt": "o-", "ms": 4, "color": COLOURS[recipe], "label": NAMES[recipe]}
            axis.errorbar(found.mean().index, found.mean(), 2 * found.sem(), **style)
        axis.set(title=signal, xlabel="signal sd (noise sd 1)", ylim=(0, 100))
    figure.axes[0].set_ylabel("sets with p < 0.001 (%)")
    figure.axes[0].legend(frameon=False)
    return figure


def choices(null, planted):
    def among(table, recipes):
        return table[table["recipe"].isin(["default", *recipes])]

    sized = planted[planted["recipe"].isin(["all", "pc1"])]
    show("Power by set size", sized, "size", ["cohort", "recipe"], rate(0.001))
    tiny = null["cohort"].isin(TINY_NAMES)
    show("Hard nulls in tiny studies", null[tiny], "recipe", "cohort", rate(0.05))
    hard = among(null[(null["scenario"] == "hard") & ~tiny], PENALTIES)
    show("Hard nulls by penalty", hard, "recipe", "cohort", rate(0.05))
    middle = among(
        planted[(planted["cohort"] == MIDDLE) & (planted["strength"] == 0.65)], PENALTIES
    )
    show("Power by penalty", middle, "recipe", "cohort", rate(0.001))
    linked = among(null[null["scenario"].isin(LINKED) & (null["cohort"] == FULL)], LINKS)
    show("Binary nulls by fit", linked, "recipe", "scenario", rate(0.05))
    show("Binary power", planted[planted["signal"] == "binary"], "recipe", "cohort", rate(0.001))


def splits(table):
    table["p_value"] = table.groupby("splits")["statistic"].transform(
        lambda means: p_value(means, int(means.name), "calibrated")
    )
    null, planted = table[table["signal"].isna()], table[table["signal"].notna()]
    show("Nulls by splits, p < 0.05", null, ["cohort", "scenario"], "splits", rate(0.05))
    show("Pooled, p < 0.05", null, "recipe", "splits", rate(0.05))
    show("Pooled, p < 0.001", null, "recipe", "splits", rate(0.001, 3))
    show("Power by splits", planted, "recipe", "splits", rate(0.001))


def atlas(table):
    show("Hard nulls in an atlas, p < 0.05", table, "scenario", "cohort", rate(0.05))
    pooled(table, (0.05, 0.001))


def screens(table):
    show("False discovery proportion", table, "cohort", "outcome", mean, "fdp")
    show("Calls a screen", table, "cohort", "outcome", lambda c: round(c.mean(), 1), "calls")
    print(f"All {len(table)} screens: {mean(table['fdp'])}")


def donors(table):
    # The sets of one simulated study are dependent, so errors are taken over studies.
    keys = ["unit", "outcome", "condition_on", "donors", "repeat"]
    rejected = pd.DataFrame({"rate": table["p_value"] < 0.05, **table[keys]})
    studies = rejected.groupby(keys, sort=False, as_index=False).mean()
    show("Donors, p < 0.05", studies, keys[1:3], ["unit", "donors"], mean, "rate")
