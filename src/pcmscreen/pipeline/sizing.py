"""How many jobs a run is cut into, and what each asks for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pcmscreen.engines.cost import Cost, StageCost
from pcmscreen.pipeline.plan import Plan
from pcmscreen.screening.cost import RENDER, rendering_cost
from pcmscreen.screening.stages import STAGES

_MOST_JOBS = 500
_MOST_QUEUED = 256  # chunks, where there are more of them than can run at once
_SHORTEST_SECONDS = 0.2  # of a job's work

# More chunks than cores serve only to give a killed run something to keep, so each must be long.
# The estimate counts sets that will prove too small to test, and is often twice the truth.
_KEPT, _KEPT_SECONDS = ("test", "controls"), 30.0
_WORK_PER_SETUP = 30

# A cluster's job also waits in a queue, and runs inside two further Snakemake processes.
_CLUSTER_SECONDS = 10.0
_CLUSTER_MB = 600

_COMPILING, _COPYING = StageCost(60, 500), StageCost(0.1, 300)
_FEWEST_RENDERING = 4  # jobs: the page, the workbook, and at least two for the figures
_MOST_REFINING_SECONDS = 3600


@dataclass(frozen=True)
class Offer:
    """What Snakemake was given: how many jobs may run at once, and whether on a cluster."""

    slots: int
    cluster: bool


@dataclass(frozen=True)
class Needs:
    """A rule's number of jobs, and what each asks for at its first attempt."""

    jobs: int
    megabytes: int
    minutes: int


def size_jobs(plan: Plan, offer: Offer, begun: dict[str, int]) -> dict[str, Needs]:
    """Return each rule's needs. A rule that has `begun` keeps its number of chunks."""
    cost = plan.cost
    cores = offer.slots * (1 if offer.cluster else plan.threads)

    def count(rule: str) -> int:
        # Only the rules that test have threads.
        slots = cores if rule == "shortlist" or STAGES[rule].makes_files else offer.slots
        return count_jobs(cost.of(rule), slots, cluster=offer.cluster, kept=rule in _KEPT)

    def needs(rule: str, jobs: int) -> Needs:
        seconds, megabytes = expected(cost, rule, counts)
        if rule == "prepare":  # which also waits for the disk
            seconds = max(seconds, megabytes / 20)
        if rule == "refine":  # where all sets are significant, it is as much work as they were
            seconds = max(
                seconds, min(cost.of("test").seconds, _MOST_REFINING_SECONDS) / max(jobs, 1)
            )
        if offer.cluster:  # which kills a job that overruns
            megabytes = 1.5 * megabytes + _CLUSTER_MB
        return Needs(jobs, math.ceil(megabytes), 10 + math.ceil(4 * seconds / 60))

    counts = {rule: count(rule) for rule in STAGES}
    sharing = count_jobs(rendering_cost(cost), cores, cluster=offer.cluster, kept=False)
    counts[RENDER] = sharing if sharing >= _FEWEST_RENDERING else 0
    counts = {rule: begun.get(plan.folder(rule).name, jobs) for rule, jobs in counts.items()}
    counts["controls"] *= plan.settings["files"]["controls"]
    counts |= dict.fromkeys(["prepare", "compile", "aggregate", "report", "figures"], 1)
    return {rule: needs(rule, jobs) for rule, jobs in counts.items()}


def expected(cost: Cost, rule: str, counts: Mapping[str, int]) -> tuple[float, float]:
    """Return the CPU seconds and the megabytes of a rule's job, given each rule's number."""
    special = {"compile": _COMPILING, RENDER: rendering_cost(cost)}
    if counts.get(RENDER):
        special |= dict.fromkeys(["report", "figures"], _COPYING)
    return special.get(rule, cost.of(rule)).one_job(counts[rule])


def count_jobs(stage: StageCost, slots: int, *, cluster: bool, kept: bool) -> int:
    """Return a rule's number of jobs. If its parts are `kept`, a long one has several rounds."""
    if not stage.seconds:
        return stage.fewest_jobs
    setup, slots = stage.setup_seconds + cluster * _CLUSTER_SECONDS, min(slots, _MOST_JOBS)
    worthwhile = stage.seconds / max(setup / 2, _SHORTEST_SECONDS)
    if (most := int(min(worthwhile, stage.most_jobs))) < slots:
        return max(most, stage.fewest_jobs, 1)
    rounds = int(stage.seconds / slots / max(_WORK_PER_SETUP * setup, _KEPT_SECONDS)) * kept
    rounds = max(min(rounds, _MOST_QUEUED // slots, most // slots), 1)
    return max(slots * rounds, stage.fewest_jobs)
