"""`catalog.duckdb`: views for any DuckDB client. It is built aside and swapped in, so an open one blocks nothing."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xxhash

from ...errors import OrbitlakeError, StoreError
from ...layout.formats import load_formats
from ...messages import command
from ...sources.temporary import temporary_faults
from ...store.commit import Writer, writing
from ...store.disk import Disk, Notify, store_faults
from ...store.ledger import Ledger
from ...store.reading import reading
from ...version import __version__
from ..files.snapshot import LONGEST_FACT, Snapshot, stored_families
from ..overlaps.update import overlaps_are_current, update_overlaps
from ..views.common import NEAR
from ..views.scripts import central_files
from .file import write_catalog

CATALOG = "catalog.duckdb"


def _signature(disk: Disk, ledger: Ledger) -> str:
    """Digest all that the views depend on. They glob their folders, so new files count only in a shared folder."""
    used = ledger.used_schemas()
    built_in = load_formats().fingerprint()
    now = Snapshot(disk, ledger) if len(used) > len(dict(used)) else None
    listed = now and any(map(now.shares_folder, now.versions)) and now.generation
    views = central_files(), stored_families(disk, ledger), (ledger.fact(LONGEST_FACT) or 0) > NEAR
    state = (__version__, built_in, disk.root, ledger.fact("release"), used, views, listed)
    return xxhash.xxh3_64_hexdigest(ascii(state).encode())


def _is_current(disk: Disk, ledger: Ledger) -> bool:
    return disk.exists(CATALOG) and ledger.fact("catalog") == _signature(disk, ledger)


def refresh(writer: Writer) -> None:
    disk, ledger = writer.disk, writer.ledger
    update_overlaps(disk, ledger)
    if _is_current(disk, ledger):
        return
    import duckdb

    with temporary_faults():
        scratch = tempfile.TemporaryDirectory()
    with scratch as folder:
        draft, now = Path(folder, CATALOG), Snapshot(disk, ledger)
        try:
            write_catalog(now.listing(ledger, filter(now.shares_folder, now.tables)), draft)
        except (duckdb.Error, OSError) as error:
            if folder in str(error) or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                with temporary_faults():
                    raise error if isinstance(error, OSError) else OSError(str(error)) from None
            if isinstance(error, OSError):
                raise
            raise StoreError(f"cannot build {CATALOG}: {error}. Run {command('verify')}.") from None
        # A log that an analyst's session left belongs to the old file, and would be played into the new one.
        disk.delete([f"{CATALOG}.wal"])
        disk.write(CATALOG, draft.read_bytes())
    with ledger.transaction():
        ledger.set_fact("catalog", _signature(disk, ledger))


@contextmanager
def maintaining(disk: Disk, command: str | None, waiting: Notify | None) -> Iterator[Writer]:
    """Hold the store for writing, and update the catalog at the end."""
    with writing(disk, command, waiting) as writer:
        yield writer
        refresh(writer)


def refresh_if_stale(disk: Disk) -> None:
    """Rebuild a catalog that is lost or out of date, if this reader may write."""
    with reading(disk, files_only=True) as ledger, store_faults(disk.root):
        current = _is_current(disk, ledger) and overlaps_are_current(disk, ledger)
    if not current:
        with suppress(OrbitlakeError), maintaining(disk, None, None):
            pass
