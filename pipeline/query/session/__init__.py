"""The DuckDB connection behind `sql`, and what is done to a statement before it runs."""

import threading
import uuid
from contextlib import suppress
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING

import pyarrow as pa

from ...layout.ownership import BUILT_IN_PREFIX
from ..connection import connect
from ..files.extent import EVERYTHING
from ..files.snapshot import Snapshot
from ..sql.plans import Edit, Node, edited, plan_of, stand_ins, syntax_tree
from ..sql.statements import Token, query_within, tokens
from ..views.definitions import public_keys
from ..views.generated import NEWEST
from ..views.scripts import words
from . import resolver
from .namespace import BUILT_IN, ON_DEMAND, Namespace
from .pruning import UserNames, extents, plans_are_understood, unqualified, with_extents
from .resolver import Resolver
from .user_sql import UserSql
from .zones import ZoneInMacroError, in_utc
from .zones.text import FUNCTION as TO_UTC
from .zones.text import may_bring_zones, to_utc

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

_LISTING = {"information_schema", "sqlite_master", "pg_catalog", "duckdb_columns", "duckdb_views", "duckdb_functions"}
_SETTING = ("set", "reset", "pragma", "use")


def _redefines(statement: list[Token], name: str) -> bool:
    return any(token.word.strip('"') == name for token in takewhile(lambda token: token.word != "as", statement))


