"""A stored table as a polars LazyFrame, narrowed before its decimals become doubles so that row groups are skipped."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from ...sources.waiting import answer
from ...store.disk import Disk
from ...store.parquet.files import fingerprint
from ..failures import explaining
from ..files.extent import Extent, hull, intersection
from ..files.snapshot import Snapshot
from ..files.window import Box, ScanWindow
from ..overlaps.months import OverlapFinder
from ..overlaps.repeats import DuplicateRows
from ..overlaps.stamps import NO_TIME
from ..views.tables import SUPERSEDED_BY, by_version, shown_schema, view_schema
from .filters import extent_of
from .views import superseded

_PARTITIONS = {"mission": pl.String, "date": pl.Date}


def _empty(schema: pa.Schema) -> pl.DataFrame:
    return pl.DataFrame(schema.empty_table())


def _files(disk: Disk, paths: list[str]) -> pl.LazyFrame:
    root = disk.root
    scan = partial(pl.scan_parquet, [f"{root}/{path}" for path in paths], storage_options=disk.storage_options())
    if "=" not in root:
        return scan(glob=False, hive_partitioning=True, hive_schema=_PARTITIONS)
    # polars would take the folders above the store for partitions too.
    frame = scan(glob=False, hive_partitioning=False, include_file_paths="_file")
    parts = pl.col("_file").str.extract_groups("/mission=(?<mission>[^/]*)/date=(?<date>[^/]*)/[^/]*$").struct
    return frame.with_columns(parts.field("mission"), parts.field("date").str.to_date("%F")).drop("_file")


def _bound(value: float, kind: pa.DataType, *, upper: bool) -> pl.Expr:
    """Convert a bound to the column's own type, rounding inwards."""
    if pa.types.is_timestamp(kind):
        return pl.lit(value, pl.Int64).cast(pl.Datetime("us"))
    if not pa.types.is_decimal(kind):
        return pl.lit(value)
    count = (math.floor if upper else math.ceil)(Decimal(str(value)).scaleb(kind.scale))
    limit = 10**kind.precision - 1
    return pl.lit(Decimal(max(-limit, min(count, limit))).scaleb(-kind.scale), pl.Decimal(kind.precision, kind.scale))


def _in_box(schema: pa.Schema, box: Box) -> pl.Expr:
    def at_least(name: str, value: float) -> pl.Expr:
        return pl.col(name) >= _bound(value, schema.field(name).type, upper=False)

    def at_most(name: str, value: float) -> pl.Expr:
        return pl.col(name) <= _bound(value, schema.field(name).type, upper=True)

    west, south, east, north = box
    # The antimeridian is stored as -180.
    from_west, to_east = at_least("longitude", west), at_most("longitude", -180 if east == 180 else east)
    across = from_west | to_east if west > east or east == 180 else from_west & to_east
    return at_least("latitude", south) & at_most("latitude", north) & across


def _hints(schema: pa.Schema, extent: Extent) -> Iterator[pl.Expr]:
    """Yield filters that take away no wanted row, and let polars skip row groups."""
    for box in [hull(extent)] if extent else []:
        for name in ("time", "latitude", "longitude"):
            for upper, end in enumerate(getattr(box, name)):
                if math.isfinite(end):
                    bound = _bound(end, schema.field(name).type, upper=bool(upper))
                    yield pl.col(name) <= bound if upper else pl.col(name) >= bound


def _stored(snapshot: Snapshot, table: str, extent: Extent) -> pl.LazyFrame:
    schema, versions = snapshot.schema(table), by_version(snapshot.files(table, extent))
    frames = [_files(snapshot.disk, paths) for paths in versions.values()]
    if list(versions) == [fingerprint(schema)]:
        return frames[0]
    shape = _empty(view_schema(schema, exact=True)).lazy()
    return pl.concat([shape, *(each.cast({"product": pl.String}) for each in frames)], how="diagonal_relaxed")


def _unrepeated(repeats: list[DuplicateRows]) -> pl.Expr:
    hidden = pl.DataFrame(repeats, list(DuplicateRows._fields), orient="row")
    within = [
        pl.col("record").is_between("first_record", "last_record"),
        pl.col("time").is_between("first_time", "last_time"),
    ]

    def kept(keys: pl.Series) -> pl.Series:
        if keys.is_empty():
            return pl.Series(dtype=pl.Boolean)
        rows = keys.struct.unnest().with_row_index()
        near = hidden.filter(pl.col("first_time") <= rows["time"].max(), pl.col("last_time") >= rows["time"].min())
        found: pl.Series | list[int] = (
            rows.join(near, on=["product", "date"]).filter(within)["index"] if len(near) else []
        )
        return pl.repeat(True, len(rows), eager=True).scatter(found, False)

    numbers = pl.col("record", "date", "time").cast(pl.Int64).fill_null(NO_TIME)
    return pl.struct(pl.col("product").cast(pl.String), numbers).map_batches(kept, pl.Boolean, is_elementwise=True)


def _rows(snapshot: Snapshot, table: str, window: ScanWindow, filtered: Extent, newest: bool) -> pl.LazyFrame:
    """Return the window's rows in the files' own types. Rows outside `filtered` may be left out."""
    schema, extent = snapshot.schema(table), intersection([window.extent(), filtered])
    filters = [*_hints(schema, filtered), *([_in_box(schema, window.box)] if window.box else [])]
    filters += [pl.col("time") >= window.start] if window.start else []
    filters += [pl.col("time") < window.stop] if window.stop else []
    frame = _stored(snapshot, table, extent)
    frame = frame.filter(filters) if filters else frame
    if table == "products":
        successors = superseded(snapshot, extent)
        newer = pl.col("product").cast(pl.String).replace_strict(successors, default=None, return_dtype=pl.String)
        frame = frame.with_columns(newer.alias(SUPERSEDED_BY.name))
        return frame.filter(pl.col(SUPERSEDED_BY.name).is_null()) if newest else frame
    repeats = OverlapFinder(snapshot).repeats(extent).get(table, []) if newest else []
    hidden = [repeat for repeat in repeats if repeat.hidden]
    return frame.filter(_unrepeated(hidden)) if hidden else frame


def scan_table(snapshot: Snapshot, table: str, window: ScanWindow, exact: bool, newest: bool) -> pl.LazyFrame:
    """Make a LazyFrame of a table. It chooses its files when it is collected, since only then are its filters known."""
    shown = _empty(shown_schema(table, snapshot.schema(table), exact)).schema
    window.require(table, shown.names())

    def batches(
        columns: list[str] | None, predicate: pl.Expr | None, limit: int | None, _size: int | None
    ) -> Iterator[pl.DataFrame]:
        names = shown.names() if columns is None else columns or ["date"]
        with explaining(snapshot):
            # A limit counts the rows before the filter.
            frame = _rows(snapshot, table, window, extent_of(predicate if limit is None else None, shown), newest)
            frame = frame.select(pl.col(name).cast(shown[name]) for name in names)
            frame = frame if limit is None else frame.head(limit)
            found = iter((frame if predicate is None else frame.filter(predicate)).collect_batches())
            # polars makes its own requests, so only the wait for a batch can be told of.
            wait = partial(answer, snapshot.disk.root, next, extra=math.inf) if snapshot.disk.filesystem else next
            while (batch := wait(found, None)) is not None:
                yield batch

    return register_io_source(batches, schema=shown)
