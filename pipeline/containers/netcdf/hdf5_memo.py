"""Remembers what HDF5 has made of a variable's description, for later files that have the very same bytes.

The products of a kind repeat hundreds of attributes, which cost more to read than their values. Nothing is decoded
here: a header is only cut into its messages, after HDF5 has opened it and checked its checksum.
"""

import re
import struct
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from .hdf5_bytes import Hdf5Stream

T = TypeVar("T")

KEPT = 4096
_LONGEST = 16 << 10
# Addresses have 8 bytes and count from the file's start, and there is no table of messages that objects share.
_USUAL_FILE = re.compile(rb"\x89HDF\r\n\x1a\n(\0.{4}\x08\x08|[\x02\x03]\x08\x08.{9}\xff{8})", re.S)
_SPACE, _TYPE, _EXTERNAL, _LAYOUT, _FILTERS, _ATTRIBUTE, _CONTINUATION, _ATTRIBUTE_INFO = 1, 3, 7, 8, 11, 12, 16, 21
_MESSAGE, _PLACE, _SHARED = struct.Struct("<BHB"), struct.Struct("<QQ"), 2

_known: dict[tuple[bytes, ...], tuple[Any, list[tuple[int, bytes]]]] = {}


class Memo(NamedTuple):
    """Stands for some of a header's messages. Without any, nothing is remembered."""

    stream: Hdf5Stream | None = None
    messages: tuple[bytes, ...] = ()
    has_heap: bool = False
    """The attributes lie outside the header."""

    def __call__(self, read: Callable[[], T]) -> T:
        """Return what `read` gave before, if these messages, and all else that it read of the file, are the same."""
        if not (self.stream and self.messages):
            return read()
        found = _known.get(self.messages)
        if found and all(self.stream.peek(at, len(content)) == content for at, content in found[1]):
            return found[0]
        self.stream.log = log = list[tuple[int, bytes]]()
        try:
            result = read()
        finally:
            self.stream.log = None
        # A heap that HDF5 had in its own cache has left no trace.
        traced = not self.has_heap or {b"FRHP", b"BTHD"} <= {content[:4] for _, content in log}
        if traced and len(b"".join(self.messages)) + sum(len(content) for _, content in log) <= _LONGEST:
            if len(_known) >= KEPT:
                _known.clear()
            _known[self.messages] = result, log
        return result


class Memos(NamedTuple):
    attributes: Memo = Memo()
    form: Memo = Memo()
    """The shape and the type."""
    storage: Memo = Memo()
    """The shape of the chunks, and their filters."""


def memos_of(stream: Hdf5Stream, address: int) -> Memos:
    """Sort the messages of the dataset at this address."""
    head = stream.peek(address, 34)
    if not (KEPT and head.startswith(b"OHDR\x02") and _USUAL_FILE.match(stream.head)):
        return Memos()
    flags = head[5]
    start, width = 6 + 16 * bool(flags & 32) + 4 * bool(flags & 16), 1 << (flags & 3)
    blocks = [stream.peek(address + start + width, int.from_bytes(head[start : start + width], "little"))]
    attributes, form, storage, has_heap, lead = [], [], [], False, 6 if flags & 4 else 4
    for block in blocks:
        end = 0
        while (at := end) + lead <= len(block):
            kind, size, marks = _MESSAGE.unpack_from(block, at)
            end = at + lead + size
            if marks & _SHARED:
                return Memos()
            if kind in (_ATTRIBUTE, _ATTRIBUTE_INFO):
                attributes.append(block[at:end])
                heap = at + lead + 2 + 2 * (block[at + lead + 1] & 1)
                has_heap |= kind == _ATTRIBUTE_INFO and not block.startswith(b"\xff" * 8, heap)
            elif kind in (_SPACE, _TYPE):
                form.append(block[at:end])
            elif kind == _LAYOUT and block.startswith(b"\x03\x02", at + lead):  # leave out where its chunks lie
                storage.append(block[at : at + lead + 3] + block[at + lead + 11 : end])
            elif kind in (_EXTERNAL, _LAYOUT, _FILTERS):
                storage.append(block[at:end])
            elif kind == _CONTINUATION:
                blocks.append(stream.peek(*_PLACE.unpack_from(block, at + lead))[4:-4])
    return Memos(Memo(stream, tuple(attributes), has_heap), Memo(stream, tuple(form)), Memo(stream, tuple(storage)))
