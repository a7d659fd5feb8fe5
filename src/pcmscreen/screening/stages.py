"""The stages from a study to its results, in their order.

`screen` runs this list in one process, and the workflow makes a rule of each entry. The Snakefile
imports this module, so each stage loads its code only when it runs.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from pcmscreen.core.files import remove
from pcmscreen.core.limits import memory_limit
from pcmscreen.core.setting_values import Affects
from pcmscreen.core.settings import Settings
from pcmscreen.core.study import Study
from pcmscreen.engines.base import ShowProgress
from pcmscreen.engines.choice import engine_for
from pcmscreen.engines.least_squares.cost import INVERT, PREDICT, SUM, factoring_cost
from pcmscreen.engines.least_squares.engine import LeastSquares
from pcmscreen.screening.cost import study_size
from pcmscreen.screening.screens import list_screens

if TYPE_CHECKING:
    from pcmscreen.core.results import Results
    from pcmscreen.engines.least_squares.factoring import Features


@dataclass(frozen=True)
class Job:
    """Part number `part`, from 0, of one stage. No result depends on the number of parts."""

    study: Study
    settings: Settings
    earlier: Mapping[str, list[Any]]  # by stage: what each of its parts returned
    progress: ShowProgress
    part: int = 0
    parts: int = 1
    threads: int = 1
    folder: Path = Path()  # to write, for a stage that makes files
    inputs: list[dict[str, str]] = field(default_factory=list)  # the files, for `run.json`


@dataclass(frozen=True)
class Stage:
    """One step of a run. `name` is also that of its rule."""

    name: str
    title: str  # for the lines of progress
    run: Callable[[Job], Any]
    needs: tuple[str, ...] = ()
    depends_on: Affects = "fits"  # a change of these settings, or of earlier ones, repeats it
    makes_files: bool = False  # in `Job.folder`, in place of returning a value


def _sum(job: Job) -> None:
    from pcmscreen.engines.least_squares.factoring import sum_part

    sum_part(_features(job), job.part, job.parts, job.folder, job.progress)


def _invert(job: Job) -> None:
    from pcmscreen.engines.least_squares.factoring import invert_part

    invert_part(_features(job), job.part, job.parts, job.folder, job.progress)


def _predict(job: Job) -> None:
    from pcmscreen.engines.least_squares.outcomes import predict_part

    predict_part(_features(job), job.part, job.parts, job.folder, job.progress)


def _test(job: Job, *, controls: bool = False) -> Any:
    from pcmscreen.screening.chunks import run_chunk

    share = job.study, job.settings, job.part, job.parts
    return run_chunk(*share, controls=controls, threads=job.threads, progress=job.progress)


def _tree(job: Job) -> Any:
    from pcmscreen.screening.families import descend_trees

    share = job.study, job.settings, job.part, job.parts
    return descend_trees(*share, threads=job.threads, progress=job.progress)


def _refine(job: Job) -> Any:
    from pcmscreen.screening.refine import refine

    trees = list(chain.from_iterable(job.earlier["tree"]))
    share = job.study, job.settings, job.earlier["test"], trees, job.part, job.parts
    return refine(*share, threads=job.threads, progress=job.progress)


def _shortlist(job: Job) -> Any:
    from pcmscreen.screening.shortlists import find_shortlists

    return find_shortlists(job.study, job.settings, job.part, job.parts, job.progress)


def _aggregate(job: Job) -> "Results":
    from pcmscreen.screening.aggregate import aggregate

    tests, refinements, controls = (job.earlier[name] for name in ("test", "refine", "controls"))
    shortlists = list(chain.from_iterable(job.earlier["shortlist"]))
    return aggregate(job.study, job.settings, shortlists, tests, refinements, controls, job.inputs)


_IN_ORDER = (
    Stage("shortlist", "Shortlist", _shortlist, (), "decisions"),
    Stage(SUM, "Gram matrices", _sum, makes_files=True),
    Stage(INVERT, "Inverses", _invert, (SUM,), makes_files=True),
    Stage(PREDICT, "Fits of the outcome", _predict, (INVERT,), makes_files=True),
    Stage("tree", "Families", _tree, (INVERT, PREDICT), "decisions"),
    Stage("test", "Sets", _test, (INVERT, PREDICT)),
    Stage("refine", "Further tests", _refine, (INVERT, PREDICT, "tree", "test"), "decisions"),
    Stage("controls", "Controls", partial(_test, controls=True), (INVERT,)),
    Stage("aggregate", "Tables", _aggregate, ("shortlist", "test", "refine", "controls"), "files"),
)
STAGES = {stage.name: stage for stage in _IN_ORDER}


def run_stages(
    study: Study,
    settings: Settings,
    inputs: list[dict[str, str]],
    threads: int,
    progress_bar: Callable[[str], AbstractContextManager[ShowProgress]],
    until: str,
) -> Any:
    """Run the stages in this process, and return the product of the one called `until`."""
    done: dict[str, list[Any]] = {}
    # Mapped files may still be open, which on some systems prevents their removal.
    with TemporaryDirectory(prefix="pcmscreen-", ignore_cleanup_errors=True) as work:
        study = study.working_in(Path(work))
        for stage in STAGES.values():
            with progress_bar(stage.title) as show:
                job = Job(study, settings, done, show, threads=threads, inputs=inputs)
                if stage.makes_files:
                    _make_files(stage, job, Path(work))
                else:
                    done[stage.name] = [stage.run(job)]
            if stage.name == until:
                break
    return done[until][0]


def _make_files(stage: Stage, job: Job, work: Path) -> None:
    """Run a stage of least squares in as many threads as the memory allows."""
    from pcmscreen.screening.chunks import thread_map

    engines = _least_squares(job.study, job.settings)
    if not engines:
        return
    questions = list({one.hypotheses.conditioning for one in engines})
    costs = factoring_cost(study_size(job.study), questions, engines[0].schedule.splits).stages
    job_mb = max(costs[INVERT].job_mb, costs[stage.name].job_mb)
    at_once = max(min(job.threads, int(memory_limit() / (3e6 * job_mb))), 1)
    parts = at_once * costs[stage.name].fewest_jobs

    def run(part: int) -> None:
        shown = job.progress if part % at_once == 0 else lambda done, due: None
        folder = work / stage.name / str(part)
        stage.run(replace(job, part=part, parts=parts, folder=folder, progress=shown))

    with thread_map(at_once) as each:
        list(each(run, range(parts)))
    if SUM in stage.needs:
        remove(work / SUM)


def _features(job: Job) -> list["Features"]:
    return [one.features() for one in _least_squares(job.study, job.settings)]


def _least_squares(study: Study, settings: Settings) -> list[LeastSquares]:
    engines = (engine_for(one.hypotheses, settings) for one in list_screens(study, settings))
    return [one for one in engines if isinstance(one, LeastSquares) and one.hypotheses.sets]
