"""`publish`: other engines get `lake.sql`'s rows, and only the days that have changed are rewritten."""

import json
import os
import resource
import shutil
from collections import Counter

import dask.dataframe as dd
import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import orbitlake
from orbitlake.analysis.export import publishing
from orbitlake.query.views.columns import item_type, walk
from tests.query.editions import l2i
from tests.query.test_mappings import DAY, SHORTEST, product, with_views
from tests.store.stores import at_each_step, compact, fdm, name_of, put, remove

FIRST, SECOND, LATER = (f"mission=cryosat-2/date=2015-03-{day:02}" for day in (1, 2, 31))


def publish(store, view, output):
    with orbitlake.open(store) as lake:
        return lake.publish(view, output)


def counted(rows):
    return Counter(map(repr, rows.fetchall()))


def days(output):
    """Each day's rows, as a plain reader finds them."""
    return {path.parent: counted(duckdb.read_parquet(str(path))) for path in output.rglob("*.parquet")}


def changes(store, view, output):
    """Publish, check the rows against SQL's and the report against the files, and give the days written and deleted."""

    def files():
        return {str(path.parent.relative_to(output)): path.stat().st_mtime_ns for path in output.rglob("*.parquet")}

    before = files()
    done, after = publish(store, view, output), files()
    assert done.written == sorted(day for day in after if after[day] != before.get(day))
    assert (done.deleted, done.unchanged) == (sorted(before.keys() - after), len(after) - len(done.written))
    with orbitlake.open(store) as lake:
        rows = lake.sql(f"FROM newest('{view}')" if view in lake.tables else f"FROM {view}")
        found = duckdb.read_parquet(f"{output}/*/*/*.parquet", hive_partitioning=True)
        assert counted(found.select(*rows.columns)) == counted(rows)
    return done.written, done.deleted


@pytest.fixture
def take(tmp_path, no_catalog):
    def ingest(content, **options):
        path = put(tmp_path / "incoming" / f"{len(list(tmp_path.glob('incoming/*')))}.DBL", content)
        assert orbitlake.ingest(path, tmp_path / "lake", **options).ok
        return name_of(content)

    return ingest


@pytest.mark.parametrize("name", ["altimetry", "backscatter_triplets", "gras_occultations", "cryosat_l1b_20hz"])
def test_polars_and_dask_read_the_rows_of_sql_in_plain_types_with_units(demo_store, tmp_path, name):
    with orbitlake.open(demo_store) as lake:
        done, fields = lake.publish(name, tmp_path), lake.fields(name)
        wanted = lake.sql(f"FROM newest('{name}')" if name in lake.tables else f"FROM {name}").pl()
    order = [column for column, kind in wanted.schema.items() if not kind.is_nested()]
    found = pl.read_parquet(tmp_path).select(wanted.columns)
    assert_frame_equal(found.sort(order), wanted.sort(order), check_exact=True)
    assert done.rows == len(wanted) > 0

    frame = dd.read_parquet(tmp_path, columns=order, dtype_backend="pyarrow").compute()
    found = pl.from_pandas(frame.astype({"mission": str, "date": str})).with_columns(pl.col("date").str.to_date())
    assert_frame_equal(found.sort(order), wanted.select(order).sort(order), check_exact=True)

    path = next(tmp_path.rglob("*.parquet"))
    schema = pq.read_schema(path)
    units = {column.name: column.unit for column in walk(fields) if column.unit}
    assert units == {column.name: column.unit for column in walk(schema) if column.unit} != {}
    assert units == json.loads(pl.read_parquet_metadata(path)["units"])
    kinds = {item_type(column.field.type) for column in walk(schema)}
    assert {kind for kind in kinds if pa.types.is_integer(kind) or pa.types.is_floating(kind)} == {
        pa.int64(),
        pa.float64(),
    }
    assert schema.field("time").type == pa.timestamp("us")


