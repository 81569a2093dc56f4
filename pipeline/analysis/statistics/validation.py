"""Each overpass with the station's good reading that is nearest in time."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
from duckdb import DuckDBPyRelation

from ...errors import UsageError
from ...layout.schema import described
from ...messages import counted, option
from ...query.reader import Reader
from ...query.sql.text import double
from ..directions import wrapped
from ..matchups import amounts
from ..matchups.sides import Matchup, fetch_row, materialize
from ..quantity import Quantity
from .measurements import Measurements, groups
from .overpasses import COLUMNS, GAP, ORDER, gather, overpass_fields
from .readings import Readings
from .scores import GROUPS, scores

_FEW_PLACES = 8
"""A station with more is sought at each place only round the hours that it was there."""
_REACH = 3600
"""Seconds. This is half an hour for the readings of an hour, and as much for the points of an overpass."""


@dataclass(frozen=True, repr=False)
class Validation:
    """The result of `Lake.validate`. Its relations last until the lake is closed."""

    pairs: DuckDBPyRelation
    """The columns of `overpasses`, then `reference`, `reference_time`, `time_difference` and `difference`."""
    scores: DuckDBPyRelation
    readings: int
    """How many of the stations' readings are good."""
    flagged: int
    """How many others the stations' own quality flags removed."""

    def __repr__(self) -> str:
        return f"{self.scores}{counted(self.readings, 'good reading')}; the stations' flags removed {self.flagged:,}"


def _overpasses(values: Measurements, readings: str, metres: float, seconds: float) -> str:
    """Write the SQL for the overpasses of each place where a station has been, round the time of its readings."""
    reader, found = values.selection.lake, list[str]()
    moving = f"SELECT station FROM {readings} GROUP BY 1 HAVING count(DISTINCT (latitude, longitude)) > {_FEW_PLACES}"
    hour = "date_trunc('hour', reference_time) + INTERVAL 30 MINUTE"
    for test, time, window in (("NOT IN", "NULL::TIMESTAMP", None), ("IN", hour, seconds + _REACH)):
        rows, margin = f"FROM {readings} WHERE station {test} ({moving})", f"to_seconds({seconds + _REACH})"
        first, last = fetch_row(reader, f"SELECT min(reference_time) - {margin}, max(reference_time) + {margin} {rows}")
        if first or (window and not found):
            sites = f"SELECT DISTINCT station, latitude, longitude, {time} AS time {rows}"
            span = f"BETWEEN TIMESTAMP '{first}' AND TIMESTAMP '{last}'" if first else ""
            found.append(f"FROM {gather(values, sites, metres, window, span)}")
    return " UNION ALL ".join(found)


def _nearest(overpasses: str, readings: str, metres: float, seconds: float) -> str:
    """Pair each overpass once, though a moving station sees it from several places. Of a tie, the earlier wins."""
    candidates = " UNION ALL ".join(
        f"""SELECT o.*, reference, reference_time, is_ambiguous, epoch(time - reference_time) AS time_difference
        FROM ({overpasses}) o ASOF JOIN {readings} r
            ON o.station = r.station AND o.latitude = r.latitude AND o.longitude = r.longitude
            AND o.time {sign} r.reference_time"""
        for sign in (">=", "<")
    )
    apart = "builtin.great_circle(latitude, longitude, lag(latitude) OVER passes, lag(longitude) OVER passes)"
    passes = "WINDOW passes AS (PARTITION BY station, mission ORDER BY time, latitude, longitude)"
    return f"""
        WITH _near AS (
            SELECT *, time - lag(time) OVER passes > {GAP} OR {apart} > {double(2 * metres)} AS is_first
            FROM ({candidates}) WHERE abs(time_difference) <= {double(seconds)} AND value IS NOT NULL {passes}
        ), _numbered AS (SELECT *, count(*) FILTER (is_first) OVER passes AS number FROM _near {passes})
        FROM _numbered QUALIFY row_number() OVER (
            PARTITION BY station, mission, number
            ORDER BY abs(time_difference), reference_time, distance, latitude, longitude, time, count, value) = 1
    """


