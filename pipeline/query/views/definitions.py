"""The SQL of the store's tables, views and macros: as a catalog's statements, or as one query that stands alone."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from ...layout.ownership import BUILT_IN_PREFIX
from ..connection import connected
from ..files.extent import Box, Extent, union
from ..files.snapshot import Snapshot
from ..sql.text import identifier, literal
from .columns import comment, summary
from .common import MAPPED, columns_used, common_view, mapped_rows, view_fields
from .contracts import contracts
from .generated import BLANKS, GENERATED, NEWEST, Scope, newest
from .scripts import definition, public_macros, scripts, uses
from .tables import shown_schema

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_ZONE_NOTE = (
    "Compare it with a TIMESTAMP in UTC: DuckDB drops an offset such as +01:00, and takes this for local time"
    " beside a TIMESTAMPTZ, unless you SET TimeZone = 'UTC'"
)


def is_stored(snapshot: Snapshot, name: str) -> bool:
    """Tell whether a name gives a table's files as they are."""
    return name in snapshot.tables and name not in scripts()


def is_macro(name: str) -> bool:
    return name in scripts() and definition(name)[0] == "MACRO"


def tables_under(snapshot: Snapshot, name: str) -> list[str]:
    """Return the tables whose files must be listed. A view can depend on any, since editions lie in several tables."""
    return [name] if is_stored(snapshot, name) else snapshot.tables


def public_keys(snapshot: Snapshot) -> list[str]:
    return [*snapshot.tables, *contracts()]


def sql_name(name: str) -> str:
    """Quote a table's or view's name as a user gives it."""
    plain = name.removeprefix(BUILT_IN_PREFIX)
    return name.removesuffix(plain) + identifier(plain)


def macro(snapshot: Snapshot, name: str) -> str:
    """Return all that follows the word MACRO in a macro's definition."""
    text = definition(name)[1]
    for blank, make in BLANKS.items():
        text = text.replace(blank, make(snapshot)) if blank in text else text
    return text


def _is_private(word: str) -> bool:
    return word.startswith((NEWEST, MAPPED)) or word in GENERATED or (word.startswith("_") and word in scripts())


def _parts(scope: Scope, names: Iterable[str], made: set[str]) -> Iterator[tuple[str, str]]:
    """Yield each name and its definition, after those that it uses.

    `made` holds, and gains, the names already given.
    """
    for name in sorted(names):
        if name in made:
            continue
        made.add(name)
        used = set()
        if name in scripts():
            text = macro(scope.snapshot, name) if is_macro(name) else definition(name)[1]
            used = {word for word in uses(definition(name)[1]) if _is_private(word)}
        elif name in contracts():
            used = set(filter(_is_private, uses(text := common_view(scope.snapshot, name))))
        elif name.startswith(MAPPED):
            text, used = mapped_rows(scope, name.removeprefix(MAPPED))
        elif name in GENERATED:
            text = GENERATED[name](scope)
            used = set(re.findall(f'FROM "({NEWEST}[^"]+)"', text))
        elif name.startswith(NEWEST):
            text = newest(scope, name.removeprefix(NEWEST))
        else:
            text = scope.rows(name)
        yield from _parts(scope, used, made)
        yield name, text


def comments(snapshot: Snapshot, name: str, target: str) -> Iterator[str]:
    """Yield the statements that describe a table, view or macro, which a database has as `target`."""
    texts = {}
    if name in snapshot.tables:
        schema = shown_schema(name, snapshot.schema(name))
        yield f"COMMENT ON VIEW {target} IS {literal(summary(schema))}"
        texts = {field.name: comment(field) for field in schema}
    elif name in contracts():
        yield f"COMMENT ON VIEW {target} IS {literal(contracts()[name].doc)}"
        texts = {field.name: comment(field) for field in view_fields(snapshot, name)}
    elif name in public_macros():
        kind = "MACRO TABLE" if " AS TABLE" in scripts()[name] else "MACRO"
        yield f"COMMENT ON {kind} {target} IS {literal(public_macros()[name][1])}"
    for column, text in texts.items():
        noted = f"{text}. {_ZONE_NOTE}" if column == "time" else text
        yield f"COMMENT ON COLUMN {target}.{identifier(column)} IS {literal(noted)}"


def statements(scope: Scope, names: Iterable[str], made: set[str]) -> Iterator[str]:
    """Yield the SQL that defines these names, and what they use. `made` holds, and gains, those already defined."""
    for key, text in _parts(scope, names, made):
        name = key if is_macro(key) else scope.snapshot.name_of(key)
        if is_macro(key):
            yield f"CREATE OR REPLACE MACRO {text}"
        elif name.startswith(BUILT_IN_PREFIX):
            # In an attached catalog, a view finds another schema's views only if it names the schema.
            yield f"CREATE OR REPLACE VIEW {identifier('_' + name)} AS {text}"
            yield f"CREATE SCHEMA IF NOT EXISTS {BUILT_IN_PREFIX.rstrip('.')}"
            yield f"CREATE OR REPLACE VIEW {sql_name(name)} AS FROM main.{identifier('_' + name)}"
        else:
            yield f"CREATE OR REPLACE VIEW {identifier(name)} AS {text}"
        described = comments(scope.snapshot, key, sql_name(name))
        # The columns of empty tables are most of all there are, and their comments would take most of the time.
        yield from islice(described, 1) if is_stored(scope.snapshot, key) and not scope.is_filled(key) else described


def expression(name: str, query: str) -> str:
    # Materialized, it would be read whole before any filter.
    return f"{identifier(name)} AS NOT MATERIALIZED ({query}\n)"


def standalone(snapshot: Snapshot, name: str, extent: Extent) -> str:
    """Return a query that has all of a table's or view's rows in an extent.

    It names no view, but may call our macros.
    """
    if is_stored(snapshot, name):
        return Scope(snapshot, extent).rows(name)
    # A view's times are those of its tables' rows, but its places need not be.
    if name in scripts() or name in contracts():
        extent = union((Box(box.missions, box.days, box.time),) for box in extent)
    parts = _parts(Scope(snapshot, extent, columns_used(snapshot, name)), [name], set())
    views = ", ".join(expression(each, text) for each, text in parts if not is_macro(each))
    return f"WITH {views} FROM {identifier(name)}"


@contextmanager
def opened(snapshot: Snapshot, name: str, extent: Extent) -> Iterator[tuple["DuckDBPyConnection", str]]:
    """Open a new connection, which has `in_box`, and give what to put after FROM in it."""
    query = standalone(snapshot, name, extent)
    with connected(snapshot.disk, snapshot.limits) as connection:
        for each in filter(is_macro, scripts()):
            if each == "in_box" or f"{each}(" in query:
                connection.execute(f"CREATE MACRO {macro(snapshot, each)}")
        yield connection, f"({query})"
