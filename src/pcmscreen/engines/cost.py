"""The one record of what some work will cost, and the choices that only change the cost."""

import math
from dataclasses import astuple, dataclass, field, replace

from pcmscreen.core.study import Size

# With more than this share of the values stored, dense products are faster, and smaller too.
SPARSE_SHARE = 0.25


@dataclass(frozen=True)
class StageCost:
    """The cost of one rule's work, in CPU seconds and megabytes, and how it can be cut up."""

    seconds: float = 0.0
    job_mb: float = 0.0  # that each job needs
    setup_seconds: float = 0.0  # that each job adds
    task_seconds: float = 0.0  # of the longest piece of work that cannot be cut
    divided_mb: float = 0.0  # that the jobs need between them
    fewest_jobs: int = 0

    @property
    def most_jobs(self) -> float:
        """The most jobs that can have even shares."""
        return self.seconds / self.task_seconds + 1e-6 if self.task_seconds else math.inf

    def one_job(self, jobs: int) -> tuple[float, float]:
        """Return the CPU seconds and the megabytes of each of so many jobs."""
        jobs = max(jobs, 1)
        return self.setup_seconds + self.seconds / jobs, self.job_mb + self.divided_mb / jobs

    def __add__(self, other: "StageCost") -> "StageCost":
        """Return the cost of both: the work adds up, and a job needs the larger of all else."""
        larger = StageCost(*map(max, astuple(self), astuple(other)))
        return replace(larger, seconds=self.seconds + other.seconds)


@dataclass(frozen=True)
class Cost:
    """The cost of a run, or of some of its screens."""

    stages: dict[str, StageCost] = field(default_factory=dict)  # by the name of the rule
    disk_mb: float = 0.0

    @property
    def seconds(self) -> float:
        """The CPU time of all the rules, each in one job."""
        return sum(one.one_job(1)[0] for one in self.stages.values() if one.seconds)

    @property
    def largest_job_mb(self) -> float:
        """The most memory that a job needs once the data are read."""
        return max(one.job_mb for rule, one in self.stages.items() if rule != "prepare")

    def of(self, rule: str) -> StageCost:
        """Return the cost of any rule."""
        return self.stages.get(rule, StageCost())

    def __add__(self, other: "Cost") -> "Cost":
        stages = {rule: self.of(rule) + other.of(rule) for rule in self.stages | other.stages}
        return Cost(stages, self.disk_mb + other.disk_mb)


def is_sparse(size: Size) -> bool:
    """Return whether the matrix is multiplied as a sparse one."""
    return size.n_stored < SPARSE_SHARE * size.n_rows * size.n_genes


def prefers_gram(n_rows: int, n_genes: int) -> bool:
    """Return whether a half's Gram matrix repays its making, and is not much larger than it."""
    return n_rows >= 1000 and n_genes <= max(16_000, 4 * n_rows)
