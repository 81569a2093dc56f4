"""Delivering a statement's result to standard output or a file, for every command that has `--format`."""

import sys
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import duckdb

from ..analysis.export import writing
from ..analysis.export.text import Text, text_of
from ..analysis.files import require_outside
from ..analysis.inputs import Input, has_result
from ..analysis.progress import progress
from ..errors import QueryError, StoreChangedError, UsageError
from ..query.reader import Reader
from ..text import plain, tell

_ATTEMPTS = 5


def _printed(lake: Reader, text: Text) -> Text:
    """Once rows are printed, they are the sign of progress, and a bar would be drawn among them."""
    with progress(lake, "Querying"):
        first = next(text)
    yield first
    return (yield from text)


def _pieces(
    lake: Reader, statement: str, rows: duckdb.DuckDBPyRelation | None, format: str, output: Path | None, last: bool
) -> Generator[str, None, None]:
    """Run a statement, unless its `rows` are given, and yield what is to be printed."""
    rows = lake.sql(statement) if rows is None else rows
    if not has_result(statement, rows):
        if last and output:
            raise UsageError("the last statement has no result to write")
        yield from ["[]\n"] if last and format == "json" else []
        return
    if not last and (output or format != "table"):
        raise UsageError("only the last statement may have a result, except in tables on standard output")
    if output is None:
        count = yield from _printed(lake, text_of(rows, format, screen=sys.stdout.isatty()))
    else:
        count = yield from writing(lake, Input("the query", statement, text=statement, relation=rows), output, format)
    # One row may be a count of none.
    if count <= 1 and (reason := lake.why_empty(statement)):
        sys.stdout.flush()
        tell(plain(reason))


def deliver(
    lake: Reader, query: str | duckdb.DuckDBPyRelation, format: str, output: Path | None, *, last: bool = True
) -> None:
    """Print or write a result, and try again if the store changes under it. Only a `last` statement gets a file."""
    if output:
        require_outside(lake.path, output)
    elif format != "table" and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    statement, rows = (query, None) if isinstance(query, str) else (query.sql_query(), query)
    printed = False
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            with closing(_pieces(lake, statement, rows, format, output, last)) as pieces:
                for piece in lake.interruptible(pieces):
                    printed |= bool(piece)
                    sys.stdout.write(piece)
            sys.stdout.flush()
            return
        except BrokenPipeError:
            raise
        except (duckdb.Error, QueryError, OSError) as error:  # Arrow hands DuckDB's errors on as OSError
            failure = lake.failure(error, statement)
            changed = isinstance(failure, StoreChangedError)
            if printed or attempt == _ATTEMPTS or not changed:
                # DuckDB quotes values in its errors, and those may come from a product.
                message = "\n".join(map(plain, str(failure).split("\n")))
                raise (StoreChangedError if changed else QueryError)(
                    message + "\nThe output is incomplete." * printed
                ) from None
            lake.session.refresh()
