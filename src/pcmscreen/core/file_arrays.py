"""Arrays in a file that are read in pieces. Unlike a memory map, they take up no memory."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pcmscreen.core.arrays import IntArray
from pcmscreen.core.errors import InputError


class FileArray:
    """A one-dimensional array of numbers. Any number of threads may read it."""

    def __init__(self, file: IO[bytes], dtype: DTypeLike) -> None:
        self._file, self.dtype = file, np.dtype(dtype)
        weakref.finalize(self, file.close)

    @classmethod
    def temporary(cls, folder: Path | None, dtype: DTypeLike) -> "FileArray":
        """Return an empty array. Its file has no name, so even a killed process leaves nothing."""
        with suppress(AttributeError, OSError):  # Linux can give such a file a name later on
            number = os.open(folder or tempfile.gettempdir(), os.O_TMPFILE | os.O_RDWR, 0o666)
            return cls(os.fdopen(number, "r+b", buffering=0), dtype)
        return cls(tempfile.TemporaryFile(dir=folder, buffering=0), dtype)

    def append(self, values: NDArray[Any]) -> None:
        """Write values at the end."""
        rest = np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)
        while len(rest):
            rest = rest[self._file.write(rest.data) :]

    def save(self, path: Path) -> None:
        """Give the values a file of this name: the same one where that is possible, or a copy."""
        with suppress(OSError):
            # Only with a folder's descriptor does Python follow the link. The path ignores it.
            number = self._file.fileno()
            os.link(f"/proc/self/fd/{number}", path, src_dir_fd=number)
            return
        self._file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(self._file, copy, 2**22)

    def __getitem__(self, run: slice) -> NDArray[Any]:
        return self.gather(np.array([run.start]), np.array([run.stop]))

    def gather(self, starts: IntArray, ends: IntArray) -> NDArray[Any]:
        """Return these stretches, one after another. Those that touch are read as one."""
        values = np.empty(int((ends - starts).sum()), self.dtype)
        if not len(values):
            return values
        apart, size = starts[1:] != ends[:-1], self.dtype.itemsize
        starts, ends = starts[np.r_[True, apart]].astype(np.int64), ends[np.r_[apart, True]]
        target, file, done = values.view(np.uint8).data, self._file.fileno(), 0
        offsets, limits = (starts * size).tolist(), (np.cumsum(ends - starts) * size).tolist()
        for offset, limit in zip(offsets, limits, strict=True):
            while done < limit:
                if not (n_read := os.preadv(file, [target[done:limit]], offset)):
                    raise InputError(f"{self._file.name} is cut short. Delete its folder.")
                done, offset = done + n_read, offset + n_read
        return values


@contextmanager
def writing_scratch(folder: Path | None) -> Iterator[None]:
    """Report a failure to write temporary arrays in `folder`, or else in the system's."""
    try:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        setting = "TMPDIR" if folder is None else "`output`"
        raise InputError(
            f"A large matrix is prepared on disk, in {folder or tempfile.gettempdir()}, and that "
            f"failed: {error.strerror}. Make room there, or set {setting} to another place."
        ) from None
