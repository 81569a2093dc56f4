"""Parquet and GeoParquet. DuckDB writes the rows; the units go into the Arrow schema that the footer carries."""

import base64
import json
import tempfile
from pathlib import Path

import pyarrow.parquet as pq
from duckdb import DuckDBPyRelation

from ...errors import UsageError
from ...query.sql.text import identifier, literal
from ...version import __version__
from ..extras import require
from ..files import require_utf_8
from .result import Result


def _with_points(result: Result) -> DuckDBPyRelation:
    rows = result.rows
    longitudes, latitudes = result.named("longitude"), result.named("latitude")
    if not (longitudes and latitudes):
        raise UsageError("GeoParquet needs a place: select the columns latitude and longitude too")
    if "geometry" in map(str.lower, rows.columns):
        raise UsageError("GeoParquet needs the name geometry for its points: give that column another")
    x, y = (f"{identifier(names[0])}::DOUBLE" for names in (longitudes, latitudes))
    point = f"CASE WHEN isfinite({x}) AND isfinite({y}) THEN 'POINT(' || {x} || ' ' || {y} || ')' END::GEOMETRY"
    return rows.project(f"*, ST_AsWKB({point}) AS geometry")


def _geo() -> str:
    """DuckDB would write this itself, but not for a result that has no points."""
    require("analysis", "pyproj")
    import pyproj

    column = {"encoding": "WKB", "geometry_types": ["Point"], "crs": pyproj.CRS(4326).to_json_dict()}
    return json.dumps({"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}})


def _copy(rows: DuckDBPyRelation, path: Path, facts: dict[str, str]) -> int:
    pairs = ", ".join(f"{literal(key)}: encode({literal(text)})" for key, text in facts.items())
    options = f"FORMAT parquet, COMPRESSION zstd, USE_TMP_FILE false, KV_METADATA {{{pairs}}}"
    require_utf_8(path)
    written = rows.query("_exported", f"COPY _exported TO {literal(str(path.absolute()))} ({options})")
    return 0 if written is None else written.fetchall()[0][0]


def write_parquet(result: Result, path: Path, *, geometry: bool) -> int:
    rows = _with_points(result) if geometry else result.rows
    facts = {"orbitlake_version": __version__, "query": result.query} | ({"geo": _geo()} if geometry else {})
    # Readers trust the Arrow schema, so it starts from their own reading of what DuckDB writes.
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "empty.parquet")
        _copy(rows.limit(0), empty, facts)
        schema = result.described(pq.read_schema(empty))
    return _copy(rows, path, facts | {"ARROW:schema": base64.b64encode(schema.serialize()).decode()})
