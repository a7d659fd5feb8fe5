"""The process that `jobs.Spawner` starts, and the jobs that it forks."""

import gc
import json
import os
import resource
import select
import signal
import socket
import sys
import threading
import time
import traceback
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

from pcmscreen.core.errors import InputError
from pcmscreen.pipeline.failures import PREFIX, USER_ERRORS, describe

# Modules to import and a function to call, in the order in which the stages need them.
PRELOADED = (
    "pcmscreen.pipeline.stages",
    "pcmscreen.read",
    "pcmscreen.screening.shortlists",
    "pcmscreen.engines.lasso.fits",
    "pcmscreen.numerics.compiled:start_numba",
    "pcmscreen.screening.refine",
    "statsmodels.stats.multitest",
    "pcmscreen.screening.aggregate",
    "pcmscreen.pipeline.rendering",
    "pcmscreen.report.figures",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
    "pcmscreen.report.page",
    "pcmscreen.report.workbook",
)
_CACHES = {"XDG_CACHE_HOME": "~/.cache", "XDG_CONFIG_HOME": "~/.config"}


def serve(*, preload: bool) -> None:
    """Fork a job for each socket that arrives, and load libraries while none does."""
    gc.set_threshold(500_000)  # they make millions of objects, and hardly any garbage
    # Only on Linux do they bear a fork, and they choose their cache folders as they load.
    preload = preload and sys.platform == "linux" and not _unwritable_caches()
    modules = list(PRELOADED) if preload else []
    # pyarrow, which pandas loads if it finds it, starts a thread that is made to bear a fork.
    warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
    requests = socket.socket(fileno=0)
    signal.signal(signal.SIGCHLD, _bury_jobs)
    while True:
        while modules and not select.select([requests], [], [], 0)[0]:
            with suppress(Exception):  # the job that needs it will say what is wrong
                loaded = resolve_name(modules.pop(0))
                if callable(loaded):
                    loaded()
        _, handles, *_ = socket.recv_fds(requests, 1, 1)
        if not handles:
            os._exit(0)
        gc.freeze()
        with socket.socket(fileno=handles[0]) as connection:
            if os.fork() == 0:
                try:
                    connection.sendall(json.dumps(_work(connection)).encode())
                finally:
                    os._exit(0)


def _bury_jobs(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _work(connection: socket.socket) -> str | None:
    """Run the job that the connection describes, and return what went wrong, if anything did."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # stop at once, even within compiled code
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    job = json.loads(connection.makefile().readline())
    threading.Thread(target=_end_with_snakemake, args=[connection], daemon=True).start()
    log, terminal, start = Path(job["log"]), os.dup(2), time.monotonic()

    def say(text: str) -> None:
        for stream, encoding in ((terminal, sys.stderr.encoding), (2, "utf-8")):
            with suppress(OSError):
                os.write(stream, f"{text}\n".encode(encoding, "backslashreplace"))

    try:
        os.chdir(job["folder"])
        handle = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        os.dup2(handle, 1)
        os.dup2(handle, 2)
        os.environ |= dict.fromkeys(_unwritable_caches(), str(log.absolute().parents[1] / "cache"))
        import_module("pcmscreen.pipeline.stages").perform(job["stage"], job["arguments"], say)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # macOS counts bytes, not KiB
        print(
            f"Finished in {time.monotonic() - start:.1f} s, with {time.process_time():.1f} s of "
            f"CPU and at most {peak >> (20 if sys.platform == 'darwin' else 10)} MiB.",
            flush=True,
        )
    except Exception as error:
        message = f"The job met a fault in pcmscreen ({error!r:.200}). Its details are in {log}."
        message = describe(error) if isinstance(error, USER_ERRORS) else message
        details = "" if isinstance(error, InputError) else traceback.format_exc()
        with suppress(OSError):
            os.write(2, f"{details}{PREFIX}{message}\n".encode(errors="replace"))
        return message
    return None


def _end_with_snakemake(connection: socket.socket) -> None:
    """A job that lived on would write into the run that resumes."""
    select.select([connection], [], [])
    os._exit(1)


def _unwritable_caches() -> list[str]:
    """Return the variables by which numba and matplotlib must be sent away from the home folder."""
    unwritable = []
    for variable, usual in _CACHES.items():
        with suppress(OSError, RuntimeError):
            folder = Path(os.environ.get(variable) or usual).expanduser()
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                continue
        unwritable.append(variable)
    return unwritable


if __name__ == "__main__":
    serve(preload="--preload" in sys.argv)
