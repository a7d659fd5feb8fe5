"""Rerun the paper's experiments:  python benchmarks/paper.py

Writes docs/figures/paper_*.png and paper_rates.tsv, and the table of rates in docs/method.md.
"""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import paper_settings
from matplotlib.figure import Figure
from scipy.stats import norm
from statsmodels.api import OLS, add_constant
from statsmodels.stats.proportion import proportion_confint
from threadpoolctl import threadpool_limits

from pcmscreen import pcm_test
from pcmscreen.arrays import FloatArray
from pcmscreen.pcm.regressors import by_step
from pcmscreen.pcm.regressors.forest import Forest
from pcmscreen.pcm.regressors.protocol import Problem

LEVEL = 0.05
DOCS = Path(__file__).resolve().parents[1] / "docs"
RATES = DOCS / "figures" / "paper_rates.tsv"
COLOURS = {
    "PCM, 6 splits": "#0072B2",
    "PCM, 1 split": "#56B4E9",
    "GCM": "#D55E00",
    "Robust F": "#666666",
}


@dataclass(frozen=True)
class Experiment:
    draw: Callable[[int, int, np.random.Generator], paper_settings.Data]
    regressor: Any
    sizes: tuple[int, ...]
    repetitions: tuple[int, ...]  # for the null, and for each alternative


EXPERIMENTS = {
    "additive": Experiment(paper_settings.additive, "gam", (250, 500, 1000), (400, 100, 100, 100)),
    "binary": Experiment(paper_settings.binary, "gam", (250, 500, 1000), (150, 40, 40, 40)),
    "linear": Experiment(
        paper_settings.linear,
        {"default": "ols", "variance": Forest(trees=25)},
        (100, 400, 1600),
        (80, 40),
    ),
    "forest": Experiment(paper_settings.forest, Forest(trees=100), (4000,), (60, 20, 20, 20)),
}


def gcm(x: FloatArray, y: FloatArray, z: FloatArray, regressor: Any) -> float:
    """Shah and Peters' p-value: from the largest studentised mean product of residuals."""

    def residual(values: FloatArray, seed: int) -> FloatArray:
        binary = len(np.unique(values)) == 2
        problem = Problem("y_on_z", z[:, :0], z, values, binary, 0, 0, "auto", seed, None)
        return values - by_step(regressor)["y_on_z"].fit(problem).predict(z[:, :0], z)

    products = residual(y, 0) * np.array([residual(column, 1) for column in np.atleast_2d(x.T)])
    largest = np.abs(np.sqrt(len(y)) * products.mean(axis=1) / products.std(axis=1)).max()
    if len(products) == 1:
        return 2 * norm.sf(largest)
    centre, generator = np.zeros(len(products)), np.random.default_rng(0)
    null = generator.multivariate_normal(centre, np.corrcoef(products), 5000)
    return (np.abs(null).max(axis=1) >= largest).mean()


def robust_f(x: FloatArray, y: FloatArray, z: FloatArray) -> float:
    columns = add_constant(np.hstack([x, z]))
    fit = OLS(y, columns).fit(cov_type="HC3")
    return float(fit.f_test(np.eye(x.shape[1], columns.shape[1], 1)).pvalue)


def rejections(experiment: Experiment, setting: int, n: int, repetition: int) -> dict[str, float]:
    """Whether each test rejects on one data set; for one split, the share of the splits."""
    x, y, z = experiment.draw(setting, n, np.random.default_rng([setting, n, repetition]))
    regressor = experiment.regressor
    result = pcm_test(x, y, z, regressor=regressor, splits=6, seed=repetition)
    found = {"PCM, 6 splits": result.p_value < LEVEL}
    found["PCM, 1 split"] = (result.split_statistics > norm.isf(LEVEL)).mean()
    found["GCM"] = gcm(x, y, z, regressor) < LEVEL
    if x.ndim == 2:
        found["Robust F"] = robust_f(x, y, z) < LEVEL
    return found


