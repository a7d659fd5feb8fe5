"""How many jobs a run is cut into, and what each asks for."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from pcmscreen.screening.cost import Cost

_MOST_JOBS = 500
_MOST_QUEUED = 256  # chunks, where there are more of them than can run at once
_SHORTEST_CONTROLS = 3.0  # seconds

# More chunks than cores serve only to give a killed run something to keep, so each must be long.
# The estimate counts sets that will prove too small to test, and is often twice the truth.
_KEPT_SECONDS = 30.0
_WORK_PER_SETUP = 30

# A cluster's job also waits in a queue, and runs inside two further Snakemake processes.
_CLUSTER_SECONDS = 10.0
_CLUSTER_MB = 600


@dataclass(frozen=True)
class Offer:
    """What Snakemake was given: how many jobs may run at once, and whether on a cluster."""

    slots: int
    cluster: bool


@dataclass(frozen=True)
class Needs:
    """A job's resources. The methods suit a rule's `resources`, and grow on each retry."""

    megabytes: int
    minutes: int

    def mem_mb(self, wildcards: object, attempt: int) -> int:
        """Return the memory to ask for."""
        return self.megabytes << (attempt - 1)

    def runtime(self, wildcards: object, attempt: int) -> int:
        """Return the minutes to ask for."""
        return self.minutes << (attempt - 1)


def needs(megabytes: float, seconds: float, offer: Offer) -> Needs:
    """Turn an estimate into a request. A cluster kills a job that overruns, so it gets a margin."""
    if offer.cluster:
        megabytes = 1.5 * megabytes + _CLUSTER_MB
    return Needs(math.ceil(megabytes), 10 + math.ceil(4 * seconds / 60))


def count_chunks(cost: Cost, offer: Offer) -> tuple[int, int]:
    """Return the number of chunks for the sets and for the controls."""
    setup = cost.setup_seconds + (_CLUSTER_SECONDS if offer.cluster else 0)
    slots = min(offer.slots, _MOST_JOBS)
    tests = _count(cost.test_seconds, setup, slots, shortest=setup / 2)
    controls = _count(cost.control_seconds, setup, slots, shortest=max(setup, _SHORTEST_CONTROLS))
    return tests, controls


def _count(seconds: float, setup: float, slots: int, shortest: float) -> int:
    if seconds < slots * shortest:
        return max(1, int(seconds / shortest))
    rounds = int(seconds / slots / max(_WORK_PER_SETUP * setup, _KEPT_SECONDS))
    return slots * max(1, min(rounds, _MOST_QUEUED // slots))


def free_memory_mb() -> int:
    """Return the memory on offer here, within the limit of a container or a cluster's job."""
    limits = [psutil.virtual_memory().available]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):
                    limits.append(
                        int(Path(f"/sys/fs/cgroup/{controllers}{folder}", name).read_text())
                    )
    return int(min(limits)) // 10**6
