"""`orbitlake.verify` and `orbitlake.compact`."""

from dataclasses import dataclass
from typing import NamedTuple

from ..messages import counted
from ..query.catalog import maintaining, refresh
from ..sources.scan import PathLike
from ..store import upkeep
from ..store.commit import writing
from ..store.disk import Disk, Notify
from ..store.ledger import listings
from ..store.location import disk_at
from ..store.upkeep import verify as checks
from ..store.version import require_store
from ..text import entry
from .display import Displayed


class StoreFault(NamedTuple):
    kind: str
    """`missing`, `damaged` or `extra` for a file, and `incomplete` for a product."""
    subject: str
    """The file's path in the store, or the product's name."""
    products: tuple[str, ...]
    """The products that have lost rows by it."""
    advice: str


@dataclass(frozen=True, repr=False)
class Verification(Displayed):
    """The number of files that `verify` checked, and the faults that remain."""

    files: int
    faults: list[StoreFault]
    mended: int | None = None
    """The number of faults that were mended, or None if no repair was tried."""
    to_ingest: tuple[str, ...] = ()
    """The source files of the products that the repair took out."""

    @property
    def ok(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        lines = [] if self.mended is None else [f"Mended {counted(self.mended, 'fault')}."]
        lines += [entry("ingest", source) for source in self.to_ingest]
        for kind, subject, products, advice in self.faults:
            holds = f"Holds rows of {' '.join(products)}" if products and kind != "incomplete" else ""
            lines.append(entry(f"{kind} ", subject, holds, advice))
        return "\n".join([*lines, _summary(self.files, len(self.faults))])


@dataclass(frozen=True, repr=False)
class Compaction(Displayed):
    """The number of files that `compact` replaced, and the number that took their place."""

    before: int
    after: int

    def __str__(self) -> str:
        return str(upkeep.Compacted(self.before, self.after))


def _summary(files: int, faults: int) -> str:
    return f"{counted(files, 'file')} checked, {counted(faults, 'fault')}"


def _listed(faults: list[checks.Fault]) -> list[StoreFault]:
    return [StoreFault(each.kind, each.subject, () if each.newer else each.products, each.advice) for each in faults]


def _repaired(disk: Disk, waiting: Notify) -> Verification:
    with writing(disk, "verify", waiting) as writer:
        writer.adopt(False, waiting)
        faults, mended, sources = list(checks.faults(disk, writer.ledger)), None, set[str]()
        if faults:
            left, sources = checks.repair(writer, faults)
            faults, mended = left, len(faults) - len(left)
        if not faults:
            refresh(writer)
        files = listings.count(writer.ledger)
        writer.summary = _summary(files, len(faults))
        return Verification(files, _listed(checks.explained(disk, writer.ledger, faults)), mended, (*sorted(sources),))


def verify(store: PathLike = "lake", repair: bool = False, *, waiting: Notify | None = None) -> Verification:
    """Find a store's missing, extra and damaged files. With `repair`, mend what can be mended without loss.

    A fault is listed in the result, and raises nothing. Only a repair waits for another writer, and tells `waiting`.
    """
    require_store(disk := disk_at(store))
    if repair:
        return _repaired(disk, waiting or (lambda _: None))
    faults, files = checks.inspect(disk)
    return Verification(files, _listed(faults))


def compact(store: PathLike = "lake", *, waiting: Notify | None = None) -> Compaction:
    """Merge each partition's small files, and rewrite those of store format 1.

    `waiting` is told when another writer has the store.
    """
    require_store(disk := disk_at(store))
    with maintaining(disk, "compact", waiting or (lambda _: None)) as writer:
        done = Compaction(*upkeep.compact(writer))
        writer.summary = str(done)
    return done
