"""A user's data frame, of whichever library, as an Arrow table."""

import json
import math
import re
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import OrbitlakeError, UsageError

_PLACING = re.compile(r"lat(itude)?|lon(gitude)?|time", re.I)


def _from_pandas(frame: Any) -> pa.Table:
    """Keep each level of the index that says something, which mere row numbers do not."""
    if frame.index.names == [None] and frame.index.dtype.kind not in "iu":
        is_time = frame.index.dtype.kind == "M" and "time" not in frame.columns
        frame = frame.rename_axis("time" if is_time else "index")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    frame = frame.drop(columns=[name for name in frame.columns if str(frame[name].dtype) == "geometry"])
    return pa.Table.from_pandas(frame, preserve_index=False)


def _row_dimensions(dataset: Any) -> list[str]:
    """Find the dimensions that rows lie along. Any other, such as a waveform's, lies within a row."""
    spans = {name: each.dims for name, each in dataset.variables.items()}
    placing = (dims for name, dims in spans.items() if name in dataset.coords or _PLACING.fullmatch(str(name)))
    along = {dim for dims in placing for dim in dims} | {dims[0] for dims in spans.values() if dims}
    long = {dim for dim in along if dataset.sizes[dim] > 1}
    if not any(long <= set(dims) for dims in spans.values()):
        raise ValueError(f"no variable lies along all of {', '.join(sorted(long))}, so its rows would be repeated")
    return [dim for dim in dataset.dims if dim in along]


def _lists(dataset: Any, name: str, sizes: dict[str, int]) -> pa.Array:
    """Make a list of each row's values. A length that `to_xarray` wrote takes the padding off."""
    variable = dataset[name].variable
    inner = {dim: size for dim, size in variable.sizes.items() if dim not in sizes}
    values, shape = variable.set_dims(sizes | inner).values.ravel(), [math.prod(sizes.values()), *inner.values()]
    lengths = np.full(math.prod(shape[:-1]), shape[-1])
    if (stated := f"{list(inner)[-1].removesuffix('_index')}_length") in dataset and len(inner) == 1:
        lengths = np.nan_to_num(dataset[stated].variable.set_dims(sizes).values.ravel()).astype(int)
    lists = pa.array(values[(np.arange(shape[-1]) < lengths[:, None]).ravel()], from_pandas=True)
    for depth in reversed(range(1, len(shape))):
        lists = pa.ListArray.from_arrays(np.r_[0, lengths.cumsum()], lists)
        lengths = np.full(math.prod(shape[: depth - 1]), shape[depth - 1])
    return lists


def _described(field: pa.Field, attributes: dict[str, Any]) -> pa.Field:
    codes, meanings = np.ravel(attributes.get("flag_values", [])), str(attributes.get("flag_meanings", "")).split()
    is_enumeration = len(codes) == len(meanings) > 0 and codes.dtype.kind in "iu" and field.type != pa.bool_()
    facts = {
        "unit": attributes.get("original_units") or attributes.get("units"),
        "description": attributes.get("long_name"),
        "standard_name": attributes.get("standard_name"),
        "labels": is_enumeration and json.dumps(dict(zip(map(str, codes), meanings, strict=True))),
    }
    return field.with_metadata({key: str(text) for key, text in facts.items() if text})


def _from_xarray(dataset: Any) -> pa.Table:
    """Keep each variable's unit, description and labels. The bounds of cells are left out."""
    bounds = {(each.attrs | each.encoding).get("bounds") for each in dataset.variables.values()}
    dataset = dataset.drop_vars(bounds.intersection(dataset.variables))
    sizes = {dim: dataset.sizes[dim] for dim in _row_dimensions(dataset)}
    listed = [name for name, each in dataset.variables.items() if not sizes.keys() >= set(each.dims)]
    flat = dataset.drop_vars(listed).assign_coords(
        {dim: range(size) for dim, size in sizes.items() if dim not in dataset}
    )
    table = _from_pandas(flat.to_dataframe(list(sizes)))
    for name in listed:
        table = table.append_column(name, _lists(dataset, name, sizes))
    fields = (_described(each, dataset[each.name].attrs) if each.name in dataset else each for each in table.schema)
    return pa.Table.from_arrays(table.columns, schema=pa.schema(fields))


def _from_polars(frame: Any) -> pa.Table:
    import polars as pl

    try:
        return frame.lazy().collect().to_arrow()
    except OrbitlakeError:  # of a frame from `scan`
        raise
    except pl.exceptions.PolarsError as error:
        raise ValueError(str(error)) from None


def as_arrow(frame: Any) -> pa.Table:
    """Convert a frame of pandas or polars, an xarray Dataset, or anything that gives Arrow data. It is read once."""
    try:
        if hasattr(frame, "data_vars"):
            return _from_xarray(frame)
        if hasattr(frame, "reset_index") and hasattr(frame, "columns"):
            return _from_pandas(frame)
        if hasattr(frame, "collect_schema"):  # polars
            return _from_polars(frame)
        if isinstance(frame, list):  # of rows
            return pa.Table.from_struct_array(pa.array(frame))
        return frame if isinstance(frame, pa.Table) else pa.table(frame)
    except (TypeError, ValueError, AttributeError, pa.ArrowException) as error:
        raise UsageError(f"cannot take this {type(frame).__name__} as a table: {str(error).splitlines()[0]}") from None
