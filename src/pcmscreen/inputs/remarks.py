"""The notes on samples and covariates: one for each kind of remark, however many screens run."""

import numpy as np

from pcmscreen.errors import Note
from pcmscreen.inputs.limits import FEW_UNITS
from pcmscreen.inputs.planning import Plan, Screen, describe_gaps
from pcmscreen.inputs.variables import Variables
from pcmscreen.wording import count, listing, quoted, span

_SMALL_CLASS = 20


def sample_notes(plan: Plan, variables: Variables) -> list[Note]:
    """Return what each outcome is, which samples it keeps, and where power will be low."""
    notes = []
    for outcome in variables.outcomes:
        screens = [screen for screen in plan.screens if screen.outcome is outcome]
        notes.append(_outcome_note(screens, plan.dropped[outcome.name], variables))
    if any(outcome.kind == "survival" for outcome in variables.outcomes):
        text = (
            "Survival is screened as pseudo-observations of the restricted mean: the time lived "
            "up to the horizon. This assumes that censoring is independent of survival, of the "
            "genes and of the covariates."
        )
        notes.append(Note(text))
    if plan.skipped:
        reasons = [f"{label}: {reason}" for label, reason in plan.skipped.items()]
        rest = f"; and {len(reasons) - 5:,} more" if len(reasons) > 5 else ""
        text = f"Skipped {count(len(reasons), 'screen')}. {'; '.join(reasons[:5])}{rest}."
        notes.append(Note(text, "warning"))
    return notes + _unit_notes(plan.screens, variables) + _power_warnings(plan.screens)


def covariate_notes(screens: list[Screen], variables: Variables) -> list[Note]:
    """Return what is adjusted for, and which covariates are penalised or left out."""
    if not variables.covariates:
        return []
    names = [covariate.name for covariate in variables.covariates]
    blocks = {c.name for c in variables.covariates if c.reference.kind == "obsm"}
    adjustments = [screen.cohort.adjustment for screen in screens]
    widths = [len(adjustment.origins) for adjustment in adjustments]
    columns = f"{span(widths)} column{'' if max(widths) == 1 else 's'}"
    notes = [Note(f"Adjusted for {quoted(dict.fromkeys(names), 10)}: {columns}.")]
    wide = [[names[n] for n in np.unique(a.origins[a.penalised])] for a in adjustments]

    def remark(found: list[list[str]], text: str, *, warn: bool = False) -> None:
        affected = [screen.label for screen, some in zip(screens, found, strict=True) if some]
        where = "" if len(affected) == len(screens) else f" (for {listing(affected, 3)})"
        if affected:
            subjects = quoted(dict.fromkeys(name for some in found for name in some))
            notes.append(Note(text.format(subjects + where), "warning" if warn else "note"))

    remark([a.constant for a in adjustments], "Left out as constant: the covariate {}.")
    remark([a.redundant for a in adjustments], "The other covariates already account for {}.")
    remark(
        [[name for name in some if name in blocks] for some in wide],
        "The wide block {} is penalised like the genes.",
    )
    remark(
        [[name for name in some if name not in blocks] for some in wide],
        "There are too few samples to adjust fully for {}, which is penalised like the genes, so "
        "some confounding may remain. Merge rare levels, or use fewer covariates.",
        warn=True,
    )
    return notes


def _outcome_note(screens: list[Screen], dropped: dict[str, int], variables: Variables) -> Note:
    outcome = screens[0].outcome
    n_rows = len(outcome.values)
    n_kept = n_rows - sum(dropped.values())
    text = f"Outcome {outcome.name!r}: {n_kept:,} of {n_rows:,} samples kept"
    text += f" (dropped: {describe_gaps(dropped)})" if dropped else ""
    if variables.within is not None:
        sizes = {screen.within: len(screen.cohort.samples.rows) for screen in screens}
        levels = count(len(sizes), "level")
        text += f"; screened within {levels} of {variables.within.name!r}"
        text += f", with {span(sizes.values())} samples each"
    ups = list(dict.fromkeys(screen.response.up for screen in screens))
    if len(outcome.levels) > 2:
        names = dict.fromkeys(screen.name for screen in screens)
        text += f". Each level is screened against the rest, and is `up`: {listing(names)}."
    elif len(ups) > 1:
        text += ". `up` means longer survival, up to a horizon of each level's own."
    else:
        sizes_up = span(int(screen.response.y.sum()) for screen in screens)
        events = span(screen.response.n_rarer for screen in screens)
        detail = {"binary": f" ({sizes_up} of them)", "survival": f" ({events} events before it)"}
        pooled = any(screen.cohort.samples.pooled for screen in screens)
        text += f". `up` means {ups[0]}{'' if pooled else detail.get(outcome.kind, '')}."
    return Note(text, "warning" if 2 * n_kept < n_rows else "note")


def _unit_notes(screens: list[Screen], variables: Variables) -> list[Note]:
    if variables.unit is None:
        return []
    counts = variables.expression.factors is not None
    pooling = (
        "the outcome is constant within each, so a unit's rows are pooled into one ("
        + ("counts summed, then normalised" if counts else "values averaged")
        + ("; covariates averaged, categories as shares)" if variables.covariates else ")")
    )
    notes = []
    for pooled, what in ((True, pooling), (False, "a unit's rows stay in one half of each split")):
        if some := [screen for screen in screens if screen.cohort.samples.pooled == pooled]:
            names = quoted(dict.fromkeys(screen.outcome.name for screen in some))
            units = span(screen.cohort.samples.n_units for screen in some)
            notes.append(Note(f"{names} has {units} units of {variables.unit.name!r}: {what}."))
    return notes


def _power_warnings(screens: list[Screen]) -> list[Note]:
    few, rare = [], []
    for screen in screens:
        if (n_units := screen.cohort.samples.n_units) < FEW_UNITS:
            few.append(f"{screen.label} ({n_units})")
        elif screen.response.n_rarer < _SMALL_CLASS:
            rare.append(f"{screen.label} ({screen.response.n_rarer})")
    shortages = {
        f"fewer than {FEW_UNITS} independent samples or units": few,
        f"fewer than {_SMALL_CLASS} events, or samples in the smaller class": rare,
    }
    return [
        Note(f"Power will be low with {shortage}: {listing(labels)}.", "warning")
        for shortage, labels in shortages.items()
        if labels
    ]
