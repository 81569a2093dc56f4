"""Where tracks cross, with each one's time and value interpolated to that point."""

import pyarrow as pa

from ...errors import UsageError
from ...layout.schema import described
from ...query.reader import Reader
from ...query.sql.text import double, identifier
from ...query.views.columns import SchemaColumn
from ..directions import turn_of, wrapped
from ..inputs import Rows
from ..progress import progress
from . import amounts
from .cells import RADIUS, Cells
from .sides import Matchup, read_sides
from .tracks import Tracks, tracks

_LEAST_ANGLE = 1
"""Degrees. Tracks that meet more flatly repeat each other, and where they cross is chance."""
_SAME_PASS = 30
"""Seconds. Within this, a satellite meets only its own track: in another product, or as its echoes' places zigzag."""
_AXES = (("y", "z"), ("z", "x"), ("x", "y"))


def _segments(tracks: Tracks, cells: Cells, microseconds: int) -> str:
    """Give each segment as its ends p and q and the normal n of its great circle, in every cell that it may touch."""

    def vector(end: str) -> list[str]:
        north, east = f"radians(_lat{end})", f"radians(_lon{end})"
        return [f"cos({north}) * cos({east})", f"cos({north}) * sin({east})", f"sin({north})"]

    parts = [
        *(
            f"{start} AS p{axis}, {end} AS q{axis}"
            for axis, start, end in zip("xyz", vector(""), vector("1"), strict=True)
        ),
        *(f"p{u} * (q{v} - p{v}) - p{v} * (q{u} - p{u}) AS n{axis}" for axis, (u, v) in zip("xyz", _AXES, strict=True)),
    ]
    rows = f"""(
        SELECT *, rowid AS _row, t0 AS _us, {", ".join(parts)} FROM {tracks.table}
        WHERE joined AND possible AND metres > 0 AND isfinite(v0) AND isfinite(v1)
    )"""
    return cells.reached(rows, f"degrees(metres / {double(RADIUS)})", f"({microseconds} + abs(t1 - t0))")


def _dot(one: str, other: str) -> str:
    return "(" + " + ".join(f"{one}{axis} * {other}{axis}" for axis in "xyz") + ")"


