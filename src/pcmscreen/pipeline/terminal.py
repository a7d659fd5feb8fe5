"""Trim Snakemake's running commentary to what a person can follow. Its log file keeps it all."""

import errno
import logging
import os
from pathlib import Path

from snakemake.logging import DefaultFormatter, logger
from snakemake.settings.enums import Quietness
from snakemake_interface_logger_plugins.common import LogEvent

from pcmscreen.errors import InputError
from pcmscreen.pipeline.failures import EXPLAINED, describe, explanation
from pcmscreen.pipeline.interrupts import INTERRUPTED

_SIGNS_OF_CTRL_C = ("Terminating processes on user request", "died with <Signals.SIGINT")


class Terminal(logging.Filter):
    """Drops the scheduler's chatter, and a job's failure where the job explains it better."""

    def __init__(self, *, verbose: bool) -> None:
        super().__init__()
        logging.raiseExceptions = False  # on a full disk, each line would bring a traceback
        self._verbose = verbose
        self._messages: dict[str, str | None] = {}

    def attach(self) -> None:
        """Begin to filter."""
        for handler in logger.handlers:
            formatter = handler.formatter
            if isinstance(formatter, DefaultFormatter) and handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self)
                if not self._verbose:
                    formatter.quiet = {*formatter.quiet, Quietness.REASON}

    def filter(self, record: logging.LogRecord) -> bool:
        """Return whether to show the record."""
        if any(sign in str(record.msg) for sign in _SIGNS_OF_CTRL_C):
            self._messages["stopped"] = INTERRUPTED
        if record.levelno >= logging.ERROR:
            return not self._is_explained(record) or self._verbose
        chatter = getattr(record, "event", None) in (LogEvent.JOB_STARTED, LogEvent.JOB_FINISHED)
        return not (chatter or str(record.msg).startswith("Select jobs")) or self._verbose

    def _is_explained(self, record: logging.LogRecord) -> bool:
        if "stopped" in self._messages:
            return True
        text = str(record.msg)
        for number in (errno.ENOSPC, errno.EDQUOT):
            if os.strerror(number) in text:
                self._messages["disk"] = describe(OSError(number, text))
                return True
        if logs := getattr(record, "log", None):
            self._messages[logs[0]] = explanation(Path(logs[0]))
            return self._messages[logs[0]] is not None
        return f"exit status {EXPLAINED}." in text

    def explain(self) -> None:
        """Raise an `InputError` with the explanations that were held back, if there are any."""
        if messages := dict.fromkeys(filter(None, self._messages.values())):
            raise InputError("\n".join(messages))
