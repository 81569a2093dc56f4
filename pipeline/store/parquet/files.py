"""One Parquet file of the store: its name, its encodings, and its writing to staging."""

import re
import uuid
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from ...errors import StoreError
from ...progress import stepped
from ..disk import STAGING, Disk
from .bounds import Bounds, bounds_of
from .encoding import GROUP_ROWS, tuned_options, writer_options
from .footer import embedded, narrowed
from .unscaled import is_proven, rescale, unscaled

GROUP_BYTES = 32 << 20

FILE_NAME = re.compile(
    r"((?:builtin\.|user\.)?[a-z][a-z0-9_]*)"
    r"/mission=([a-z][a-z0-9_-]*)/date=(\d{4}-\d\d-\d\d)/[0-9a-f]{16}-([0-9a-f]{16})\.parquet"
)
"""The groups are table, mission, date and checksum. The checksum lets the tree be verified by itself."""

SCRATCH_NAME = re.compile(r"_staging/([0-9a-f]{16}\.parquet|[0-9a-f]{32})|_pending/[0-9a-f]{32}\.json")
"""Nothing else in those folders is ours to delete."""


class DamagedFileError(StoreError):
    """A listed file is gone, or has changed."""


def is_os_metadata(path: str) -> bool:
    """Recognise the files that macOS and NFS leave beside others."""
    return path.rpartition("/")[2].startswith(("._", ".DS_Store", ".nfs"))


class Partition(NamedTuple):
    table: str
    mission: str
    date: str

    @classmethod
    def of(cls, path: str) -> "Partition":
        table, mission, date, _ = path.split("/")
        return cls(table, mission.removeprefix("mission="), date.removeprefix("date="))


@dataclass(frozen=True)
class StoredFile:
    path: str
    size: int
    schema: str
    """The fingerprint of its schema."""
    contents: dict[str, int]
    """The number of rows of each product."""
    staged: str = ""
    """The path at which the file waits until it is committed."""
    bounds: Bounds = Bounds()  # noqa: RUF009
    outdated: bool = False
    """The file was written in store format 1, which older readers cannot open."""

    @property
    def partition(self) -> Partition:
        return Partition.of(self.path)


def fingerprint(schema: pa.Schema) -> str:
    """Hash names and types, but not descriptions. The owner's mark counts, so a copy never passes for its original."""
    return xxhash.xxh3_64_hexdigest(str(pa.struct(schema)).encode() + (schema.metadata or {}).get(b"owner", b""))


def checksum(file: IO[bytes]) -> str:
    digest = xxhash.xxh3_64()
    while chunk := file.read(4 << 20):
        digest.update(chunk)
        stepped()
    return digest.hexdigest()


def is_intact(disk: Disk, path: str) -> bool:
    with disk.open(path) as file:
        return path.endswith(f"-{checksum(file)}.parquet")


class FileWriter:
    """Gathers batches into row groups of one new file. Nothing touches the disk before the first is full."""

    def __init__(self, disk: Disk, partition: Partition, schema: pa.Schema) -> None:
        self._disk, self._partition, self._schema = disk, partition, schema
        self._name = uuid.uuid4().hex[-16:]
        self._staged = f"{STAGING}/{self._name}.parquet"
        self._scratch = ""
        self._writer: Any = None
        self._unscaled = False
        self._batches: list[pa.RecordBatch] = []
        self._products: set[str] = set()
        self._contents: Counter[str] = Counter()
        self._rows = self.buffered = 0

    def add(self, batch: pa.RecordBatch, contents: dict[str, int]) -> None:
        self._batches.append(batch)
        self._products.update(contents)
        self._contents.update(contents)
        self._rows += batch.num_rows
        self.buffered += batch.get_total_buffer_size()
        if self._is_full:
            self.flush()

    @property
    def _is_full(self) -> bool:
        return self._rows >= GROUP_ROWS or self.buffered >= GROUP_BYTES

    def flush(self) -> None:
        if not self._batches:
            return
        table = pa.Table.from_batches(self._batches, self._schema)
        # Given a second dictionary, Parquet's writer would spell the product's name out on every row.
        table = table.combine_chunks() if len(self._products) > 1 else table
        if self._writer is None:
            self._unscaled = self._is_full and is_proven()
        table = unscaled(table) if self._unscaled else table
        if self._writer is None:
            options = tuned_options(table) if self._is_full else writer_options(table.schema)
            self._scratch = self._disk.scratch(self._staged)
            self._sink = pa.OSFile(self._scratch, "wb")
            self._writer = pq.ParquetWriter(self._sink, table.schema, store_schema=False, **options)
        self._writer.write_table(table, table.num_rows)
        self._batches, self._products, self._rows, self.buffered = [], set(), 0, 0

    def finish(self) -> StoredFile:
        self.flush()
        schema = embedded(self._schema, self._sink.tell())
        self._writer.add_key_value_metadata({**(self._schema.metadata or {}), b"ARROW:schema": schema})
        self._writer.close()
        self._sink.close()
        with open(self._scratch, "r+b") as file:
            footer = rescale(file, self._schema) if self._unscaled else self._writer.writer.metadata
            file.seek(0)
            digest, size = checksum(file), file.tell()
        bounds = bounds_of(footer, self._schema)
        self._disk.seal(self._scratch, self._staged)
        table, mission, date = self._partition
        path = f"{table}/mission={mission}/date={date}/{self._name}-{digest}.parquet"
        return StoredFile(path, size, fingerprint(narrowed(self._schema)), dict(self._contents), self._staged, bounds)

    def abandon(self) -> None:
        if self._writer is not None:
            for closing in (self._writer, self._sink):
                with suppress(OSError, pa.ArrowException):
                    closing.close()
            self._writer.is_open = False  # or its finaliser tries the failed write again, aloud
        if self._scratch:
            Path(self._scratch).unlink(missing_ok=True)
