"""Arrays that live on disk, so that months of samples need no more memory than hours."""

import mmap
import tempfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

#: Arrays up to this size stay in memory, and loops work on about this much at a time.
CHUNK_BYTES = 16 << 20


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Like `np.zeros`, but on a nameless temporary file if large."""
    if np.prod(shape) * np.dtype(dtype).itemsize <= CHUNK_BYTES:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype, "w+", shape=shape)


def release(*arrays: NDArray[Any]) -> None:
    """Give the pages of memory-mapped arrays back to the system. Their content stays."""
    for array in arrays:
        base: Any = array
        while isinstance(base, np.ndarray):
            base = base.base
        if isinstance(base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            base.madvise(mmap.MADV_DONTNEED)


def chunks(*arrays: NDArray[Any], rows: int | None = None) -> Iterator[slice]:
    """Slices over the rows of equally long arrays, releasing their pages after each."""
    rows = rows or max(1, CHUNK_BYTES // max(1, sum(array[:1].nbytes for array in arrays)))
    for first in range(0, len(arrays[0]), rows):
        yield slice(first, min(first + rows, len(arrays[0])))
        release(*arrays)


class Spool:
    """A one-dimensional array that grows by pieces, and moves to disk when it gets large."""

    def __init__(self) -> None:
        self._pieces: list[NDArray[Any]] = []
        self._file: IO[bytes] | None = None
        self._bytes = 0

    def append(self, piece: NDArray[Any]) -> None:
        self._pieces.append(piece)
        self._bytes += piece.nbytes
        if self._bytes > CHUNK_BYTES and not piece.dtype.hasobject:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 - closed by finish
            for waiting in self._pieces:
                self._file.write(np.ascontiguousarray(waiting).data)
            self._pieces = [piece[:0].copy()]

    def finish(self) -> NDArray[Any]:
        if self._file is None:
            return np.concatenate(self._pieces)
        with self._file:
            self._file.flush()
            return np.memmap(self._file, self._pieces[0].dtype, "r+")
