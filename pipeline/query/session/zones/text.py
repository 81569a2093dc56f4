"""Finding times with an offset or a zone in a text, and writing them in UTC."""

import re
from collections.abc import Iterator
from contextlib import closing
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from ....errors import QueryError
from ...sql.text import literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FUNCTION = "_in_utc"
"""SQL calls `to_utc` by this name."""
TIMESTAMP_TYPE = re.compile(r"timestamp(_[mn]?s(ec)?)?|datetime", re.I)
_TIME = (
    r"(?P<local>\d{4}[-/. ]\d\d?[-/. ]\d\d?[T ]\s*\d\d?:\d\d?(?::\d\d?(?:\.\d*)?)?)"
    r"(?:\s*(?P<offset>[+-]\d\d?(?::?\d\d){0,2})|\s+(?P<zone>[A-Za-z][\w/+:-]*))"
)
_ZONED = re.compile(rf"""(?<![^'"$,\[\s]){_TIME}(?=\s*(?:['"$,\]]|\Z))""", re.ASCII)


def zoned_times(text: str) -> Iterator[re.Match[str]]:
    """Yield the times that are not in UTC."""
    for found in _ZONED.finditer(text):
        if (found["offset"] or "").strip("+-0:") or found["zone"] not in (None, "UTC"):
            yield found


def may_bring_zones(statement: str) -> bool:
    return any(zoned_times(statement)) or "getvariable" in statement.lower()


@cache
def _database() -> "DuckDBPyConnection":
    import duckdb

    return duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False, "temp_directory": ""})


@lru_cache(4096)
def to_utc(text: str) -> str:
    """Write each zoned time in a text as the same instant in UTC."""
    for found in reversed(list(zoned_times(text))):
        zoned = found["local"] + (found["offset"] or f" {found['zone']}")
        with closing(_database().cursor()) as cursor:
            sql = f"SELECT timezone('UTC', TRY_CAST({literal(zoned)} AS TIMESTAMPTZ))::VARCHAR"
            ((utc,),) = cursor.execute(sql).fetchall()
        if utc is None:
            raise QueryError(f"cannot convert '{found[0]}' to UTC. Write it in UTC, or as 2016-01-01T01:30:00+01:00.")
        written = utc.replace(" ", "T" if "T" in found["local"] else " ")
        text = f"{text[: found.start()]}{written}+00:00{text[found.end() :]}"
    return text
