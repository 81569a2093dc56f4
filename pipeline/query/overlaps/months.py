"""`_editions/`: what was found for each mission and month of products, kept for the next query and the catalog.

Each finding is kept under the paths of the files that it was made from, and those never change. So whatever is in the
folder is true, however old, and a query works out for itself what is not there.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from ...layout.rows import from_rows
from ...layout.stamps import DAY
from ...progress import stepped
from ...store.disk import Disk
from ...store.ledger.listings import ListedFile
from ..files.extent import Box, Extent, Range, days_of, iso_date
from ..files.snapshot import Snapshot
from .repeats import SPAN_MARGIN, DuplicateRows, repeats_of
from .spans import Precedence, ProductSpan, read_spans
from .stamps import RowTimeReader

FOLDER = "_editions"
_METHOD = 3
"""Raise this number when the same files would give other duplicates."""
_TYPES = {str: pa.string(), int: pa.int64(), bool: pa.bool_()}
_SPANS = pa.schema({name: _TYPES[kind] for name, kind in ProductSpan.__annotations__.items()})
REPEATS = pa.schema({"key": pa.string()} | {name: _TYPES[kind] for name, kind in DuplicateRows.__annotations__.items()})


class Month(NamedTuple):
    spans: list[ProductSpan]
    repeats: dict[str, list[DuplicateRows]]
    """The key is the digest of a product and of the better ones that overlap it."""


def month_name(mission: str, date: str) -> str:
    return f"mission={mission}/{date[:7]}"


def digest(*state: object) -> str:
    return xxhash.xxh3_64_hexdigest(ascii((_METHOD, state)).encode())


def packed(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", row_group_size=1 << 12)
    return sink.getvalue().to_pybytes()


def _unpacked(disk: Disk, name: str, schema: pa.Schema) -> pa.Table:
    """Read a cached table, which is empty if its file is missing or damaged."""
    try:
        table = pq.ParquetFile(pa.BufferReader(disk.read(f"{FOLDER}/{name}") or b"")).read(use_threads=False)
    except (OSError, pa.ArrowException):
        return from_rows([], schema)
    return table if table.schema.equals(schema) else from_rows([], schema)


def _rows(table: pa.Table) -> Iterable[tuple[Any, ...]]:
    return zip(*(column.to_pylist() for column in table.columns), strict=True)


def _table(rows: list[Any], schema: pa.Schema) -> pa.Table:
    names = schema.names
    return from_rows([dict(zip(names, row, strict=True)) for row in rows], schema)


def write_month(disk: Disk, name: str, month: Month) -> None:
    """Write a month's findings. A product with no duplicates gets a row of nulls, so that it is not compared again."""
    nothing: Any = (None,) * len(DuplicateRows._fields)
    rows = [(key, *repeat) for key, repeats in month.repeats.items() for repeat in repeats or [nothing]]
    repeats = _table(rows, REPEATS)
    tables = {"spans": _table(month.spans, _SPANS), "repeats": repeats.sort_by("date") if rows else repeats}
    for kind, table in tables.items():
        if len(table):
            disk.write(f"{FOLDER}/{name}.{kind}", packed(table))
        else:
            disk.delete([f"{FOLDER}/{name}.{kind}"])


class OverlapFinder:
    """This finds duplicate rows. Its snapshot must list every table within `reach` of the days in question."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._reader = snapshot, RowTimeReader(snapshot)
        self._precedence = Precedence(snapshot)
        self._spans: dict[str, list[ProductSpan]] = {}
        self._repeats: dict[str, dict[str, list[DuplicateRows]]] = {}

    def _spans_in(self, files: list[ListedFile]) -> list[ProductSpan]:
        missing = [file for file in files if file.path not in self._spans]
        for name in {month_name(file.mission, file.date) for file in missing}:
            kept = _unpacked(self._snapshot.disk, f"{name}.spans", _SPANS)
            wanted = {file.path for file in missing}
            places = [number for number, path in enumerate(kept["file"].to_pylist()) if path in wanted]
            for row in _rows(kept[places[0] : places[-1] + 1]) if places else ():
                if row[-1] in wanted:
                    self._spans.setdefault(row[-1], []).append(ProductSpan(*row))
        for file in missing:
            if file.path not in self._spans:
                self._spans[file.path] = read_spans(self._snapshot.disk, file)
        return [span for file in files for span in self._spans[file.path]]

    def _kept(self, name: str) -> dict[str, list[DuplicateRows]]:
        if name not in self._repeats:
            self._repeats[name] = {}
            for key, *row in _rows(_unpacked(self._snapshot.disk, f"{name}.repeats", REPEATS)):
                self._repeats[name].setdefault(key, []).extend([DuplicateRows(*row)] if row[0] else [])
        return self._repeats[name]

    def _found(self, span: ProductSpan, better: list[ProductSpan]) -> tuple[str, list[DuplicateRows]]:
        key = digest(self._snapshot.rules.digest, [(each.product, each.file) for each in (span, *better)])
        kept = self._kept(_month_of(span))
        if key not in kept:
            kept[key] = repeats_of(span, better, self._reader, self._precedence)
            stepped()
        return key, kept[key]

    def _around(self, missions: frozenset[str] | None, times: Range) -> list[ProductSpan]:
        """Return the products that touch these times, and those that may overlap them."""
        longest = self._snapshot.longest + SPAN_MARGIN
        days = days_of((times[0] - 2 * longest, times[1] + longest))
        return self._spans_in(self._snapshot.files("products", (Box(missions, days),)))

    def repeats(self, extent: Extent) -> dict[str, list[DuplicateRows]]:
        """Return, by table, at least the duplicates among the rows of an extent."""
        found: dict[str, list[DuplicateRows]] = {}
        for box in {Box(box.missions, box.days) for box in extent}:
            first, last = box.days[0] * DAY - SPAN_MARGIN, (box.days[1] + 1) * DAY + SPAN_MARGIN
            for span, better in self._precedence.better_overlaps(self._around(box.missions, (first, last))).items():
                if span.start <= last and span.end >= first:
                    found.update([self._found(span, better)])
        by_table = defaultdict(list)
        for repeats in found.values():
            for repeat in repeats:
                for table in self._snapshot.tables_in(repeat.table_name):
                    by_table[table].append(repeat)
        return by_table

    def month(self, mission: str, days: Range) -> Month:
        name = month_name(mission, iso_date(days[0]))
        spans = self._around(frozenset([mission]), (days[0] * DAY, (days[1] + 1) * DAY))
        overlapping = [each for each in self._precedence.better_overlaps(spans).items() if _month_of(each[0]) == name]
        own = self._spans_in(self._snapshot.files("products", (Box(frozenset([mission]), days),)))
        return Month(own, dict(self._found(*each) for each in overlapping))


def _month_of(span: ProductSpan) -> str:
    return month_name(span.mission, iso_date(span.start // DAY))
