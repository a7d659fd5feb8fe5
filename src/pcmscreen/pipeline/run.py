"""The Snakefile's side of a run: its plan, its jobs, and what happens at its start and end."""

import errno
import json
import logging
import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from pydantic import TypeAdapter
from snakemake.io import ancient

from pcmscreen.core.errors import InputError
from pcmscreen.core.limits import free_memory
from pcmscreen.core.output import REPORT, check_output
from pcmscreen.io.config import load_config, study_settings
from pcmscreen.pipeline import failures, folders, machine
from pcmscreen.pipeline.claim import claim
from pcmscreen.pipeline.internals import Internals
from pcmscreen.pipeline.jobs import spawner
from pcmscreen.pipeline.plan import Plan, make_plan
from pcmscreen.pipeline.sizing import Needs, Offer, size_jobs
from pcmscreen.screening.cost import RENDER
from pcmscreen.screening.stages import STAGES

# A cluster's job parses the Snakefile again, perhaps after the config was edited. This variable,
# which the Snakefile declares, names the run's claim, and that file holds the plan.
CLAIM_VARIABLE = "PCMSCREEN_CLAIM"


class Run:
    """One parse of the Snakefile, given Snakemake's `workflow` and `config`."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._snakemake = Internals(workflow)
        self._explained: dict[str, str | None] = {}  # by log, or by cause
        with failures.plainly():
            failures.check_platform()
            self.plan = self._find_plan(config)

    def _find_plan(self, config: dict[str, Any]) -> Plan:
        claimed = unquote(os.environ.setdefault(CLAIM_VARIABLE, ""))
        if self._snakemake.is_module:
            settings = load_config(None, config)
        elif not claimed:
            settings = study_settings(*self._snakemake.typed_config(), config)
            config.update(settings.model_dump(mode="json"))  # for Snakemake's report
        elif Path(claimed).exists():
            return TypeAdapter(Plan).validate_python(json.loads(Path(claimed).read_text())["plan"])
        else:
            raise InputError("The run that submitted this job is over, so the job does nothing.")
        check_output(self._snakemake.on_disk(Path(settings.output)))
        return make_plan(
            settings, dry_run=self._snakemake.is_dry_run, in_job=self._snakemake.is_job
        )

    @cached_property
    def _offer(self) -> Offer:
        """Known only once Snakemake builds its jobs, so the rules ask through functions."""
        offer = self._snakemake.offer(self.plan.threads)
        if not (offer.cluster or self._snakemake.is_module):
            self._snakemake.limit_memory(free_memory() // 10**6)
        return offer

    @cached_property
    def _needs(self) -> dict[str, Needs]:
        begun = folders.chunks_begun(self._snakemake.on_disk(self.plan.work))
        # A report that was made without `render`, or was submitted so, stays without.
        stamps = map(self._snakemake.on_disk, (self.plan.report_stamp, self.plan.figures_stamp))
        if self._snakemake.is_job or any(stamp.exists() for stamp in stamps):
            begun.setdefault(self.plan.folder(RENDER).name, 0)
        return size_jobs(self.plan, self._offer, begun)

    def parts(self, rule: str) -> Callable[[object], list[Path]]:
        """Return an `input` that lists what all the jobs of a rule make."""

        def files(wildcards: object) -> list[Path]:
            count = self._needs[rule].jobs
            return [self.plan.part(rule, k, count) for k in range(1, count + 1)]

        return files

    def needs(self, stage: str) -> dict[str, Any]:
        """Return a rule's `input`: the study, and all parts of the stages that it follows."""
        return {"study": ancient(self.plan.study)} | {
            one: ancient(self.parts(one)) if STAGES[one].makes_files else self.parts(one)
            for one in STAGES[stage].needs
        }

    def outdated(self, stamp: Path) -> Callable[[object], Path]:
        """Return an `input` that is newer than the rule's outputs unless `stamp` is among them.

        Snakemake would not see that an old `results.tsv` is out of date if it were asked for that
        file alone, since it makes a missing stamp or chunk only for a job that already has to run.
        """
        return lambda wildcards: self._markers[stamp]

    @cached_property
    def _markers(self) -> dict[Path, Path]:
        """All are made at once, since Snakemake lists their folder only once."""
        stamps = self.plan.tables_stamp, self.plan.report_stamp, self.plan.figures_stamp
        markers = {stamp: folders.MARKERS / stamp.name for stamp in stamps}
        if not self._snakemake.is_job:
            on_disk = self._snakemake.on_disk
            for stamp, marker in markers.items():
                folders.date_marker(on_disk(marker), is_old=on_disk(stamp).exists())
        return markers

    def resources(self, rule: str, like: str | None = None) -> dict[str, Any]:
        """Return a rule's `resources`, with whatever `--set-resources` gives the rule `like`."""
        resources = {
            "mem_mb": lambda wildcards, attempt: self._needs[rule].megabytes << (attempt - 1),
            "runtime": lambda wildcards, attempt: self._needs[rule].minutes << (attempt - 1),
            "mem_mb_per_cpu": None,  # Slurm would prefer a site's default for this to `mem_mb`
        }
        given = self._snakemake.set_resources(like) if like else {}
        if given.keys() & {"mem", "mem_mib"}:
            del resources["mem_mb"]
        return resources | given

    def job(self, stage: str, log: list[str], threads: int, *named: Any) -> None:
        """Run a function of `stages.py` on a rule's named inputs, outputs, params and wildcards."""
        arguments = {key: value for items in named for key, value in items.items()}
        if failure := spawner.run(stage, log[0], arguments | {"threads": threads}):
            self._explained[log[0]] = failure
            raise InputError(failure)

    def start(self) -> None:
        """Take the output folder, clear up after a killed run, and see to the executor."""
        logging.raiseExceptions = False  # on a full disk, each line would bring a traceback
        self._snakemake.screen_errors(self._is_explained)
        self._snakemake.avoid_sacct(machine.slurm_keeps_no_accounts)
        tidy = self._offer.cluster or self._snakemake.holds_lock()
        failures.on_ctrl_c(self._let_snakemake_stop if tidy else failures.end_at_once)
        with failures.plainly():
            plan = TypeAdapter(Plan).dump_python(self.plan, mode="json")
            claimed = claim(self.plan.output / folders.CLAIMS, plan=plan)
            os.environ[CLAIM_VARIABLE] = quote(str(claimed))
            folders.clear_partial_files(self.plan.output)
            if self._offer.cluster:
                spawner.stop()
            else:
                spawner.start(preload=True)

    def succeed(self) -> None:
        """Print the summary, if the run went as far as the report."""
        os.environ[CLAIM_VARIABLE] = ""
        with failures.plainly():
            if self.plan.report_stamp.exists() and (self.plan.output / REPORT).exists():
                print(f"\n{self.plan.report_stamp.read_text('utf-8')}\n", flush=True)

    def fail(self) -> None:
        """End with the failed jobs' own explanations, if they have any."""
        os.environ[CLAIM_VARIABLE] = ""
        with failures.plainly():
            if messages := dict.fromkeys(filter(None, self._explained.values())):
                raise InputError("\n".join(messages))

    def _let_snakemake_stop(self) -> None:
        """It cancels the cluster's jobs, and removes its lock."""
        self._explained["Ctrl-C"] = failures.INTERRUPTED
        raise KeyboardInterrupt

    def _is_explained(self, error: str, log: str | None) -> bool:
        for number in (errno.ENOSPC, errno.EDQUOT):
            if os.strerror(number) in error:
                self._explained["disk"] = failures.describe(OSError(number, error))
        if log is None:
            return any(self._explained.values())
        self._explained[log] = failures.explanation(Path(log)) or self._explained.get(log)
        return bool(self._explained[log])
