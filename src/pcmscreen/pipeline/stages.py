"""What each rule does. A stage imports only what it needs.

Its parameters are filled, by name, from the rule's inputs, outputs, params, wildcards and threads.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import validate_call

from pcmscreen.core import storage
from pcmscreen.core.errors import InputError
from pcmscreen.core.files import remove
from pcmscreen.core.output import FIGURES, REPORT, WORKBOOK
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Study, load_study, save_study
from pcmscreen.pipeline.fingerprints import input_checksums
from pcmscreen.pipeline.folders import clear_old_work, clear_partial_files, stamping
from pcmscreen.pipeline.progress import ProgressLines, Say
from pcmscreen.report.overview import note_lines
from pcmscreen.screening.cost import RENDER
from pcmscreen.screening.stages import STAGES, Job


def prepare(settings: Settings, checksums: dict[str, str], study: Path, say: Say) -> None:
    """Read and check the inputs, and save the study."""
    from pcmscreen.read import read_study
    from pcmscreen.screening.advice import method_notes

    prepared = read_study(settings, scratch=study.parents[1], say=say)
    if input_checksums(settings) != checksums:
        raise InputError("An input file changed after the run began. Run the same command again.")
    for line in note_lines([*prepared.notes, *method_notes(prepared, settings)]):
        say(line)
    save_study(prepared, study.parent)


def compile_solver(solver: Path, many_cells: bool) -> None:
    """Fill numba's cache once, for all the chunks."""
    import numpy as np

    from pcmscreen.engines.lasso.fits import warm_up
    from pcmscreen.screening.linkage import average_linkage

    warm_up()
    average_linkage(np.eye(2))
    if many_cells:
        from pcmscreen.pipeline.warming import warm_up_least_squares

        warm_up_least_squares()
    solver.touch()


def run_part(
    stage: str,
    study: Path,
    settings: Settings,
    earlier: dict[str, list[Path]],
    chunk: int,
    chunks: int,
    threads: int,
    part: Path,
    say: Say,
) -> None:
    """Run one part, counted from 1, of a stage of `screening/stages.py`, and save its product."""
    title = STAGES[stage].title + f", chunk {chunk} of {chunks}" * (chunks > 1)
    with ProgressLines(say, title, chunks) as progress:
        given = _working(study), settings, _products(earlier), progress
        product = STAGES[stage].run(Job(*given, chunk - 1, chunks, threads, folder=part))
    if not STAGES[stage].makes_files:
        storage.save(product, part)


def aggregate(
    study: Path,
    settings: Settings,
    earlier: dict[str, list[Path]],
    inputs: list[dict[str, str]],
    folder: Path,
    stamp: Path,
) -> None:
    """Put the parts together into the tables."""
    # Snakemake has deleted the old tables. Their report must go too, even if this job fails.
    for name in (REPORT, WORKBOOK, FIGURES):
        remove(folder / name)

    from pcmscreen.core.result_files import write_results

    with stamping(stamp):
        write_results(_results(study, settings, earlier, inputs), folder)
    clear_old_work(study.parents[1])
    clear_partial_files(folder, running=RENDER)  # a module has no `onstart` to do it


def render(
    study: Path,
    settings: Settings,
    earlier: dict[str, list[Path]],
    inputs: list[dict[str, str]],
    chunk: int,
    chunks: int,
    part: Path,
) -> None:
    """Do a share of the work of `report` and `figures`.

    It need not wait for the tables, since putting the results together is as quick as reading them.
    """
    from pcmscreen.pipeline.rendering import render_part

    render_part(_results(study, settings, earlier, inputs), chunk - 1, chunks, part)


def report(folder: Path, rendered: list[Path], stamp: Path) -> None:
    """Write the page and the workbook. The stamp holds the summary for the terminal."""
    from pcmscreen.pipeline.rendering import finish_report

    with stamping(stamp) as summary:
        summary.write_text(finish_report(folder, rendered), "utf-8")


def figures(folder: Path, rendered: list[Path], stamp: Path) -> None:
    """Draw the figures."""
    from pcmscreen.pipeline.rendering import finish_figures

    with stamping(stamp):
        finish_figures(folder, rendered)


def _results(
    study: Path, settings: Settings, earlier: dict[str, list[Path]], inputs: list[dict[str, str]]
) -> Any:
    job = Job(_working(study), settings, _products(earlier), lambda *_: None, inputs=inputs)
    return STAGES["aggregate"].run(job)


def _working(study: Path) -> Study:
    return load_study(study.parent).working_in(study.parents[1])


def _products(earlier: dict[str, list[Path]]) -> dict[str, list[Any]]:
    stored = (name for name in earlier if not STAGES[name].makes_files)
    return {name: [storage.load(path) for path in earlier[name]] for name in stored}


def perform(name: str, arguments: dict[str, Any], say: Say) -> None:
    """Call the stage of this name with the arguments that it asks for, each in its own type."""
    stage: Callable[..., None] = globals()[name]
    earlier = {key: value for key, value in arguments.items() if key in STAGES}
    offered = arguments | {"say": say, "earlier": earlier}
    validate_call(stage)(**{key: offered[key] for key in inspect.signature(stage).parameters})
