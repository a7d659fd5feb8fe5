"""What is run, and how often. Each task is a dict of labels, which also seed it."""

import zlib
from itertools import product

import numpy as np

from .cohorts import ATLAS, COHORTS, SPLIT_COUNTS, draw_sample
from .recipes import RECIPES
from .scenarios import NULLS, SIGNALS, planted, planted_binary
from .screens import donor_screen, whole_screen

BLOCK = 128  # tests that share a draw of samples and splits, each with its own set and outcome

SMALL, MIDDLE, FULL, BLOOD = COHORTS
STRENGTHS = {SMALL: [1.2], MIDDLE: [0.45, 0.55, 0.65, 0.8], FULL: [0.4], BLOOD: [0.25]}
TINY = [("breast", n) for n in (16, 24, 40, 60)]
SIZES = ["8-12", "13-20", "21-60"]
LINKED = ["hard, binary", "hard, 10% cases", "hard, nearly separable"]
HARD = [name for name in NULLS if name.startswith("hard")]
HARDEST = ["hard", "hard, binary", "hard, censored survival", "covariates only: confounded"]


def grid(repeats, **axes):
    axes["repeat"] = range(repeats)
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def power_grid(repeats, cohort, recipes, strengths=None, sizes=("8-500",)):
    strengths = strengths or STRENGTHS[cohort]
    return grid(
        repeats, cohort=[cohort], recipe=recipes, signal=SIGNALS, strength=strengths, size=sizes
    )


def donor_grid(repeats, unit):
    outcomes = ["by donor", "binary, by donor", "by cell"]
    given = ["other_genes", "covariates"]
    return grid(repeats, donors=[16, 24, 40], outcome=outcomes, condition_on=given, unit=[unit])


PENALTIES = ["penalty x 0.9", "penalty x 1.1", "lasso"]
LINKS = ["linear, no link", "logistic"]
PARTS = {
    "nulls": [
        *grid(10, cohort=[SMALL, MIDDLE], recipe=["default"], scenario=NULLS),
        *grid(8, cohort=[FULL, BLOOD], recipe=["default"], scenario=NULLS),
        *grid(2, cohort=COHORTS, recipe=["paper"], scenario=NULLS),
        *grid(8, cohort=TINY, recipe=["default", "no cap"], scenario=["hard"]),
        *grid(6, cohort=[SMALL, FULL], recipe=PENALTIES, scenario=["hard"]),
        *grid(4, cohort=[FULL], recipe=LINKS, scenario=LINKED),
    ],
    "power": [
        *(task for cohort in COHORTS for task in power_grid(2, cohort, ["default", "paper"])),
        *power_grid(2, MIDDLE, PENALTIES, [0.65]),
        *power_grid(1, MIDDLE, ["all", "pc1"], [0.65], SIZES),
        *power_grid(1, FULL, ["all", "pc1"], None, SIZES),
        *grid(4, cohort=[FULL], recipe=["default", *LINKS], signal=["binary"]),
    ],
    "splits": [
        *grid(8, cohort=COHORTS, recipe=["many splits"], scenario=HARDEST),
        *power_grid(2, MIDDLE, ["many splits"], [0.55]),
    ],
    "atlas": grid(4, cohort=[ATLAS], recipe=["default"], scenario=HARD),
    "screens": [
        task
        for cohort, repeats in zip(COHORTS, (50, 50, 25, 12), strict=True)
        for task in grid(repeats, cohort=[cohort], outcome=["no signal", "continuous", "binary"])
    ],
    "donors": [*donor_grid(100, True), *donor_grid(10, False)],
}


def run(folder, task):
    """Return the task's columns of results. Recipes are compared on the same draws."""
    labels = {key: value for key, value in task.items() if key not in ("recipe", "unit")}
    rng = np.random.default_rng(zlib.crc32(repr(labels).encode()))
    if "donors" in task:
        arguments = (task[key] for key in ("donors", "outcome", "condition_on", "unit"))
        return donor_screen(folder, *arguments, rng)
    if "outcome" in task:
        return whole_screen(folder, *task["cohort"], task["outcome"], rng)
    condition_on = "other_genes"
    if "scenario" in task:
        condition_on, scenario = NULLS[task["scenario"]]
    elif task["signal"] == "binary":
        scenario = planted_binary
    else:
        scenario = planted(task["signal"], task["strength"], [*map(int, task["size"].split("-"))])
    sample = draw_sample(folder, *task["cohort"], rng)
    pairs = [scenario(sample, rng) for _ in range(BLOCK)]
    seed = int(rng.integers(2**32))
    found = RECIPES[task["recipe"]].statistics(sample, pairs, seed, condition_on)
    if task["recipe"] == "many splits":
        means = np.concatenate([found[:count].mean(0) for count in SPLIT_COUNTS])
        return {"statistic": means, "splits": np.repeat(SPLIT_COUNTS, BLOCK)}
    return {"statistic": found.mean(0)}
