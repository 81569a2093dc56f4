"""A satellite's points round a site, gathered into one row for each time that it passes."""

import warnings

import numpy as np
import pyarrow as pa

from ...errors import UsageError
from ...layout.schema import described
from ...messages import option
from ...query.reader import Reader
from ...query.sql.text import double
from ..inputs import Rows
from ..matchups import amounts
from ..matchups.collocation import collocation
from ..matchups.sides import Matchup, fetch_row, materialize
from ..progress import progress
from ..stations.options import StationOptions
from .measurements import Measurements
from .readings import NAME, PLACED, passing, stations_of

GAP = "INTERVAL 5 MINUTE"
COLUMNS = "station, mission, time, distance, value, count, latitude, longitude"
ORDER = "station, time, mission, latitude, longitude"
_STRAY = 0.1
"""Of the radius. A station whose places differ by less is one site."""


def overpass_fields(values: Measurements, statistic: str = "Median") -> list[pa.Field]:
    return [
        described("station", pa.string(), "The station's name"),
        described("mission", pa.string(), "The satellite"),
        described("time", pa.timestamp("us"), "When the point closest to the station was measured, in UTC"),
        described("distance", pa.float64(), "From the station to the closest point", unit="m"),
        values.field("value", statistic),
        described("count", pa.int64(), "Number of points in the overpass"),
        described("latitude", pa.float64(), "Latitude of the station", unit="degrees_north"),
        described("longitude", pa.float64(), "Longitude of the station", unit="degrees_east"),
    ]


def gather(values: Measurements, sites: str, metres: float, window: float | None = None, span: str = "") -> str:
    """Make a table of the overpasses of `sites`, which have a `station`, a place, and a `time` that `window` is of.

    `span` is the SQL that bounds the satellite's times.
    """
    (selection, quantity), reader = values, values.selection.lake
    north, east, time = values.named("latitude"), values.named("longitude"), values.time()
    selection.require(*["latitude"] * (not north), *["longitude"] * (not east))
    points = f"""SELECT {time} AS time, {north} AS latitude, {east} AS longitude, {quantity.number} AS value,
        {values.optional("mission", "VARCHAR")}, {values.optional("rate", "VARCHAR")}
        FROM {selection.rows} AND {time} {span or "IS NOT NULL"}"""
    pairs = collocation(reader, points, sites, metres, window, False, None, StationOptions(), ordered=False).query
    site = "b_station, b_latitude, b_longitude, b_time, a_mission"
    # Directions that spread over half a turn have no median.
    median = f"coalesce({quantity.aggregate('median')}, {quantity.aggregate('mean') if quantity.turn else 'NULL'})"
    with progress(reader, "Finding overpasses"):
        table = materialize(
            reader,
            f"""
            WITH _points AS (
                SELECT {site}, a_time, a_value AS value, a_rate, distance,
                    a_time - lag(a_time) OVER (PARTITION BY {site} ORDER BY a_time) > {GAP} AS is_first
                FROM ({pairs}) WHERE isfinite(a_value)
            ), _numbered AS (
                SELECT *, count(*) FILTER (is_first) OVER (PARTITION BY {site} ORDER BY a_time) AS number FROM _points
            )
            SELECT b_station AS station, a_mission AS mission, arg_min(a_time, (distance, a_time)) AS time,
                min(distance) AS distance, {median} AS value, count(*) AS count,
                b_latitude AS latitude, b_longitude AS longitude, min(a_rate) < max(a_rate) AS is_mixed
            FROM _numbered GROUP BY {site}, number
            """,
        )
    if fetch_row(reader, f"SELECT bool_or(is_mixed) FROM {table}")[0]:
        values.warn_of_rates(f"Choose one rate by {option('where')}.")
    return table


def _as_stations(sites: Rows) -> Rows:
    """Take a latitude and a longitude, or a list of such pairs, for stations that are named by them."""
    given = sites.split(",") if isinstance(sites, str) and "," in sites else sites
    if not isinstance(given, tuple | list | np.ndarray):
        return sites
    try:
        places = np.array(given, float, ndmin=2)
    except (TypeError, ValueError):
        return sites
    if places.shape[1:] != (2,) or not (abs(places - [0, 90]) <= [90, 270]).all():
        raise UsageError(f"a site is a latitude and then a longitude, in degrees, not {sites}")
    return pa.table({"station": [f"{y},{x}" for y, x in places], "latitude": places[:, 0], "longitude": places[:, 1]})


def _fixed_sites(reader: Reader, given: Rows, metres: float, options: StationOptions) -> str:
    """Put each station at its commonest place. Without times, each place is a site of its own."""
    with stations_of(reader, _as_stations(given), options) as (frame, columns):
        places = materialize(
            reader,
            f"""SELECT {NAME}, latitude, longitude, count(time) AS readings FROM {frame}
            WHERE {PLACED} AND {passing(frame, columns, ["latitude", "longitude"])} GROUP BY 1, 2, 3""",
        )
    sites = f"""SELECT station, latitude, longitude, NULL::TIMESTAMP AS time FROM {places} QUALIFY readings = 0
        OR row_number() OVER (PARTITION BY station ORDER BY readings DESC, latitude, longitude) = 1"""
    (moved,) = fetch_row(
        reader,
        f"""SELECT min(station) FROM {places} p JOIN ({sites}) s USING (station) WHERE readings > 0
        AND builtin.great_circle(p.latitude, p.longitude, s.latitude, s.longitude) > {double(_STRAY * metres)}""",
    )
    if moved:
        advice = "Give its places without times, or use validate, which follows a station."
        raise UsageError(f"{moved} is not at one place: it moves, or several stations share the name. {advice}")
    return sites


def overpasses(values: Measurements, sites: Rows, within: str | float, options: StationOptions) -> Matchup:
    reader, metres = values.selection.lake, amounts.metres(within, "within")
    table = gather(values, _fixed_sites(reader, sites, metres, options), metres)
    if not fetch_row(reader, f"SELECT count(*) FROM {table}")[0]:
        warnings.warn(f"no value of {values.quantity.name} lies within {metres / 1000:g} km of a site", stacklevel=2)
    return Matchup(f"SELECT {COLUMNS} FROM {table} ORDER BY {ORDER}", overpass_fields(values))
