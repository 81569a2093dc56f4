"""A binned quantity as a CF Dataset."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ...messages import counted
from ...query.sql.text import identifier
from ...query.views.columns import SchemaColumn
from .. import cf
from ..chains import mixing
from ..keys import key_of
from ..lineage import traced
from ..quantity import Quantity
from ..selection import Selection
from .areas import cell_areas
from .binning import GridAxis, GridDefinition, binned
from .periods import Period
from .size import MemoryLimit, require_memory

_NO_FILL = {"_FillValue": None}
_PACKED = {"zlib": True, "complevel": 1, "shuffle": True}
_LATITUDE = {"standard_name": "latitude", "long_name": "Latitude of the cell's centre", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "Longitude of the cell's centre", "units": "degrees_east"}
_AREA = {"standard_name": "cell_area", "long_name": "Area of the cell on WGS 84", "units": "m2", "grid_mapping": "crs"}
OWN_NAMES = ("time", "latitude", "longitude", "x", "y", "side", "crs", "cell_area", "mean", "std", "count", "median")
_METHODS = {"mean": "mean", "std": "standard_deviation", "median": "median"}
_OF_DIRECTIONS = {
    "mean": "Averaged as directions: this is that of the mean unit vector, and is missing where they cancel out",
    "std": "The circular standard deviation of directions: sqrt(-2 ln R), where R is the mean unit vector's length",
    "median": "Taken as directions, round the circle; missing where they spread over half a turn or more",
}


def _span(axis: GridAxis, numbers: NDArray[np.int64]) -> range:
    """Span the cells that have data, and at least two: GDAL takes a cell's size from the step between centres."""
    first, last = int(numbers.min()), int(numbers.max())
    if first == last:
        first, last = (first - 1, last) if axis.ends and last == axis.ends[-1] else (first, last + 1)
    return range(first, last + 1)


def _coordinate(
    name: str, values: NDArray[Any], bounds: NDArray[Any], attributes: dict[str, str]
) -> dict[str, xr.Variable]:
    encoding = _NO_FILL | ({"dtype": "f8", **cf.TIME, "units": "hours since 1970-01-01"} if name == "time" else {})
    return {
        name: xr.Variable(name, values, attributes | {"bounds": f"{name}_bounds"}, dict(encoding)),
        f"{name}_bounds": xr.Variable((name, "side"), bounds, None, dict(encoding)),
    }


def _frame(definition: GridDefinition, columns: range, rows: range) -> xr.Dataset:
    """Make the grid's coordinates. A projection's rows run from the top, as NSIDC's do; latitudes ascend."""
    crs = definition.projection.crs
    x, y = definition.x.edges(columns), definition.y.edges(rows)
    if crs.is_geographic:
        axes = [("latitude", y, _LATITUDE | {"axis": "Y"}), ("longitude", x, _LONGITUDE | {"axis": "X"})]
    else:
        metres = crs.axis_info[0].unit_conversion_factor
        unit = "m" if metres == 1 else f"{metres!r} m"
        axes = [
            (name, edges, {"standard_name": f"projection_{name}_coordinate", "units": unit, "axis": name.upper()})
            for name, edges in (("y", y[::-1]), ("x", x))
        ]
    mapping = crs.to_cf()
    if mapping.get("grid_mapping_name") == "polar_stereographic":  # CF requires it, and pyproj may leave it out
        mapping.setdefault("latitude_of_projection_origin", 90.0 if definition.projection.domain.north == 90 else -90.0)
    frame = xr.Dataset({"crs": ((), np.int32(0), mapping)})
    for name, edges, attributes in axes:
        bounds = np.column_stack([edges[:-1], edges[1:]])
        frame = frame.assign(_coordinate(name, bounds.mean(axis=1).round(10), bounds, attributes))
    (up, y, _), (across, x, _) = axes
    frame["cell_area"] = xr.Variable((up, across), cell_areas(definition, x, y), _AREA, dict(_PACKED))
    if crs.is_geographic:
        return frame
    longitude, latitude = definition.projection.place(*np.meshgrid(frame["x"].values, frame["y"].values))
    return frame.assign_coords(
        latitude=xr.Variable(("y", "x"), latitude, _LATITUDE, dict(_PACKED)),
        longitude=xr.Variable(("y", "x"), longitude, _LONGITUDE, dict(_PACKED)),
    )


def _times(selection: Selection, period: Period, starts: NDArray[Any]) -> dict[str, xr.Variable]:
    ending = f"SELECT start + INTERVAL {period} FROM unnest(?::TIMESTAMP[]) AS starts(start) ORDER BY start"
    ends = selection.lake.session.connection.execute(ending, [starts.tolist()]).fetchall()
    bounds = np.column_stack([starts, np.array(ends, starts.dtype)]).astype("M8[ns]")
    attributes = {"standard_name": "time", "long_name": "Start of the period, in UTC", "axis": "T"}
    return _coordinate("time", bounds[:, 0], bounds, attributes)


