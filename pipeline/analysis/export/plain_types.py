"""The types of published columns, and the footers that give their units to pyarrow, Spark and the others."""

import base64
import json
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from ...query.views.columns import SchemaColumn, walk
from .result import KEPT_FACTS

_SPARK = {
    pa.bool_(): "boolean",
    pa.int64(): "long",
    pa.float64(): "double",
    pa.string(): "string",
    pa.binary(): "binary",
    pa.date32(): "date",
    pa.timestamp("us"): "timestamp_ntz",
}


def plain(field: pa.Field) -> pa.Field:
    """Give a column as SQL shows it, but with doubles for floats, and with only the facts that a reader can use."""

    def kind(given: pa.DataType) -> pa.DataType:
        if pa.types.is_struct(given):
            return pa.struct(map(plain, given))
        if pa.types.is_list(given):
            return pa.list_(pa.field("element", kind(given.value_type)))
        return pa.float64() if pa.types.is_floating(given) else given

    facts = {key: text for key, text in (field.metadata or {}).items() if key in KEPT_FACTS}
    return pa.field(field.name, kind(field.type), metadata=facts)


def _for_spark(kind: pa.DataType) -> Any:
    if pa.types.is_struct(kind):
        columns = (SchemaColumn((), field) for field in kind)
        fields = [
            {
                "name": column.field.name,
                "type": _for_spark(column.field.type),
                "nullable": True,
                "metadata": {"comment": column.meaning} | ({"unit": column.unit} if column.unit else {}),
            }
            for column in columns
        ]
        return {"type": "struct", "fields": fields}
    if pa.types.is_list(kind):
        return {"type": "array", "elementType": _for_spark(kind.value_type), "containsNull": True}
    return f"decimal({kind.precision},{kind.scale})" if pa.types.is_decimal(kind) else _SPARK[kind]


def footer(fields: Iterable[pa.Field]) -> dict[str, str]:
    """Describe plain columns three times: for Arrow's readers, for Spark, and as JSON for those that read neither."""
    schema = pa.schema(fields)
    return {
        "ARROW:schema": base64.b64encode(schema.serialize()).decode(),
        "org.apache.spark.sql.parquet.row.metadata": json.dumps(_for_spark(pa.struct(schema))),
        "units": json.dumps({column.name: column.unit for column in walk(schema) if column.unit}),
    }
