"""Simulated outcomes of known truth, on the user's own matrix, covariates, sets and splits.

The names of the kinds are those of `controls.tsv`. The first three are negative controls.

- `hard_null` tests features that are co-expressed with the few that drive the outcome: two
  thirds of a real set, where the other third drives it, or the scores most like a driving score.
- In `dense_null`, many genes outside a set, which follow it, drive the outcome.
- In `covariate_null`, the covariates drive it.
- In `planted`, the positive control, the signal is in the tested features themselves.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pcmscreen.core.arrays import Float32Array, FloatArray, IntArray
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Analysis, Study
from pcmscreen.engines.choice import engine_for
from pcmscreen.engines.hypotheses import Hypotheses
from pcmscreen.engines.scores import some_samples, unit_residuals
from pcmscreen.numerics.basis import CovariateBasis
from pcmscreen.numerics.units import Units
from pcmscreen.screening.cost import study_size
from pcmscreen.screening.screens import Screen, list_screens

# The share of a null outcome's variance that is signal from outside the tested features.
NULL_SHARE = 1.5**2 / (1.5**2 + 1)
# Positive controls: the number of samples times the ratio of signal to noise variance.
PLANTED_STRENGTHS = (25, 60, 150, 400, 1000)
PLANTED_GENES = 3
POWER = 0.8  # a strength counts as found if this share of its positive controls is significant

_DENSE_GENES = 200
_MOST_NEIGHBOURS = 8  # scores in the family of a `hard_null`
_SIMILARITY_SAMPLES = 500
_SCALING_SAMPLES = 20_000
_BEYOND_CHANCE = 4.5  # standard errors of a correlation


@dataclass(frozen=True)
class ControlPlan:
    """The controls of one screen, as far as they are known without its matrix."""

    screen: Screen
    kinds: list[str]  # by control: `planted`, or one of the conditioning's nulls
    planted: FloatArray  # the share of the outcome's variance due to the set; 0 for a null
    seed: int

    @property
    def outline(self) -> Hypotheses:
        """As many hypotheses as there are controls, with neither features nor outcomes as yet."""
        return self.screen.hypotheses.about([np.arange(0)] * len(self.kinds))


@dataclass(frozen=True)
class Control:
    """What is tested, and what the outcome is drawn from: features, or if none the covariates."""

    tested: IntArray
    drivers: IntArray
    signs: FloatArray | float = 1.0  # of the drivers


def plan_controls(study: Study, settings: Settings) -> list[ControlPlan]:
    """Choose three negative controls to every two positive ones."""
    size = study_size(study)
    generator = np.random.default_rng([settings.seed, 1])
    plans = []
    for screen in list_screens(study, settings):
        count = engine_for(screen.hypotheses, settings).n_controls(size, settings)
        if not (settings.controls and count and _candidates(screen.hypotheses)):
            continue
        strengths = np.array(PLANTED_STRENGTHS)
        shares = strengths / (strengths + len(screen.hypotheses.analysis.y))
        shares = np.minimum([float(f"{share:.2g}") for share in shares], 0.99)
        planted = np.resize([[0, share, 0, 0, share] for share in shares], count)
        kinds = np.full(count, "planted", dtype=object)
        kinds[planted == 0] = np.resize(screen.hypotheses.conditioning.nulls, sum(planted == 0))
        plans.append(ControlPlan(screen, kinds.tolist(), planted, int(generator.integers(2**32))))
    return plans


def choose_controls(plan: ControlPlan) -> list[Control]:
    """Choose each control's features."""
    hypotheses, generator = plan.screen.hypotheses, np.random.default_rng([plan.seed, 0])
    candidates, similarity = _candidates(hypotheses), _Similarity(hypotheses)
    controls = []
    for kind in plan.kinds:
        own = generator.permutation(candidates[generator.integers(len(candidates))])
        if kind == "planted":
            controls.append(Control(np.sort(own), own[:PLANTED_GENES]))
        elif kind == "covariate_null":
            controls.append(Control(np.sort(own), own[:0]))
        elif kind == "dense_null":
            controls.append(
                Control(np.sort(own), *similarity.followers(own, _DENSE_GENES, generator))
            )
        elif hypotheses.conditioning.on_scores:
            family = similarity.nearest(own, 1 + int(generator.integers(_MOST_NEIGHBOURS)))
            controls.append(Control(np.sort(family), own))
        else:
            cut = max(len(own) // 3, 1)
            controls.append(Control(np.sort(own[cut:]), own[:cut]))
    return controls


def simulate_controls(
    plan: ControlPlan, settings: Settings, only: slice = slice(0, None)
) -> Hypotheses:
    """Draw an outcome like the real one for each control, or `only` for those to be tested."""
    hypotheses, controls = plan.screen.hypotheses, choose_controls(plan)
    analysis, generator = hypotheses.analysis, np.random.default_rng([plan.seed, 1 + only.start])
    streams = engine_for(hypotheses, settings).streams
    outcomes = (_block_signals if streams else _signals)(hypotheses, controls[only])
    draw = _Outcomes(analysis, generator)
    for outcome, control, planted in zip(outcomes, controls[only], plan.planted[only], strict=True):
        signal = outcome.astype(float)
        if not len(control.drivers):
            signal = analysis.covariates @ generator.normal(size=analysis.covariates.shape[1])
        outcome[:] = draw(signal, planted or NULL_SHARE)
    if streams and analysis.kind == "binary":
        outcomes = outcomes.astype(np.uint8)
    sets = [control.tested for control in controls]
    outcome_of = np.clip(np.arange(len(sets)) - only.start, 0, len(outcomes) - 1)
    return replace(hypotheses, sets=sets, outcomes=outcomes, outcome_of=outcome_of)


def _signals(hypotheses: Hypotheses, controls: list[Control]) -> FloatArray:
    """Return `[control, sample]`: the signed sum of each control's standardised drivers."""
    analysis = hypotheses.analysis
    features = np.unique(np.concatenate([control.drivers for control in controls]))
    matrix = hypotheses.matrix.select(analysis.genes[features], analysis.rows)
    samples = np.arange(len(analysis.y))
    signals = np.empty((len(controls), len(samples)))
    for signal, control in zip(signals, controls, strict=True):
        columns = matrix.block(np.searchsorted(features, control.drivers), samples)
        signal[:] = (np.ones(len(columns)) * control.signs) @ _standardised(columns.astype(float))
    return signals


def _block_signals(hypotheses: Hypotheses, controls: list[Control]) -> NDArray[Any]:
    """The same for many cells, in one pass, and in two bytes a value.

    Rounding does no harm: a signal is still a function of its drivers alone.
    """
    from scipy.sparse import csc_array

    from pcmscreen.numerics.least_squares.kernels import product_with
    from pcmscreen.numerics.least_squares.sums import blocks

    matrix, analysis = hypotheses.matrix, hypotheses.analysis
    drivers = np.concatenate([control.drivers for control in controls])
    signals = np.zeros((len(controls), len(analysis.y)), dtype=np.float16)
    if not len(drivers):
        return signals
    sample = analysis.rows[some_samples(len(analysis.y), _SCALING_SAMPLES)]
    sums = np.zeros((2, len(analysis.genes)))
    for rows in blocks(sample):
        values = matrix.by_sample(analysis.genes, rows).astype(float)
        sums += values.sum(axis=0), (values**2).sum(axis=0)
    mean, square = sums / len(sample)
    sd = np.sqrt(np.maximum(square - mean**2, 0))
    # A gene that the sample missed is as rare as any that it holds.
    sd = np.where(sd > 1e-6 * np.abs(mean), sd, sd.min(where=sd > 0, initial=np.inf))
    signs = [np.ones(len(one.drivers)) * one.signs / len(one.drivers) ** 0.5 for one in controls]
    starts = np.cumsum([0, *map(len, signs)])
    parts = np.concatenate(signs) / sd[drivers], drivers, starts
    weights = csc_array(parts, (len(sd), len(controls))).tocsr()
    product, centre = product_with(weights), (mean @ weights).astype(np.float32)
    for samples in blocks(np.arange(len(analysis.y))):
        values = product(matrix.by_sample(analysis.genes, analysis.rows[samples])) - centre
        signals[:, samples[0] : samples[-1] + 1] = values.clip(-6e4, 6e4).T
    return signals


def _candidates(hypotheses: Hypotheses) -> list[IntArray]:
    """Return the sets from which a control can be made: a null needs two features."""
    if hypotheses.conditioning.on_scores:
        return list(hypotheses.sets) if len(hypotheses.sets) > 1 else []
    return [genes for genes in hypotheses.sets if len(genes) > 1]


class _Similarity:
    """How the features follow one another, on a sample of the rows."""

    def __init__(self, hypotheses: Hypotheses) -> None:
        self._hypotheses = hypotheses

    @cached_property
    def _values(self) -> Float32Array:
        analysis = self._hypotheses.analysis
        samples = some_samples(len(analysis.y), _SIMILARITY_SAMPLES)
        values = self._hypotheses.matrix.block(analysis.genes, analysis.rows[samples])
        return unit_residuals(values, CovariateBasis.of(np.empty((0, len(samples)))))

    def followers(
        self, own: IntArray, most: int, generator: np.random.Generator
    ) -> tuple[IntArray, FloatArray]:
        """Draw other features that follow the sum of these beyond chance, and give their signs.

        If there are none, any will do. To pick features for a chance similarity in these very
        samples would build a dependence that the population lacks.
        """
        others, similarity = self._to(own)
        real = np.abs(similarity) * np.sqrt(self._values.shape[1]) > _BEYOND_CHANCE
        if not real.any():
            drawn = generator.permutation(others)[:most]
            # In a small normalised panel, the plain sum of the others is minus that of the set.
            return drawn, np.resize([1.0, -1.0], len(drawn))
        drawn = generator.permutation(np.flatnonzero(real))[:most]
        return others[drawn], np.sign(similarity[drawn]).astype(float)

    def nearest(self, own: IntArray, most: int) -> IntArray:
        """Return the other features that follow the sum of these best."""
        others, similarity = self._to(own)
        return others[np.argsort(-np.abs(similarity), kind="stable")[:most]]

    def _to(self, own: IntArray) -> tuple[IntArray, Float32Array]:
        total = self._values[own].sum(axis=0)
        others = np.delete(np.arange(len(self._values)), own)
        return others, (self._values @ total)[others] / (np.linalg.norm(total) or 1)


class _Outcomes:
    """Draws outcomes that are like the real one, in their values and across the units."""

    def __init__(self, analysis: Analysis, generator: np.random.Generator) -> None:
        self._analysis, self._generator = analysis, generator
        self._shape, self._units = _standardised(analysis.y), None
        if analysis.units is not None and analysis.units.max() + 1 < len(analysis.y):
            self._units = Units.of(analysis.units)
            self._by_unit = analysis.y[np.lexsort((analysis.y, analysis.units))]

    def __call__(self, signal: FloatArray, share: float) -> FloatArray:
        """Return an outcome of whose variance, or that of a score behind it, `signal` has `share`.

        Where the comparison is within units, each unit's real values are dealt out to its samples
        in the order of the score, so a pair keeps one sample before and one after.
        """
        analysis, within = self._analysis, self._units if self._analysis.within_units else None
        noise = self._noise()
        if within:
            signal, noise = within.centred(signal), _standardised(within.centred(noise))
        score: FloatArray = np.sqrt(share) * _standardised(signal) + np.sqrt(1 - share) * noise
        if within:
            score[np.argsort(within.of_row + score / (3 * np.abs(score).max()))] = self._by_unit
        elif analysis.kind == "binary":
            return np.asarray(score > np.quantile(score, 1 - analysis.y.mean()), dtype=float)
        return score

    def _noise(self) -> FloatArray:
        """Return noise of variance 1, of which a unit shares as much as of the real outcome."""
        analysis, generator, units = self._analysis, self._generator, self._units
        if analysis.kind == "binary" or analysis.within_units:
            noise = generator.normal(size=len(analysis.y))
        else:
            noise = generator.choice(self._shape, len(analysis.y))
        if not units or analysis.within_units:
            return noise
        own = min(np.sum(units.centred(self._shape) ** 2) / (len(noise) - len(units)), 1.0)
        shared = noise[np.unique(units.of_row, return_index=True)[1]][units.of_row]
        mixed = np.sqrt(own) * generator.permutation(noise) + np.sqrt(1 - own) * shared
        return np.asarray(mixed)


def _standardised(values: FloatArray) -> FloatArray:
    centred = values - values.mean(axis=-1, keepdims=True)
    scale = centred.std(axis=-1, keepdims=True)
    return np.asarray(centred / np.where(scale > 0, scale, np.inf))
