"""Read and check all inputs, once."""

from collections import Counter
from collections.abc import Iterable, Mapping

from anndata import AnnData

from pcmscreen.errors import InputError, Note
from pcmscreen.inputs.analyses import build_analyses
from pcmscreen.inputs.gene_sets import collect_dict, collect_files
from pcmscreen.inputs.matching import match_sets
from pcmscreen.inputs.planning import plan_screens
from pcmscreen.inputs.remarks import covariate_notes, sample_notes
from pcmscreen.inputs.replication import replication_warnings
from pcmscreen.inputs.source import open_source
from pcmscreen.inputs.variables import read_variables
from pcmscreen.settings import Settings
from pcmscreen.study import Study
from pcmscreen.wording import count, span


def read_study(
    settings: Settings,
    data: AnnData | None = None,
    gene_sets: Mapping[str, Iterable[str]] | None = None,
) -> Study:
    """Return the checked study, or raise an `InputError`. Objects take the place of the files."""
    collection = collect_files(settings.gene_sets) if gene_sets is None else collect_dict(gene_sets)
    notes = list(collection.notes)
    try:
        with open_source(settings.data, settings.layer, data) as source:
            sets, index = match_sets(collection, source, settings.gene_names, notes)
            variables = read_variables(settings, source, index, notes)
        plan = plan_screens(variables)
        notes += sample_notes(plan, variables) + covariate_notes(plan.screens, variables)
        if variables.unit is None:
            notes += replication_warnings(source.obs, variables.outcomes, settings.within)
        matrices, analyses = build_analyses(plan.screens, variables, settings, notes)
    except MemoryError:
        raise InputError(
            f"There is not enough memory to read {settings.data}. Keep fewer genes or samples, "
            "or run with more memory."
        ) from None
    names = [label or str(key) for label, key in zip(index.labels, source.var.index, strict=True)]
    study = Study(matrices, names, sets, analyses, settings.min_size, settings.max_size, notes)
    notes[:] = [*dict.fromkeys(notes), *_set_notes(study)]
    return study


def _set_notes(study: Study) -> list[Note]:
    """Count the sets by status, and refuse a study that has none to test."""
    tallies = [Counter(study.statuses(number)) for number in range(len(study.analyses))]
    reasons = {
        "no_genes": "with no gene in the data",
        "too_small": f"with fewer than {study.min_size:,} matched genes (`min_size`)",
        "too_large": f"with more than {study.max_size:,} (`max_size`)",
    }
    untested = "; ".join(
        f"{span(tally[status] for tally in tallies)} {reason}"
        for status, reason in reasons.items()
        if any(tally[status] for tally in tallies)
    )
    listed, tested = count(len(study.gene_sets.names), "gene set"), [t["tested"] for t in tallies]
    if not any(tested):
        raise InputError(
            f"No gene set can be tested. Listed: {untested}. Change these bounds, or the sets."
        )
    each = f" in each of {len(tallies):,} screens" if len(tallies) > 1 else ""
    text = f"{span(tested)} of {listed} to test{each}."
    return [Note(text + (f" Not tested: {untested}." if untested else ""))]
