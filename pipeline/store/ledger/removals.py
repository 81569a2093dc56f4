"""The removed products. A file keeps a copy of their list, since the Parquet files could not give it back."""

import json

import xxhash

from ...errors import StoreError
from ..attempts import now
from ..disk import Disk
from . import Ledger, source_files

REMOVED = "_removed.json"


def names(ledger: Ledger) -> list[str]:
    return ledger.column("SELECT product FROM removed")


def keep_out(ledger: Ledger, product: str) -> None:
    """Mark a product that is about to be forgotten, so that no scheduled run brings it back."""
    ledger.query("REPLACE INTO removed SELECT product, source, ? FROM products WHERE product = ?", now(), product)
    ledger.query("UPDATE holdings SET verdict = 'kept_out', reason = '' WHERE product = ?", product)


def is_kept_out(ledger: Ledger, product: str) -> bool:
    return bool(ledger.query("SELECT 1 FROM removed WHERE product = ?", product))


def let_in(ledger: Ledger, product: str) -> None:
    if is_kept_out(ledger, product):
        ledger.query("DELETE FROM removed WHERE product = ?", product)
        source_files.reopen(ledger, product)


def save(disk: Disk, ledger: Ledger) -> None:
    """Write the copy, if the list has changed."""
    rows = ledger.query("SELECT product, source, since FROM removed ORDER BY 1")
    # The ledger keeps the digest, so that a run which removes nothing moves nothing.
    content = json.dumps(rows, indent=0).encode()
    digest = xxhash.xxh3_64_hexdigest(content) if rows else None
    if digest != ledger.fact("removed"):
        disk.write(REMOVED, content)
        with ledger.transaction():
            ledger.set_fact("removed", digest)


def restore(disk: Disk, ledger: Ledger) -> None:
    """Read the list back from its copy. Call this in a transaction, once the ledger has the tree's products."""
    if (content := disk.read(REMOVED)) is None:
        return
    try:
        rows = [(str(product), str(source), str(since)) for product, source, since in json.loads(content)]
    except (ValueError, TypeError):
        advice = "Delete it; scheduled runs will then ingest the removed products again."
        raise StoreError(f"{disk.root}/{REMOVED} is damaged. {advice}") from None
    for product in names(ledger):
        let_in(ledger, product)
    for product, source, since in rows:
        if not ledger.query("SELECT 1 FROM products WHERE product = ?", product):
            ledger.query("REPLACE INTO removed VALUES (?, ?, ?)", product, source, since)
    ledger.set_fact("removed", "restored")