def _query(a: Tracks, b: Tracks, seconds: float | None, turn: float) -> str:
    cells = Cells.around(
        min(a.metres, b.metres) + abs(a.metres - b.metres) / 4, None if seconds is None else seconds + 3
    )
    microseconds, column = round((seconds or 0) * 1e6), a.value.name
    keys = [
        f"{letter}_{key}" for letter, each in (("a", a), ("b", b)) for key in each.keys if key in ("mission", "product")
    ]
    one_satellite = "a.mission = b.mission" if "mission" in a.keys and "mission" in b.keys else "true"
    point = (f"a.p{axis} + along_a * (a.q{axis} - a.p{axis}) AS {axis}" for axis in "xyz")
    a_value, b_value = (identifier(f"{letter}_{column}") for letter in "ab")

    first, second = (f"({side}.t0, {side}._lat, {side}._lon, {side}._lat1, {side}._lon1)" for side in "ab")

    def less(one: str, other: str) -> str:
        return wrapped(f"{one} - {other}", turn) if turn else f"{one} - {other}"

    def value(side: str) -> str:
        between = f"{side}.v0 + along_{side} * ({less(f'{side}.v1', f'{side}.v0')})"
        return wrapped(between, turn, f"least({side}.v0, {side}.v1) < 0") if turn else between

    # A segment crosses another's great circle if its ends lie on different sides. An end on the circle counts as
    # above it, so a crossing at a row is found in one of the row's two segments.
    return f"""
        WITH _crossings AS (
            SELECT DISTINCT a._row, b._row, {"".join(f"{key.replace('_', '.', 1)} AS {key}, " for key in keys)}
                {_dot("b.n", "a.p")} AS a0, {_dot("b.n", "a.q")} AS a1, a0 / (a0 - a1) AS along_a,
                {_dot("a.n", "b.p")} AS b0, {_dot("a.n", "b.q")} AS b1, b0 / (b0 - b1) AS along_b,
                a.t0 + (along_a * (a.t1 - a.t0))::BIGINT AS a_us, {value("a")} AS a_value,
                b.t0 + (along_b * (b.t1 - b.t0))::BIGINT AS b_us, {value("b")} AS b_value,
                abs({_dot("a.n", "b.n")}) / sqrt({_dot("a.n", "a.n")} * {_dot("b.n", "b.n")}) AS cosine,
                {", ".join(point)}
            FROM ({_segments(a, cells, microseconds)}) a JOIN ({_segments(b, cells, 0)}) b USING (_cell, _period)
            WHERE NOT (abs(a.t0 - b.t0) < {_SAME_PASS * 10**6} AND {one_satellite})
                {f"AND {first} < {second}" if a is b else ""}
                AND ({_dot("b.n", "a.p")} < 0) <> ({_dot("b.n", "a.q")} < 0)
                AND ({_dot("a.n", "b.p")} < 0) <> ({_dot("a.n", "b.q")} < 0)
        )
        SELECT degrees(atan2(z, sqrt(x * x + y * y))) AS latitude,
            (degrees(atan2(y, x)) + 180) % 360 - 180 AS longitude,
            make_timestamp(a_us) AS a_time, make_timestamp(b_us) AS b_time, (b_us - a_us) / 1e6 AS time_difference,
            a_value AS {a_value}, b_value AS {b_value}, {less("b_value", "a_value")} AS difference,
            {"".join(f"{key}, " for key in keys)} degrees(acos(least(cosine, 1))) AS angle
        FROM _crossings
        WHERE cosine <= cos(radians({_LEAST_ANGLE}))
            {"" if seconds is None else f"AND abs(b_us - a_us) <= {microseconds}"}
        ORDER BY a_us, b_us, x, y, z, {"".join(f"{key}, " for key in keys)} a_value, b_value, cosine
    """


def _fields(a: Tracks, b: Tracks, turn: float) -> list[pa.Field]:
    number, moment = pa.float64(), pa.timestamp("us")
    what = "The direction of b less that of a, the shorter way round" if turn else "The value of b less the value of a"
    return [
        described("latitude", number, "Latitude of the crossing", unit="degrees_north"),
        described("longitude", number, "Longitude of the crossing", unit="degrees_east"),
        described("time_difference", number, "The time of b less the time of a", unit="s"),
        described("difference", number, what, unit=a.unit * (a.unit == b.unit)),
        described("angle", number, "Angle between the tracks, up to 90", unit="degrees"),
        *(described(f"{letter}_time", moment, f"When track {letter} passed the crossing, in UTC") for letter in "ab"),
        *(
            field.with_name(f"{letter}_{name}")
            for letter, each in (("a", a), ("b", b))
            for name, field in (each.keys | {a.value.name: each.value}).items()
        ),
    ]


def crossings(
    reader: Reader,
    a: Rows,
    b: Rows,
    column: str,
    window: amounts.Duration,
    where: str | None,
    gap: amounts.Duration,
    direction: bool | None = None,
) -> Matchup:
    seconds, longest = amounts.seconds(window, "window"), amounts.seconds(gap, "gap")
    first, second = read_sides(reader, a, b, where, needs_time=True)
    with progress(reader, "Following the tracks"):
        one = tracks(reader, first, column, longest)
        other = one if second.query == first.query else tracks(reader, second, column, longest)
    if one.unit and other.unit and one.unit != other.unit:
        raise UsageError(f"{column} is in {one.unit} and {other.unit}. Convert one side in a query.")
    # Angles in radians are never half a turn of degrees apart, so taking a missing unit for degrees spoils none.
    turn = max(
        turn_of(SchemaColumn((column,), each.value), one.unit or other.unit or "degrees", direction)
        for each in (one, other)
    )
    return Matchup(_query(one, other, seconds, turn), _fields(one, other, turn))
