"""Telling why a query could not use its files: the store changed under it, a file is damaged, or a disk is full."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import pyarrow as pa

from ..errors import OrbitlakeError, QueryError, StoreChangedError
from ..messages import command, either, option
from ..store.parquet.files import FILE_NAME
from ..store.reading import reading
from .connection import SPILL_PREFIX
from .files.snapshot import Snapshot

CHANGED = "the store was compacted or changed under this query. Run it again."
_WHOLE_PATH = re.compile(f"(?<=/){FILE_NAME.pattern}")
_OTHER_SIGNS = re.compile(r"-[0-9a-f]{16}\.parquet|parquet: File out of specification|specified key does not exist")
"""polars shortens a path or gives none, and nor does S3 in the middle of a file."""
_NO_ROOM = re.compile(
    "failed to offload data block|no temporary directory is specified"
    f"|Could not write file .*duckdb_temp_|Failed to create directory .*{SPILL_PREFIX}"
)


@cache
def _both(ours: type[OrbitlakeError], theirs: type[Exception]) -> type[OrbitlakeError]:
    members = {"__module__": ours.__module__, "__reduce__": lambda self: (ours, self.args)}
    return type(ours.__name__, (ours, theirs), members)


def in_place_of(error: Exception, ours: OrbitlakeError) -> OrbitlakeError:
    """Give our error the type of the library's too, so that an `except` clause written for that still holds."""
    return _both(type(ours), type(error))(*ours.args)  # type: ignore[arg-type]


def read_failure(error: Exception, seen: Snapshot) -> QueryError | None:
    """Explain a library's error in a query of this snapshot, unless its cause lies in the query itself."""
    message = str(error).partition("\n\nLINE ")[0]
    if _NO_ROOM.search(message):
        folder = (seen.limits and seen.limits.temp_directory) or "the temporary folder (TMPDIR)"
        place, memory = (either(f"query.{key}", option(key)) for key in ("temp_directory", "memory_limit"))
        cause = f"the query does not fit in memory, and {folder} is full or cannot be written"
        return QueryError(f"{cause}. Make room there, set {place} to another folder, or raise {memory}.")
    if lost := re.search(r"\b(?:NoAnswer|Connection)Error: (.*)", message):  # DuckDB quotes a whole traceback
        return QueryError(f"{seen.disk.root}: {lost[1]}. Check the server, and run the query again.")
    named = _WHOLE_PATH.search(message)
    if not (named or _OTHER_SIGNS.search(message) or isinstance(error, pa.ArrowInvalid)):
        return None
    with reading(seen.disk, files_only=True) as ledger:
        if (not ledger.lists(named[0])) if named else ledger.fact("generation") != seen.generation:
            return StoreChangedError(CHANGED)
    return QueryError(f"{message}\n{command('verify')} checks the store's files.")


@contextmanager
def explaining(seen: Snapshot) -> Iterator[None]:
    """Raise what `read_failure` finds, in place of a library's error."""
    try:
        yield
    except OrbitlakeError:
        raise
    except Exception as error:
        if failure := read_failure(error, seen):
            raise in_place_of(error, failure) from None
        raise
