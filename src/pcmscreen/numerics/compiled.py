"""How the inner loops are compiled.

A few of numba's undocumented options, and the LLVM code in `lasso/panels.py` and
`least_squares/strips.py`, save from a tenth to two thirds of a kernel's time. None of it is used
if numba lacks those options, or if the environment variable PCMSCREEN_PLAIN_NUMBA is set.
"""

import inspect
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinity keeps its meaning: it masks a column.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_KNOWN = dir(getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None))
USE_INTERNALS = not os.environ.get("PCMSCREEN_PLAIN_NUMBA") and all(
    option in _KNOWN for option in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline")
)

# A function that is passed a literal number is compiled once more for it, unless this wraps it.
variable = cast(Callable[[int], int], np.int64)


def compiled(function: _Function, **internal: bool) -> _Function:
    """Compile with numba, and keep the result on disk if any cache folder is writable."""
    # numba names its cache files after the function. It watches only the file that defines it,
    # and two kinds of processor that write one entry at once can mix up their code.
    checksum = zlib.crc32(_imported_sources(function), _checksum_of_target())
    function.__qualname__ += f"_{checksum:08x}"
    try:
        return _jit(function, internal, cache=True)
    except RuntimeError:
        return _jit(function, internal)


def compiled_in_place(function: _Function) -> _Function:
    """Compile a function that makes no array, without counting references to each slice."""
    return compiled(function, _nrt=False)


def compiled_part(function: _Function, **internal: bool) -> _Function:
    """Compile in place a function that only compiled code calls, which takes less time."""
    return _jit(function, internal | {"no_cpython_wrapper": True, "_nrt": False})


def compiled_inline(function: _Function) -> _Function:
    """Compile a part so short that calling it would take much of its time."""
    return compiled_part(function, forceinline=True)


def start_numba() -> None:
    """Have numba set itself up, which it otherwise does at the first call of a kernel."""
    compiled(_nothing)()


def _nothing() -> None:
    pass


def _jit(function: _Function, internal: dict[str, bool], cache: bool = False) -> _Function:
    options: Any = _OPTIONS | (internal | {"no_cfunc_wrapper": True} if USE_INTERNALS else {})
    return cast(_Function, numba.njit(cache=cache, **options)(function))


def has_feature(name: str) -> bool:
    """Return whether this processor has a feature, by LLVM's name for it. Only speed may follow."""
    return f"+{name}" in _features().split(",")


@cache
def _features() -> str:
    with suppress(RuntimeError):  # LLVM cannot list every processor's features
        return str(binding.get_host_cpu_features().flatten())
    return ""


@cache
def _checksum_of_target() -> int:
    """Return a checksum of the kind of processor that numba compiles for, and of the mode."""
    host = [binding.get_process_triple(), binding.get_host_cpu_name(), USE_INTERNALS, _features()]
    chosen = [
        os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")
    ]
    return zlib.crc32(repr(host + chosen).encode())


def _imported_sources(function: Callable[..., Any]) -> bytes:
    """Return the text of the other files whose compiled functions this one can reach."""
    reached, waiting = {inspect.getfile(function)}, [function]
    sources = b""
    while waiting:
        for value in list(waiting.pop().__globals__.values()):
            if is_jitted(value):
                path = inspect.getfile(value.py_func)
                if path not in reached:
                    reached.add(path)
                    waiting.append(value.py_func)
                    sources += Path(path).read_bytes()
    return sources
