"""What the controls say: `controls.tsv`, and its meaning in sentences."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from pcmscreen.core.arrays import FloatArray
from pcmscreen.core.columns import CONTROLS, SCREEN
from pcmscreen.core.errors import Note
from pcmscreen.core.results import typed
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Analysis, Study
from pcmscreen.screening.controls import PLANTED_GENES, POWER, plan_controls
from pcmscreen.screening.evidence import Chunk, gather

_NULL_LEVELS = (0.05, 0.001)
_FALSE_ALARM = 0.01  # the chance that a run whose test is exact is reported as inflated


def judge_controls(
    study: Study, settings: Settings, chunks: list[Chunk]
) -> tuple[pd.DataFrame, list[Note]]:
    """Return the table of rejection rates, and the notes that explain it."""
    plans = plan_controls(study, settings)
    found = gather(chunks, [plan.outline for plan in plans], settings)
    n_checks = len(_NULL_LEVELS) * sum(
        len(plan.screen.hypotheses.conditioning.nulls) for plan in plans
    )
    rows, notes = [], []
    for plan, evidence in zip(plans, found, strict=True):
        hypotheses = plan.screen.hypotheses
        analysis, conditioning = hypotheses.analysis, hypotheses.conditioning
        p_values = evidence.p_values(settings.p_value_rule)
        nulls = [
            _rate(kind, 0.0, level, p_values[np.equal(plan.kinds, kind)])
            for kind in conditioning.nulls
            for level in _NULL_LEVELS
        ]
        for row in nulls:
            chance = bdtrc(row["n_rejected"] - 1, row["n_tests"], row["level"])
            row["inflated"] = bool(chance < _FALSE_ALARM / n_checks)
        # A lone true set is significant when it passes this level, under any of the corrections.
        level = settings.alpha / np.count_nonzero(plan.screen.hypothesis_of >= 0)
        planted = [
            _rate("planted", share, level, p_values[plan.planted == share])
            for share in np.unique(plan.planted[plan.planted > 0])
        ]
        names = dict(
            zip(SCREEN, (analysis.outcome, conditioning.name, analysis.within), strict=True)
        )
        rows += [names | row for row in nulls + planted]
        place = f" in {analysis.within}" if analysis.within else ""
        title = f"Controls for {analysis.outcome}{place}, given {conditioning.given}"
        notes += [_level_note(title, row, settings) for row in nulls if row["inflated"]][:1]
        null, on_scores = p_values[plan.planted == 0], conditioning.on_scores
        text = (
            f"{title}: {np.count_nonzero(null < 0.05)} of {len(null)} negative controls had "
            f"p < 0.05. {_power_sentence(planted, analysis, on_scores)}"
        )
        notes.append(Note("controls_summary", text, "note", "controls"))
    if settings.controls and not plans:
        text = (
            "No controls were run: they would take too long, or the sets are too few or too small."
        )
        notes.append(Note("no_controls", text, "note", "controls"))
    return typed(CONTROLS, pd.DataFrame(rows, columns=CONTROLS.names)), notes


def _rate(control: str, share: float, level: float, p_values: FloatArray) -> dict[str, Any]:
    rejected = int((p_values < level).sum())
    rate = rejected / len(p_values)
    error = np.sqrt(rate * (1 - rate) / len(p_values))
    values = (control, share, level, len(p_values), rejected, rate, error, False)
    return dict(zip(CONTROLS.names[len(SCREEN) :], values, strict=True))


def _level_note(title: str, row: dict[str, Any], settings: Settings) -> Note:
    if not (settings.refit and settings.batched):
        remedy = "Go back to the defaults of `refit`, `regressor` and `weighted`."
    elif settings.p_value_rule == "worst_case":
        remedy = (
            "Read a significant set as pointing to a group of co-expressed genes, not to that set."
        )
    else:
        safer = "normal" if settings.p_value_rule == "calibrated" else "worst_case"
        remedy = f"Set `p_value: {safer}`, which refits nothing, and read this check again."
    text = (
        f"{title}: the negative controls were rejected too often. {row['rate']:.1%} of "
        f"{row['n_tests']} sets with no effect of their own had p < {row['level']:g}, so p-values "
        f"may be too small. {remedy}"
    )
    return Note("controls_inflated", text, "warning", "controls")


def _power_sentence(planted: list[dict[str, Any]], analysis: Analysis, on_scores: bool) -> str:
    found = [k for k in range(len(planted)) if all(r["rate"] >= POWER for r in planted[k:])]
    row = planted[found[0] if found else -1]
    whole = "the outcome"
    if analysis.within_units:
        whole = "a simulated trait that orders the outcome within units"
    elif analysis.kind == "binary":
        whole = "a simulated trait that was cut into the two groups"
    share = f"{100 * row['variance_explained']:.2g}%"
    source = "its score" if on_scores else f"{PLANTED_GENES} of its genes"
    signal = f"{source} explained {share} of the variance of {whole}"
    chance = "could have found it if" if found else "could miss it even if"
    return (
        f"Where one set alone has an effect, this test {chance} {signal}: such a set was"
        f" significant in {row['n_rejected']} of {row['n_tests']} simulations."
    )
