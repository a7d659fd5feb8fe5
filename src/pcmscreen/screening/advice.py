"""Whether the chosen method suits the study, said before any fit, and whether it converged."""

from pcmscreen.core.conditioning import conditionings
from pcmscreen.core.errors import InputError, Note
from pcmscreen.core.settings import LASSOS, Settings
from pcmscreen.core.study import Study
from pcmscreen.core.wording import count, duration, listing
from pcmscreen.engines.choice import engine_for
from pcmscreen.engines.cost import StageCost
from pcmscreen.screening.cost import estimate_cost, study_size
from pcmscreen.screening.hard_outcomes import hard_outcome_notes
from pcmscreen.screening.screens import list_screens

_NOTABLE_SECONDS, _SLOW_SECONDS = 120, 1800
_MOST_MB = 64_000
_FEW_SAMPLES = 40
_FEWEST_SPLITS = 4  # see "The number of splits" in docs/validity.md


def method_notes(study: Study, settings: Settings) -> list[Note]:
    """Refuse a regressor that cannot work on this study, and announce what is slow or unsafe."""
    notes = []
    given_others = any(one.given_others for one in conditionings(settings))
    fewest = min(len(analysis.rows) for analysis in study.analyses)
    if any(one.finds_drivers for one in conditionings(settings)) and fewest < _FEW_SAMPLES:
        text = (
            f"With {fewest} samples, hardly any set can be told apart from all other genes. "
            "`condition_on: covariates` asks a question that so few can answer."
        )
        notes.append(Note("few_samples", text, "note", "method"))
    if given_others and settings.most_splits < _FEWEST_SPLITS:
        text = (
            f"With `splits: {settings.splits}`, sets that are only co-expressed with the acting "
            f"genes can be significant too often. Use at least {_FEWEST_SPLITS} to report findings."
        )
        notes.append(Note("few_splits", text, "warning", "method"))
    lasso = settings.regressor in LASSOS
    if given_others and lasso and not settings.refit:
        text = (
            "With `refit: false`, sets that are only co-expressed with the acting genes are "
            "significant too often. Use it to compare with the paper, not to report findings."
        )
        notes.append(Note("no_refit", text, "warning", "method"))
    notes += _interaction_notes(study)
    screens = [screen.hypotheses for screen in list_screens(study, settings)]
    notes += hard_outcome_notes(screens)
    said = [note for one in screens if one.sets for note in engine_for(one, settings).notes()]
    notes += dict.fromkeys(note for note in said if note.level == "note")
    notes += [note for note in said if note.level == "warning"][:1]
    if settings.batched:
        return notes
    notes += _check_cost(estimate_cost(study_size(study), settings).of("test"), settings)
    if settings.p_value == "calibrated":
        text = (
            "`p_value: calibrated` is checked only for `sqrt_lasso` and `lasso` without "
            "weighting. `p_value: normal` is the safer choice here."
        )
        notes.append(Note("uncalibrated", text, "warning", "method"))
    return notes


def convergence_notes(unconverged: int) -> list[Note]:
    """Warn of fits that stopped at the solver's limit."""
    text = (
        f"{count(unconverged, 'Lasso fit')} stopped at the solver's limit before converging, so "
        "some statistics are approximate. Nearly identical genes or covariates cause this: remove "
        "such copies, and see whether the findings stay."
    )
    return [Note("unconverged", text, "warning", "method")] if unconverged else []


def _interaction_notes(study: Study) -> list[Note]:
    found = dict.fromkeys(
        f"{' x '.join(study.gene_names[gene] for gene in pair)} for {analysis.outcome!r}"
        for analysis in study.analyses
        if analysis.interactions
        for pair in analysis.genes[analysis.interactions.genes]
    )
    text = (
        f"Products of two genes predict the outcome beyond the genes themselves: {listing(found)}. "
        "Given all other genes, a set that holds neither gene is adjusted for their product."
    )
    return [Note("interactions", text, "note", "method")] if found else []


def _check_cost(cost: StageCost, settings: Settings) -> list[Note]:
    if cost.job_mb > _MOST_MB:
        raise InputError(
            f"This regressor needs the genes as a dense matrix of {cost.job_mb / 1000:.0f} GB. "
            "Use `regressor: sqrt_lasso` with `weighted: false`, or fewer samples or genes."
        )
    if not cost.seconds > _NOTABLE_SECONDS:
        return []
    choice = "`weighted: true`" if settings.weighted else f"`regressor: {settings.regressor}`"
    text = (
        f"With {choice}, sets are fitted one at a time: expect about "
        f"{duration(cost.seconds)} of CPU time. The defaults are far faster."
    )
    return [
        Note(
            "slow_regressor",
            text,
            "warning" if cost.seconds > _SLOW_SECONDS else "note",
            "method",
        )
    ]
