"""The ledger says which files make up the store now, and what they hold. This package has all of its SQL."""

import json
import sqlite3
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from ...progress import stepped
from ..disk import Disk
from ..parquet.bounds import Bounds
from ..parquet.files import StoredFile, fingerprint
from ..parquet.footer import unpacked
from .tables import TABLES

_Row = TypeVar("_Row")


class StoredSchema(NamedTuple):
    table: str
    fingerprint: str
    schema: pa.Schema


def _unpack_schema(packed: bytes) -> pa.Schema:
    return unpacked(pa.ipc.read_schema(pa.py_buffer(zlib.decompress(packed))))


def new_database() -> sqlite3.Connection:
    database = sqlite3.connect(":memory:", isolation_level=None)
    database.executescript(TABLES)
    return database


class Ledger:
    """`query`, `rows`, `column` and `value` take SQL, and are for this package and `format1` only."""

    def __init__(self, database: sqlite3.Connection, disk: Disk | None = None) -> None:
        self.database, self._disk = database, disk

    def query(self, sql: str, *parameters: Any) -> list[Any]:
        return self.database.execute(sql, parameters).fetchall()

    def rows(self, named: Callable[..., _Row], sql: str, *parameters: Any) -> list[_Row]:
        return [named(*row) for row in self.database.execute(sql, parameters)]

    def column(self, sql: str, *parameters: Any) -> list[Any]:
        return [value for (value,) in self.query(sql, *parameters)]

    def value(self, sql: str, *parameters: Any) -> Any:
        rows = self.query(sql, *parameters)
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.database.execute("BEGIN IMMEDIATE")
        try:
            yield
            if self._disk:
                self._disk.publish(self.database)
            self.database.execute("COMMIT")
            stepped()
        except BaseException:
            self.database.rollback()
            raise

    @property
    def commits(self) -> int:
        """Count the commits that have changed the files."""
        return self.fact("commits") or 0

    def fact(self, key: str) -> Any:
        return self.value("SELECT value FROM facts WHERE key = ?", key)

    def set_fact(self, key: str, value: Any) -> None:
        self.query("REPLACE INTO facts VALUES (?, ?)", key, value)

    def incomplete(self) -> list[str]:
        """List the products that have lost or doubled rows."""
        return json.loads(self.fact("incomplete") or "[]")

    def _find_incomplete(self) -> list[str]:
        return self.column("SELECT product FROM products WHERE checksum IS NULL")

    def update_incomplete(self) -> None:
        """Copy the list of incomplete products into the facts, which is all that a query fetches of them."""
        if (products := self._find_incomplete()) != self.incomplete():
            self.set_fact("incomplete", json.dumps(products))
            self.bump_generation()

    def bump_generation(self) -> None:
        """Change the generation, so that readers list the files again."""
        self.set_fact("generation", uuid.uuid4().hex)

    def tables(self) -> set[str]:
        return set(self.column("SELECT table_name FROM schemas"))

    def has_schema(self, table: str, version: str) -> bool:
        return bool(self.query("SELECT 1 FROM schemas WHERE table_name = ? AND fingerprint = ?", table, version))

    def schemas(self) -> list[StoredSchema]:
        """List every registered schema, the newest first."""
        rows = self.query("SELECT table_name, fingerprint, arrow FROM schemas ORDER BY rowid DESC")
        return [StoredSchema(table, version, _unpack_schema(arrow)) for table, version, arrow in rows]

    def used_schemas(self) -> list[tuple[str, str]]:
        """List each table and schema fingerprint that has a file."""
        sql = """SELECT table_name, fingerprint FROM schemas s WHERE EXISTS
                 (SELECT 1 FROM files f WHERE f.table_name = s.table_name AND f.schema = s.fingerprint) ORDER BY 1, 2"""
        return self.query(sql)

    def schemas_in_use(self) -> dict[tuple[str, str], pa.Schema]:
        sql = "SELECT arrow FROM schemas WHERE table_name = ? AND fingerprint = ?"
        return {used: _unpack_schema(self.value(sql, *used)) for used in self.used_schemas()}

    def add_schema(self, table: str, schema: pa.Schema) -> None:
        packed = zlib.compress(schema.serialize())
        self.query("REPLACE INTO schemas VALUES (NULL, ?, ?, ?)", table, fingerprint(schema), packed)
        self.bump_generation()

    def drop_schema(self, table: str, version: str) -> None:
        self.query("DELETE FROM schemas WHERE table_name = ? AND fingerprint = ?", table, version)
        self.bump_generation()

    def add_file(self, file: StoredFile) -> None:
        row = (file.path, *file.partition, file.schema, sum(file.contents.values()), file.size, *file.bounds)
        sql = f"INSERT INTO files VALUES (NULL{', ?' * len(row)}, ?)"
        number = self.database.execute(sql, (*row, file.outdated)).lastrowid
        rows = [(number, product, count) for product, count in file.contents.items()]
        self.database.executemany("INSERT INTO contents VALUES (?, ?, ?)", rows)

    def drop_file(self, path: str) -> None:
        self.query("DELETE FROM contents WHERE file = (SELECT id FROM files WHERE path = ?)", path)
        self.query("DELETE FROM files WHERE path = ?", path)

    def lists(self, path: str) -> bool:
        return bool(self.query("SELECT 1 FROM files WHERE path = ?", path))

    def has_rows_of(self, product: str) -> bool:
        return bool(self.query("SELECT 1 FROM contents WHERE product = ? LIMIT 1", product))

    def file(self, path: str) -> StoredFile:
        sql = f"SELECT id, size, schema, outdated, {', '.join(Bounds._fields)} FROM files WHERE path = ?"
        ((number, size, schema, outdated, *bounds),) = self.query(sql, path)
        contents = dict(self.query("SELECT product, rows FROM contents WHERE file = ?", number))
        return StoredFile(path, size, schema, contents, bounds=Bounds(*bounds), outdated=bool(outdated))

    def files_of(self, products: Iterable[str]) -> list[StoredFile]:
        sql = "SELECT path FROM contents JOIN files ON file = id WHERE product = ?"
        paths = {path for product in products for path in self.column(sql, product)}
        return [self.file(path) for path in sorted(paths)]
