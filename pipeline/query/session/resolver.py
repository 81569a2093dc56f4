"""The query behind each of a session's views, which DuckDB asks for whenever it binds one.

So a view costs nothing until it is used, and no relation or view of the user's holds a list of files.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import count
from typing import Literal

from ...config.limits import Resources
from ...errors import OrbitlakeError, StoreChangedError
from ...store.disk import Disk
from ...store.ledger import Ledger
from ...store.reading import reading
from ..failures import CHANGED, in_place_of, read_failure
from ..files.extent import EVERYTHING, Extent
from ..files.snapshot import Snapshot, current
from ..sql.plans import stand_in
from ..sql.text import literal
from ..views.definitions import standalone, tables_under
from ..views.outline import column_types

FUNCTION = "_definition"
SETTINGS = " || ".join(
    f"current_setting('{name}')::VARCHAR" for name in ("TimeZone", "Calendar", "default_collation", "integer_division")
)
"""This SQL gives the settings that can change what a filter means."""
PLANNED = "planned"
"""This extent id marks the scans whose filters are wanted from a plan."""
_NO_QUERY = str(2**64 - 1)
"""DuckDB gives this number to a statement that it binds without running it."""
_KEPT_QUERIES, _KEPT_EXTENTS = 64, 4096


def call(key: str, extent_id: str = "") -> str:
    """Return the query that gives a table or view: all of it, or the extent that has this id."""
    state = f"{SETTINGS}, current_query_id()::VARCHAR"
    return f"FROM system.main.query({FUNCTION}({literal(key)}, {literal(extent_id)}, {state}))"


class Resolver:
    """This answers DuckDB's calls. It holds no connection, since the connection holds it."""

    def __init__(self, disk: Disk, limits: Resources) -> None:
        self.disk, self.limits = disk, limits
        self.snapshot: Snapshot | None = None
        self.error: Exception | None = None
        """The last error is kept here, since DuckDB passes on only its text."""
        self.asked: set[str] = set()
        """These keys were asked for whole since the mode was set."""
        self.gave_rows = False
        """A thread has got real rows since then. If it was DuckDB's, making our plan, that plan is of no use."""
        self._modes: dict[int, Literal["rows", "columns", "nothing"]] = {}
        """Each thread has its own mode, so that a query which another thread is running gets its rows."""
        self._queries: OrderedDict[tuple[str, Extent], Callable[[], str]] = OrderedDict()
        self._stand_ins: dict[str, dict[str, str]] = {}
        self._extents: OrderedDict[str, tuple[str, Extent]] = OrderedDict()
        self._numbers = count()
        self._served = _NO_QUERY, ""

    @contextmanager
    def open_ledger(self) -> Iterator[tuple[Snapshot, Ledger]]:
        """Open the ledger and take a snapshot, which the views show from here on."""
        with reading(self.disk, files_only=True) as ledger:
            now = current(self.disk, ledger, self.snapshot)
            now.require_whole()
            if now is not self.snapshot:
                now.limits = self.limits
                self.snapshot, self._queries, self._stand_ins = now, OrderedDict(), {}
            yield now, ledger

    @contextmanager
    def in_mode(self, mode: Literal["columns", "nothing"]) -> Iterator[None]:
        """Make each view a stand-in for a while: one that has its `columns` and no files, or `nothing` at all."""
        before = self._modes.get(thread := threading.get_ident(), "rows")
        self._modes[thread], self.asked, self.gave_rows = mode, set(), False
        try:
            yield
        finally:
            self._modes[thread] = before

    def failure(self, error: Exception) -> OrbitlakeError | None:
        """Explain an error of DuckDB's, unless its cause lies in the query itself."""
        if self.snapshot is None:
            return None
        own, self.error = self.error, None
        cause = own if own is not None and str(own) in str(error) else error
        found = cause if isinstance(cause, OrbitlakeError) else read_failure(cause, self.snapshot)
        if isinstance(found, StoreChangedError):
            with self.open_ledger():  # so that the same relation can be fetched again
                pass
        return found and in_place_of(error, found)

    def keep_extent(self, extent: Extent, settings: str) -> str:
        """Return an id for an extent. Once it is forgotten, or under other settings, the id gives all files."""
        self._extents[extent_id := str(next(self._numbers))] = settings, extent
        if len(self._extents) > _KEPT_EXTENTS:
            self._extents.popitem(last=False)
        return extent_id

    def forget_extents(self) -> None:
        self._extents.clear()

    def list_files(self, wanted: Iterable[tuple[str, Extent]]) -> None:
        """List the files of these extents in one look at the ledger, so that all of them show the same products."""
        with self.open_ledger() as (now, ledger):
            for key, extent in wanted:
                if (key, extent) not in self._queries:
                    listed = now.listing(ledger, tables_under(now, key), [box.days for box in extent])
                    self._queries[key, extent] = cache(partial(standalone, listed, key, extent))
                self._queries.move_to_end((key, extent))
        while len(self._queries) > _KEPT_QUERIES:
            self._queries.popitem(last=False)

    def _rows(self, key: str, extent: Extent, query_id: str) -> str:
        if (key, extent) not in self._queries:
            self.list_files([(key, extent)])
        assert self.snapshot is not None
        served, self._served = self._served, (query_id, self.snapshot.generation)
        if query_id != _NO_QUERY and served[0] == query_id and served != self._served:
            raise StoreChangedError(CHANGED)
        return self._queries[key, extent]()

    def definition(self, key: str, extent_id: str, settings: str, query_id: str) -> str:
        assert self.snapshot is not None
        mode = self._modes.get(threading.get_ident(), "rows")
        try:
            if mode == "nothing":
                return "SELECT NULL AS unbound"
            if mode == "rows":
                self.gave_rows = True
                then, extent = self._extents.get(extent_id, ("", EVERYTHING))
                return self._rows(key, extent if then == settings else EVERYTHING, query_id)
            if key not in self._stand_ins:
                self._stand_ins[key] = column_types(self.snapshot, key)
            self.asked.update([] if extent_id else [key])
            return stand_in(self._stand_ins[key].items(), key, extent_id)
        except Exception as error:
            self.error = error
            raise
