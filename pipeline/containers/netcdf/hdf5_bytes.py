"""Gives HDF5 a product's bytes as a file, and turns HDF5's errors into refusals."""

import io
import re
import struct
from typing import Any

from ...errors import RefusedError
from ...sources.data import INCOMPLETE, Data

_HEAP, _HEAP_HEAD = b"GCOL\x01\0\0\0", 16
_BLOCK, _BLOCKS_KEPT = 1 << 18, 32
"""HDF5 reads its metadata in thousands of small pieces, which are served from blocks."""
# What h5py makes of HDF5's complaints about a file.
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError)


class Hdf5Stream(io.RawIOBase):
    """`Data` as a file with its own position. It remembers a failure of the medium, which is not damage."""

    def __init__(self, data: Data) -> None:
        self.size, self._data, self._position = data.size, data, 0
        self._blocks: dict[int, memoryview] = {}
        self.failure: OSError | None = None
        self.head = data.read(0, min(self.size, 28)).tobytes()
        self.log: list[tuple[int, bytes]] | None = None
        """While there is a log, it gains the place and the bytes of each read."""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), min(self._position, self.size)
        size = min(len(target), self.size - start)
        try:
            target[:size] = self._bytes(start, size)
            if size >= len(_HEAP) and target[: len(_HEAP)] == _HEAP:
                _check_heap(self._data, start)
        except OSError as error:
            self.failure = error
            raise
        if size < len(target):  # HDF5 reads ahead past the end, and h5py hands it the whole buffer
            target[size:] = bytes(len(target) - size)
        if self.log is not None:
            self.log.append((start, bytes(target)))
        self._position += size
        return size

    def peek(self, start: int, size: int) -> bytes:
        """Return these bytes, as far as the file has them."""
        try:
            return bytes(self._bytes(start, min(size, self.size - start))) if start < self.size else b""
        except OSError as error:
            self.failure = error
            raise

    def _bytes(self, start: int, size: int) -> memoryview:
        number, within = divmod(start, _BLOCK)
        if within + size > _BLOCK:
            return self._data.read(start, size).data
        if number not in self._blocks:
            if len(self._blocks) == _BLOCKS_KEPT:
                del self._blocks[next(iter(self._blocks))]
            self._blocks[number] = self._data.read(start - within, min(_BLOCK, self.size - start + within)).data
        return self._blocks[number][within : within + size]


def _check_heap(data: Data, start: int) -> None:
    """Check the heap of variable-length strings: it has no checksum, and a wrong size there hangs HDF5."""
    size = int.from_bytes(data.read(start + 8, 8).data, "little")
    position, heap = _HEAP_HEAD, data.read(start, min(size, data.size - start)).tobytes()
    while position + _HEAP_HEAD <= len(heap):
        number, length = struct.unpack_from("<H6xQ", heap, position)
        # Object 0 is the free space, and counts its own head.
        step = _HEAP_HEAD + length + -length % 8 if number else length
        if not _HEAP_HEAD <= step <= len(heap) - position:
            raise RefusedError("is a damaged HDF5 file: its heap of strings is broken", start + position)
        position += step


class ErrorTranslator:
    """Whatever HDF5 finds wrong with the file inside a `with` block becomes a refusal."""

    def __init__(self, reader: Hdf5Stream) -> None:
        self._reader = reader

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if not isinstance(error, _DAMAGE):
            return
        if self._reader.failure is not None:
            raise self._reader.failure from None
        if cut := re.search(r"truncated file.*stored_eof = (\d+)", str(error)):
            cause = f"ends early: its HDF5 header promises {int(cut[1]):,} bytes"
            raise RefusedError(cause, self._reader.size, INCOMPLETE) from None
        said = error.args[0] if len(error.args) == 1 else error
        raise RefusedError(f"is a damaged or unfinished HDF5 file: {said}") from None
