"""Decide which screens can run: one for each outcome, level of it, and level of `within`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pcmscreen.arrays import BoolArray, FloatArray, IntArray
from pcmscreen.errors import InputError
from pcmscreen.inputs.covariates import Adjustment, adjust
from pcmscreen.inputs.leaks import determining
from pcmscreen.inputs.outcomes import Outcome
from pcmscreen.inputs.responses import Response, respond
from pcmscreen.inputs.samples import Samples, TooLittleData, select_samples
from pcmscreen.inputs.variables import Variables
from pcmscreen.wording import listing, quoted


@dataclass(frozen=True, eq=False)
class Cohort:
    """Samples with their covariates, which several screens may share."""

    samples: Samples
    adjustment: Adjustment
    pooled: FloatArray | None  # [gene, unit]


@dataclass(frozen=True)
class Screen:
    """An analysis, but for what depends on the finished matrix."""

    outcome: Outcome
    name: str
    within: str
    cohort: Cohort
    response: Response

    @property
    def label(self) -> str:
        """What a note calls this screen."""
        return _label(self.name, self.within)


@dataclass
class Plan:
    """The screens to run; those that cannot, with the reason; and each outcome's gaps."""

    screens: list[Screen] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    dropped: dict[str, dict[str, int]] = field(default_factory=dict)


def plan_screens(variables: Variables) -> Plan:
    """Skip a level that cannot be screened; raise an `InputError` if an outcome has no other."""
    plan = Plan()
    cohorts: dict[tuple[bool, bytes], Cohort] = {}
    for outcome in variables.outcomes:
        complete, plan.dropped[outcome.name] = _complete_rows(outcome, variables)
        screens, skipped = [], {}
        for within, rows in _groups(complete, variables):
            try:
                cohort = _cohort(outcome, rows, variables, cohorts)
            except TooLittleData as reason:
                skipped[_label(outcome.name, within)] = str(reason)
                continue
            for name, level in _levels(outcome):
                try:
                    response = respond(outcome, level, cohort.samples)
                except TooLittleData as reason:
                    skipped[_label(name, within)] = str(reason)
                    continue
                screen = Screen(outcome, name, within, cohort, response)
                if leak := _leak(screen, variables):
                    skipped[screen.label] = leak
                else:
                    screens.append(screen)
        if not screens:
            raise InputError(_refusal(skipped, plan.dropped[outcome.name]))
        order = {name: place for place, (name, _) in enumerate(_levels(outcome))}
        plan.screens += sorted(screens, key=lambda screen: order[screen.name])
        plan.skipped |= skipped
    return plan


def describe_gaps(dropped: dict[str, int]) -> str:
    """Return such as `88 without 'lobular', 3 without 'age'`."""
    return listing(f"{number:,} without {what}" for what, number in dropped.items())


def _label(name: str, within: str) -> str:
    return f"{name!r} in {within!r}" if within else repr(name)


def _complete_rows(outcome: Outcome, variables: Variables) -> tuple[BoolArray, dict[str, int]]:
    """Return the rows that have all that is needed. Another row counts under its first gap."""
    gaps = [("the outcome", np.isnan(outcome.values).any(axis=1))]
    gaps += [(repr(c.name), np.isnan(c.values).any(axis=1)) for c in variables.covariates]
    gaps += [(repr(c.name), np.isnan(c.values)) for c in (variables.unit, variables.within) if c]
    gaps += [("expression values", variables.expression.empty_rows)]
    complete = np.ones(len(outcome.values), dtype=bool)
    dropped: dict[str, int] = {}
    for what, missing in gaps:
        if number := int((complete & missing).sum()):
            dropped[what] = dropped.get(what, 0) + number
        complete &= ~missing
    return complete, dropped


def _groups(complete: BoolArray, variables: Variables) -> Iterator[tuple[str, IntArray]]:
    if variables.within is None:
        yield "", np.flatnonzero(complete)
        return
    for place, level in enumerate(variables.within.levels or []):
        yield level, np.flatnonzero(complete & (variables.within.values == place))


def _levels(outcome: Outcome) -> list[tuple[str, int | None]]:
    if len(outcome.levels) > 2:
        return [(f"{outcome.name}={level}", place) for place, level in enumerate(outcome.levels)]
    return [(outcome.name, 1 if outcome.levels else None)]


def _cohort(
    outcome: Outcome, rows: IntArray, variables: Variables, known: dict[tuple[bool, bytes], Cohort]
) -> Cohort:
    samples = select_samples(rows, outcome.values, variables.unit)
    key = samples.pooled, rows.tobytes()
    if key not in known:
        pooled = None
        if samples.pooled and samples.unit_of_row is not None:
            pooled = variables.expression.pooled(rows, samples.unit_of_row)
        known[key] = Cohort(samples, adjust(variables.covariates, samples, pooled), pooled)
    return known[key]


def _leak(screen: Screen, variables: Variables) -> str:
    """Return why the covariates rule a level of `within` out; without `within`, raise it."""
    cohort = screen.cohort
    names = determining(screen.response.y, variables.covariates, cohort.adjustment, cohort.samples)
    if not names:
        return ""
    reason = f"it is determined by {quoted(names)} in `covariates`"
    if variables.within is None:
        raise InputError(
            f"The outcome {screen.label} cannot be screened: {reason}, which leaves nothing for a "
            "gene set to add. Remove that covariate."
        )
    return reason


def _refusal(skipped: dict[str, str], dropped: dict[str, int]) -> str:
    reasons = [f"The outcome {label} cannot be screened: {why}." for label, why in skipped.items()]
    more = [f"Nor can {len(reasons) - 3:,} more."] if len(reasons) > 3 else []
    gaps = [f"Rows dropped: {describe_gaps(dropped)}."] if dropped else []
    return " ".join([*reasons[:3], *more, *gaps, "Use more samples, or larger groups."])
