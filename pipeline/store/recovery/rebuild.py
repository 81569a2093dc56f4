"""Rebuilding the ledger from the Parquet tree alone."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Set
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...progress import stepped
from ..disk import Disk
from ..ledger import Ledger, new_database, products, removals
from ..parquet.bounds import bounds_of
from ..parquet.files import FILE_NAME, StoredFile, fingerprint
from ..parquet.footer import narrowed, widened


class Inventory:
    """Counts the rows in some files, to compare with the `row_counts` of their products."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._schemas: dict[tuple[str, str], pa.Schema] = {}
        self.rows: dict[str, dict[str, Any]] = {}
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)

    def read(self, path: str, size: int) -> tuple[StoredFile, list[dict[str, Any]]] | None:
        """Describe a file, and give its rows of `products`. Give None if it is not ours, or is unreadable."""
        if not (name := FILE_NAME.fullmatch(path)):
            return None
        from ..parquet.rewrite import count_products  # pyarrow.compute is slow to load

        columns = ["product", *(["checksum", "source", "row_counts"] if name[1] == "products" else [])]
        try:
            with self._disk.open(path) as stream, pq.ParquetFile(stream) as parquet:
                embedded, table = parquet.schema_arrow, parquet.read(columns, use_threads=False)
                schema = narrowed(embedded)
                bounds = bounds_of(parquet.metadata, schema)
            contents = count_products(table.unify_dictionaries().column("product"))
        except (pa.ArrowException, OSError, KeyError, ValueError) as error:
            # A fault of the disk or the network is not a damaged file.
            if isinstance(error, OSError) and (error.errno or error.__cause__ or isinstance(error, ConnectionError)):
                raise
            return None
        file = StoredFile(path, size, fingerprint(schema), contents, "", bounds, embedded != widened(schema))
        stepped()
        self._schemas.setdefault((name[1], file.schema), schema)
        return file, table.to_pylist() if name[1] == "products" else []

    def count(self, file: StoredFile, rows: Iterable[dict[str, Any]] = ()) -> None:
        self.rows.update({row["product"]: row for row in rows})
        for product, count in file.contents.items():
            self.counts[product][file.partition.table] += count

    def expected_counts(self, product: str) -> Counter[str]:
        tables = self.rows[product]["row_counts"] if product in self.rows else []
        return Counter({"products": 1} | {each["table_name"]: each["row_count"] for each in tables})

    def is_whole(self, product: str) -> bool:
        return self.counts[product] == self.expected_counts(product)

    def record(self, ledger: Ledger, files: Iterable[StoredFile], names: Iterable[str]) -> None:
        """Add these files to the ledger, and bring these products into line with the counts."""
        for file in files:
            if not ledger.has_schema(table := file.partition.table, file.schema):
                ledger.add_schema(table, self._schemas[table, file.schema])
            ledger.add_file(file)
        for name in names:
            if self.counts[name].total():
                row = self.rows.get(name)
                checksum = row["checksum"] if row and self.is_whole(name) else None
                products.adopt(ledger, name, checksum, row["source"] if row else "")
            else:
                products.forget(ledger, name)
        ledger.update_incomplete()
        ledger.bump_generation()


def rebuild(disk: Disk, without: Set[str], commits: int) -> sqlite3.Connection:
    """Files that cannot be read are left out, for `verify` to report."""
    ledger, inventory, files = Ledger(new_database()), Inventory(disk), []
    for path, size in sorted(disk.sizes("").items()):
        if path not in without and (found := inventory.read(path, size)):
            inventory.count(*found)
            files.append(found[0])
    with ledger.transaction():
        inventory.record(ledger, files, list(inventory.counts))
        removals.restore(disk, ledger)
        ledger.set_fact("commits", commits)
    return ledger.database
