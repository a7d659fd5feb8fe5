"""The y of one analysis, and whether there is enough of it to screen."""

from dataclasses import dataclass

import numpy as np

from pcmscreen.arrays import BoolArray, FloatArray
from pcmscreen.inputs.columns import standardised
from pcmscreen.inputs.outcomes import Outcome
from pcmscreen.inputs.samples import Samples, TooLittleData
from pcmscreen.inputs.survival import choose_horizon, pseudo_observations
from pcmscreen.wording import count

_FEWEST_UNITS_IN_CLASS = 5


@dataclass(frozen=True)
class Response:
    """`n_rarer` counts the samples of the smaller class, or the events before the horizon."""

    y: FloatArray
    up: str
    n_rarer: int


def fewest_in_class(n_samples: int) -> int:
    """Return the samples that a class needs: 10, or down to 5 in a study of fewer than 40."""
    return min(max(n_samples // 4, _FEWEST_UNITS_IN_CLASS), 10)


def respond(outcome: Outcome, level: int | None, samples: Samples) -> Response:
    """Return the response; for an outcome with levels, that of `level` against the rest."""
    values = samples.first(outcome.values)
    if outcome.kind == "survival":
        return _survival_response(values[:, 0], values[:, 1], outcome.horizon, samples)
    if level is not None:
        label, inside = outcome.levels[level], values[:, 0] == level
        rest = f"are {outcome.levels[0]!r}" if len(outcome.levels) == 2 else f"are not {label!r}"
        n_rarer = min(_enough(inside, f"are {label!r}", samples), _enough(~inside, rest, samples))
        return Response(inside.astype(np.float64), f"{outcome.name} = {label}", n_rarer)
    y = standardised(values)[:, 0]
    unusual = y != np.quantile(y, 0.5, method="lower")
    _enough(unusual, "differ from the usual value", samples)
    return Response(y, f"higher {outcome.name}", len(y))


def _survival_response(
    time: FloatArray, event: FloatArray, horizon: float | None, samples: Samples
) -> Response:
    if horizon is None:
        horizon = choose_horizon(time, event)
    elif horizon > time.max():
        raise TooLittleData(f"its follow-up ends at {time.max():g}, before `horizon`")
    early = (event == 1) & (time < horizon)
    n_events = _enough(early, f"have an event before the horizon of {horizon:g}", samples)
    y = standardised(pseudo_observations(time / horizon, event, 1.0)[:, None])[:, 0]
    if not y.any():
        raise TooLittleData("its survival times do not vary")
    return Response(y, f"longer survival, up to a horizon of {horizon:g}", n_events)


def _enough(inside: BoolArray, state: str, samples: Samples) -> int:
    """Return the size of a class, which both halves must have some of."""
    size, needed = int(inside.sum()), fewest_in_class(len(samples))
    whole = count(len(samples), "unit" if samples.pooled else "sample")
    if size < needed:
        raise TooLittleData(f"{size} of its {whole} {state}, and it needs {needed}")
    units = samples.units
    if units is not None and (n_units := len(np.unique(units[inside]))) < _FEWEST_UNITS_IN_CLASS:
        raise TooLittleData(
            f"the samples that {state} come from {count(n_units, 'unit')}, "
            f"and it needs {_FEWEST_UNITS_IN_CLASS}"
        )
    return size