def _rescaled(reader: Reader, table: str) -> str:
    """Give each station's overpasses the mean and spread of its readings. Two pairs would then always agree."""
    usable = f"""SELECT station FROM {table} GROUP BY 1
        HAVING count(*) > 2 AND min(value) < max(value) AND min(reference) < max(reference)"""
    (lost,) = fetch_row(reader, f"SELECT count(DISTINCT station) FROM {table} WHERE station NOT IN ({usable})")
    if lost:
        cause = "rescaling needs three pairs, and values that vary"
        warnings.warn(f"the pairs of {counted(lost, 'station')} are left out, as {cause}", stacklevel=2)
    standard = "(value - avg(value) OVER own) / stddev_pop(value) OVER own"
    return f"""(SELECT * REPLACE ({standard} * stddev_pop(reference) OVER own + avg(reference) OVER own AS value)
        FROM {table} WHERE station IN ({usable}) WINDOW own AS (PARTITION BY station))"""


def _paired(values: Measurements, readings: Readings, metres: float, seconds: float, rescale: bool) -> Matchup:
    reader, quantity = values.selection.lake, values.quantity
    overpasses = _overpasses(values, readings.table, metres, seconds)
    table = materialize(reader, _nearest(overpasses, readings.table, metres, seconds))
    reader.sql(f"DROP TABLE {readings.table}")
    count, ambiguous, agreement = fetch_row(
        reader,
        f"""SELECT count(*), min(station || ' has different readings at ' || reference_time) FILTER (is_ambiguous),
            avg(cos((value - reference) * 2 * pi() / {quantity.turn or "NULL"})) FROM {table}""",
    )
    if ambiguous:
        raise UsageError(f"{ambiguous}, as from several sensors. Choose one by {option('station_where')}.")
    if not count:
        warnings.warn(f"no overpass lies within {metres / 1000:g} km and {seconds:g} s of a good reading", stacklevel=2)
    if (agreement or 0) < 0:
        warnings.warn("the directions are mostly opposite: one may be to, and the other from", stacklevel=2)
    difference = wrapped("value - reference", quantity.turn) if quantity.turn else "value - reference"
    unit, statistic = readings.unit, "Rescaled median" if rescale else "Median"
    return Matchup(
        f"""SELECT {COLUMNS}, reference, reference_time, time_difference, {difference} AS difference
        FROM {_rescaled(reader, table) if rescale else table} ORDER BY {ORDER}""",
        [
            *overpass_fields(values._replace(quantity=replace(quantity, unit=unit)), statistic),
            described("reference", pa.float64(), f"The station's {readings.name}", unit=unit),
            described("reference_time", pa.timestamp("us"), "When the station took its reading, in UTC"),
            described("time_difference", pa.float64(), "The satellite's time less the station's", unit="s"),
            described("difference", pa.float64(), "The satellite's value less the station's", unit=unit),
        ],
    )


def validation(
    values: Measurements,
    read: Callable[[Quantity | None], Readings],
    within: str | float,
    window: amounts.Duration,
    by: str | Sequence[str] | None,
    rescale: bool,
    relation: Callable[[str, list[pa.Field]], DuckDBPyRelation],
) -> Validation:
    reader, quantity, names = values.selection.lake, values.quantity, groups(by, list(GROUPS))
    metres, seconds = amounts.metres(within, "within"), amounts.seconds(window, "window")
    if seconds is None:
        raise UsageError(f"a validation needs a {option('window')}, such as 30min")
    if rescale and quantity.turn:
        raise UsageError(f"{quantity.name} is a direction, which cannot be rescaled")
    readings = read(None if rescale else quantity)
    pairs = _paired(values, readings, metres, seconds, rescale)
    scored = scores(reader, f"({pairs.query})", names, replace(quantity, unit=readings.unit), rescale)
    return Validation(relation(*pairs), relation(*scored), readings.good, readings.flagged)
