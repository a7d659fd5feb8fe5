"""Everything that the settings name in the data: outcomes, covariates, `unit` and `within`."""

from dataclasses import dataclass

import numpy as np

from pcmscreen.arrays import IntArray
from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.columns import Column, read_column, read_levels
from pcmscreen.inputs.covariates import Covariate, from_obs, from_obsm
from pcmscreen.inputs.expression import Expression, read_expression
from pcmscreen.inputs.gene_names import GeneIndex
from pcmscreen.inputs.limits import MAX_WITHIN_LEVELS
from pcmscreen.inputs.names import Reference, obs_column, resolve
from pcmscreen.inputs.outcomes import Outcome, plain_outcome, survival_outcome
from pcmscreen.inputs.source import Source
from pcmscreen.settings import Settings


@dataclass(frozen=True)
class Variables:
    """Arrays over all rows of the data."""

    expression: Expression
    outcomes: list[Outcome]
    covariates: list[Covariate]
    unit: Column | None
    within: Column | None


def read_variables(
    settings: Settings, source: Source, index: GeneIndex, notes: list[Note]
) -> Variables:
    """Read the columns first, so that a mistake in one shows before a large matrix is loaded."""

    def in_obs(name: str, key: str) -> Reference:
        return resolve(name, key, ("obs",), source, index)

    unit, within = (
        None if name is None else read_levels(name, obs_column(source, in_obs(name, key).name))
        for key, name in (("unit", settings.unit), ("within", settings.within))
    )
    _check_within(within)

    outcomes: dict[int, Outcome] = {}
    gene_outcomes: dict[int, Reference] = {}
    for place, entry in enumerate(settings.outcome):
        if not isinstance(entry, str):
            time, event = (in_obs(name, "outcome").name for name in (entry.time, entry.event))
            series = obs_column(source, time), obs_column(source, event)
            outcomes[place] = survival_outcome(entry, *series, notes)
        elif (found := resolve(entry, "outcome", ("obs", "gene"), source, index)).kind == "gene":
            gene_outcomes[place] = found
        else:
            column = read_column(entry, obs_column(source, found.name), notes)
            outcomes[place] = plain_outcome(column, found.copies, notes)

    covariates: list[Covariate] = []
    gene_covariates: list[Reference] = []
    for name in settings.covariates:
        found = resolve(name, "covariates", ("obs", "obsm", "gene"), source, index)
        if found.kind == "gene":
            gene_covariates.append(found)
        elif found.kind == "obs":
            covariates.append(from_obs(found, obs_column(source, found.name), notes))
        else:
            covariates += from_obsm(found, source.read_obsm(found.name), len(source.obs), notes)

    named = columns_of([*gene_outcomes.values(), *gene_covariates])
    expression = read_expression(source, settings.normalise, index.labels, named, notes)
    for place, found in gene_outcomes.items():
        column = Column(str(settings.outcome[place]), expression.gene(found.columns))
        outcomes[place] = plain_outcome(column, found.copies, notes)
    covariates += [Covariate(g, expression.gene(g.columns)[:, None]) for g in gene_covariates]
    return Variables(expression, [outcomes[p] for p in sorted(outcomes)], covariates, unit, within)


def columns_of(references: list[Reference]) -> IntArray:
    """Return every column of the matrix that bears one of these names."""
    return np.concatenate([np.zeros(0, np.int64), *(found.copies for found in references)])


def _check_within(within: Column | None) -> None:
    if within is None:
        return
    if not within.levels:
        raise InputError(f"`within`: the column {within.name!r} is missing in every row.")
    if len(within.levels) > MAX_WITHIN_LEVELS:
        raise InputError(
            f"`within`: {within.name!r} has {len(within.levels):,} levels, and the limit is "
            f"{MAX_WITHIN_LEVELS:,}. Name a column of groups, such as cell types."
        )
