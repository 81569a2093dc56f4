"""Reads compressed streams: gzip, bzip2, xz, zstd and Unix compress."""

import bz2
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from importlib import import_module
from itertools import chain
from typing import Any

from .budget import UnpackBudget
from .data import PIECE, Data
from .opening import HEAD
from .packings import Member, PackedStream, head_at, packing, skip
from .temporary import TemporaryCopy

MAX_WINDOW = 128 << 20
"""The most history that an xz or zstd stream may ask its reader to keep. It is zstd's own default."""

_IN_MEMORY = 8 * PIECE
_LARGEST_READ = 1 << 18


class ForeignError(Exception):
    """There is no point in unpacking the rest."""


class Spool:
    """Holds an unpacked file in memory, or on disk once it is large. A foreign file's head alone is kept."""

    def __init__(self, budget: UnpackBudget) -> None:
        self._budget, self._size, self._wanted = budget, 0, True
        self._chunks: list[bytes] = []
        self._file: TemporaryCopy | None = None
        self.head = b""

    def write(self, chunk: bytes) -> int:
        self._budget.spend(len(chunk))
        self._size += len(chunk)
        if len(self.head) < HEAD:
            self.head += chunk[: HEAD - len(self.head)]
            self._wanted = len(self.head) < HEAD or self._budget.wanted(self.head)
        if not self._wanted:
            if self._size > PIECE and not self._budget.is_suspicious:
                raise ForeignError
            return len(chunk)
        self._chunks.append(chunk)
        if self._size > _IN_MEMORY:
            self._file = self._file or TemporaryCopy()
            self._file.write(*self._chunks)
            self._chunks.clear()
        return len(chunk)

    def data(self) -> Data:
        if not self._wanted:
            return Data(self.head)
        if self._file is None:
            self._chunks = [b"".join(self._chunks)]
            return Data(self._chunks[0])
        return self._file.data()

    def close(self) -> None:
        if self._file:
            self._file.close()


def spooled(name: str, budget: UnpackBudget, fill: Callable[[Spool], object]) -> Iterator[Member]:
    """Yield the unpacked file, after reading the stream to its end, where its checksum is."""
    with closing(Spool(budget)) as spool:
        with suppress(ForeignError):
            fill(spool)
        yield Member(name, spool.data())


def compress_members(reader: PackedStream, name: str, budget: UnpackBudget) -> Iterator[Member]:
    """Yield a .Z file's content. It has neither a checksum nor an end mark, so it runs to the file's end."""
    yield from spooled(name, budget, lambda spool: _Uncompressor(reader, spool).run())
    reader.seek(0, 2)


class _Uncompressor:
    """The file that ncompress reads and writes. An error raised inside its last write would abort the process."""

    def __init__(self, reader: PackedStream, spool: Spool) -> None:
        self._reader, self._spool = reader, spool
        self._error: BaseException | None = None

    def run(self) -> None:
        import ncompress

        try:
            ncompress.decompress(self, self)
        finally:
            if self._error:
                raise self._error

    def read(self, size: int) -> bytes:
        return b"" if self._error else self._reader.read(size)

    def write(self, chunk: bytes) -> None:
        try:
            if not self._error:
                self._spool.write(chunk)
        except BaseException as error:
            self._error = error


def stream_members(kind: str, reader: PackedStream, name: str, budget: UnpackBudget) -> Iterator[Member]:
    """Yield consecutive streams as one file, unless a later one starts a product or a packing of its own."""
    streams = _streams(kind, reader)
    following, ended = next(streams, None), False

    def fill(spool: Spool) -> None:
        nonlocal following, ended
        while following:
            (front, rest), following = following, None
            for chunk in chain([front], rest):
                spool.write(chunk)
            following = next(streams, None)
            ended = following is None
            # Parallel packers cut an archive into streams anywhere, so also where one of its members starts.
            if following and spool.head and not packing(spool.head) and budget.wanted(following[0][:HEAD]):
                return

    while following:
        yield from spooled(name, budget, fill)
    if not ended:  # a foreign file was left unread
        reader.seek(0, 2)


def _streams(kind: str, reader: PackedStream) -> Iterator[tuple[bytes, Iterator[bytes]]]:
    """Yield each stream's first chunk, which holds its head, and its other chunks."""
    while packing(head_at(reader.data, reader.tell())) == kind:
        chunks, front = _chunks(kind, reader), b""
        while len(front) < HEAD and (chunk := next(chunks, None)):
            front += chunk
        yield front, chunks
        reader.seek(skip(reader.data, reader.tell()))


def _chunks(kind: str, reader: PackedStream) -> Iterator[bytes]:
    """Yield one stream, in chunks of bounded size. The reader is left at its end."""
    decompressor, fault = _decompressor(kind)
    size = 4096  # grows, so that a file of many tiny streams is not read over and over
    while not decompressor.eof:
        # zlib hands back the input that it has not used; the others keep it.
        packed = getattr(decompressor, "unconsumed_tail", b"")
        needs_input = not packed and getattr(decompressor, "needs_input", True)
        if needs_input:
            packed, size = reader.read(size), min(2 * size, _LARGEST_READ)
        try:
            chunk = decompressor.decompress(packed, PIECE)
        except fault as error:
            raise ValueError(str(error).replace("incorrect data check", "CRC check failed")) from None
        if chunk:
            yield chunk
        elif needs_input and not packed and not decompressor.eof:
            raise EOFError("it ends before its end mark")
    reader.unread(len(decompressor.unused_data))


def _decompressor(kind: str) -> tuple[Any, type[Exception]]:
    """Return a new decompressor, and the error that it raises for damage."""
    if kind == "zstd":
        zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
        return zstd.ZstdDecompressor(), zstd.ZstdError
    if kind == "xz":
        return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=MAX_WINDOW + PIECE), lzma.LZMAError
    return (zlib.decompressobj(wbits=31), zlib.error) if kind == "gzip" else (bz2.BZ2Decompressor(), OSError)
