"""DuckDB's relation, with its late errors explained. It reads its files only when it is fetched."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import duckdb

from ...errors import OrbitlakeError
from .resolver import Resolver

T = TypeVar("T")
_resolvers: WeakKeyDictionary[Any, Resolver] = WeakKeyDictionary()


class Relation(duckdb.DuckDBPyRelation):
    """Each public method is DuckDB's own, but for its errors. A relation that it gives is of this class too."""

    __slots__ = ()


def explained(rows: T, views: Resolver) -> T:
    if type(rows) is duckdb.DuckDBPyRelation:
        with suppress(TypeError):  # a later DuckDB may forbid it, and then gives its own errors
            rows.__class__ = Relation  # type: ignore[assignment]
            _resolvers[rows] = views
    return rows


@contextmanager
def _explaining(views: Resolver) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, OSError) as error:
        if not isinstance(error, OrbitlakeError) and (failure := views.failure(error)):
            raise failure from None
        raise


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    def call(self: Relation, *arguments: Any, **options: Any) -> Any:
        if (views := _resolvers.get(self)) is None:  # a copy
            return method(self, *arguments, **options)
        with _explaining(views):
            result = method(self, *arguments, **options)
        return _rows(result, views) if inspect.isgenerator(result) else explained(result, views)

    return wraps(method)(call)


def _rows(rows: Iterator[T], views: Resolver) -> Iterator[T]:
    with _explaining(views):
        yield from rows


_SPECIAL = ("__len__", "__str__", "__repr__", "__getitem__", "__getattr__", "__arrow_c_stream__", "_repr_mimebundle_")
for _name, _method in vars(duckdb.DuckDBPyRelation).items():
    if inspect.isfunction(_method) and (_name in _SPECIAL or not _name.startswith("_")):
        setattr(Relation, _name, _guarded(_method))
