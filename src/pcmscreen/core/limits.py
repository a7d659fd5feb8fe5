"""The limits of a study, which `docs/inputs.md` lists, and the memory that this process may use."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pcmscreen.core.errors import InputError

MAX_TEXT_BYTES = 256 * 2**20
MAX_TABLE_BYTES = 2**30
MAX_TABLE_LINES = 5_000_000
MAX_SETS = 200_000
MAX_OUTCOME_LEVELS = 100
MAX_WITHIN_LEVELS = 1000
MAX_HELD_BYTES = 256 * 2**20
MAX_HELD_ROWS = 10_000
# Temporary arrays hold about this many values.
BLOCK_VALUES = 2**22
HELD_VALUES = 2**26  # of genes or of scores, that a shortlist keeps between passes, in float64
# An atlas keeps this many bytes of cells in memory between its passes over a half. With all else
# that a job holds, a million cells then stay near 4 GiB.
KEPT_BYTES = 3 * 2**30
MOST_DESIGN_VALUES = 2**27  # of the genes that a logistic fit of such a half takes in

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def is_large(n_rows: int, n_stored: int, *, sparse: bool) -> bool:
    """Return whether a matrix is kept on disk, by sample, instead of in memory, by gene."""
    n_bytes = n_stored * (8 if sparse else 4)
    return n_bytes > MAX_HELD_BYTES or (n_rows > MAX_HELD_ROWS and n_stored > BLOCK_VALUES)


def check_set_count(n_sets: int, where: str) -> None:
    """Refuse more gene sets than `MAX_SETS`."""
    if n_sets > MAX_SETS:
        raise InputError(
            f"There are more than {MAX_SETS:,} gene sets in {where}, which is the limit. "
            "Screen them in several runs."
        )


def check_memory(n_bytes: int, what: str, remedy: str) -> None:
    """Refuse at once what could only end with the process being killed."""
    if n_bytes > (limit := memory_limit()):
        raise InputError(
            f"{what} needs about {n_bytes / 2**30:,.1f} GiB of memory, and the limit here is "
            f"{limit / 2**30:,.1f} GiB. {remedy}, or run where there is more memory."
        )


def memory_limit() -> int:
    """Return the machine's memory in bytes, or the limit of a container or job if that is less."""
    import psutil

    return min([int(psutil.virtual_memory().total), *_cgroup_limits()])


def free_memory() -> int:
    """Return the bytes that are free on the machine now, up to the limit of a container or job."""
    import psutil

    return min([int(psutil.virtual_memory().available), *_cgroup_limits()])


def _cgroup_limits() -> Iterator[int]:
    """Yield the memory limit of each cgroup that holds this process, in version 1 or 2.

    Slurm sets a job's limit on a parent of the process's own group, so the parents are read too.
    """
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # no such file, or the word `max`
                    yield int((_CGROUP_ROOT / controllers / folder / name).read_text())
