"""Opening DuckDB within the user's limits, with a private folder for what does not fit in memory."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..config.limits import Resources, resources
from ..errors import UsageError
from ..store.disk import Disk

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

SPILL_PREFIX = "orbitlake-spill-"
_removals: "weakref.WeakKeyDictionary[DuckDBPyConnection, weakref.finalize[Any, Any]]" = weakref.WeakKeyDictionary()


def _spill_folder(parent: str | None) -> str:
    """Make the folder. A machine with no writable temporary folder gets none, and runs the queries that need none."""
    try:
        folder = tempfile.mkdtemp(prefix=SPILL_PREFIX, dir=parent)
    except OSError as error:
        if parent is None:
            return ""
        raise UsageError(f"cannot use {parent} as temp_directory: {error.strerror}") from None
    with suppress(UnicodeEncodeError):
        return folder.encode().decode()
    os.rmdir(folder)
    raise UsageError(f"the path of the temporary folder {os.path.dirname(folder)!a} is not UTF-8. Choose another.")


def _remove(folder: str, owner: int) -> None:
    if folder and os.getpid() == owner:  # and not a fork of it
        shutil.rmtree(folder, ignore_errors=True)


def connect(disk: Disk, limits: Resources | None = None) -> "DuckDBPyConnection":
    """Open a connection. Its folder goes at `disconnect`, or else when it is collected or the process ends."""
    import duckdb

    limits = limits or resources()
    settings: dict[str, Any] = {name: value for name, value in limits._asdict().items() if value}
    folder = settings["temp_directory"] = _spill_folder(limits.temp_directory)
    # With replacements, a mistyped table name would be looked for among our own Python variables.
    connection = duckdb.connect(
        config=settings | {"autoinstall_known_extensions": False, "python_enable_replacements": False}
    )
    _removals[connection] = weakref.finalize(connection, _remove, folder, os.getpid())
    connection.execute("SET TimeZone = 'UTC'")  # or a comparison with now() would take `time` for local time
    connection.execute("SET parquet_metadata_cache = true")  # a view is bound several times, and files never change
    if disk.filesystem is not None:
        connection.register_filesystem(disk.filesystem)
    return connection


def disconnect(connection: "DuckDBPyConnection") -> None:
    connection.close()
    _removals[connection]()


@contextmanager
def connected(disk: Disk, limits: Resources | None = None) -> Iterator["DuckDBPyConnection"]:
    connection = connect(disk, limits)
    try:
        yield connection
    finally:
        disconnect(connection)
