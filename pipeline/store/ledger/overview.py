"""The ledger's totals and lists that `status` shows."""

import time
from typing import Literal, NamedTuple

from ...sources.scan import Source, locate, printable
from . import Ledger


class TableCoverage(NamedTuple):
    mission: str
    table: str
    first: str
    last: str
    days: int
    rows: int
    files: int
    size: int


class RefusedFile(NamedTuple):
    source: str
    reason: str
    since: str


class SkippedFile(NamedTuple):
    source: str
    reason: str


class LeftOutFile(NamedTuple):
    """A file whose content lost to the stored content of its product."""

    path: str
    verdict: Literal["part", "older"]
    source: str
    """The path, followed by the member's name if the file is an archive."""
    product: str
    reason: str


class RemovedProduct(NamedTuple):
    product: str
    source: str
    since: str


def product_count(ledger: Ledger) -> int:
    return ledger.value("SELECT count(*) FROM products")


def coverage(ledger: Ledger) -> list[TableCoverage]:
    sql = """SELECT mission, table_name, min(date), max(date), count(DISTINCT date), sum(rows), count(*), sum(size)
             FROM files GROUP BY 1, 2 ORDER BY 1, 2"""
    return ledger.rows(TableCoverage, sql)


def refused(ledger: Ledger) -> list[tuple[str, RefusedFile]]:
    """List each refusal with the path of its file."""
    rows = ledger.query("SELECT path, source, reason, since FROM refusals ORDER BY since, source")
    return [(path, RefusedFile(*refusal)) for path, *refusal in rows]


def newest_file_time(ledger: Ledger, source: Source) -> float:
    """Give the latest time, short of the future, of a source's files that stored products came from; or else 0."""
    sql = """SELECT source, modified FROM products WHERE modified <= ?
             AND substr(source || '/', 1, ?) IN (?, ?) ORDER BY 2 DESC"""
    root = printable(locate(source.path))
    rows = ledger.query(sql, time.time(), len(root) + 1, f"{root}/", f"{root}!")
    return next((modified for name, modified in rows if source.wants(name.partition("!")[0], root)), 0)


def skipped(ledger: Ledger) -> list[SkippedFile]:
    sql = """SELECT path || coalesce(member, ''), coalesce(reason, 'the next run that finds it records why')
             FROM sources LEFT JOIN skips USING (path) WHERE skipped ORDER BY 1"""
    return ledger.rows(SkippedFile, sql)


def skipped_count(ledger: Ledger) -> int:
    return ledger.value("SELECT sum(skipped) FROM sources") or 0


def left_out(ledger: Ledger) -> list[LeftOutFile]:
    # The first condition lets SQLite use its partial index.
    sql = """SELECT path, verdict, path || member, product, reason FROM holdings
             WHERE verdict != '' AND verdict IN ('part', 'older') ORDER BY 3"""
    return ledger.rows(LeftOutFile, sql)


def removed(ledger: Ledger) -> list[RemovedProduct]:
    return ledger.rows(RemovedProduct, "SELECT product, source, since FROM removed ORDER BY 1")
