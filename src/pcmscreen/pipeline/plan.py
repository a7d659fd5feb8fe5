"""What a run is to make, and under which names. It is settled before any job runs."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

from pcmscreen.core.output import CURRENT, WORK
from pcmscreen.core.setting_values import Affects
from pcmscreen.core.settings import Settings
from pcmscreen.engines.cost import Cost
from pcmscreen.io.downloads import resolve_names
from pcmscreen.io.inputs import input_records
from pcmscreen.pipeline.example import supply_example
from pcmscreen.pipeline.fingerprints import code_fingerprint, fingerprint, input_checksums
from pcmscreen.pipeline.folders import safe_path
from pcmscreen.screening.cost import RENDER, estimate_cost
from pcmscreen.screening.stages import STAGES


@dataclass(frozen=True)
class Plan:
    """Each stage is given only the settings that it depends on."""

    settings: dict[Affects, dict[str, Any]]
    reading: dict[str, Any]  # the fitting settings, with the cached file of each download
    checksums: dict[str, str]  # of the files that those name
    inputs: list[dict[str, str]]  # the same, as `run.json` records them
    cost: Cost
    threads: int
    output: Path
    work: Path
    study: Path  # the index of the prepared study, which stands for its whole folder
    tables_stamp: Path
    report_stamp: Path
    figures_stamp: Path

    @property
    def has_many_cells(self) -> bool:
        """Whether some screen may be fitted by least squares."""
        return self.cost.of("sum").fewest_jobs > 0

    def settings_of(self, stage: str) -> dict[str, Any]:
        """Return the settings on which a stage depends."""
        return self.settings[STAGES[stage].depends_on]

    def folder(self, stage: str) -> Path:
        """Return the folder of a stage's parts. The name of `work` covers the fitting settings."""
        if stage == RENDER:
            return self.work / f"{stage}-{self.report_stamp.stem}"
        if STAGES[stage].depends_on == "fits":
            return self.work / stage
        return self.work / f"{stage}-{fingerprint(self.settings_of(stage))}"

    def part(self, stage: str, chunk: object = "{chunk}", chunks: object = "{chunks}") -> Path:
        """Return where one part of a stage is kept, by default with Snakemake's wildcards."""
        suffix = "" if stage == RENDER or STAGES[stage].makes_files else ".npz"
        return self.folder(stage) / f"{chunk}-of-{chunks}{suffix}"


def make_plan(settings: Settings, *, dry_run: bool = False, in_job: bool = False) -> Plan:
    """Plan a run. A dry run's plan is the same, but leaves no file in the study."""
    from pcmscreen.io.size import measure  # a cluster's job is handed its plan

    located, downloads = resolve_names(settings, download=not in_job, say=print)
    with TemporaryDirectory() as elsewhere:
        present = supply_example(located, Path(elsewhere if dry_run else ""))
        size = measure(present)
        cost = estimate_cost(size, settings)
        if present.validation:
            second = estimate_cost(measure(present.second_cohort()), settings).of("prepare")
            both_mb = cost.of("prepare").job_mb + second.job_mb
            cost += Cost({"prepare": replace(second, job_mb=both_mb)})
        found = input_checksums(present, remember=not dry_run)
    files = zip(located.input_files, present.input_files, strict=True)
    checksums = {named: found[actual] for named, actual in files}
    inputs = input_records(checksums, downloads)

    affecting = {stage: settings.affecting(stage) for stage in get_args(Affects)}
    fits = fingerprint(affecting["fits"], inputs, code_fingerprint(report=False))
    tables = fingerprint(fits, affecting["files"])
    pages = fingerprint(tables, code_fingerprint(report=True))

    output = safe_path(Path(settings.output), create=not dry_run)
    work = output / WORK / fits
    return Plan(
        settings=affecting,
        reading=located.affecting("fits"),
        checksums=checksums,
        inputs=inputs,
        cost=cost,
        threads=settings.threads or 1,
        output=output,
        work=work,
        study=work / "study" / "study.json",
        tables_stamp=output / CURRENT / f"{tables}.tables",
        report_stamp=output / CURRENT / f"{pages}.report",
        figures_stamp=output / CURRENT / f"{pages}.figures",
    )
