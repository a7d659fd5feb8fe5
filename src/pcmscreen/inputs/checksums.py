"""Fingerprints of the inputs, so that a changed file is never taken for the old one."""

import hashlib
import os
from pathlib import Path

from pcmscreen.errors import InputError
from pcmscreen.inputs.paths import require_readable


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file, or of the names and content of all files in a folder."""
    require_readable(path, "input", folder_allowed=True)
    try:
        if not path.is_dir():
            with path.open("rb") as handle:
                return hashlib.file_digest(handle, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    files = sorted(
        Path(folder, name).relative_to(path).as_posix()
        for folder, _, names in os.walk(path, followlinks=True)
        for name in names
    )
    digest = hashlib.sha256()
    for name in files:
        digest.update(os.fsencode(f"{checksum(path / name)}  {name}\n"))
    return digest.hexdigest()
