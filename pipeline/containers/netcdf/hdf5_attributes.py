"""Reads each attribute of an HDF5 object when it is first asked for.

h5py's low-level calls take a fifth of the time of its `attrs`, and a product has thousands of attributes.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from h5py import h5a, h5t

from ...errors import RefusedError
from .file import MAX_ATTRIBUTE_ITEMS, Attribute, text_of
from .hdf5_bytes import ErrorTranslator
from .hdf5_memo import Memo

_OWN = {"_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates", "DIMENSION_LIST", "REFERENCE_LIST"}


class Attributes(Mapping[str, Attribute]):
    def __init__(self, owner: Any, errors: ErrorTranslator, memo: Memo = Memo()) -> None:  # noqa: B008
        self._owner, self._errors = owner, errors
        with errors:
            self._names, self._shared = memo(self._list)
        self._read = self._shared.copy()

    def _list(self) -> tuple[dict[str, bytes], dict[str, Attribute]]:
        """Return the names, and a place for the values that all objects with the same bytes have."""
        found: list[bytes] = []
        h5a.iterate(self._owner, found.append)
        return {text_of(name): name for name in found}, {}

    def __iter__(self) -> Iterator[str]:
        return (key for key in self._names if key not in _OWN)

    def __len__(self) -> int:
        return len(self._names.keys() - _OWN)

    def __contains__(self, key: object) -> bool:
        return key in self._names

    def __getitem__(self, key: str) -> Attribute:
        if key not in self._read:
            name = self._names[key]
            with self._errors:
                kind = (stored := h5a.open(self._owner, name)).get_type()
                self._read[key] = _value(stored, kind, key)
                # A string of variable length, and a type with a name, lie elsewhere in the file.
                if not (kind.committed() or (isinstance(kind, h5t.TypeStringID) and kind.is_variable_str())):
                    self._shared[key] = self._read[key]
        return self._read[key]


def _value(stored: Any, kind: Any, key: str) -> Attribute:
    is_text = isinstance(kind, h5t.TypeStringID)
    # Reading a damaged type of variable length crashes HDF5.
    if not is_text and not isinstance(kind, h5t.TypeIntegerID | h5t.TypeFloatID | h5t.TypeEnumID):
        return "(neither text nor numbers)"
    varying, width = is_text and kind.is_variable_str(), kind.get_size()
    count = stored.get_space().get_simple_extent_npoints() if varying else _size(stored) // width
    if count > MAX_ATTRIBUTE_ITEMS:
        raise RefusedError(f"attribute {key} has over {MAX_ATTRIBUTE_ITEMS:,} values")
    if not count:
        return ""
    values = np.zeros(count, f"S{width}" if is_text and not varying else kind.dtype)
    stored.read(values, None if varying else kind)
    if is_text:
        return ",".join([text_of(value).partition("\0")[0] for value in values.tolist()])
    values = values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))
    values.flags.writeable = False
    return values


def _size(stored: Any) -> int:
    try:
        return stored.get_storage_size()
    except (OSError, RuntimeError):  # h5py takes a size of 0 for an error
        return 0
