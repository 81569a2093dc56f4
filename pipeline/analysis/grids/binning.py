"""Cells on a projection, and the SQL that gathers rows into them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...messages import counted
from ...query.sql.text import double
from ..quantity import Quantity
from ..selection import Selection
from .periods import Period
from .projection import Domain, Floats, Projection

_HAIR = 1e-9
"""Of a cell. 0.3 / 0.1 is a little under 3 in floating point, yet 0.3 lies on an edge."""
_MOST_NUMBERED = 2**32


@dataclass(frozen=True)
class GridAxis:
    """Cell number n runs from `origin + n * step`, which it holds, to the next one's start, which it does not."""

    step: float
    origin: float = 0
    cells: range | None = None
    """None if the grid is to be as large as the data."""
    ends: range | None = None
    """Where the map itself ends, as at a pole, the first and last cells hold their outer edges too."""

    def number(self, position: str) -> str:
        """Write the SQL for the cell that holds a position."""
        return f"floor(({position}) * {double(1 / self.step)} + {double(_HAIR - self.origin / self.step)})"

    def kept(self, number: str) -> str:
        """Write the SQL for a cell's number, within the map's ends; null for a row that is not `usable`."""
        first, last = (self.ends[0], self.ends[-1]) if self.ends else (0, 0)
        ends = f"WHEN {number} < {first} THEN {first} WHEN {number} > {last} THEN {last}" if self.ends else ""
        return f"CASE WHEN NOT usable THEN NULL {ends} ELSE {number} END"

    def edges(self, cells: range) -> Floats:
        return (self.origin + self.step * np.arange(cells.start, cells.stop + 1)).round(10)


@dataclass(frozen=True)
class GridDefinition:
    projection: Projection
    x: GridAxis
    y: GridAxis
    name: str = ""


def measured(selection: Selection, quantity: Quantity, period: Period | None = None, by: Sequence[str] = ()) -> str:
    """Make a subquery of the rows, as `latitude`, `longitude`, `value`, perhaps `period`, and `k0` on for `by`."""
    selection.require("latitude", "longitude", *(["time"] if period else []))
    columns = f"latitude::DOUBLE AS latitude, longitude::DOUBLE AS longitude, {quantity.number} AS value"
    columns += "".join(f", {each} AS k{number}" for number, each in enumerate(by))
    if period:
        return f"(SELECT {columns}, {period.of_rows(selection)} AS period FROM {selection.rows} AND time IS NOT NULL)"
    return f"(SELECT {columns} FROM {selection.rows})"


def over_cells(selection: Selection, rows: str, definition: GridDefinition, query: str) -> dict[str, NDArray[Any]]:
    """Run a query on `_placed`: the `rows` with their cells' `x` and `y`. A place or value of no use is null.

    A filter would be plainer, but DuckDB would convert each stored decimal to a double twice. And a CASE is quick only
    where neighbouring rows take one branch, so none asks whether the value is null.
    """
    projection, anywhere = definition.projection, Domain()
    narrowed = "" if projection.domain == anywhere else f"WHERE {projection.domain.condition()}"
    with projection.in_sql(selection.lake.session.connection) as (x, y):
        return selection.fetch(f"""
            WITH _numbered AS (
                SELECT *, {definition.x.number(x)} AS x, {definition.y.number(y)} AS y,
                    ({anywhere.condition()}) IS TRUE AS usable
                FROM {rows} {narrowed}
            ), _placed AS (
                SELECT * REPLACE (
                    {definition.x.kept("x")} AS x, {definition.y.kept("y")} AS y,
                    CASE WHEN NOT isfinite(value) THEN NULL ELSE value END AS value
                ) FROM _numbered
            ) {query}""")


def _cell(definition: GridDefinition) -> tuple[str, str]:
    """Write the SQL for the columns to group by, and for a query of `_grouped` that gives its cells' `x` and `y`.

    On a grid with ends, one number stands for both. The remainder shows DuckDB its range, so that it can be an index.
    """
    axes = {"x": definition.x, "y": definition.y}
    inside = [f"{name} BETWEEN {axis.cells[0]} AND {axis.cells[-1]}" for name, axis in axes.items() if axis.cells]
    across, up = (axis.cells or axis.ends for axis in axes.values())
    if not (across and up and len(across) * len(up) < _MOST_NUMBERED):
        kept = " AND ".join([*inside, "abs(x) < 1e18 AND abs(y) < 1e18"])
        return "x, y", f"SELECT * REPLACE (x::BIGINT AS x, y::BIGINT AS y) FROM _grouped WHERE {kept}"
    width, first = len(across), across[0] + len(across) * up[0]
    number = f"CASE WHEN {' AND '.join(inside) or 'true'} THEN x + y * {double(width)} - {double(first)} END"
    x, y = f"cell::BIGINT % {width} + {across[0]} AS x", f"cell::BIGINT // {width} + {up[0]} AS y"
    cell = f"({number})::UINTEGER % {width * len(up)}::UINTEGER AS cell"
    return cell, f"SELECT {x}, {y}, * EXCLUDE (cell) FROM _grouped WHERE cell IS NOT NULL"


def binned(
    selection: Selection,
    quantity: Quantity,
    definition: GridDefinition,
    statistics: list[str],
    period: Period | None = None,
    by: Sequence[str] = (),
) -> dict[str, NDArray[Any]]:
    """Give `x`, `y`, perhaps `period` and `k0` on, and each statistic, for the cells that have rows."""
    cell, placed = _cell(definition)
    totals = {name: "count(value)" if name == "count" else quantity.aggregate(name) for name in statistics}
    columns = [cell, *["period"] * bool(period), *(f"k{number}" for number in range(len(by)))]
    columns += [f'{total} AS "{name}"' for name, total in totals.items()]
    # Behind OFFSET, the cells are filtered after grouping, so that no row is projected twice.
    grouped = f"SELECT {', '.join(columns)} FROM _placed GROUP BY ALL HAVING count(value) > 0 OFFSET 0"
    query = f", _grouped AS ({grouped}) {placed}"
    found = over_cells(selection, measured(selection, quantity, period, by), definition, query)
    for name in statistics if quantity.turn else ():
        if name != "std" and (lacking := int(np.isnan(found[name]).sum())):
            cause = "cancel out" if name == "mean" else "spread over half a turn or more"
            warnings.warn(f"there is no {name} in {counted(lacking, 'cell')}, whose directions {cause}", stacklevel=2)
    return found
