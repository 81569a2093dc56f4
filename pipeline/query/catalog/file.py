"""Making a catalog's file.

Most of its thousands of statements describe tables that are empty in any one store. So the catalog of an empty store
is made once and kept in the user's cache, and a store's own is a copy with the views of its filled tables made anew.
"""

import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import xxhash

from ...layout.formats import load_formats
from ...store.disk import Disk
from ...store.parquet.files import checksum
from ...xdg import cache_folder
from ..connection import connected
from ..files.snapshot import Snapshot
from ..sql.text import literal
from ..views.common import MAPPED, tables_of
from ..views.contracts import contracts
from ..views.definitions import statements
from ..views.generated import GENERATED, NEWEST, Scope
from ..views.scripts import central_files, scripts

_FIXED = ("_labels", "_calendar")
"""These generated views are the same whichever tables have files."""
_KEPT = 4
"""The cache keeps this many empty catalogs, for the installations that share it."""


def write_catalog(snapshot: Snapshot, draft: Path) -> None:
    everything = {*snapshot.tables, *(NEWEST + table for table in snapshot.tables), *scripts(), *contracts()}
    if not snapshot.is_built_in():
        _execute(snapshot.disk, draft, statements(Scope(snapshot, None), everything, set()))
        return
    folder = cache_folder()
    name = f"catalog-{_installation()}"
    if not _fetch(folder, name, draft):
        _execute(snapshot.disk, draft, statements(Scope(snapshot.without_files(), None), everything, set()))
        with suppress(OSError):  # an account with no home can still ingest
            _keep(folder, name, draft)
    filled = snapshot.versions.keys() - scripts().keys()
    views = [MAPPED + view for view in contracts() if not filled.isdisjoint(tables_of(snapshot, view))]
    changed = {*filled, *(NEWEST + table for table in filled), *views, *GENERATED}.difference(_FIXED)
    made = {*everything, *_FIXED} - changed
    _execute(snapshot.disk, draft, statements(Scope(snapshot, None), changed, made))


def _execute(disk: Disk, path: Path, statements: Iterable[str]) -> None:
    script = list(statements)
    with connected(disk) as connection:
        # An old storage version and small blocks: older clients open it, and it stays small.
        connection.execute(f"ATTACH {literal(str(path))} AS catalog (STORAGE_VERSION 'v1.2.0', BLOCK_SIZE 16384)")
        connection.execute("USE catalog; SET threads = 1")  # thousands of tiny statements: waking threads costs more
        # Each comment copies its view, and a transaction keeps the copies: 250 MB, if there were only one.
        for first in range(0, len(script), 200):
            connection.execute(";\n".join(["BEGIN", *script[first : first + 200], "COMMIT"]))
        connection.execute("CHECKPOINT catalog")


def _installation() -> str:
    """Digest all that an empty catalog depends on. That includes the code, since a clone changes under one version."""
    import duckdb

    state = (duckdb.__version__, load_formats().fingerprint(), central_files())
    digest = xxhash.xxh3_64(ascii(state).encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return checksum(file)


def _fetch(folder: Path, name: str, draft: Path) -> bool:
    with suppress(OSError):
        for path in folder.glob(f"{name}-*.duckdb"):
            if path.stem == f"{name}-{_checksum(shutil.copyfile(path, draft))}":
                return True
    draft.unlink(missing_ok=True)
    return False


def _keep(folder: Path, name: str, draft: Path) -> None:
    folder.mkdir(0o700, parents=True, exist_ok=True)
    copied = shutil.copyfile(draft, folder / f"catalog-{uuid.uuid4().hex}")
    copied.replace(folder / f"{name}-{_checksum(draft)}.duckdb")
    for path in sorted(folder.glob("catalog-*"), key=os.path.getmtime)[:-_KEPT]:
        path.unlink()
