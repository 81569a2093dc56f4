"""Turning whatever a user gives as rows (a name, a query, a relation, a frame or a file) into SQL."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeAlias

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import UsageError
from ..messages import option
from ..query.frames import as_arrow
from ..query.reader import SCANNED_FIELDS, Reader
from ..query.sql.statements import is_query, split
from ..query.views.definitions import sql_name
from ..store.parquet.footer import unpacked
from .stations.options import StationOptions, is_files

_FILE_NAME = re.compile(r"[^\s(]+|[.~]*/[^*].*|.*\.(csv|tsv|txt|dat|parquet|nc|stm|gz)", re.I)

Rows: TypeAlias = Any
"""A table's or a view's name, SQL, a DuckDB relation, a data frame, an xarray Dataset, or files of stations."""


class Input(NamedTuple):
    title: str
    """What messages and pictures call the rows."""
    query: str
    """One statement that gives the rows on the lake's connection."""
    table: str = ""
    """The name of the table or view, if the user gave one."""
    frame: str = ""
    """The name under which the rows are registered, if they had to be copied into memory."""
    text: str = ""
    """The SQL that an exported file records as its origin."""
    relation: duckdb.DuckDBPyRelation | None = None
    caption: str = ""
    """The query as the user typed it, which a picture shows in place of the title."""

    def bound(self, reader: Reader) -> duckdb.DuckDBPyRelation:
        return reader.sql(self.query) if self.relation is None else self.relation


def _registered(reader: Reader, given: Any, title: str, stations: StationOptions | None) -> Input:
    """Register a frame or files with the connection, and note the units that they carry."""
    fields, is_placed = getattr(given, SCANNED_FIELDS, None), False
    if stations is None and isinstance(given, str | os.PathLike) and os.path.isfile(given):
        with suppress(OSError, pa.ArrowException):
            is_placed = {"latitude", "longitude"} <= set(pq.read_schema(given).names)
    if is_placed:
        given = pq.read_table(given, partitioning=None)
        given = pa.Table.from_arrays(given.columns, schema=unpacked(given.schema))
    elif is_files(given) or stations is not None:
        from .stations.reading import read_rows  # polars is slow to import

        try:
            given = read_rows(given, stations or StationOptions(), title)
        except UsageError as error:
            if stations is None and any(option(name).rstrip("`") in str(error) for name in StationOptions._fields):
                raise UsageError(f"{error} Only collocate and orbitlake.read_stations take such options.") from None
            raise
    else:
        given = as_arrow(given)
    if not given.num_columns:
        raise UsageError(f"{title} has no columns")
    name = reader.session.register(given, fields=fields)
    return Input(title, f"FROM {name}", frame=name)


def _runs_here(reader: Reader, relation: duckdb.DuckDBPyRelation) -> bool:
    """Tell whether a relation's SQL gives its rows. On another connection, the same text may mean something else."""
    try:
        reader.session.connection.register("_relation", relation)
    except duckdb.InvalidInputException:
        return False
    reader.session.connection.unregister("_relation")
    return reader.session.binds(f"FROM ({relation.sql_query()}\n)")


def has_result(statement: str, rows: duckdb.DuckDBPyRelation | None) -> bool:
    """Tell a statement's own rows from DuckDB's report that it has run."""
    return rows is not None and (rows.columns not in (["Count"], ["Success"]) or is_query(statement))


def _is_name(reader: Reader, text: str) -> bool:
    if reader.fields(text.lower()) or reader.is_users_own(text):
        return True
    return bool(re.fullmatch(r"(builtin\.)?\w+", text)) and not os.path.exists(text)


def names_files(reader: Reader, given: Rows) -> bool:
    if not isinstance(given, str):
        return is_files(given)
    is_path = os.path.exists(given) or (not is_query(given) and bool(_FILE_NAME.fullmatch(given)))
    return is_path and not _is_name(reader, given.strip())


def input_of(reader: Reader, given: Rows, title: str = "", *, stations: StationOptions | None = None) -> Input:
    """Make the rows readable until the lake is closed. `title` is for rows that have no name of their own.

    With `stations`, a frame's time and place are found as a file's always are, and by these options.
    """
    if isinstance(given, duckdb.DuckDBPyRelation):
        try:
            if _runs_here(reader, given):
                return Input(title or "the query", given.sql_query(), text=given.sql_query(), relation=given)
            return _registered(reader, given.to_arrow_table(), title or "the query", stations)
        except (duckdb.Error, OSError) as error:
            raise reader.failure(error, "") from None
    if isinstance(given, str):
        if _is_name(reader, name := given.strip()):
            return Input(name, query := f"FROM {sql_name(name.lower())}", table=name, text=query)
        if not names_files(reader, given):
            (before, last), relation = split(given), reader.sql(given)
            if not has_result(last or "".join(before[-1:]), relation):
                raise UsageError("the statement has no result")
            return Input(title or "the query", last or before[-1], text=given, relation=relation, caption=given)
    is_file = isinstance(given, str | os.PathLike)
    return _registered(reader, given, os.fspath(given) if is_file else title or "the data frame", stations)


def condition(where: str | None) -> str:
    if not isinstance(where, str | None):
        raise UsageError(f"{option('where')} is an SQL condition as text, not a {type(where).__name__}")
    return (where or "").strip()


@contextmanager
def temporary_input(reader: Reader, given: Rows) -> Iterator[Input]:
    """Make the rows readable within the block, and then free any copy of them."""
    rows = input_of(reader, given)
    try:
        yield rows
    finally:
        if rows.frame:
            reader.session.connection.unregister(rows.frame)
