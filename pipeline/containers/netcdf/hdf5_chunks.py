"""Unpacks deflated chunks outside HDF5, which is slower at it and lets only one thread work."""

import itertools
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

DEFLATE, SHUFFLE, FLETCHER = 1, 2, 3
_SMALLEST_CHUNK = 8 << 10
"""On chunks of fewer bytes, HDF5's loop is faster than Python's."""


def read_chunks(
    dataset: Any, chunk: tuple[int, ...], filters: list[int], offset: tuple[int, ...], values: NDArray[Any]
) -> bool:
    """Fill `values` from `offset` on. False if the chunks are not of the usual kind, and so are left to HDF5."""
    if filters not in ([DEFLATE], [SHUFFLE, DEFLATE]) or values.dtype.kind not in "iuf":
        return False
    if chunk == values.shape and not any(offset):
        return _unpack(dataset, offset, filters, values)
    whole = np.empty(chunk, values.dtype)
    if whole.nbytes < _SMALLEST_CHUNK:
        return False
    spans = list(zip(offset, values.shape, chunk, strict=True))
    for corner in itertools.product(*(range(at - at % each, at + length, each) for at, length, each in spans)):
        if not _unpack(dataset, corner, filters, whole):
            return False
        inside = [
            (max(start, at), min(start + each, at + length), start, at)
            for start, (at, length, each) in zip(corner, spans, strict=True)
        ]
        source = tuple(slice(low - start, high - start) for low, high, start, _ in inside)
        target = tuple(slice(low - at, high - at) for low, high, _, at in inside)
        values[target] = whole[source]
    return True


def _unpack(dataset: Any, corner: tuple[int, ...], filters: list[int], whole: NDArray[Any]) -> bool:
    skipped, packed = dataset.read_direct_chunk(corner)
    inflater, target = isal_zlib.decompressobj(), whole.reshape(-1).view(np.uint8)
    try:
        raw = np.frombuffer(inflater.decompress(packed, len(target) + 1), np.uint8)
    except isal_zlib.error:  # type: ignore[misc]
        return False
    if skipped or len(raw) != len(target) or not inflater.eof:
        return False
    planes = whole.itemsize if SHUFFLE in filters else 1
    for byte, plane in enumerate(raw.reshape(planes, -1)):
        target[byte::planes] = plane
    return True
