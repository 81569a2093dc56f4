"""A tiny file's footer is short, and nothing that it describes is lost."""

import math

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import orbitlake
from orbitlake.store.folder import Folder
from orbitlake.store.parquet import files
from orbitlake.store.parquet.footer import PACKED, embedded, narrowed, unpacked, widened
from orbitlake.store.parquet.rewrite import rewrite
from tests.store.stores import fdm, put, tree_rows
from tests.store.test_files import written

pytestmark = pytest.mark.usefixtures("no_catalog")


def described(name, kind, **facts):
    return pa.field(name, kind, metadata={"description": f"Höhe, or what {name} holds. " * 9, **facts})


MEMBERS = pa.struct([described("flag", pa.int8(), labels='{"0": "sea"}'), described("lag", pa.int8(), unit="s")])
SCHEMA = pa.schema(
    [
        described("product", pa.string()),
        described("height", pa.float64(), unit="m", spec_name="H", exact="true"),
        described("echoes", pa.list_(pa.field("element", MEMBERS))),
        pa.field("bare", pa.decimal32(5, 2)),
    ],
    {"description": "A table", "owner": "user"},
)


def rows(first, count):
    heights = map(math.sqrt, range(first, first + count))
    return pa.RecordBatch.from_pylist([{"product": "P", "height": h, "echoes": [{"flag": 0}]} for h in heights], SCHEMA)


def test_any_reader_finds_a_tiny_files_units_and_orbitlake_finds_the_rest(tmp_path):
    schema = pq.read_schema(tmp_path / written(tmp_path, rows(0, 2)).staged)
    assert schema.field("height").metadata == {b"unit": b"m", b"exact": b"true"}
    assert schema.field("echoes").type.value_type.field("lag").metadata == {b"unit": b"s"}
    assert schema.metadata.items() > SCHEMA.metadata.items()
    assert narrowed(schema).equals(SCHEMA, check_metadata=True)
    with pytest.raises(pa.ArrowInvalid, match="damaged"):
        unpacked(schema.with_metadata({PACKED: schema.metadata[PACKED][:-9]}))


def test_tiny_files_merge_into_one_that_describes_itself_to_any_reader(tmp_path):
    parts = [written(tmp_path, rows(100 * number, 100)) for number in range(9)]
    assert all(PACKED in pq.read_schema(tmp_path / part.staged).metadata for part in parts)
    merged = rewrite(Folder(str(tmp_path)), parts)
    assert pq.read_schema(tmp_path / merged.staged).equals(widened(SCHEMA), check_metadata=True)
    assert merged.schema == parts[0].schema


def schemas(store):
    with orbitlake.open(store) as lake:
        return pa.schema([*lake.fields("cryosat_fdm"), *lake.fields("products")])


def test_compact_shortens_earlier_footers_once_and_a_lost_ledger_loses_no_description(tmp_path, monkeypatch):
    store, folder = tmp_path / "lake", tmp_path / "lake/cryosat_fdm"
    with monkeypatch.context() as earlier:
        earlier.setattr(files, "embedded", lambda schema, _: embedded(schema, math.inf))
        orbitlake.ingest([put(tmp_path / "old.DBL", fdm())], store)
    long = max(path.stat().st_size for path in folder.rglob("*.parquet"))
    orbitlake.ingest([put(tmp_path / "new.DBL", fdm(-200_000))], store)
    mixed = [pq.read_table(folder), pd.read_parquet(folder), pl.read_parquet(folder)]
    assert [*map(len, mixed), len(duckdb.read_parquet(f"{folder}/*/*/*"))] == [12] * 4

    before, fields = tree_rows(store), schemas(store)
    assert str(orbitlake.compact(store)).endswith("files rewritten")
    assert all(PACKED in pq.read_schema(path).metadata for path in store.glob("*/mission=*/*/*.parquet"))
    assert max(path.stat().st_size for path in folder.rglob("*.parquet")) < 0.8 * long
    (store / "_ledger.sqlite").unlink()
    assert str(orbitlake.compact(store)) == "nothing to merge"
    assert (tree_rows(store), orbitlake.verify(store).faults) == (before, [])
    assert schemas(store).equals(fields, check_metadata=True)
