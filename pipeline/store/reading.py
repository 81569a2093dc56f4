"""Opening the ledger for a reader."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from .commit import rebuilt, writing
from .disk import Disk, ReadOnlyError, store_faults
from .format1.migration import Format1Ledger, in_memory, is_format_1
from .ledger import Ledger
from .notes import commits_made, uncommitted
from .recovery.adoption import Adoption
from .version import require_store


@contextmanager
def reading(disk: Disk, *, files_only: bool = False) -> Iterator[Ledger]:
    """Open the ledger as it is at one moment. Keep it brief, since a commit waits for it.

    `files_only` is enough for a query: `facts`, `schemas` and `files`. A ledger that is lost, or older than the tree,
    is mended first; for a reader who may not write, in memory.
    """
    with store_faults(disk.root):
        require_store(disk)
        with _opened(disk, files_only) as ledger:
            if ledger:
                yield ledger
                return
        with suppress(ReadOnlyError), writing(disk, "rebuild the ledger", lambda _: None):
            pass
        with _opened(disk, files_only) as ledger:
            if ledger:
                yield ledger
                return
        with private_copy(disk) as ledger:
            if ledger.commits < commits_made(disk):
                with ledger.transaction():
                    Adoption(disk, ledger, True, uncommitted(disk)).apply()
            yield ledger


@contextmanager
def _opened(disk: Disk, files_only: bool) -> Iterator[Ledger | None]:
    commits, database = commits_made(disk), disk.connect(False, files_only)
    if database is None:
        yield None
        return
    with closing(database):
        database.execute("BEGIN")
        if Ledger(database).commits < commits:
            yield None
        elif not is_format_1(database):
            yield Ledger(database)
        elif files_only:
            yield Format1Ledger(database)
        else:
            with closing(in_memory(database)) as copy:
                database.rollback()
                yield Ledger(copy)


@contextmanager
def private_copy(disk: Disk) -> Iterator[Ledger]:
    """Copy the whole ledger into memory, to keep for as long as need be. Nothing is written."""
    database = disk.connect(writing=False)
    with closing(database or rebuilt(disk)) as source:
        copy = in_memory(source)
    with closing(copy):
        yield Ledger(copy)
