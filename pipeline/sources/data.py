"""Reads one product's bytes with bounds checks, and takes their checksum on the way."""

import os
from typing import IO, Any

import numpy as np
import pyarrow as pa
import xxhash
from numpy.typing import NDArray

from ..errors import RefusedError
from ..progress import stepped

Bytes = NDArray[np.uint8]

PIECE = 4 << 20
"""Bytes handled at a time: large enough to hide Python's overhead, small enough for the processor's cache."""

INCOMPLETE = "The transfer is probably incomplete. It will be tried again when the file changes."


def pooled(count: int, dtype: Any) -> NDArray[Any]:
    """Return an empty array from Arrow's pool, which unlike malloc keeps its pages and so spares most page faults."""
    return np.frombuffer(pa.allocate_buffer(count * np.dtype(dtype).itemsize), dtype)


class Data:
    """The bytes of one product, in memory or in an open file.

    Files are read, not mapped: a mapped file that its writer truncates kills the process.
    """

    def __init__(self, content: bytes | Bytes | IO[bytes], start: int = 0, size: int | None = None) -> None:
        self._start = start
        self._file: IO[bytes] | None = None
        if isinstance(content, bytes | np.ndarray):
            self._memory = np.frombuffer(content, np.uint8)
            self.size = len(self._memory)
        else:
            self._file = content
            self.size = os.fstat(content.fileno()).st_size if size is None else size
        self._hash = xxhash.xxh3_128()
        self._hashed = 0

    def _require(self, offset: int, size: int, what: str) -> None:
        if offset < 0 or size < 0 or offset + size > self.size:
            left = max(self.size - offset, 0)
            cause = f"ends inside {what}: {size:,} bytes needed, {left:,} left"
            raise RefusedError(cause, min(max(offset, 0), self.size), INCOMPLETE)

    def window(self, offset: int, size: int, what: str) -> "Data":
        """Return a part of these bytes as a product of its own, without a copy."""
        self._require(offset, size, what)
        return Data(self._file, self._start + offset, size) if self._file else Data(self.read(offset, size))

    def read(self, offset: int, size: int, what: str = "the data") -> Bytes:
        """Read exactly `size` bytes; nothing is allocated unless the product has them."""
        self._require(offset, size, what)
        if self._file is None:
            return self._memory[offset : offset + size]
        piece = pooled(size, np.uint8)
        done = 0
        while done < size:
            got = os.preadv(self._file.fileno(), [piece[done:].data], self._start + offset + done)
            if not got:
                raise RefusedError("shrank while it was read", offset + done, INCOMPLETE)
            done += got
            stepped()
        return piece

    def scan(self, offset: int, size: int) -> Bytes:
        """Read as part of one thread's pass from front to back: the checksum is taken from the same bytes."""
        self._hash_to(min(offset, self.size))
        piece = self.read(offset, size)
        if offset + size > self._hashed:
            self._hash.update(piece[self._hashed - offset :].data)
            self._hashed = offset + size
        return piece

    def checksum(self) -> str:
        """Return XXH128 of all the bytes, as `xxhsum -H2` prints it."""
        self._hash_to(self.size)
        return self._hash.hexdigest()

    def _hash_to(self, end: int) -> None:
        while self._hashed < end:
            size = min(PIECE, end - self._hashed)
            self._hash.update(self.read(self._hashed, size).data)
            self._hashed += size
