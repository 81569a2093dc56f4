"""Queries on a store, in SQL and in polars."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

import pyarrow as pa

from ..config.limits import Resources, resources
from ..errors import OrbitlakeError, QueryError, UsageError
from ..layout.ownership import USER_PREFIX
from ..messages import nearest
from ..store.ledger import Ledger, listings
from ..store.location import disk_at
from .catalog import refresh_if_stale
from .connection import disconnect
from .files.snapshot import Snapshot
from .frames import as_arrow
from .session import Session
from .session.resolver import Resolver
from .sql.parameters import Parameters, with_parameters
from .sql.plans import syntax_tree
from .sql.statements import is_query, query_within, split, with_aliases
from .views.definitions import public_keys, tables_under
from .views.outline import documented_fields

if TYPE_CHECKING:
    import polars as pl
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

    from .files.window import Box, Moment

T = TypeVar("T")
SCANNED_FIELDS = "_orbitlake_fields"
"""The attribute in which a LazyFrame from `scan` keeps its units. Frames that are derived from it do not have it."""


class Reader:
    """Each call of `sql` or `scan` sees the store as it stands then: whole products only."""

    def __init__(self, path: str | os.PathLike[str], limits: Resources | None = None) -> None:
        limits = limits or resources()
        self._disk = disk_at(path)
        self.path = self._disk.root
        refresh_if_stale(self._disk)
        self._views = Resolver(self._disk, limits)
        self._open_ledger = self._views.open_ledger
        self._session: Session | None = None

    def _now(self) -> Snapshot:
        with self._open_ledger() as (now, _):
            return now

    def _distinct(self, values: Callable[[Ledger], list[str]]) -> list[str]:
        with self._open_ledger() as (_, ledger):
            return values(ledger)

    @property
    def session(self) -> Session:
        self._session = self._session or Session(self._views)
        return self._session

    @property
    def tables(self) -> list[str]:
        now = self._now()
        return list(map(now.name_of, now.tables))

    @property
    def connection(self) -> "DuckDBPyConnection":
        """The connection that `sql` uses. Its views show the store as it stood at the lake's latest call."""
        return self.session.shared()

    def fields(self, name: str) -> list[pa.Field]:
        """List the columns of a table or view, with their descriptions, units and labels; none for an unknown name."""
        now = self._now()
        return [] if self._session and self.is_users_own(name) else documented_fields(now, now.key_of(name))

    def is_users_own(self, name: str) -> bool:
        """Tell whether the user has made a table or view of this name, which then stands in for the store's."""
        self.session.refresh()
        return name.lower() in self.session.names.taken()

    def dates(self) -> list[str]:
        """List the dates that have rows, in order."""
        return self._distinct(listings.dates)

    def sql(
        self, query: str, params: Parameters | None = None, *, frames: Mapping[str, Any] | None = None
    ) -> "DuckDBPyRelation":
        """Run SQL, and give the last statement's DuckDB relation: `.pl()`, `.df()`, `.arrow()`, `.fetchall()`.

        `params` are the values of that statement's markers: a list for `?` or `$1`, and a dict for `$name`.
        `frames` gives data frames the names by which the statements read them.
        """
        import duckdb

        from .session.relation import explained

        if not isinstance(frames, Mapping | None):
            raise UsageError('frames is a dict of names and data frames, such as {"sites": frame}')
        before, last = split(query)
        last = last or (before.pop() if before else query)
        try:
            last = last if params is None else with_parameters(last, params)
            names = {name: self._register(frame) for name, frame in (frames or {}).items()}
            for statement in before:
                if (rows := self.session.run(with_aliases(statement, names))) is not None and is_query(statement):
                    self.session.connection.execute(rows.sql_query())  # for what it does, as with setseed
            return explained(self.session.run(with_aliases(last, names)), self._views)  # type: ignore[return-value]
        except (duckdb.Error, OSError, pa.ArrowException) as error:
            raise self.failure(error, query) from None

    def register(self, name: str, frame: Any) -> None:
        """Give a data frame a name in SQL, until the lake is closed or the name is registered again."""
        import duckdb

        try:
            self._register(frame, name)
        except duckdb.Error as error:
            raise self.failure(error, name) from None

    def _register(self, frame: Any, name: str = "") -> str:
        return self.session.register(as_arrow(frame), name, getattr(frame, SCANNED_FIELDS, None))

    def why_empty(self, query: str) -> str | None:
        """Say which tables or missions have rows, if a query names one that has none at all."""
        from .session.hints import empty_tables, unknown_missions

        now, own = self._now(), set(self.session.names.taken())
        tree = syntax_tree(self.session.connection, query[query_within(query) or slice(None)])
        return empty_tables(query, now, own) or unknown_missions(tree, partial(self._distinct, listings.missions))

    def failure(self, error: Exception, query: str) -> OrbitlakeError:
        """Explain an error that DuckDB raised for the latest query."""
        from .session.hints import explained

        if found := error if isinstance(error, OrbitlakeError) else self._views.failure(error):
            return found
        now = self._views.snapshot
        return QueryError(explained(str(error), query, now) if now else str(error))

    def scan(
        self,
        table: str,
        mission: str | Iterable[str] | None = None,
        start: "Moment | None" = None,
        end: "Moment | None" = None,
        bbox: "Box | None" = None,
        exact: bool = False,
        newest: bool = False,
    ) -> "pl.LazyFrame":
        """Give a table or an analysis view as a polars LazyFrame.

        `start` is included and `end` is not, except that an `end` given as a date takes in that day. `bbox` is
        (west, south, east, north); it crosses the antimeridian if west > east. `exact` keeps the files' types.
        `newest` gives each measurement once, from its best edition, as the analysis views always do.
        """
        import duckdb

        from .files.window import ScanWindow
        from .polars.tables import scan_table
        from .polars.views import scan_view

        window = ScanWindow.of(partial(self._distinct, listings.missions), mission, start, end, bbox)
        with self._open_ledger() as (now, ledger):
            key, known = now.key_of(table), public_keys(now)
            if key not in known or table.startswith(USER_PREFIX):
                raise QueryError(f"there is no table {table!r}{nearest(table, map(now.name_of, known))}")
            tables = now.tables if newest else tables_under(now, key)
            now = now.listing(ledger, tables, [box.days for box in window.extent()])
        try:
            if exact and key not in now.tables:
                raise UsageError(f"{table} is computed, and has no exact form; scan the table that it comes from")
            frame = scan_table(now, key, window, exact, newest) if key in now.tables else scan_view(now, key, window)
        except (duckdb.Error, OSError, pa.ArrowException) as error:
            raise self.failure(error, table) from None
        setattr(frame, SCANNED_FIELDS, documented_fields(now, key))
        return frame

    def interruptible(self, steps: Iterator[T]) -> Iterator[T]:
        """Take each step on another thread: while it waits for an Arrow batch, DuckDB does not notice Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            while True:
                step = pool.submit(next, steps, None)
                try:
                    item = step.result()
                finally:
                    while not step.done() and self._session is not None:
                        self._session.connection.interrupt()
                        wait([step], timeout=0.1)
                if item is None:
                    return
                yield item

    def close(self) -> None:
        if self._session is not None:
            disconnect(self._session.connection)
        self._session = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.path!r})"
