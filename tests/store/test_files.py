"""One Parquet file: its values, its encodings and its bounds."""

from decimal import Decimal

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from orbitlake.store.folder import Folder
from orbitlake.store.parquet import unscaled
from orbitlake.store.parquet.bounds import Bounds
from orbitlake.store.parquet.encoding import GROUP_ROWS
from orbitlake.store.parquet.files import FileWriter, Partition
from orbitlake.store.parquet.footer import widened


def scaled(values, kind, mask=None):
    return pa.array(values, pa.int32() if kind.byte_width == 4 else pa.int64(), mask=mask).view(kind)


def sample(rows):
    chance, count = np.random.default_rng(0), np.arange(rows)
    noise = chance.integers(-(10**17), 10**17, rows)
    return pa.record_batch(
        {
            "product": pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["P"]),
            "record": pa.array(count // 256, pa.int32()),
            "time": pa.array(1000 + count // 256, pa.timestamp("us")),
            "latitude": scaled(np.linspace(-70_000_001, 80_000_001, rows).astype(int), pa.decimal64(10, 6)),
            "longitude": scaled(count % 100 - 50, pa.decimal32(5, 1), count % 100 == 0),
            "noise": scaled(noise, pa.decimal64(18, 3), count % 1001 == 0),
            "nested": pa.StructArray.from_arrays([scaled(count, pa.decimal32(9, 2))], ["member"]),
        }
    )


def written(folder, *batches):
    writer = FileWriter(Folder(str(folder)), Partition("table", "mission", "2015-03-01"), batches[0].schema)
    for batch in batches:
        writer.add(batch, {"P": len(batch)})
    return writer.finish()


@pytest.mark.parametrize("rows", [1000, GROUP_ROWS])
def test_values_types_and_bounds_are_the_same_in_a_small_file_and_a_large_one(tmp_path, rows):
    batch = sample(rows)
    file = written(tmp_path, batch, batch.slice(5, 200))
    path = tmp_path / file.staged
    expected = pa.Table.from_batches([batch, batch.slice(5, 200)]).cast(widened(batch.schema))
    assert pq.read_table(path).equals(expected)
    assert pl.read_parquet(path).drop("product").equals(pl.DataFrame(expected.drop_columns("product")))
    query = f"SELECT count(*), max(latitude), min(longitude) FROM '{path}' WHERE latitude > 80"
    assert duckdb.sql(query).fetchall() == [(1, Decimal("80.000001"), Decimal((rows - 1) % 100 - 50) / 10)]
    assert file.bounds == pytest.approx(
        Bounds(1000, 1000 + (rows - 1) // 256, -70.000001, 80.000001, -4.9, 4.9, 4), 1e-12
    )
    assert file.bounds.latitude_min < -70.000001 < 80.000001 < file.bounds.latitude_max


def test_a_large_file_spends_no_time_on_what_saves_no_room(tmp_path):
    group = pq.read_metadata(tmp_path / written(tmp_path, sample(GROUP_ROWS)).staged).row_group(0)
    columns = {column.path_in_schema: column for column in map(group.column, range(group.num_columns))}
    assert "DELTA_BINARY_PACKED" not in columns["record"].encodings
    assert "DELTA_BINARY_PACKED" in columns["latitude"].encodings
    assert (columns["noise"].compression, columns["latitude"].compression) == ("UNCOMPRESSED", "ZSTD")


def _failing(*_):
    raise AttributeError("a later pyarrow")


@pytest.mark.parametrize(
    ("name", "fault"), [("rescale", _failing), ("rescale", lambda *_: None), ("unscaled", lambda table: table[::-1])]
)
def test_the_shortcut_for_decimals_gives_way_to_the_plain_writer_if_it_differs_or_raises(tmp_path, name, fault):
    quick = written(tmp_path, sample(GROUP_ROWS))
    unscaled.is_proven.cache_clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(unscaled, name, fault)
        patch.setattr("orbitlake.store.parquet.files.rescale", _failing)
        plain, was_proven = written(tmp_path, sample(GROUP_ROWS)), unscaled.is_proven()
    unscaled.is_proven.cache_clear()
    assert (was_proven, unscaled.is_proven()) == (False, True)
    assert (tmp_path / plain.staged).read_bytes() == (tmp_path / quick.staged).read_bytes()
    assert plain.bounds == quick.bounds


def test_bounds_are_unknown_for_a_column_that_is_null_or_absent_and_allow_for_nan(tmp_path):
    batch = pa.record_batch({"time": pa.nulls(2, pa.timestamp("us")), "latitude": [1.5, float("nan")]})
    assert written(tmp_path, batch).bounds == pytest.approx(Bounds(None, None, 1.5, 1.5, None, None, 7))
