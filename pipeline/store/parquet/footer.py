"""The Arrow schema in a file's footer.

Decimals are narrow in memory and 128 bits wide there, since only recent readers know Arrow's decimal32 and decimal64.
A tiny file has its columns' descriptions compressed. Units, and all that decides a value, stay where any reader looks.
"""

import base64
import json
import zlib
from collections.abc import Callable
from functools import lru_cache

import pyarrow as pa

PACKED = b"orbitlake:columns"
_PROSE = (b"description", b"spec_name", b"labels")


def _changed(schema: pa.Schema, change: Callable[[pa.Field], pa.Field]) -> pa.Schema:
    """Change every column, and every member of a struct."""

    def changed(field: pa.Field, is_item: bool = False) -> pa.Field:
        if pa.types.is_struct(kind := field.type):
            field = field.with_type(pa.struct(map(changed, kind)))
        elif pa.types.is_list(kind):
            field = field.with_type(pa.list_(changed(kind.value_field, True)))
        return field if is_item else change(field)  # a list's items have no description, and are always wide

    return pa.schema(map(changed, schema), schema.metadata)


def _wide(field: pa.Field) -> pa.Field:
    kind = field.type
    return field.with_type(pa.decimal128(kind.precision, kind.scale)) if pa.types.is_decimal(kind) else field


def _narrow(field: pa.Field) -> pa.Field:
    if not pa.types.is_decimal(kind := field.type) or kind.precision > 18:
        return field
    return field.with_type((pa.decimal32 if kind.precision <= 9 else pa.decimal64)(kind.precision, kind.scale))


def widened(schema: pa.Schema) -> pa.Schema:
    return _changed(schema, _wide)


def narrowed(schema: pa.Schema) -> pa.Schema:
    """Recover the schema that a file was written from."""
    return _changed(unpacked(schema), _narrow)


def _packed(schema: pa.Schema) -> pa.Schema:
    taken = []

    def take(field: pa.Field) -> pa.Field:
        facts = field.metadata or {}
        taken.append([facts.pop(key).decode() if key in facts else None for key in _PROSE])
        return field.with_metadata(facts) if facts else field.remove_metadata()

    bare = _changed(schema, take)
    text = base64.b85encode(zlib.compress(json.dumps(taken, separators=(",", ":")).encode(), 9))
    return bare.with_metadata((schema.metadata or {}) | {PACKED: text})


def unpacked(schema: pa.Schema) -> pa.Schema:
    """Give a tiny file's columns their descriptions back. Raise ArrowInvalid if those are damaged."""
    if PACKED not in (metadata := schema.metadata or {}):
        return schema

    def give(field: pa.Field) -> pa.Field:
        facts = {key: text for key, text in zip(_PROSE, taken.pop(0), strict=True) if text is not None}
        return field.with_metadata(facts | (field.metadata or {})) if facts else field

    try:
        taken = json.loads(zlib.decompress(base64.b85decode(metadata.pop(PACKED))))
        return pa.schema(_changed(schema, give).remove_metadata(), metadata or None)
    except (zlib.error, ValueError, IndexError) as error:
        raise pa.ArrowInvalid("the descriptions of the file's columns are damaged") from error


@lru_cache(64)
def _encoded(serialized: bytes, tiny: bool) -> bytes:
    schema = widened(pa.ipc.read_schema(pa.py_buffer(serialized)))
    return base64.b64encode((_packed(schema) if tiny else schema).serialize())


def embedded(schema: pa.Schema, size: float) -> bytes:
    """Encode the schema of a file whose rows take `size` bytes. The file is tiny if its schema would take more."""
    whole = _encoded(serialized := schema.serialize().to_pybytes(), False)
    return min(whole, _encoded(serialized, True), key=len) if size < len(whole) else whole
