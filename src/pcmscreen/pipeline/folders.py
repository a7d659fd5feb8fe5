"""The work folder under `output`, and its upkeep.

work/<fingerprint>/  the study, the chunks and the logs of one set of inputs and fitting settings
work/current/        stamps, named for the settings that the final files were made with
work/claims/         who is running
"""

import os
import re
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pcmscreen.core.files import remove, written_whole
from pcmscreen.core.output import CURRENT, WORK
from pcmscreen.pipeline.fingerprints import LENGTH, fingerprint

CLAIMS = f"{WORK}/claims"
MARKERS = Path(".snakemake/pcmscreen/markers")  # see `Run.outdated`
_RUN = "[0-9a-f]" * LENGTH

# Snakemake would take these for wildcards or path variables, and a job for an option.
_UNSAFE = re.compile(r"[{}<>\n]|^[-\s]|\s$")
_LINKS = Path(".snakemake/pcmscreen/outputs")


def safe_path(output: Path, *, create: bool) -> Path:
    """Return a name for `output` that Snakemake takes literally: a link to it, if need be."""
    if not _UNSAFE.search(str(output)):
        return output
    link = _LINKS / fingerprint(str(output.absolute()))
    if create:
        for folder in (output, _LINKS):
            folder.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            link.symlink_to(output.absolute())
    return link


def chunks_begun(work: Path) -> dict[str, int]:
    """Return, by stage folder, the N of the `k-of-N` files that are nearest to a full set."""
    names = ((f.parent.name, re.fullmatch(r"\d+-of-(\d+)", f.stem)) for f in work.glob("*/*"))
    done = Counter((rule, int(name[1])) for rule, name in names if name)
    return dict(sorted(done, key=lambda begun: (done[begun] / begun[1], begun[1])))


@contextmanager
def stamping(stamp: Path) -> Iterator[Path]:
    """Withdraw the stamps of this kind, then yield a file that becomes `stamp` on success.

    So settings that are changed, and then changed back, do not find their old stamp.
    """
    for other in stamp.parent.glob(f"[!.]*{stamp.suffix}"):
        other.unlink(missing_ok=True)
    with written_whole(stamp) as scratch:
        scratch.touch()
        yield scratch


def date_marker(marker: Path, *, is_old: bool) -> None:
    """Make a file that is older than any other, or else new in both date and content."""
    marker.parent.mkdir(parents=True, exist_ok=True)
    if not (is_old and marker.exists()):
        marker.write_text(uuid.uuid4().hex)
    if is_old:
        os.utime(marker, (1, 1))


def clear_partial_files(output: Path, running: str | None = None) -> None:
    """Delete what the jobs of a killed run were writing, but for a rule that may be `running`."""
    for folder in ("", f"{CURRENT}/", f"{WORK}/{_RUN}/", f"{WORK}/{_RUN}/*/"):
        for partial in list(output.glob(f"{folder}.partial-*")):
            if partial.relative_to(output).parent.name.partition("-")[0] != running:
                remove(partial)


def clear_old_work(work: Path) -> None:
    """Delete the work on other inputs or settings, which lies beside `work`."""
    for other in set(work.parent.glob(_RUN)) - {work}:
        with suppress(OSError):
            remove(other)
