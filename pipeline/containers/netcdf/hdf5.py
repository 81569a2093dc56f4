"""Reads a netCDF-4 file through h5py, without leaving the file or allocating on its word."""

import weakref
from collections.abc import Collection
from functools import cached_property
from itertools import compress
from typing import Any

import h5py
from h5py import h5d, h5l, h5o

from ...sources.data import Data
from .file import File, Stored, text_of
from .hdf5_attributes import Attributes
from .hdf5_bytes import ErrorTranslator, Hdf5Stream
from .hdf5_dataset import WHOLE, Dataset, external_error
from .hdf5_memo import memos_of

MAX_DEPTH = 32

_NOT_A_COORDINATE = "_nc4_non_coord_"


class Hdf5File(File):
    """An open netCDF-4 file. It stays open for as long as anything refers to it."""

    def __init__(self, data: Data) -> None:
        reader = self._reader = Hdf5Stream(data)
        self.size, errors = data.size, ErrorTranslator(reader)
        with errors:
            file = h5py.File(reader, "r", rdcc_nbytes=WHOLE, rdcc_nslots=101)  # each variable gets that many slots
            # HDF5 must not be left to close a file of Python's after Python has ended. Closing is quickest
            # once the variables are gone, and they all refer to `errors`.
            weakref.finalize(errors, file.close)
            self._root = h5o.open(file.id, b"/")
        self._errors, self.attributes = errors, Attributes(self._root, errors)
        self._paths: dict[Any, str] = {}

    @cached_property
    def _objects(self) -> dict[str, Dataset | None]:
        """List every variable and dimension. A link is None, and is never followed."""
        found: dict[str, Dataset | None] = {}
        groups, seen = [("", self._root)], set()
        with self._errors:
            for prefix, group in groups:
                for name, kind, address in _links(group):
                    path = prefix + text_of(name)
                    member = h5o.open(group, name) if kind == h5l.TYPE_HARD else None
                    if member is None:
                        found[path] = None
                    elif isinstance(member, h5d.DatasetID):
                        own, memos = path.replace(_NOT_A_COORDINATE, ""), memos_of(self._reader, address)
                        found[path] = Dataset(own, member, self._errors, self._paths, memos)
                        if found[path].is_dimension:  # type: ignore[union-attr]
                            self._paths[member] = path
                    elif isinstance(member, h5py.h5g.GroupID) and member not in seen and path.count("/") < MAX_DEPTH:
                        seen.add(member)
                        groups.append((f"{path}/", member))
        return found

    @cached_property
    def _variables(self) -> dict[str, Dataset | None]:
        return {each.name if each else path: each for path, each in self._objects.items() if not (each and each.bare)}

    def variables(self) -> Collection[str]:
        return self._variables

    def variable(self, name: str) -> Stored:
        found = self._variables[name]
        if found is None:
            raise external_error(name)
        if any(n == 0 or n not in self._grown.values() for n in compress(found.shape, found.unlimited)):
            # Along an unlimited dimension, HDF5 has only as much of a variable as was written.
            lengths = [self.length(each) or 0 for each in found.dimensions()]
            found.shape = tuple(
                max(n, m * free) for n, m, free in zip(found.shape, lengths, found.unlimited, strict=True)
            )
        return found

    @cached_property
    def _grown(self) -> dict[str, int]:
        """Return the length of each unlimited dimension, which is that of its longest variable."""
        free = [each for each in self._objects.values() if each and any(each.unlimited)]
        grown = {each.name: each.shape[0] for each in free if each.is_dimension and each.unlimited[0]}
        # The names of dimensions are slow to read, so a variable that is as long as a coordinate is taken for whole.
        usual = set() if any(each.bare for each in free) else set(grown.values())
        for each in free:
            if not usual.issuperset(compress(each.shape, each.unlimited)):
                along = zip(each.dimensions(), each.shape, strict=True)
                grown |= {name: max(grown[name], n) for name, n in along if name in grown}
        return grown

    def length(self, dimension: str) -> int | None:
        found = self._objects.get(dimension)
        if found is None:
            return None
        return self._grown.get(dimension, found.shape[0]) if any(found.unlimited) else (*found.shape, 1)[0]


def _links(group: Any) -> list[tuple[bytes, int, int]]:
    """Return the names, kinds and addresses of a group's links, in the order of their making if the file knows it."""
    found: list[tuple[int, bytes, int, int]] = []
    group.links.iterate(
        lambda name, info: found.append((info.corder * info.corder_valid, name, info.type, info.u)), info=True
    )
    return [link[1:] for link in sorted(found)]