def _attributes(quantity: Quantity, statistic: str, timed: bool) -> dict[str, str]:
    if statistic == "count":
        return {"long_name": f"Number of values of {quantity.name}", "units": "1", "grid_mapping": "crs"}
    method = _METHODS[statistic]
    attributes = {
        "long_name": f"{quantity.title}: {method.replace('_', ' ')}",
        **cf.units(quantity.unit or ("1" if quantity.is_flag else "")),
        "cell_methods": f"area: {'time: ' * timed}{method}",
        "cell_measures": "area: cell_area",
        "grid_mapping": "crs",
    }
    # A second latitude or longitude would be taken for the grid's own.
    if statistic != "std" and quantity.standard_name not in ("", "latitude", "longitude"):
        attributes["standard_name"] = quantity.standard_name
    if quantity.turn:
        attributes["comment"] = _OF_DIRECTIONS[statistic]
    elif statistic == "std":
        spread = "the values in decibels" if quantity.in_decibels else "the values"
        attributes["comment"] = f"Of {spread}, with n - 1 degrees of freedom"
    elif quantity.in_decibels:
        attributes["comment"] = "Decibels were averaged as linear power, and the result converted back to decibels"
    return attributes


def _group(selection: Selection, name: str, values: NDArray[Any]) -> xr.Variable:
    """Make the coordinate of a column that the grid is split by, with its unit and its codes' labels."""
    column = SchemaColumn((name,), *traced(selection.lake, f"SELECT {identifier(name)} FROM {selection.source}"))
    attributes: dict[str, Any] = {"long_name": column.description or name, **cf.units(column.unit)}
    if column.labels:
        meanings = " ".join(cf.word(label) or code for code, label in column.labels.items())
        attributes |= {"flag_values": np.array([*map(int, column.labels)]), "flag_meanings": meanings}
    return xr.Variable(name, values, attributes, dict(_NO_FILL))


def gridded(
    selection: Selection,
    quantity: Quantity,
    definition: GridDefinition,
    period: Period | None,
    median: bool,
    by: Sequence[str],
) -> xr.Dataset:
    statistics = ["mean", "std", "count", *(["median"] if median else [])]
    memory = MemoryLimit(selection, len(statistics))
    keys = dict(key_of(selection, name) for name in by)
    require_memory(memory, selection, quantity, definition, period, list(keys))
    with memory.indexing():
        found = binned(selection, quantity, definition, statistics, period, list(keys))
    if mixed := mixing(selection, by):
        warnings.warn(mixed, stacklevel=2)
    for number, name in enumerate(by):
        if (lacking := pd.isna(found[f"k{number}"])).any():
            warnings.warn(
                f"{counted(int(found['count'][lacking].sum()), 'value')} without {name} left out", stacklevel=2
            )
            found = {key: values[~lacking] for key, values in found.items()}
    if not found["x"].size:
        place = f"a place on {definition.name or definition.projection.crs.name}"
        raise selection.empty_error(
            f"{'a time, ' if period else ''}{''.join(f'{name}, ' for name in by)}{place} and a value of {quantity.name}"
        )
    columns, rows = (
        definition.x.cells or _span(definition.x, found["x"]),
        definition.y.cells or _span(definition.y, found["y"]),
    )
    labels = {name: found[f"k{n}"].astype(kind) for n, (name, kind) in enumerate(zip(by, keys.values(), strict=True))}
    labels |= {"time": found["period"]} if period else {}
    layers = {name: pd.factorize(values, sort=True) for name, values in labels.items()}
    shape = [len(values) for _, values in layers.values()]
    memory.require(math.prod(shape), len(rows), len(columns))

    frame, geographic = _frame(definition, columns, rows), definition.projection.crs.is_geographic
    if period:
        frame = frame.assign(_times(selection, period, layers["time"][1]))
    frame = frame.assign_coords({name: _group(selection, name, layers[name][1]) for name in by})
    dimensions = (*layers, *frame["cell_area"].dims)
    cells = found["y"] - rows[0] if geographic else rows[-1] - found["y"], found["x"] - columns[0]
    chunks = (*[1] * len(layers), min(len(rows), 512), min(len(columns), 512))
    variables = {}
    for name in statistics:
        values = np.full((*shape, len(rows), len(columns)), 0 if name == "count" else np.nan)
        values[*(numbers for numbers, _ in layers.values()), *cells] = found.pop(name)
        attributes, encoding = _attributes(quantity, name, bool(period)), _PACKED | {"chunksizes": chunks}
        variables[name] = xr.Variable(dimensions, values, attributes, encoding)
    facts = cf.provenance(
        title=f"{quantity.name} of {selection}, gridded",
        query="" if selection.is_frame else f"SELECT {quantity.name} FROM {selection.rows}",
        grid=definition.name,
        domain=f"Rows were taken from {definition.projection.domain}",
        comment=variables["mean"].attrs.get("comment", ""),
    )
    return xr.Dataset(variables, attrs=facts).merge(frame, compat="override", combine_attrs="override")
