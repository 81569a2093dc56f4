"""A result that is ready to be written: its rows under distinct names, and what is known of its columns."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa
from duckdb import DuckDBPyRelation

from ...query.reader import Reader
from ...query.sql.row_text import distinct_names
from ...query.sql.text import identifier
from ...query.views.columns import item_type
from ..inputs import Input
from ..lineage import ORIGIN, traced

KEPT_FACTS = (b"description", b"unit", b"labels", b"clock", b"spec_name", b"standard_name")


@dataclass(frozen=True)
class Result:
    query: str
    rows: DuckDBPyRelation
    fields: list[pa.Field]
    """Each column's field, which has its metadata and its members'."""

    def named(self, role: str) -> list[str]:
        """List the columns that are a row's `time`, `latitude` or `longitude`, the likeliest first."""
        names = [field.name for field in self.fields]
        found = [name for each in (role, f"a_{role}", f"b_{role}") for name in names if name.lower() == each]
        found += [field.name for field in self.fields if (field.metadata or {}).get(ORIGIN) == role.encode()]
        return list(dict.fromkeys(found))

    def described(self, schema: pa.Schema) -> pa.Schema:
        """Add what is known of each column to the schema of the rows."""
        return pa.schema(_described(schema, self.fields), schema.metadata)


def _described(fields: Iterable[pa.Field], known: Iterable[pa.Field]) -> list[pa.Field]:
    sources = {field.name: field for field in known}

    def kind(actual: pa.DataType, source: pa.DataType) -> pa.DataType:
        if pa.types.is_list(actual):
            return pa.list_(actual.value_field.with_type(kind(actual.value_type, source)))
        if pa.types.is_struct(actual) and pa.types.is_struct(item_type(source)):
            return pa.struct(_described(actual, item_type(source)))
        return actual

    def one(field: pa.Field, source: pa.Field) -> pa.Field:
        facts = {key: text for key, text in (source.metadata or {}).items() if key in KEPT_FACTS}
        return field.with_type(kind(field.type, source.type)).with_metadata((field.metadata or {}) | facts)

    return [one(field, sources[field.name]) if field.name in sources else field for field in fields]


def result_of(reader: Reader, given: Input) -> Result:
    rows = given.bound(reader)
    names = distinct_names(rows.columns)
    # DuckDB would write its 128-bit integers, such as any sum of integers, to Parquet as doubles.
    casts = ("::DECIMAL(38)" if kind.id.endswith("hugeint") else "" for kind in rows.types)
    columns = (
        f"#{number}{cast} AS {identifier(name)}"
        for number, (cast, name) in enumerate(zip(casts, names, strict=True), 1)
    )
    known = traced(reader, given.query, rows.columns)
    distinct = rows.project(", ".join(columns))
    return Result(
        given.text, distinct, [field.with_name(name) for field, name in zip(known, distinct.columns, strict=True)]
    )