def test_only_the_days_whose_rows_changed_are_rewritten(take, tmp_path):
    def changed():
        return changes(tmp_path / "lake", "altimetry", tmp_path / "out")

    across = take(fdm())
    take(fdm(29 * DAY))
    assert changed() == ([FIRST, SECOND, LATER], [])
    take(fdm(3600))
    assert changed() == ([SECOND], [])
    compact(tmp_path / "lake")
    assert changed() == ([], [])
    take(fdm(3600, seed=1))
    assert changed() == ([SECOND], [])
    remove(tmp_path / "lake", across)
    assert changed() == ([SECOND], [FIRST])
    assert not (tmp_path / "out" / FIRST).exists()
    (tmp_path / "out" / LATER / "orbitlake.parquet").write_bytes(b"cut")
    (tmp_path / "out" / SECOND / "orbitlake.parquet").unlink()
    assert changed() == ([SECOND, LATER], [])


@pytest.mark.parametrize("name", ["altimetry", "cryosat_l2i"])
def test_a_better_edition_that_began_in_the_month_before_takes_a_day_s_rows(take, tmp_path, name):
    start, places = "2015-02-28T23:59:58", (tmp_path / "lake", name, tmp_path / "out")
    take(l2i(start, range(60, 80)))
    assert changes(*places) == ([FIRST], [])
    better = take(l2i(start, range(70), counter=2))
    assert changes(*places) == ([february := "mission=cryosat-2/date=2015-02-28", FIRST], [])
    assert len(pl.read_parquet(tmp_path / "out")) == 80
    remove(tmp_path / "lake", better)
    assert changes(*places) == ([FIRST], [february])


def test_a_changed_mapping_rewrites_the_days_that_it_changes(tmp_path, no_catalog):
    path = product(tmp_path / "toy.nc", [0, 1, 2, 3 * DAY, 40 * DAY])
    orbitlake.draft([path], tmp_path / "draft", table="toy")

    def mapped(text):
        orbitlake.ingest(
            path, tmp_path / "lake", layouts=with_views(tmp_path / "draft", tmp_path / "own", altimetry=text)
        )
        return [[day[-5:] for day in each] for each in changes(tmp_path / "lake", "altimetry", tmp_path / "out")]

    assert mapped(SHORTEST) == [["01-01", "01-04", "02-10"], []]
    assert mapped(SHORTEST.replace("quality = 0", "true") + " WHERE latitude < 70") == [["01-01"], ["02-10"]]
    assert mapped(SHORTEST) == [["01-01", "02-10"], []]


def test_unchanged_days_are_not_read(take, tmp_path, monkeypatch):
    take(fdm())
    publish(tmp_path / "lake", "altimetry", tmp_path / "out")
    take(fdm(29 * DAY))
    read, write = [], publishing._Month.write
    monkeypatch.setattr(publishing._Month, "write", lambda *given: read.append(given[1].date) or write(*given))
    publish(tmp_path / "lake", "altimetry", tmp_path / "out")
    assert read == ["2015-03-31"]


def test_the_checksum_tells_apart_what_a_hash_of_columns_does_not():
    rows = ["[]::INT[], 0", "NULL::INT[], 0", "[0], 0", "[0, 0], 0", "[NULL]::INT[], 0", "[0], NULL::INT"]
    assert len({duckdb.sql(f"SELECT {publishing._CHECKSUM} FROM (SELECT {row})").fetchall()[0] for row in rows}) == 6


def test_a_kill_at_any_step_leaves_whole_days_and_the_next_run_mends_the_rest(take, tmp_path, monkeypatch):
    store, output = tmp_path / "lake", tmp_path / "out"
    across = take(fdm())
    publish(store, "cryosat_fdm", output)
    before, copies = days(output), []
    remove(store, across)
    added = take(fdm(60))
    with monkeypatch.context() as patch:
        at_each_step(patch, lambda: copies.append((days(output), shutil.copytree(output, tmp_path / str(len(copies))))))
        publish(store, "cryosat_fdm", output)
    after = days(output)
    assert len(copies) > 5
    for seen, _ in copies:
        assert all(seen.get(day) in (before.get(day), after.get(day)) for day in {*seen, *before, *after})
    remove(store, added)
    take(fdm())  # The first rows are back, so a receipt that outlived its file would pass for true.
    for _, copy in copies:
        changes(store, "cryosat_fdm", copy)
        assert not (copy / "_staging").exists()


def test_a_write_that_fails_is_a_plain_message_and_keeps_the_old_days(take, tmp_path):
    places, limits = (tmp_path / "lake", "cryosat_fdm", tmp_path / "out"), resource.getrlimit(resource.RLIMIT_FSIZE)
    take(fdm())
    publish(*places)
    before = days(tmp_path / "out")
    take(fdm(60))
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(orbitlake.OrbitlakeError, match=r"^cannot publish [^{]*: File too large$"):
            publish(*places)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert days(tmp_path / "out") == before
    assert changes(*places) == ([SECOND], [])


