"""Say plainly why an input cannot be opened."""

import os
from contextlib import suppress
from pathlib import Path

from pcmscreen.errors import InputError
from pcmscreen.wording import suggestion


def require_readable(path: Path, role: str, *, folder_allowed: bool = False) -> None:
    """Raise an `InputError` unless `path` can be read. `role` is such as `data file`."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"The {role} {path} does not exist.{_hint(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"The {role} {path} cannot be opened: {error}.") from None
    if path.is_dir() and not folder_allowed:
        raise InputError(f"The {role} {path} is a folder. Name the file itself.")
    if not os.access(path, os.R_OK):
        raise InputError(f"The {role} {path} may not be read. Check its permissions.")


def _hint(path: Path) -> str:
    if ":/" in str(path):
        return " Download it first, and give its path."
    if "*" in path.name or "," in path.name:
        return " Several files are given as a list, such as [a.gmt, b.gmt]."
    with suppress(OSError):
        if nearest := suggestion(path.name, (other.name for other in path.parent.iterdir())):
            return nearest
    return "" if path.is_absolute() else f" Relative paths start at {Path.cwd()}."
