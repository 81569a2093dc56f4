"""How each column of a file is encoded and compressed."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

GROUP_ROWS = 1 << 17
"""A row group of SZF samples is then a minute or two of track, so a box query skips nearly all of them."""

_SEARCHED = ("product", "record", "time", "latitude", "longitude")
"""Only these vary slowly enough for a row group's extremes to tell anything."""

_SLACK = 0.03
"""The quicker encoding may add this many bytes a value."""


def _leaves(path: str, kind: pa.DataType) -> Iterator[tuple[str, pa.DataType]]:
    if pa.types.is_struct(kind):
        for member in kind:
            yield from _leaves(f"{path}.{member.name}", member.type)
    elif pa.types.is_list(kind):
        yield from _leaves(f"{path}.list.element", kind.value_type)
    else:
        yield path, kind


def _is_stored_as_integer(kind: pa.DataType) -> bool:
    return (
        pa.types.is_integer(kind) or pa.types.is_timestamp(kind) or (pa.types.is_decimal(kind) and kind.precision <= 18)
    )


def writer_options(schema: pa.Schema) -> dict[str, Any]:
    """Measurements change little from row to row, so integers are stored as differences.

    Splitting byte streams is faster, but DuckDB before 2.0 cannot read integers stored that way.
    """
    leaves = [leaf for field in schema for leaf in _leaves(field.name, field.type)]
    return {
        "compression": "zstd",
        "compression_level": 3,
        "store_decimal_as_integer": True,
        "use_dictionary": [path for path, kind in leaves if pa.types.is_dictionary(kind) or pa.types.is_string(kind)],
        "column_encoding": {path: "DELTA_BINARY_PACKED" for path, kind in leaves if _is_stored_as_integer(kind)},
        "write_statistics": [name for name in _SEARCHED if name in schema.names],
        "data_page_size": 4 << 20,
        "write_batch_size": GROUP_ROWS,
        "max_rows_per_page": 2 * GROUP_ROWS,
    }


def _trial(sample: pa.Table, options: dict[str, Any]) -> list[pq.ColumnChunkMetaData]:
    footers: list[pq.FileMetaData] = []
    pq.write_table(
        sample, pa.MockOutputStream(), len(sample), metadata_collector=footers, store_schema=False, **options
    )
    group = footers[0].row_group(0)
    return [group.column(number) for number in range(group.num_columns)]


def tuned_options(group: pa.Table) -> dict[str, Any]:
    """Choose a large file's encodings by trial on an eighth of its first row group.

    A column that repeats itself is as small without differences, which are slow to take; and noise does not compress.
    """
    usual: dict[str, Any] = writer_options(group.schema) | {"compression_level": 1}
    sample = group.slice(len(group) // 2, len(group) // 8 + 1)
    encodings, codecs = dict(usual["column_encoding"]), {}
    trials = (_trial(sample, usual), _trial(sample, usual | {"column_encoding": None}))
    for delta, plain in zip(*trials, strict=True):
        path, size, slack = delta.path_in_schema, delta.total_compressed_size, _SLACK * delta.num_values
        # What is null in the sample may be anything further on.
        repeats = plain.total_compressed_size <= size + slack and plain.total_uncompressed_size > 8 * size
        codecs[path] = "zstd"
        if path in encodings and repeats and plain.total_uncompressed_size > delta.num_values:
            del encodings[path]
        elif size > delta.num_values and size >= 0.998 * delta.total_uncompressed_size:
            codecs[path] = "none"
    levels = {path: 1 for path, codec in codecs.items() if codec == "zstd"}
    return usual | {"column_encoding": encodings, "compression": codecs, "compression_level": levels}
