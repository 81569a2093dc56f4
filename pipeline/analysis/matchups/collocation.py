"""Every pair of rows, one from each side, that lie within a distance and a time of each other."""

import os

import numpy as np
import pyarrow as pa

from ...layout.schema import described
from ...query.reader import Reader
from ...query.sql.text import double, identifier
from ..inputs import Rows
from ..progress import progress
from ..stations.options import StationOptions
from . import amounts
from .cells import Cells, degrees
from .sides import Matchup, Side, fetch_row, materialize, read_sides

_FEW = 200_000
_ADDED = [
    described("distance", pa.float64(), "Great-circle distance between the two rows", unit="m"),
    described("time_difference", pa.float64(), "The time of b less the time of a", unit="s"),
]


def _is_smaller(reader: Reader, one: Side, other: Side) -> bool:
    """Neither side is counted far beyond the smaller one's end."""
    most = _FEW
    while fetch_row(reader, f"SELECT count(*) FROM (SELECT 1 FROM {one.rows()} LIMIT {most})")[0] == most:
        if fetch_row(reader, f"SELECT count(*) FROM (SELECT 1 FROM {other.rows()} LIMIT {most})")[0] < most:
            return False
        most *= 8
    return True


def _around(reader: Reader, table: str, other: Side, metres: float, microseconds: int | None) -> str:
    """Make a filter for the other side that lets it skip files and row groups."""
    south, north, first, last = fetch_row(reader, f"SELECT min(_lat), max(_lat), min(_us), max(_us) FROM {table}")
    if south is None or (first is None and microseconds is not None):
        return "false"
    reach = degrees(metres) + 1e-7
    terms = [f"{other.name(other.latitude)} BETWEEN {double(south - reach)} AND {double(north + reach)}"]
    if microseconds is not None and other.time is not None:
        start, end = np.array([first - microseconds, last + microseconds], "datetime64[us]")
        terms.append(f"{other.name(other.time)} BETWEEN TIMESTAMP '{start}' AND TIMESTAMP '{end}'")
    return " AND ".join(terms)


def _as_small(table: str, columns: str) -> str:
    """DuckDB holds the side of a join that it expects to be smaller. What comes out of a list, it takes for one row."""
    rows = f"SELECT rowid AS _row, {columns} FROM {table}"
    return f"(SELECT _whole.* FROM (SELECT unnest(list(_each)) AS _whole FROM ({rows}) _each))"


def _prefixed(field: pa.Field, letter: str) -> pa.Field:
    if flag := (said := field.metadata or {}).get(b"quality_flag"):
        field = field.with_metadata(said | {b"quality_flag": f"{letter}_".encode() + flag})
    return field.with_name(f"{letter}_{field.name}")


def collocation(
    reader: Reader,
    a: Rows,
    b: Rows,
    within: str | float,
    window: amounts.Duration,
    nearest: bool,
    where: str | None,
    options: StationOptions,
    *,
    ordered: bool = True,
) -> Matchup:
    """The smaller side is held, and copied into the cells that it reaches. The larger one streams past it."""
    metres, seconds = amounts.metres(within, "within"), amounts.seconds(window, "window")
    timed = seconds is not None
    sides = dict(zip("ab", read_sides(reader, a, b, where, needs_time=timed, options=options), strict=True))
    microseconds = None if seconds is None else round(seconds * 1e6)
    with progress(reader, "Reading the smaller side"):
        small, large = "ba" if isinstance(a, str) and not os.path.exists(a) else "ab"  # a user's file is seldom larger
        if not _is_smaller(reader, sides[small], sides[large]):
            small, large = large, small
        held = materialize(reader, f"FROM {sides[small].rows()}")
    near = _around(reader, held, sides[large], metres, microseconds)
    cells = Cells.around(metres, seconds)
    points, rows = _as_small(held, "_lat, _lon, _us"), _as_small(held, "*")
    fields = [_prefixed(field, letter) for letter, each in sides.items() for field in each.fields]
    sources = [f"{letter}.c{at}" for letter, each in sides.items() for at in range(len(each.fields))]
    columns = ", ".join(f"{source} AS {identifier(field.name)}" for source, field in zip(sources, fields, strict=True))
    query = f"""
        WITH _pairs AS (
            SELECT l.*, s._row, builtin.great_circle(l._lat, l._lon, s._lat, s._lon) AS _distance
            FROM ({cells.holding(sides[large].rows(near))}) l
            JOIN ({cells.reached(points, double(degrees(metres)), str(microseconds))}) s
                ON l._cell = s._cell AND l._period = s._period
            WHERE abs(l._lat - s._lat) <= s._reach {f"AND abs(l._us - s._us) <= {microseconds}" if timed else ""}
        )
        SELECT {columns}, _distance AS distance, (b._us - a._us) / 1e6 AS time_difference
        FROM _pairs {large} JOIN {rows} {small} USING (_row)
        WHERE _distance <= {double(metres)}
    """
    # What the rows hold settles the last ties. Their numbers would not, since threads give those.
    of_b = ", ".join(source for source in sources if source.startswith("b."))
    order = f"ORDER BY _distance, abs(b._us - a._us), b._us, b._lat, b._lon, hash({of_b})"
    if nearest and small == "a":
        query += f"QUALIFY row_number() OVER (PARTITION BY _row {order}) = 1"
    elif nearest:  # rows of a have no numbers, but those at one time and place have the same nearest row
        query += f"QUALIFY rank() OVER (PARTITION BY a._us, a._lat, a._lon {order}, _row) = 1"
    if ordered:
        query += f" ORDER BY a._us, b._us, _distance, hash({', '.join(sources)})"
    return Matchup(query, [*fields, *_ADDED])
