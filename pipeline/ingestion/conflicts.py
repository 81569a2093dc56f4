"""Choosing which of two contents of one product the store keeps, and saying why."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..messages import counted
from ..store.disk import Disk
from ..store.ledger.source_files import Verdict
from ..store.parquet.files import StoredFile

if TYPE_CHECKING:
    from .compare import Comparison, Surplus

REPLACE_ADVICE = "To take it all the same, ingest it with --replace (`replace=True` in Python)."
"""The ledger keeps it in a file's reason, which is read both on the command line and in Python."""
WRITTEN_EARLIER = "its file was written earlier"
"""The ledger keeps this too, and earlier releases wrote the same words."""
_COLUMNS_NAMED = 5


class Content(NamedTuple):
    checksum: str
    source: str
    modified: float | None
    """The time at which its file was written, if that is known."""
    files: Sequence[StoredFile]
    stale: bool = False


class Resolution(NamedTuple):
    new_wins: bool
    verdict: Verdict
    """Says what the losing content is. A `cut` is refused, since nothing shows which of the two to keep."""
    reason: str


def resolve_conflict(disk: Disk, product: str, stored: Content, new: Content, *, rewritten: bool) -> Resolution:
    """The whole beats a part, and otherwise the newer wins. `rewritten` means that the stored file was overwritten."""
    from .compare import compare  # few runs need Arrow's compute functions, which are slow to load

    found = compare(disk, product, stored.files, new.files, stale=stored.stale)
    lost, gained = _rows_and_columns(found.stored), _rows_and_columns(found.new)
    if not (lost or gained or found.differing):
        lost, gained = (counted(side.minor, "value") if side.minor else "" for side in (found.stored, found.new))
        if lost and gained and stored.stale:
            gained = ""
    there = f"the stored content from {stored.source}"
    reprocessed = not stored.stale and _is_reprocessed(found)
    if lost and not gained and not reprocessed:
        differs = f" It also differs in {_named(found.differing)}." if found.differing and not stored.stale else ""
        return Resolution(False, "part", f"is only a part of {there}: it lacks {lost}.{differs} {REPLACE_ADVICE}")
    if gained and not lost and not reprocessed:
        return Resolution(True, "part", f"takes the place of a part of itself from {stored.source}: it adds {gained}")
    alike = found.editions[0] == found.editions[1] or (found.shared and not found.differing)
    if lost and alike and not rewritten:
        advice = f"The store keeps one content for each product, so ingest the whole product. {REPLACE_ADVICE}"
        return Resolution(False, "cut", f"and {there} are different cuts: it adds {gained}, but lacks {lost}. {advice}")

    if found.shared and all(found.editions) and found.editions[0] != found.editions[1]:
        older, why = found.editions[1] < found.editions[0], "its header gives an earlier edition"
    elif stored.modified is not None and new.modified is not None:
        older, why = new.modified < stored.modified, WRITTEN_EARLIER
    elif rewritten:
        older, why = False, ""
    else:
        cause = "the ledger has lost that file's time, and the file is gone"
        return Resolution(False, "cut", f"differs from {there}, and may be older or newer: {cause}. {REPLACE_ADVICE}")
    if older:
        alone = f" The store lacks {gained} that it has." if gained else ""
        return Resolution(False, "older", f"is older than {there}: {why}.{alone} {REPLACE_ADVICE}")
    gone = f", and lacks {lost} that the store had" if lost else ""
    return Resolution(True, "older", f"takes the place of other content from {stored.source}{gone}")


def _is_reprocessed(found: "Comparison") -> bool:
    """Tell whether the two are editions of much the same measurements, so that neither was cut from the other."""
    alike = not any(side.columns or side.rows > found.shared for side in (found.stored, found.new))
    return alike and bool(found.differing) and all(found.editions) and found.editions[0] != found.editions[1]


def _rows_and_columns(surplus: "Surplus") -> str:
    rows = [counted(surplus.rows, "row")] if surplus.rows else []
    return " and ".join(rows + ([_named(surplus.columns)] if surplus.columns else []))


def _named(columns: list[str]) -> str:
    names = ", ".join(columns[:_COLUMNS_NAMED]) + ", ..." * (len(columns) > _COLUMNS_NAMED)
    return f"{counted(len(columns), 'column')} ({names})"
