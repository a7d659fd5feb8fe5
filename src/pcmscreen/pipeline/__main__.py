"""The process around one job: its arguments, its log, its caches and its exit."""

import argparse
import gc
import os
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path

from pcmscreen.errors import InputError
from pcmscreen.pipeline.failures import EXPLAINED, PREFIX, describe
from pcmscreen.pipeline.interrupts import follow


def main() -> int:
    """Run the stage that the command line names, and return the exit status."""
    # The libraries make millions of objects as they load, and hardly any of them is garbage.
    gc.set_threshold(500_000)
    arguments = vars(_parser().parse_args())
    stage, log = arguments.pop("stage"), arguments.pop("log")
    follow(arguments.pop("snakemake"), interruptible=arguments.pop("interruptible"))
    terminal = os.dup(2)

    def say(text: str) -> None:
        for stream in (terminal, 2):
            with suppress(OSError):
                os.write(stream, f"{text}\n".encode(errors="replace"))

    try:
        handle = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        os.dup2(handle, 1)
        os.dup2(handle, 2)
        _find_caches(log.parent.parent / "cache")
        from pcmscreen.pipeline.stages import STAGES, Job

        start = time.monotonic()
        STAGES[stage](Job(say, **arguments))
        print(f"Finished in {time.monotonic() - start:.1f} s.", flush=True)
    except (InputError, OSError, MemoryError) as error:
        message = f"{PREFIX}{describe(error)}"
        try:
            if not isinstance(error, InputError):
                traceback.print_exc()
            with log.open("a", encoding="utf-8", errors="replace") as file:
                print(message, file=file)
        except OSError:
            say(message)
        return EXPLAINED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("pcmscreen.pipeline", description="A job of the workflow.")
    parser.add_argument("stage")
    parser.add_argument("--snakemake", type=int, required=True, help="its process id")
    parser.add_argument("--interruptible", action="store_true", help="by Ctrl-C")
    for name in ("log", "output"):
        parser.add_argument(f"--{name}", type=Path, required=True)
    for name in ("study", "folder"):
        parser.add_argument(f"--{name}", type=Path)
    for name in ("settings", "checksums"):
        parser.add_argument(f"--{name}", help="as JSON")
    for name in ("threads", "chunk", "chunks"):
        parser.add_argument(f"--{name}", type=int, default=1)
    for name in ("tests", "controls"):
        parser.add_argument(f"--{name}", type=Path, nargs="*", default=[])
    return parser


def _find_caches(spare: Path) -> None:
    """Where this node cannot write to the home folder, send numba and matplotlib to `spare`."""
    for variable, usual in (("XDG_CACHE_HOME", "~/.cache"), ("XDG_CONFIG_HOME", "~/.config")):
        with suppress(OSError, RuntimeError):
            folder = Path(os.environ.get(variable) or usual).expanduser()
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                continue
        os.environ[variable] = str(spare.absolute())


if __name__ == "__main__":
    # Every file is closed by now, and unloading the libraries takes a noticeable time.
    status = main()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)
