"""Converts one leaf's raw values to an Arrow array of its column's type, with fills, scales and wrapping."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from ..sources.data import pooled
from .columns import Columns
from .model import Leaf, Level
from .rows import from_rows
from .segments import Piece, Values

Builder = Callable[[Piece], pa.Array]


def from_numpy(kind: pa.DataType, values: Values, valid: Values | None = None) -> pa.Array:
    """Wrap values as an Arrow array without a copy, and with a validity bitmap only if a value is missing."""
    return pa.Array.from_buffers(kind, len(values), [_bitmap(valid), pa.py_buffer(values)], 0 if valid is None else -1)


def _bitmap(booleans: Values | None) -> pa.Buffer | None:
    return None if booleans is None else pa.py_buffer(np.packbits(booleans.ravel(), bitorder="little"))


def with_nulls(array: pa.Array, rows: Values, only_zeros: bool) -> pa.Array:
    """Make these rows null in a freshly built array of fixed-width values."""
    bitmap, values = array.buffers()
    if only_zeros:
        rows = rows[~np.frombuffer(values, np.uint8).reshape(len(array), -1)[rows].any(axis=1)]
    bits = np.full((len(array) + 7) // 8, 255, np.uint8) if bitmap is None else np.frombuffer(bitmap, np.uint8).copy()
    np.bitwise_and.at(bits, rows >> 3, ~(1 << (rows & 7)).astype(np.uint8))
    return pa.Array.from_buffers(array.type, len(array), [pa.py_buffer(bits), values])


def _native(raw: Values, dtype: Any) -> Values:
    if raw.size < 1 << 16:
        return raw.astype(dtype, order="C")
    values = pooled(raw.size, dtype).reshape(raw.shape)
    np.copyto(values, raw, casting="unsafe")
    return values


def leaf_builder(leaf: Leaf, kind: pa.DataType, rows: Level) -> Builder:
    """Return the function that builds a leaf's array. All that depends on the layout alone is decided here, once."""

    def spread(piece: Piece, values: Values) -> Values:
        if leaf.level == rows or not values.size:
            return values if leaf.level == rows else values[:0]
        return piece.spread(values.reshape(piece.rows(leaf.level), -1), leaf.level, rows)

    def boolean(piece: Piece) -> pa.Array:
        values = piece.booleans(leaf)
        valid = piece.valid_words(leaf)
        if leaf.any:
            values = np.asarray((values if valid is None else values * valid).any(axis=-1))
            valid = None if valid is None else np.asarray(valid.any(axis=-1))
        values, valid = spread(piece, values), None if valid is None else spread(piece, valid)
        return pa.Array.from_buffers(kind, values.size, [_bitmap(valid), _bitmap(values)])

    def time(piece: Piece) -> pa.Array:
        stamps = piece.instants(leaf)
        valid = None if stamps.valid.all() else spread(piece, stamps.valid)
        return from_numpy(kind, spread(piece, stamps.recorded).ravel(), valid)

    def string(piece: Piece) -> pa.Array:
        if isinstance(piece, Columns):
            row = {"texts": piece.raw(leaf).ravel().tolist()}
            array = from_rows([row], pa.schema({"texts": pa.list_(kind)})).column(0).chunk(0).values
        elif leaf.bits:
            array = _fixed_strings(piece.blocks[leaf.segment].view(leaf, f"V{leaf.bits // 8}"), kind)
        else:
            assert piece.rest is not None
            array = _strings(kind, *piece.rest)
        return array if leaf.level == rows else array.take(spread(piece, np.arange(len(array))).ravel())

    if leaf.kind in ("int", "uint", "float"):
        return _number_builder(leaf, kind, spread)
    return time if leaf.kind == "time" else string if leaf.kind in ("text", "bytes") else boolean


def validity(piece: Piece, leaf: Leaf, values: Values, spread: Callable[[Values], Values] = np.ravel) -> Values | None:
    """Return a mask of the leaf's raw `values`, spread and flat, that are not null; None if no value is null."""
    valid = piece.valid_words(leaf)
    valid = None if valid is None else spread(valid).ravel()
    tests = [values != fill for fill in leaf.fills]
    if leaf.valid:
        tests.append((values >= leaf.valid[0]) & (values <= leaf.valid[1]))
    for passed in tests:
        if np.count_nonzero(passed) < len(values):  # cheaper to call than `all`
            valid = passed if valid is None else valid & passed
    return valid