def run(name: str, scale: float) -> pd.DataFrame:
    experiment, rows = EXPERIMENTS[name], []
    for setting, repetitions in enumerate(experiment.repetitions):
        count = max(1, round(scale * repetitions))
        label = f"Alternative {setting}" if setting else "Null"
        for n in experiment.sizes:
            rates = pd.DataFrame(rejections(experiment, setting, n, k) for k in range(count)).mean()
            print(name, label, n, rates.round(3).to_dict(), flush=True)
            rows += [(name, label, n, count, test, rate) for test, rate in rates.items()]
    return pd.DataFrame(rows, columns=["experiment", "setting", "n", "runs", "test", "rate"])


def draw(name: str, rates: pd.DataFrame) -> None:
    """Rejection rates with 95% Wilson intervals, one panel a setting."""
    settings, sizes = rates.groupby("setting", sort=False), rates.n.unique()
    figure = Figure(figsize=(1.6 + 2.2 * len(settings), 2.7), layout="constrained")
    for axes, (setting, panel) in zip(figure.subplots(1, len(settings)), settings, strict=True):
        for place, (test, line) in enumerate(panel.groupby("test", sort=False)):
            low, high = proportion_confint(line.rate * line.runs, line.runs, method="wilson")
            axes.errorbar(
                np.arange(len(sizes)) + 0.12 * (place - 1),
                line.rate,
                np.abs([line.rate - low, high - line.rate]),
                fmt="os^d"[place] + "-",
                color=COLOURS[test],
                markersize=4,
                linewidth=1,
                label=test,
            )
        axes.axhline(LEVEL, color="black", linestyle=":", linewidth=1)
        top = max(0.2, axes.get_ylim()[1]) if setting == "Null" else 1.03
        axes.set(title=setting, xlabel="n", xlim=(-0.5, len(sizes) - 0.5), ylim=(-0.02 * top, top))
        axes.set_xticks(range(len(sizes)), [f"{n:,}" for n in sizes])
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Rejection rate")
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside right center", frameon=False, title=name.capitalize())
    figure.savefig(DOCS / "figures" / f"paper_{name}.png", dpi=110)


def table(rates: pd.DataFrame) -> str:
    """Percentages, with one figure for each n in a cell."""
    lines = ["| Experiment (n) | Setting | Runs | " + " | ".join(COLOURS) + " |", "|---" * 7 + "|"]
    for (name, setting), rows in rates.groupby(["experiment", "setting"], sort=False):
        sizes = " / ".join(f"{n:,}" for n in rows.n.unique())
        digits = int(setting == "Null")
        cells = [f"{name} ({sizes})" if setting == "Null" else "", setting, str(rows.runs.min())]
        for test in COLOURS:
            cells.append(" / ".join(f"{100 * r:.{digits}f}" for r in rows.rate[rows.test == test]))
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rerun the paper's experiments.")
    parser.add_argument(
        "--only", nargs="*", choices=EXPERIMENTS, help="the rest keep their stored rates"
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the repetitions")
    arguments = parser.parse_args()
    RATES.parent.mkdir(exist_ok=True)
    found = dict(list(pd.read_table(RATES).groupby("experiment"))) if RATES.exists() else {}
    for name in EXPERIMENTS if arguments.only is None else arguments.only:
        with threadpool_limits(1):
            found[name] = run(name, arguments.scale)
        pd.concat(found.values()).to_csv(RATES, sep="\t", index=False, float_format="%.4f")
    stored = dict(list(pd.read_table(RATES).groupby("experiment")))
    ordered = {name: stored[name] for name in EXPERIMENTS if name in stored}
    for name, rates in ordered.items():
        draw(name, rates)
    page = DOCS / "method.md"
    marked = re.compile(r"(?<=<!-- rates -->\n).*?(?=<!-- end of rates -->)", re.DOTALL)
    page.write_text(marked.sub(f"\n{table(pd.concat(ordered.values()))}\n\n", page.read_text()))


if __name__ == "__main__":
    main()
