"""A study in words, for `pcmscreen check` and for the start of a run."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from pcmscreen.core.errors import Note
from pcmscreen.core.limits import memory_limit
from pcmscreen.core.settings import Settings
from pcmscreen.core.wording import count, duration

if TYPE_CHECKING:
    from pcmscreen.core.study import Study

_MOST_ANALYSES, _MOST_FORECASTS = 20, 3
_HOPELESS = 0.8  # few real outcomes have so much of their variance from one set
_UNTESTED = {
    "too_small": "below `min_size`",
    "too_large": "above `max_size`",
    "no_genes": "with no gene in the data",
}


def overview(study: "Study", settings: Settings) -> str:
    """Return the samples, genes and sets, what was done to them, and the expected cost."""
    from pcmscreen.screening.advice import method_notes
    from pcmscreen.screening.cost import estimate_cost, study_size

    notes = [*study.notes, *method_notes(study, settings)]
    cost = estimate_cost(study_size(study), settings)
    lines = [
        f"Data: {settings.data}" + (f", with {settings.samples}" if settings.samples else ""),
        f"Gene sets: {count(len(study.gene_sets.names), 'set')} in {', '.join(settings.gene_sets)},"
        f" which cover {count(len(set(study.gene_sets.members.tolist())), 'gene')} of the data",
        *([f"Second cohort: {settings.validation.data}"] if settings.validation else []),
        "",
    ]
    for number in range(min(len(study.analyses), _MOST_ANALYSES)):
        lines += _analysis_lines(study, number)
    if len(study.analyses) > _MOST_ANALYSES:
        lines.append(f"... and {len(study.analyses) - _MOST_ANALYSES:,} more.")
    of_controls = cost.of("controls").seconds
    controls = f", and {duration(of_controls)} for the controls"
    lines += [
        "",
        *note_lines(notes),
        *([""] if notes else []),
        f"Expected CPU time: about {duration(cost.seconds - of_controls)}"
        f"{controls if of_controls else ''}, shared among the cores.",
        f"Expected memory: {cost.of('prepare').job_mb / 1000:.1f} GB to read the data, "
        f"then up to {cost.largest_job_mb / 1000:.1f} GB for each job.",
    ]
    if max(cost.of("prepare").job_mb, cost.largest_job_mb) > (here := memory_limit() / 1e6):
        lines.append(
            f"That is more than the {here / 1000:.1f} GB here. Run on a cluster or a larger "
            "machine, or use fewer sets or genes."
        )
    if cost.disk_mb >= 100:
        lines.append(f"Expected disk space: {cost.disk_mb / 1000:.1f} GB for the Gram matrices.")
    return "\n".join(lines)


def forecast_lines(study: "Study", settings: Settings) -> Iterator[str]:
    """Yield what each question is likely to find. The first time, this compiles the solver."""
    from pcmscreen.screening.controls import PLANTED_GENES
    from pcmscreen.screening.forecast import forecast

    yield (
        "\nThe weakest signal that is likely to be found (4 times in 5), as a share of the "
        "outcome's variance.\nFor the tests, it is measured on simulated outcomes; a binary one is "
        "cut from a score with that share."
    )
    for one in forecast(study, settings, _MOST_FORECASTS):
        analysis, question = study.analyses[one.analysis], one.question
        if question is None:
            yield f"Outcome {analysis.outcome}" + f", within {analysis.within}" * bool(
                analysis.within
            )
        title = f"Given {question.given}" if question else "Shortlist"
        of_genes = question and not question.on_scores
        source = f"{PLANTED_GENES} genes of a set explain" if of_genes else "a set's score explains"
        if one.share is None or one.share > _HOPELESS:
            yield f"  {title}: hopeless at this size, even if {source} {_HOPELESS:.0%}"
        else:
            yield f"  {title}: {source} {100 * one.share:.2g}%"
    if len(study.analyses) > _MOST_FORECASTS:
        yield f"The other {len(study.analyses) - _MOST_FORECASTS:,} analyses were not forecast."


def _analysis_lines(study: "Study", number: int) -> list[str]:
    analysis = study.analyses[number]
    within = f", within {analysis.within}" if analysis.within else ""
    units = "" if analysis.units is None else f" from {count(analysis.units.max() + 1, 'unit')}"
    statuses = Counter(study.statuses(number))
    up = analysis.up
    if analysis.kind == "binary":
        n_controls, n_cases = ((analysis.y == level).sum() for level in (0, 1))
        up = f"higher in {analysis.case} ({n_cases:,}) than in {analysis.control} ({n_controls:,})"
    untested = [f"{statuses[key]:,} {why}" for key, why in _UNTESTED.items() if statuses[key]]
    return [
        f"Outcome {analysis.outcome}{within} ({analysis.kind}; up means {up})",
        f"  {count(len(analysis.rows), 'sample')}{units}, {count(len(analysis.genes), 'gene')}, "
        f"{count(analysis.covariates.shape[1], 'covariate column')}",
        f"  {count(statuses['tested'], 'set')} to test"
        + (f"; left out: {', '.join(untested)}" if untested else ""),
    ]


def note_lines(notes: list[Note]) -> list[str]:
    """Return a line for each note, with the warnings last, where they are seen."""
    ordered = sorted(notes, key=lambda note: note.level == "warning")
    return [f"{note.level.capitalize()}: {note.text}" for note in ordered]