def test_a_run_that_replaces_files_meanwhile_is_outlasted(take, tmp_path, monkeypatch):
    take(fdm())
    take(fdm(60))
    write, waiting = publishing._Month.write, [compact]

    def late(*given):
        if waiting:
            waiting.pop()(tmp_path / "lake")
        return write(*given)

    monkeypatch.setattr(publishing._Month, "write", late)
    assert changes(tmp_path / "lake", "cryosat_fdm", tmp_path / "out") == ([FIRST, SECOND], [])


def test_what_is_someone_else_s_is_refused_or_left(take, tmp_path):
    store, output = tmp_path / "lake", tmp_path / "it's [out]"
    name = take(fdm())
    publish(store, "cryosat_fdm", output)
    theirs = put(tmp_path / "theirs" / FIRST / "orbitlake.parquet", b"theirs")
    other = shutil.copytree(store, tmp_path / "other")
    (tmp_path / "linked").mkdir()
    (tmp_path / "linked" / "mission=cryosat-2").symlink_to(theirs.parent.parent)
    for given, said in [
        ((store, "cryosat_fdm", tmp_path / "theirs"), "not published there"),
        ((store, "altimetry", output), "holds cryosat_fdm; publish altimetry"),
        ((other, "cryosat_fdm", output), "of another store"),
        ((store, "altimetry", output / "inner"), "is inside"),
        ((store, "altimetry", store / "new"), "inside a store"),
        ((store, "altimetry", other / "new"), "inside a store"),
        ((store, "altimetry", theirs), "cannot publish in"),
        ((store, "altimetry", tmp_path / ("long" * 80)), "cannot publish in"),
        ((store, "altimetry", tmp_path / "linked"), "is a link"),
        ((store, "altimetry", "gs://bucket/x"), "s3:// URL"),
        ((store, "labels", tmp_path / "new"), "no mission and date"),
        ((store, "altimetri", tmp_path / "new"), "did you mean 'altimetry'"),
    ]:
        with pytest.raises(orbitlake.OrbitlakeError, match=said):
            publish(*given)
    assert os.listdir(tmp_path / "theirs") == ["mission=cryosat-2"]
    with orbitlake.open(store) as lake:
        lake.sql("CREATE VIEW waves AS SELECT 1")
        with pytest.raises(orbitlake.UsageError, match="session's own"):
            lake.publish("waves", tmp_path / "new")
    assert not (tmp_path / "new").exists()

    names = (f"{FIRST}/mine", f"{LATER}/orbitlake", "mission=mine/date=2015-13-45/orbitlake")
    kept = {put(output / f"{each}.parquet", b"mine"): b"mine" for each in names}
    remove(store, name)
    assert publish(store, "cryosat_fdm", output).deleted == [FIRST, SECOND]
    take(fdm(29 * DAY))
    with pytest.raises(orbitlake.UsageError, match="move it away"):
        publish(store, "cryosat_fdm", output)
    assert {path: path.read_bytes() for path in output.rglob("*.parquet")} == kept


def test_on_s3(s3, tmp_path, no_catalog):
    output, source = f"s3://{s3.name}/out", put(tmp_path / "a.DBL", fdm())
    orbitlake.ingest([source, put(tmp_path / "b.DBL", fdm(60))], s3.store)
    assert publish(s3.store, "cryosat_fdm", output).written == [FIRST, SECOND]
    assert publish(s3.store, "cryosat_fdm", output).unchanged == 2
    remove(s3.store, name_of(fdm()))
    done = publish(s3.store, "cryosat_fdm", output)
    assert (done.written, done.deleted) == ([SECOND], [FIRST])
    found = dd.read_parquet(output).compute()
    assert sorted(found.time) == sorted(orbitlake.read(tmp_path / "b.DBL")["cryosat_fdm"]["time"].to_pylist())
    for place, said in ((f"s3://{s3.name}", "not published there"), (f"{s3.store}/x", "inside a store")):
        with pytest.raises(orbitlake.UsageError, match=said):
            publish(s3.store, "cryosat_fdm", place)
