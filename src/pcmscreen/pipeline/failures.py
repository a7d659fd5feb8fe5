"""Carry a plain message from wherever a run fails to the user's terminal."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pcmscreen.errors import InputError

# A job that can say what is wrong ends its log with this prefix and the message, and exits so.
PREFIX = "Error: "
EXPLAINED = 65

_ADVICE = "Mend that, and run the same command again: finished work is kept."


def describe(error: InputError | OSError | MemoryError) -> str:
    """Return the message for a failure that is no fault of the program."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Ask for more, or run fewer jobs at once."
    # numpy reports a short write without an error number.
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "requested and" in str(error):
        return f"A file could not be written: the disk is full, or a quota is reached. {_ADVICE}"
    if error.filename:
        return f"{error.filename} cannot be used: {error.strerror}. {_ADVICE}"
    return f"The system reported: {error}. {_ADVICE}"


@contextmanager
def plainly() -> Iterator[None]:
    """End the program without a traceback if the block fails in a way that the user can mend."""
    try:
        yield
    except (InputError, OSError, MemoryError) as error:
        print(f"\n{PREFIX}{describe(error)}\n", file=sys.stderr, flush=True)
        raise SystemExit(1) from None


def explanation(log: Path) -> str | None:
    """Return the message that a job ended its log with, if it did."""
    with suppress(OSError):
        _, found, message = f"\n{log.read_text('utf-8', 'replace')}".partition(f"\n{PREFIX}")
        return message.strip() if found else None
    return None
