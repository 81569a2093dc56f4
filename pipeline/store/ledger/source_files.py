"""The source files that runs have opened, and the products, refusals and skips that they found in each."""

from typing import Literal, NamedTuple

from ..attempts import now
from . import Ledger

Verdict = Literal["", "part", "older", "cut", "kept_out"]
"""Says why the store does not have some content. A `cut` and the stored content each have rows that the other lacks."""


class SourceRecord(NamedTuple):
    path: str
    signature: str
    """An empty signature makes the next run open the file."""
    release: str
    products: int
    skipped: int
    refused: int
    size: int | None
    modified: float | None
    checksum: str | None


class Holding(NamedTuple):
    """One content of a product, in one source file."""

    path: str
    product: str
    checksum: str
    member: str
    verdict: Verdict
    reason: str
    is_stored: bool


class RefusalRecord(NamedTuple):
    source: str
    reason: str
    since: str


class SkipRecord(NamedTuple):
    member: str
    reason: str


class SourceLocation(NamedTuple):
    path: str
    signature: str | None
    """It is None if it is unknown, and empty if the file has gone bad since."""


_HOLDINGS = """SELECT path, product, h.checksum, member, verdict, reason, h.checksum IS p.checksum
               FROM holdings h LEFT JOIN products p USING (product)"""


def find(ledger: Ledger, path: str) -> SourceRecord | None:
    return next(iter(ledger.rows(SourceRecord, "SELECT * FROM sources WHERE path = ?", path)), None)


def at_or_below(ledger: Ledger, path: str) -> list[SourceRecord]:
    sql, folder = "SELECT * FROM sources WHERE path = ? OR (path > ? AND path < ?)", path.rstrip("/")
    return ledger.rows(SourceRecord, sql, path, f"{folder}/", f"{folder}0")  # "0" follows "/"


def reusable(ledger: Ledger, size: int, release: str) -> list[SourceRecord]:
    """List the files of one size whose results still hold in this release, and so hold for a copy too."""
    sql = """SELECT * FROM sources WHERE size = ? AND checksum NOT NULL
             AND signature != '' AND (release = ? OR skipped + refused = 0)"""
    return ledger.rows(SourceRecord, sql, size, release)


def holdings_in(ledger: Ledger, path: str) -> list[Holding]:
    return ledger.rows(Holding, f"{_HOLDINGS} WHERE path = ?", path)


def holdings_of(ledger: Ledger, product: str) -> list[Holding]:
    return ledger.rows(Holding, f"{_HOLDINGS} WHERE product = ?", product)


def parts_and_kept_out(ledger: Ledger) -> list[Holding]:
    # The first condition lets SQLite use its partial index.
    return ledger.rows(Holding, f"{_HOLDINGS} WHERE verdict != '' AND verdict IN ('part', 'kept_out')")


def refusals_in(ledger: Ledger, path: str) -> list[RefusalRecord]:
    return ledger.rows(RefusalRecord, "SELECT source, reason, since FROM refusals WHERE path = ?", path)


def refusal_reason(ledger: Ledger, path: str, source: str) -> str | None:
    return ledger.value("SELECT reason FROM refusals WHERE path = ? AND source = ?", path, source)


def skips_in(ledger: Ledger, path: str) -> list[SkipRecord]:
    return ledger.rows(SkipRecord, "SELECT member, reason FROM skips WHERE path = ?", path)


def locations_of(ledger: Ledger, product: str) -> list[SourceLocation]:
    """List the files that have held a product's stored content."""
    sql = """SELECT path, CASE WHEN products THEN nullif(signature, '') ELSE '' END
             FROM products p JOIN holdings USING (product, checksum) JOIN sources USING (path) WHERE product = ?"""
    if found := ledger.rows(SourceLocation, sql, product):
        return found
    # A rebuilt ledger knows only the source's name, in which any `!` may be the one that leads into an archive.
    steps = (ledger.value("SELECT source FROM products WHERE product = ?", product) or "").split("!")
    paths = ["!".join(steps[: count + 1]) for count in range(len(steps)) if steps[0]]
    return [SourceLocation(path, "" if find(ledger, path) else None) for path in paths]


def save(ledger: Ledger, record: SourceRecord) -> None:
    """Record a file, and clear what it held before. A file that now gives no product keeps its old holdings."""
    for table in ("refusals", "skips", *(["holdings"] if record.products else [])):
        ledger.query(f"DELETE FROM {table} WHERE path = ?", record.path)
    ledger.query("REPLACE INTO sources VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", *record)


def add_holding(
    ledger: Ledger, path: str, product: str, checksum: str, member: str, verdict: Verdict, reason: str
) -> None:
    ledger.query("REPLACE INTO holdings VALUES (?, ?, ?, ?, ?, ?)", path, product, checksum, member, verdict, reason)


def add_refusal(ledger: Ledger, path: str, source: str, reason: str, since: str | None) -> None:
    ledger.query("REPLACE INTO refusals VALUES (?, ?, ?, ?)", path, source, reason, since or now())


def add_skip(ledger: Ledger, path: str, member: str, reason: str) -> None:
    ledger.query("REPLACE INTO skips VALUES (?, ?, ?)", path, member, reason)


def set_verdict(ledger: Ledger, product: str, checksum: str, verdict: Verdict, reason: str) -> None:
    """Record why some content lost, for every file that holds it."""
    sql = "UPDATE holdings SET verdict = ?, reason = ? WHERE product = ? AND checksum = ?"
    if not ledger.database.execute(sql, (verdict, reason, product, checksum)).rowcount:
        add_holding(ledger, "", product, checksum, "", verdict, reason)  # its file was overwritten; a copy may turn up


def mark_stored(ledger: Ledger, product: str, checksum: str) -> None:
    """Clear the verdict on content that goes in. Have refused cuts opened again, since they may be parts of it."""
    sql = """UPDATE sources SET signature = ''
             WHERE path IN (SELECT path FROM holdings WHERE product = ? AND verdict = 'cut')"""
    ledger.query(sql, product)
    sql = "UPDATE holdings SET verdict = '', reason = '' WHERE product = ? AND checksum = ? AND verdict != ''"
    ledger.query(sql, product, checksum)


def reopen(ledger: Ledger, product: str) -> None:
    """Clear a product's verdicts, and make the next run open every file that holds it."""
    sql = "UPDATE sources SET signature = '' WHERE path IN (SELECT path FROM holdings WHERE product = ?)"
    ledger.query(sql, product)
    ledger.query("UPDATE holdings SET verdict = '', reason = '' WHERE product = ?", product)


def forget(ledger: Ledger, path: str) -> None:
    for table in ("sources", "holdings", "refusals", "skips"):
        ledger.query(f"DELETE FROM {table} WHERE path = ?", path)
