"""The few operations that a store needs from the place where it lies."""

import errno
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import IO, Any, Protocol

from ..errors import StoreError
from ..sources.scan import is_url
from ..sources.temporary import temporary_faults

LEDGER = "_ledger.sqlite"
LOCK = "_lock"
STAGING = "_staging"
PENDING = "_pending"

REBUILD_ADVICE = "Delete it, and it will be rebuilt from the Parquet files."

Notify = Callable[[str], None]


class BusyError(StoreError):
    """Another writer holds the store."""


class ReadOnlyError(StoreError):
    """This user may not change the store."""


class TakenOverError(StoreError):
    """A later writer has the store, and this one's transaction was not committed."""

    @classmethod
    def of(cls, root: str) -> "TakenOverError":
        return cls(f"another run has taken over {root}. Nothing committed is lost: run the command again.")


class Disk(Protocol):
    """Paths are relative to `root`, with forward slashes."""

    root: str
    filesystem: Any
    """The fsspec file system, or None where any library can open the paths itself."""

    def storage_options(self) -> dict[str, str] | None:
        """Give the options with which polars reaches the same place."""

    def exists(self, path: str) -> bool: ...

    def sizes(self, folder: str) -> dict[str, int]:
        """List every file below a folder, with its size. The root is the empty path."""

    def open(self, path: str) -> IO[bytes]: ...

    def read(self, path: str) -> bytes | None:
        """Read a whole file as it is at one moment. Give None if it is not there."""

    def scratch(self, path: str) -> str:
        """Name a local file to write, which `seal` then makes durable as `path`."""

    def seal(self, scratch: str, path: str) -> None: ...

    def write(self, path: str, content: bytes) -> None:
        """Write a file durably and atomically."""

    def move(self, pairs: Iterable[tuple[str, str]]) -> None: ...

    def delete(self, paths: Iterable[str]) -> None:
        """A file that is already gone is no error."""

    def tidy(self) -> None:
        """Leave no empty folder for staging."""

    def lock(self, waiting: Notify | None) -> AbstractContextManager[None]:
        """Take the writers' lock. If another holds it, tell `waiting` and wait; without `waiting`, raise BusyError."""

    def claim(self) -> None:
        """Fence off earlier writers, since locks can fail. After this and one commit, none of them can commit."""

    def connect(self, writing: bool, files_only: bool = False) -> sqlite3.Connection | None:
        """Open the ledger's database, unless it is lost. With `files_only` it may lack tables that no query needs."""

    def publish(self, database: sqlite3.Connection) -> None:
        """Finish a transaction before its COMMIT. Raise TakenOverError if this writer is fenced off."""

    def install(self, database: sqlite3.Connection) -> None:
        """Make another database the ledger, all or nothing."""

    def condense(self, database: sqlite3.Connection) -> None:
        """Drop the ledger's history, if it has grown enough to slow readers."""


@contextmanager
def store_faults(root: str) -> Iterator[None]:
    """Tell a fault of the store's disk from any other."""
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        if is_url(root) and getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            with temporary_faults():  # files for S3 are written there first
                raise
        cause = getattr(error, "strerror", None) or error
        forbidden = (
            isinstance(error, PermissionError)
            or getattr(error, "errno", None) == errno.EROFS
            or getattr(error, "sqlite_errorname", "").startswith("SQLITE_READONLY")
        )
        advice = "Nothing committed is lost: mend the cause, and run the command again."
        raise (ReadOnlyError if forbidden else StoreError)(f"cannot use the store {root}: {cause}. {advice}") from error
    except sqlite3.DatabaseError as error:
        raise StoreError(f"{root}/{LEDGER} is damaged: {error}. {REBUILD_ADVICE}") from error
