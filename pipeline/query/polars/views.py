"""What only SQL defines, for polars: an analysis view as a LazyFrame, and the superseded products."""

import math
from collections.abc import Iterator

import polars as pl
from polars.io.plugins import register_io_source

from ..failures import explaining
from ..files.extent import NOTHING, Extent, hull, intersection
from ..files.snapshot import Snapshot
from ..files.window import ScanWindow
from ..sql.text import identifier
from ..views.contracts import contracts
from ..views.definitions import opened
from .filters import extent_of


def _hints(extent: Extent) -> str:
    """Return conditions that take away no wanted row, and let DuckDB skip row groups."""
    if not extent:
        return "false"
    box, terms = hull(extent), ["true"]
    for name, form in (("time", "make_timestamp({})"), ("latitude", "{}::DOUBLE"), ("longitude", "{}::DOUBLE")):
        ends = zip((">=", "<="), getattr(box, name), strict=True)
        terms += [f"{name} {sign} {form.format(end)}" for sign, end in ends if math.isfinite(end)]
    return " AND ".join(terms)


def scan_view(snapshot: Snapshot, view: str, window: ScanWindow) -> pl.LazyFrame:
    """Make a LazyFrame of a view.

    It connects anew when collected, so it outlives its Lake and can be joined to itself.
    """
    window.require(view, contracts()[view].shown)
    with opened(snapshot, view, NOTHING) as (connection, source):
        schema = pl.DataFrame(connection.sql(f"FROM {source} LIMIT 0").to_arrow_table()).schema

    def batches(
        columns: list[str] | None, predicate: pl.Expr | None, limit: int | None, _size: int | None
    ) -> Iterator[pl.DataFrame]:
        wanted = ", ".join(map(identifier, schema.names() if columns is None else columns or schema.names()[:1]))
        # A limit counts the rows before the filter.
        filtered = extent_of(predicate if limit is None else None, schema)
        extent = intersection([window.extent(), filtered])
        with explaining(snapshot), opened(snapshot, view, extent) as (connection, source):
            query = f"SELECT {wanted} FROM {source} WHERE {window.sql()} AND {_hints(filtered)}"
            for batch in connection.sql(query + ("" if limit is None else f" LIMIT {limit}")).to_arrow_reader(1 << 17):
                frame = pl.DataFrame(batch)
                yield frame if predicate is None else frame.filter(predicate)

    return register_io_source(batches, schema=schema)


def superseded(snapshot: Snapshot, extent: Extent) -> dict[str, str]:
    """Map at least the superseded products of an extent to their newest editions."""
    with opened(snapshot, "_superseded", extent) as (connection, source):
        return dict(connection.sql(f"SELECT DISTINCT product, superseded_by FROM {source}").fetchall())