def _number_builder(leaf: Leaf, kind: pa.DataType, spread: Callable[[Piece, Values], Values]) -> Builder:
    scaled, wide = pa.types.is_decimal(kind), kind.bit_width == 128
    factor = 10 ** (kind.scale - leaf.decimals) if scaled else 1
    rescaled = (leaf.multiplier, leaf.addend) != (1, 0)
    dtype: Any
    if wide or rescaled:
        dtype = np.uint64 if leaf.kind == "uint" and leaf.bits == 64 else np.int64
    else:
        dtype = _storage(leaf, kind)
    half_turn = 180 * 10**leaf.decimals if leaf.wraps else 0

    def build(piece: Piece) -> pa.Array:
        values = spread(piece, _native(piece.raw(leaf), dtype)).ravel()
        valid = validity(piece, leaf, values, lambda mask: spread(piece, mask))
        if rescaled:
            if not leaf.fits_int64:
                return _long_decimals(leaf, values, valid, kind)
            values = values * leaf.multiplier + leaf.addend
        if half_turn and len(values):
            values = _wrap(values, half_turn)
        if not wide:
            values = values.astype(_storage(leaf, kind)) if rescaled else values
            return from_numpy(kind, values if factor == 1 else values * factor, valid)
        if factor == 1:
            return from_numpy(kind, _limbs(values), valid)
        return from_numpy(pa.decimal128(38, leaf.decimals), _limbs(values), valid).cast(kind)

    return build


def _storage(leaf: Leaf, kind: pa.DataType) -> np.dtype[Any]:
    letter = "f" if leaf.kind == "float" else "u" if pa.types.is_unsigned_integer(kind) else "i"
    return np.dtype(f"{letter}{kind.byte_width}")


def _limbs(values: Values) -> Values:
    limbs = pooled(2 * len(values), np.int64).reshape(-1, 2)
    limbs[:, 0], limbs[:, 1] = values, values >> 63 if values.dtype == np.int64 else 0
    return limbs


def _long_decimals(leaf: Leaf, raw: Values, valid: Values | None, kind: pa.DataType) -> pa.Array:
    """Scale values that can outgrow 64 bits when they are scaled."""
    import pyarrow.compute as pc  # slow to load, and seldom needed

    multiplier, addend = (Decimal(f"{number}e-{leaf.decimals}") for number in (leaf.multiplier, leaf.addend))
    values = from_numpy(pa.decimal128(20, 0), _limbs(raw), valid).cast(pa.decimal256(20, 0))
    return pc.add(pc.multiply(values, pa.scalar(multiplier)), pa.scalar(addend)).cast(kind)


def _wrap(values: Values, half_turn: int) -> Values:
    if values.dtype.kind == "f":
        # What is within the range must not be rounded by the arithmetic.
        outside = ((values < -half_turn) | (values >= half_turn)) & np.isfinite(values)
        turned = values[outside] % (2 * half_turn)
        values[outside] = np.where(turned >= half_turn, turned - 2 * half_turn, turned)
        return values
    low, high = values.min(), values.max()
    if not (low >= -half_turn and high < 3 * half_turn) or values.dtype == np.uint64:
        values = values % (2 * half_turn)
        values = values.view(np.int64) if values.dtype == np.uint64 else values
    elif high < half_turn:
        return values
    return np.subtract(values, 2 * half_turn, out=values, where=values >= half_turn)


def _strings(kind: pa.DataType, content: Values, lengths: Values) -> pa.Array:
    offsets = np.append(0, np.cumsum(lengths)).astype(np.int32)
    return pa.Array.from_buffers(kind, len(lengths), [None, pa.py_buffer(offsets), pa.py_buffer(content)], 0)


def _fixed_strings(items: Values, kind: pa.DataType) -> pa.Array:
    width = items.itemsize
    codes = np.ascontiguousarray(items).ravel().view(np.uint8).reshape(-1, width)
    if pa.types.is_binary(kind):
        return _strings(kind, codes.ravel(), np.full(len(codes), width))
    kept = np.logical_or.accumulate(((codes != 32) & (codes != 0))[:, ::-1], axis=1)[:, ::-1]
    text = codes[kept].tobytes().decode("latin-1").encode()
    return _strings(kind, np.frombuffer(text, np.uint8), (kept * (1 + (codes >> 7))).sum(axis=1))
