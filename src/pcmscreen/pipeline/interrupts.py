"""What Ctrl-C does, in Snakemake's process and in a job's.

Python raises `KeyboardInterrupt` wherever it happens to be, and an import or Snakemake's event loop
turns that into a traceback. A run resumes from any kill, so on one machine it simply ends at once.
"""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pcmscreen.pipeline.failures import PREFIX

INTERRUPTED = "Interrupted. Run the same command again to resume."


def is_heeded() -> bool:
    """Return whether Ctrl-C is meant for this process: a script's `command &` must ignore it."""
    return signal.getsignal(signal.SIGINT) != signal.SIG_IGN


def end_on_ctrl_c(*leftovers: Path) -> None:
    """Have Ctrl-C remove the `leftovers`, say how to resume, and end this process."""

    def end(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        with suppress(OSError):
            for file in leftovers:
                file.unlink(missing_ok=True)
        with suppress(OSError):
            os.write(2, f"\n{PREFIX}{INTERRUPTED}\n\n".encode())
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
        os._exit(128 + signal.SIGINT)  # a container's first process outlives its own signal

    _handle(end)


def leave_ctrl_c_to_snakemake() -> None:
    """Have Ctrl-C raise as usual, on which Snakemake cancels its jobs and removes its lock."""
    _handle(signal.default_int_handler)


def follow(snakemake: int, *, interruptible: bool) -> None:
    """End this job with the process `snakemake`, so as not to write into the run that resumes."""
    if interruptible:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # stop at once, even within compiled code
    parent = os.getppid()
    if parent != snakemake:  # a shell stands between us, or Snakemake is gone already
        import psutil

        if snakemake not in (process.pid for process in psutil.Process().parents()):
            os._exit(1)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _handle(handler: Callable[..., object]) -> None:
    if is_heeded() and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)
