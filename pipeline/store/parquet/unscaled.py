"""Writing decimals as the integers that they are stored as.

pyarrow converts a decimal to its integer one value at a time, which is a fifth of the work of a large file. Given the
integers themselves, it writes the same pages. Only the schema at the start of the footer differs, and that is then
replaced by the one that pyarrow writes for the decimals. Each process proves this before it relies on it.
"""

import os
from functools import cache
from io import BytesIO
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .encoding import writer_options

_TRAILER = 8
"""A file ends with the footer's length and the magic word."""


def _plain(field: pa.Field) -> pa.Field:
    if pa.types.is_decimal32(field.type):
        return field.with_type(pa.int32())
    return field.with_type(pa.int64()) if pa.types.is_decimal64(field.type) and field.type.precision > 9 else field


def unscaled(table: pa.Table) -> pa.Table:
    """View the decimals as integers, without a copy."""
    schema = pa.schema(map(_plain, table.schema))
    columns = [
        column if column.type == kind else pa.chunked_array([chunk.view(kind) for chunk in column.chunks], kind)
        for column, kind in zip(table.columns, schema.types, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _empty_file(schema: pa.Schema) -> bytes:
    sink = pa.BufferOutputStream()
    pq.ParquetWriter(sink, schema, store_decimal_as_integer=True, store_schema=False).close()
    return sink.getvalue().to_pybytes()


def rescale(file: IO[bytes], schema: pa.Schema) -> pq.FileMetaData:
    """Give a file of unscaled tables their true schema. Return its footer, read back."""
    model = _empty_file(schema)
    true, plain = model[4:-_TRAILER], _empty_file(pa.schema(map(_plain, schema)))[4:-_TRAILER]
    shared = len(os.path.commonprefix([true[::-1], plain[::-1]]))  # noqa: RUF071
    true, plain = true[: len(true) - shared], plain[: len(plain) - shared]
    file.seek(-_TRAILER, os.SEEK_END)
    length = int.from_bytes(file.read(4), "little")
    start = file.seek(-_TRAILER - length, os.SEEK_END)
    written = file.read(length)
    footer = true + written[len(plain) :]
    footer += len(footer).to_bytes(4, "little") + b"PAR1"
    file.seek(start)
    file.write(footer)
    file.truncate()
    if written.startswith(plain):
        found = pq.read_metadata(pa.BufferReader(b"PAR1" + footer))
        if found.schema.equals(pq.read_metadata(pa.BufferReader(model)).schema):
            return found
    raise OSError(f"pyarrow {pa.__version__} writes a footer that this orbitlake does not know")


def _written(table: pa.Table) -> BytesIO:
    options = writer_options(table.schema)
    del options["column_encoding"]["longitude"]  # a large file has plain columns too
    with pq.ParquetWriter(file := BytesIO(), table.schema, store_schema=False, **options) as writer:
        writer.write_table(table, len(table) // 2)
        writer.add_key_value_metadata({"key": "value"})
    return file


@cache
def is_proven() -> bool:
    """Tell whether the shortcut gives the very bytes of the plain writer, with nulls, signs and statistics."""
    numbers = np.arange(-300, 300) ** 3
    kinds = {"latitude": pa.decimal64(18, 6), "longitude": pa.decimal32(9, 2), "height": pa.decimal64(10, 3)}
    try:
        valid = pa.py_buffer(np.packbits(numbers % 7 != 0))
        arrays = [
            pa.Array.from_buffers(kind, len(numbers), [valid, pa.py_buffer(numbers.astype(f"i{kind.byte_width}"))])
            for kind in kinds.values()
        ]
        table = pa.Table.from_arrays(arrays, list(kinds))
        rescale(short := _written(unscaled(table)), table.schema)
        return short.getvalue() == _written(table).getvalue()
    except Exception:  # whatever a later pyarrow may raise
        return False
