"""The rows that a grid or a picture is made from."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import duckdb
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import QueryError, StoreChangedError, UsageError
from ..layout.ownership import BUILT_IN_PREFIX
from ..messages import command, nearest, option
from ..query.reader import Reader
from ..query.sql.text import identifier, literal
from ..query.views.contracts import contracts
from ..query.views.definitions import is_stored, sql_name
from .inputs import Input, Rows, condition, input_of
from .running import fetched

_SOURCES = ("table_name", "product", "rate", "spacing")
"""The columns of a view by which a condition may pick one kind of product."""


@contextmanager
def _without_our_sql() -> Iterator[None]:
    """DuckDB quotes the query in its messages, and the user wrote only a piece of it."""
    try:
        yield
    except StoreChangedError:
        raise
    except (QueryError, duckdb.Error) as error:
        raise QueryError(re.split(r"\n+LINE \d+:", str(error))[0].strip()) from None


@dataclass(frozen=True)
class Selection:
    lake: Reader
    table: str
    where: str
    columns: list[str]
    preferred: bool = False
    """Whether to take only one of the rows that several kinds of product have for one echo."""
    newest: bool = False
    """Whether to take only one of the rows that several editions have for one echo. A view does that by itself."""
    query: str = ""
    """The SQL of rows that have no name. `table` is then only their title."""
    is_frame: bool = False
    caption: str = ""

    @property
    def alias(self) -> str:
        return "_rows" if self.query else identifier(self.table.rpartition(".")[2])

    @property
    def source(self) -> str:
        return f"({self.query}\n) AS {self.alias}" if self.query else sql_name(self.table)

    @property
    def fields(self) -> list[pa.Field]:
        """The documented columns, which only the store's tables and views have."""
        return [] if self.query else self.lake.fields(self.table)

    @property
    def rows(self) -> str:
        """The SQL that follows FROM. The line break ends any comment in the condition."""
        source = f"builtin.newest({literal(self.table)}) AS {self.alias}" if self.newest else self.source
        return f"{source} WHERE ({self.where or 'true'}\n){' AND preferred' * self.preferred}"

    def __str__(self) -> str:
        once = ", each echo once" * (self.preferred or self.newest)
        return (self.caption or self.table) + (f" where {self.where}" if self.where else "") + once

    def depends_on(self, *columns: str) -> bool:
        """Tell whether the condition names one of these columns: DuckDB cannot bind it without them."""
        if not self.where or not (left_out := [name for name in columns if name in self.columns]):
            return False
        others = f"(SELECT * EXCLUDE ({', '.join(left_out)}) FROM {self.source}) AS {self.alias}"
        return not self.lake.session.binds(f"SELECT 1 FROM {others} WHERE ({self.where}\n)")

    def require(self, *columns: str) -> None:
        if missing := [name for name in columns if name not in self.columns]:
            raise UsageError(f"{self.table} has no {' or '.join(missing)}, which this needs")

    def relation(self, query: str) -> duckdb.DuckDBPyRelation:
        with _without_our_sql():
            return self.lake.sql(query)

    def fetch(self, query: str, needed: str = "") -> dict[str, NDArray[Any]]:
        """Give the result's columns. With `needed`, which says what the query asks of a row, it may not be empty."""
        with _without_our_sql():
            found = fetched(self.lake, query, self.lake.sql(query))
        if needed and not len(found):
            raise self.empty_error(needed)
        return {name: found[name].to_numpy() for name in found.column_names}

    def empty_error(self, needed: str) -> QueryError:
        if reason := self.lake.why_empty(f"FROM {self.source} WHERE ({self.where or 'true'}\n)"):
            return QueryError(reason)
        if not (self.where or self.query):
            return QueryError(f"no row of {self.table} has {needed}; {command('status')} shows what is stored")
        advice = f". Only preferred rows count, unless you give {option('preferred', False)}" * self.preferred
        advice += (
            f". Only the best edition of each echo counts, unless you give {option('newest', False)}" * self.newest
        )
        matches = f"matches {option('where')} and " * bool(self.where)
        return QueryError(f"no row of {self.table} {matches}has {needed}{advice}")


def _may_repeat(selection: Selection, *, by_type: bool = True) -> bool:
    """Tell whether the rows of two product types, or else of two products, overlap in time.

    One table can hold several types, such as L2 and GDR.
    """
    if not {"mission", "product", "time"} <= set(selection.columns):
        return len(selection.fetch(f"SELECT DISTINCT table_name FROM {selection.rows}")["table_name"]) > 1
    spans = selection.fetch(f"""SELECT mission, product, min(time) AS first, max(time) AS last
        FROM {selection.rows} AND time IS NOT NULL GROUP BY ALL ORDER BY first""")
    if len(spans["product"]) < 2:
        return False
    days = f"DATE '{spans['first'].min().astype('M8[D]')}' - 2 AND DATE '{spans['last'].max().astype('M8[D]')}' + 1"
    listed = f"SELECT product, product_type FROM builtin.products WHERE date BETWEEN {days}"
    types = dict(selection.relation(listed).fetchall()) if by_type else {}
    ends: dict[str, dict[str, Any]] = defaultdict(dict)
    for mission, product, first, last in zip(*spans.values(), strict=True):
        kind, reached = types.get(product, product), ends[mission]
        if any(end >= first for other, end in reached.items() if other != kind):
            return True
        reached[kind] = max(last, reached.get(kind, last))
    return False


def select(
    lake: Reader,
    given: Input | Rows,
    where: str | None = None,
    *,
    preferred: bool | None = None,
    newest: bool | None = None,
) -> Selection:
    """Choose the rows. Unless `preferred` or `newest` says otherwise, each echo is taken once."""
    rows = given if isinstance(given, Input) else input_of(lake, given)
    now, name = lake.session.refresh(), rows.table.lower()
    if name.startswith(BUILT_IN_PREFIX) and not lake.is_users_own(name.removeprefix(BUILT_IN_PREFIX)):
        name = now.name_of(now.key_of(name))
    if name and not (lake.fields(name) or lake.is_users_own(name)):
        advice = nearest(name, [*lake.tables, *contracts()]) or f"; see {command('describe')}"
        raise UsageError(f"there is no table or view {rows.table!r}{advice}")
    columns = [field.name for field in lake.fields(name)] or [each.lower() for each in rows.bound(lake).columns]
    query = "" if name else rows.query
    selection = Selection(
        lake,
        name or rows.title,
        condition(where),
        columns,
        query=query,
        is_frame=bool(rows.frame),
        caption=rows.caption,
    )
    is_own = bool(query) or lake.is_users_own(name)
    if preferred:
        selection.require("preferred")
    elif preferred is None and "preferred" in columns and not selection.depends_on("preferred"):
        # The rows of one kind of product are wanted even where another's are preferred.
        can_tell = "table_name" in columns or {"mission", "product", "time"} <= set(columns)
        chooses = can_tell and (is_own or selection.depends_on(*_SOURCES))
        preferred = not chooses or _may_repeat(selection)
    is_table = not query and is_stored(now, now.key_of(name))
    if is_own:
        if newest:
            cause = "only the store's tables have editions to choose the newest of"
            raise UsageError(f"{selection.table} is your own, and {cause}")
    elif newest is None:
        newest = is_table and (not selection.depends_on("product") or _may_repeat(selection, by_type=False))
    return replace(selection, preferred=bool(preferred), newest=bool(newest) and is_table)
