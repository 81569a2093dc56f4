"""Checking the tree against the ledger and the checksums, and mending what can be mended without loss."""

import os
import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

from ...errors import OrbitlakeError
from ...messages import command
from ...sources.scan import is_url, scan, signature
from ..commit import Writer
from ..disk import Disk, store_faults
from ..ledger import Ledger, listings, source_files
from ..notes import commits_made, notes, uncommitted
from ..parquet.files import FILE_NAME, is_intact, is_os_metadata
from ..reading import private_copy
from ..recovery.adoption import Adoption
from . import remove

QUARANTINE = "_quarantine"


class Fault(NamedTuple):
    kind: Literal["missing", "damaged", "extra", "incomplete"]
    subject: str
    """The path of a file of the store, or the name of an incomplete product."""
    products: tuple[str, ...] = ()
    mendable: bool = True
    """Every product that the fault touches can be read again from its source."""
    newer: bool = False
    """The tree is right, and the ledger is too old to know it."""

    @property
    def advice(self) -> str:
        repair = command("verify", repair=True)
        if self.newer:
            return f"The ledger is older than the store's files. {repair} brings it up to date."
        if self.kind == "extra":
            return f"It is no part of the store, yet a glob would read it. {repair} moves it to {QUARANTINE}."
        if self.mendable:
            return f"Restore it from a backup; or run {repair}, then ingest the sources again."
        return "Not all sources are still there. Restore it from a backup, or give up its products with `remove`."


def _source_remains(ledger: Ledger, product: str) -> bool:
    for path, known in source_files.locations_of(ledger, product):
        try:
            if is_url(path):
                state = next((each.signature for each in scan(path) if each.path == path), "")
            else:
                state = signature(os.stat(path))
        except (OSError, OrbitlakeError):
            continue
        if state and (known is None or known.split(":")[:2] == state.split(":")[:2]):
            return True
    return False


def _is_in_table(path: str, tables: set[str]) -> bool:
    return (path.partition("/")[0] in tables and not is_os_metadata(path)) or bool(FILE_NAME.fullmatch(path))


def _is_intact(disk: Disk, path: str) -> bool:
    try:
        return is_intact(disk, path)
    except FileNotFoundError:
        return False


def faults(disk: Disk, ledger: Ledger) -> Iterator[Fault]:
    listed, tables = listings.sizes(ledger), ledger.tables()
    present = {path: size for path, size in disk.sizes("").items() if _is_in_table(path, tables)}
    for path, size in listed.items():
        if path not in present or present[path] != size or not _is_intact(disk, path):
            products = tuple(ledger.file(path).contents)
            mendable = all(_source_remains(ledger, product) for product in products)
            yield Fault("damaged" if path in present else "missing", path, products, mendable)
    for path in sorted(present.keys() - listed.keys()):
        yield Fault("extra", path)
    for product in ledger.incomplete():
        yield Fault("incomplete", product, (product,), _source_remains(ledger, product))


def explained(disk: Disk, ledger: Ledger, found: list[Fault], behind: bool = False) -> list[Fault]:
    """Mark the faults that an old ledger accounts for."""
    if not behind and not any(fault.kind == "extra" for fault in found):
        return found
    adoption = Adoption(disk, ledger, behind, uncommitted(disk))
    newer = {file.path for file in adoption.added + adoption.dropped}
    return [fault._replace(newer=fault.subject in newer) for fault in found]


def inspect(disk: Disk) -> tuple[list[Fault], int]:
    """Find the faults and count the files. This takes no lock and writes nothing, so a run may go on meanwhile."""
    with store_faults(disk.root):
        commits = commits_made(disk)
        with private_copy(disk) as before:
            found, files = list(faults(disk, before)), listings.count(before)
            if not found:
                return [], files
            # A run's file that `after` does not list was noted before it, if it is to come, or after, if it is to go.
            pending = notes(disk)
            with private_copy(disk) as after:
                noted = {path for note in pending + notes(disk) for path in note.added + note.dropped}
                found = [
                    fault
                    for fault in found
                    if before.lists(fault.subject) == after.lists(fault.subject)
                    and (fault.kind != "extra" or (fault.subject not in noted and disk.exists(fault.subject)))
                ]
                with suppress(FileNotFoundError):  # a run is at work, and has brought the ledger up to date
                    found = explained(disk, after, found, after.commits < commits)
                return found, files


def repair(writer: Writer, found: list[Fault]) -> tuple[list[Fault], set[str]]:
    """Mend the faults. Return those that remain, and the source files that must now be ingested again."""
    writer.confirm()  # or a later writer's files would be the extra ones
    folder = f"{QUARANTINE}/{uuid.uuid4().hex[:8]}"
    writer.disk.move([(fault.subject, f"{folder}/{fault.subject}") for fault in found if fault.kind == "extra"])
    # Taking a product out rewrites the files that it shares, so one that touches an unmendable file must stay.
    left = [fault for fault in found if not fault.mendable]
    while spread := [
        fault
        for fault in found
        if fault not in left and any(set(fault.products).intersection(other.products) for other in left)
    ]:
        left += spread
    products = sorted({product for fault in found if fault not in left for product in fault.products})
    sources = set(remove(writer, products).values()) if products else set()
    return [fault._replace(mendable=False) for fault in left], sources