class Session:
    def __init__(self, views: Resolver) -> None:
        self.connection, self._resolver, self._lock = connect(views.disk, views.limits), views, threading.RLock()
        self.connection.create_function(resolver.FUNCTION, views.definition, ["VARCHAR"] * 4, "VARCHAR")
        self.connection.create_function(TO_UTC, to_utc, ["VARCHAR"], "VARCHAR")
        self.names = Namespace(self.connection, views)
        self._user_sql, self._is_shared = UserSql(), False
        self.frame_fields: dict[str, list[pa.Field]] = {}
        """The units and descriptions of each registered frame, by its name."""
        self.query_fields: dict[str, tuple[list[pa.Field], list[tuple[str, str]]]] = {}
        """The fields and SQL types of each query whose units cannot be traced through its plan, by its text."""
        self._may_have_macros = False
        """Listing the user's macros takes DuckDB longer than a small query."""

    def shared(self) -> "DuckDBPyConnection":
        """Return the connection for a user, who may then create macros in it unseen."""
        if not self._is_shared:
            self.refresh(" ".join(ON_DEMAND))
            self._may_have_macros = self._is_shared = True
            self._resolver.forget_extents()
        return self.connection

    def register(self, table: pa.Table, name: str = "", fields: list[pa.Field] | None = None) -> str:
        """Make an Arrow table readable in SQL, by default under a name that nothing else will take."""
        name = name or f"_frame_{uuid.uuid4().hex[:12]}"
        with self._lock:
            self.connection.register(name, table)
            self.frame_fields[name.lower()] = list(table.schema) if fields is None else fields
        return name

    def refresh(self, statement: str = "") -> Snapshot:
        """Make the views show the store as it stands now, and define what a statement may need."""
        said = words(statement)
        with self._lock:
            with self._resolver.open_ledger() as (now, _):
                pass
            # A transaction does not see what is defined after it has begun.
            self.names.define(now, ON_DEMAND if said & {"begin", "transaction"} else said)
            if said & _LISTING or {"show", "all"} <= said:
                self.names.describe(now)
        return now

    def plan(self, statement: str) -> tuple[Node | None, list[Edit]]:
        """Return a statement's unoptimized plan over stand-ins, and the edits to its text that planning took."""
        place = query_within(statement, views=True) or slice(0, None)
        start, query = len(statement[: place.start].encode()), statement[place]
        around = [Edit(0, start, ""), Edit(start + len(query.encode()), len(statement.encode()), "")]
        made = [] if tokens(statement)[0].word == "insert" else around  # an INSERT casts to its table's types
        with self._lock, self._resolver.in_mode("columns"):
            plan = plan_of(self.connection, edited(statement, made))
            if plan is None and (tree := syntax_tree(self.connection, query)):
                made += (Edit(start + a, start + b, text) for a, b, text in stand_ins(self.connection, query, tree))
                plan = plan_of(self.connection, edited(statement, made))
        return plan, made

    def binds(self, query: str) -> bool:
        import duckdb

        self.refresh(query)
        with self._lock, self._resolver.in_mode("columns"), suppress(duckdb.Error):
            return self.connection.sql(query) is not None
        return False

    @cached_property
    def _can_prune(self) -> bool:
        return plans_are_understood(self.connection)

    def _pruned(self, query: str, now: Snapshot) -> str:
        """Narrow a query to the files that it needs, and list those."""
        import duckdb

        said, known = words(query), set(public_keys(now))
        taken = self.names.taken()
        keys = {name: now.key_of(name) for name in said - taken.keys() if now.key_of(name) in known}
        if "newest" in said:
            tables = {key for name in said for key in (name, now.key_of(name)) if key in now.tables}
            keys |= {NEWEST + table: NEWEST + table for table in tables}
        renamed = unqualified(self.connection, query) if BUILT_IN in said else query
        qualified = {BUILT_IN_PREFIX + name: name for name in said & known if f'"{BUILT_IN_PREFIX}{name}"' in renamed}
        keys, found = keys | qualified, None
        with self._resolver.in_mode("columns"), suppress(duckdb.Error):  # such as a setting that the user has locked
            if keys and self._can_prune:
                asked = f"SELECT {resolver.SETTINGS}, current_setting('TimeZone') = 'UTC'"
                ((settings, is_utc),) = self.connection.execute(asked).fetchall()
                macros = self.names.users_macros() if self._may_have_macros else set()
                # Through the connection itself, a macro can be redefined without our knowing.
                macros = macros if self._is_shared else self._user_sql.unsteady_macros(macros)
                found = extents(
                    self.connection, renamed, keys, UserNames(macros, set(filter(taken.get, taken))), is_utc
                )
        if found is None or self._resolver.gave_rows:
            self._resolver.list_files((key, EVERYTHING) for key in keys.values())
            return query
        whole = [(key, EVERYTHING) for key in self._resolver.asked]
        self._resolver.list_files([*((keys[name], extent) for name, extent in found.items()), *whole])
        narrowed = {name: extent for name, extent in found.items() if extent != EVERYTHING or name in qualified}
        return with_extents(
            renamed, keys, {name: self._resolver.keep_extent(each, settings) for name, each in narrowed.items()}
        )

    def _in_utc(self, statement: str) -> str:
        if not (self._user_sql.has_zones or may_bring_zones(statement)):
            return statement
        try:
            return in_utc(statement, self.plan)
        except ZoneInMacroError as error:
            if not (definitions := self._user_sql.macros_in_utc(error.time)):
                raise
        for definition in definitions:
            self.run(definition)
        return self._in_utc(statement)

    def _drop(self, statement: str, now: Snapshot) -> "DuckDBPyRelation | None":
        """Run a DROP. Our views are never in the user's way, so dropping one does nothing."""
        *head, name = (token.word.strip('"') for token in tokens(statement))
        if head == ["drop", "view"] and self.names.is_stores(now, name):
            return None
        if BUILT_IN in words(statement):
            self.names.forget()
        with self.names.hidden():
            return self.connection.sql(statement)

    def run(self, statement: str) -> "DuckDBPyRelation | None":
        found, said = tokens(statement), words(statement)
        verb = found[0].word if found else ""
        if verb in ("", "rollback", "abort", "commit", "end"):  # a failed transaction takes nothing else
            if verb and self._may_have_macros:  # they may go back to earlier definitions
                self._resolver.forget_extents()
                self._user_sql.doubt_macros()
            return self.connection.sql(statement)
        with self._lock:
            now = self.refresh(statement)
            changes_macro = verb in ("create", "drop") and bool(said & {"macro", "function"})
            self._may_have_macros |= changes_macro or verb in ("attach", "import")
            if changes_macro or verb in _SETTING:
                self._resolver.forget_extents()  # the plans that they came from may now be others
            if verb in ("create", "drop", "alter"):  # the name may now stand for other rows
                self.frame_fields = {
                    name: each for name, each in self.frame_fields.items() if not _redefines(found, name)
                }
            if verb == "drop":
                return self._drop(statement, now)
            typed = self.names.outside_memory(now, statement) if "memory" in said else statement
            ready = self._in_utc(self._user_sql.executed(typed))
            place = query_within(ready)
            before, after = (ready[: place.start], ready[place.stop :] if place.stop else "") if place else (ready, "")
            rows = self.connection.sql(before + (self._pruned(ready[place], now) if place else "") + after)
            self._user_sql.note(typed if verb == "prepare" else ready)
            return rows
