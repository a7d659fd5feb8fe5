"""Give each job a process of its own, forked from one that has loaded the libraries.

On a small study, loading them takes longer than any stage. `__main__.py` is the other end.
"""

import atexit
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_ONE_THREAD |= {"VECLIB_MAXIMUM_THREADS": "1"}
# glibc would hand each block of a large matrix back to the system, which then has to clear it for
# the next. That is a quarter of the time that an atlas takes to prepare.
_REUSE_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(40 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
_KILLED = "A job was killed, perhaps for lack of memory. Ask for more, or run fewer jobs at once."


class Spawner:
    """The process that forks the jobs. It ends with this one, and so do they."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        atexit.register(self.stop)

    def start(self, *, preload: bool) -> None:
        """Start it, unless it runs. Loading all libraries repays only a series of jobs."""
        with self._lock:
            if self._process and self._process.poll() is None:
                return
            self._requests, theirs = socket.socketpair()
            # `-P` keeps the working folder's files from being imported.
            command = [sys.executable, "-P", "-m", "pcmscreen.pipeline", *["--preload"] * preload]
            # It inherits this mask: a starting Python would answer Ctrl-C with a traceback.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            with theirs:
                try:
                    env = _REUSE_MEMORY | os.environ | _ONE_THREAD
                    self._process = subprocess.Popen(command, stdin=theirs.fileno(), env=env)
                finally:
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def stop(self) -> None:
        """End it, if it runs."""
        if self._process:
            self._process.kill()
            self._process.wait()

    def run(self, stage: str, log: str, arguments: dict[str, Any]) -> str | None:
        """Call a function of `stages.py`, and return what went wrong, if anything did."""
        job = {"folder": str(Path.cwd()), "stage": stage, "log": log, "arguments": arguments}
        ours, theirs = socket.socketpair()
        with self._lock, theirs:
            self.start(preload=False)
            socket.send_fds(self._requests, [b"."], [theirs.fileno()])
        with ours, ours.makefile() as answer, suppress(ConnectionError, json.JSONDecodeError):
            ours.sendall(f"{json.dumps(job)}\n".encode())
            failure: str | None = json.load(answer)
            return failure
        return _KILLED


spawner = Spawner()
