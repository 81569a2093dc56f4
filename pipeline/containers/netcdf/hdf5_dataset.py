"""Reads a variable of a netCDF-4 file, slice by slice."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from h5py import h5a, h5d, h5r, h5s, h5t
from numpy.typing import NDArray

from ...errors import RefusedError
from .file import DEFAULT_FILLS, Stored
from .hdf5_attributes import Attributes
from .hdf5_bytes import ErrorTranslator
from .hdf5_chunks import DEFLATE, FLETCHER, SHUFFLE, read_chunks
from .hdf5_memo import Memos

MAX_CHUNK = 256 << 20
WHOLE = 1 << 20
"""A variable of fewer bytes is read once, and not slice by slice."""

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_UNREAD = np.dtype("V1")
_USE_ORIGINAL = "use the file as its provider made it."


class _Storage(NamedTuple):
    chunk: tuple[int, ...] | None
    filters: list[int]
    gap: NDArray[Any] | None


class Dataset(Stored):
    def __init__(self, name: str, dataset: Any, errors: ErrorTranslator, paths: dict[Any, str], memos: Memos) -> None:
        self.name, self._id, self._errors, self._paths, self._memos = name, dataset, errors, paths, memos
        self.attributes = Attributes(dataset, errors, memos.attributes)
        self._written, self.unlimited, self._stored_dtype = memos.form(self._form)
        self.shape, self.dtype = self._written, self._stored_dtype.newbyteorder("=")
        self.is_dimension = "CLASS" in self.attributes and str(self.attributes["CLASS"]) == "DIMENSION_SCALE"
        self.bare = self.is_dimension and str(self.attributes.get("NAME")).startswith(_BARE_DIMENSION)
        self._band: tuple[int, int, int, NDArray[Any]] | None = None

    def _form(self) -> tuple[tuple[int, ...], tuple[bool, ...], np.dtype[Any]]:
        space, kind = self._id.get_space(), self._id.get_type()
        unlimited = tuple(most == h5s.UNLIMITED for most in space.get_simple_extent_dims(True) or ())
        # Reading a damaged type of variable length crashes HDF5.
        dtype = kind.dtype if kind.get_class() in (h5t.INTEGER, h5t.FLOAT, h5t.STRING, h5t.ENUM) else _UNREAD
        readable = dtype.kind in "SO" or dtype.str[1:] in DEFAULT_FILLS
        return space.get_simple_extent_dims() or (), unlimited, dtype if readable else _UNREAD

    def dimensions(self) -> tuple[str, ...]:
        names = [self.name if self.is_dimension and not axis else "" for axis in range(len(self.shape))]
        if "DIMENSION_LIST" in self.attributes:
            with self._errors:
                stored = h5a.open(self._id, b"DIMENSION_LIST")
                if stored.shape == (len(names),) and _is_list_of_references(stored.get_type()):
                    scales = np.zeros(len(names), stored.dtype)
                    stored.read(scales)
                    names = [self._path_of(each[0]) if len(each) else "" for each in scales]
        return tuple(names)

    def _path_of(self, reference: Any) -> str:
        try:
            return self._paths.get(h5r.dereference(reference, self._id), "")
        except (KeyError, OSError, ValueError):  # the dimension has been deleted
            return ""

    def _chunks_and_filters(self) -> tuple[tuple[int, ...] | None, list[int]]:
        """Refuse a variable for which HDF5 would open another file, or look for a plug-in to load."""
        storage = self._id.get_create_plist()
        layout = storage.get_layout()
        if layout == h5d.VIRTUAL or storage.get_external_count():
            raise external_error(self.name)
        filters = [storage.get_filter(number)[0] for number in range(storage.get_nfilters())]
        if unknown := set(filters) - {DEFLATE, SHUFFLE, FLETCHER}:
            cause = f"variable {self.name} is compressed with HDF5 filter {min(unknown)}"
            raise RefusedError(cause, advice=f"Only deflate is read: {_USE_ORIGINAL}")
        return storage.get_chunk() if layout == h5d.CHUNKED else None, filters

    @cached_property
    def _storage(self) -> _Storage:
        with self._errors:
            chunks, filters = self._memos.storage(self._chunks_and_filters)
            if chunks is None:
                whole = self._id.get_storage_size() >= math.prod(self.shape) * self.dtype.itemsize
            elif math.prod(chunks) * self.dtype.itemsize > MAX_CHUNK:
                raise RefusedError(f"variable {self.name} declares chunks of over {MAX_CHUNK:,} bytes")
            else:
                needed = math.prod(-(-size // chunk) for size, chunk in zip(self.shape, chunks, strict=True))
                whole = self.shape == self._written and self._id.get_num_chunks() >= needed
            if whole or self.dtype.kind not in "iuf":
                return _Storage(chunks, filters, None)
            gap = np.zeros(1, self.dtype)
            self._id.get_create_plist().get_fill_value(gap)
            return _Storage(chunks, filters, gap)

    def gaps(self) -> NDArray[Any] | None:
        return self._storage.gap

    def read(self, axis: int = 0, first: int = 0, stop: int | None = None) -> NDArray[Any]:
        if not self.shape:
            return self._read((), ())
        length, chunks, band = self.shape[axis], self._storage.chunk, self._band
        stop = length if stop is None else min(stop, length)
        first = min(first, stop)
        parts, start = [], first
        if band and band[0] == axis and band[1] <= first < band[2]:
            parts.append(_cut(band[3], axis, first - band[1], stop - band[1]))
            start = band[2]
        if start < stop or not parts:
            parts, band, self._band = [part.copy() for part in parts], None, None  # frees it before the next is read
            # Whole chunks are read, and the next slice takes what is left of them, so that each is unpacked once.
            small = math.prod(self.shape) * self.dtype.itemsize < WHOLE
            end = length if small else min(stop + -stop % chunks[axis], length) if chunks else stop
            offset = tuple(start if each == axis else 0 for each in range(len(self.shape)))
            band = axis, start, end, self._read(offset, (*self.shape[:axis], end - start, *self.shape[axis + 1 :]))
            parts.append(_cut(band[3], axis, 0, stop - start))
        self._band = band if band and stop < band[2] else None
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)

    def _read(self, offset: tuple[int, ...], shape: tuple[int, ...]) -> NDArray[Any]:
        (chunk, filters, gap), dtype = self._storage, self._stored_dtype
        # HDF5 leaves gaps untouched if the writer turned filling off.
        values = np.zeros(shape, dtype) if gap is None else np.full(shape, gap[0], dtype)
        with self._errors:
            if not (gap is None and chunk and read_chunks(self._id, chunk, filters, offset, values)):
                self._read_by_hdf5(offset, values)
        return values if dtype.isnative else values.byteswap(inplace=True).view(self.dtype)

    def _read_by_hdf5(self, offset: tuple[int, ...], values: NDArray[Any]) -> None:
        kind = None if values.dtype.hasobject else self._id.get_type()
        count = tuple(min(n, end - at) for n, end, at in zip(values.shape, self._written, offset, strict=True))
        if count == values.shape == self._written:
            self._id.read(h5s.ALL, h5s.ALL, values, kind)
        elif min(count) > 0:
            target, part = h5s.create_simple(values.shape), self._id.get_space()
            target.select_hyperslab((0,) * values.ndim, count)
            part.select_hyperslab(offset, count)
            self._id.read(target, part, values, kind)


def _is_list_of_references(kind: Any) -> bool:
    # Where the bits that make it a list are damaged, HDF5 still finds the types equal, and crashes in reading.
    return kind == h5t.vlen_create(h5t.STD_REF_OBJ) and not kind.encode()[3]


def _cut(values: NDArray[Any], axis: int, first: int, stop: int) -> NDArray[Any]:
    return values[(*[slice(None)] * axis, slice(first, stop))]


def external_error(name: str) -> RefusedError:
    cause = f"variable {name} is a link, or keeps its values in other files"
    return RefusedError(cause, advice=f"Only what is in the product itself is read: {_USE_ORIGINAL}")
