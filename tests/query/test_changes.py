"""A query or a check that a run overtakes, and one whose file is really lost."""

import os
import pickle
import shutil
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pytest
from typer.testing import CliRunner

import orbitlake
from orbitlake.cli import app
from orbitlake.errors import StoreChangedError
from orbitlake.query.session import Session
from orbitlake.store.folder import Folder
from orbitlake.store.upkeep import verify
from tests.store.stores import fdm, put

pytestmark = pytest.mark.usefixtures("no_catalog")
ROWS = "SELECT time, latitude, longitude, swh FROM cryosat_fdm"
FETCHES = {
    **{name: lambda rows, name=name: getattr(rows, name)() for name in ("fetchall", "df", "pl", "to_arrow_table")},
    "stream": lambda rows: rows.arrow().read_all(),
    "capsule": pa.table,
    "rows": lambda rows: list(rows.iter_rows()),
    "text": repr,
    "derived": lambda rows: rows.filter("true").limit(99).fetchnumpy()["time"],
}


@pytest.fixture(scope="module")
def unmerged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unmerged")
    for number in (1, 2):
        assert orbitlake.ingest(put(folder / f"in{number}", fdm(10 * number)), folder / "lake").ok
    return folder / "lake"


@pytest.fixture
def store(unmerged, tmp_path):
    return shutil.copytree(unmerged, tmp_path / "lake")


def test_every_fetch_says_to_run_it_again_and_then_succeeds(store):
    lakes = [orbitlake.open(store) for _ in FETCHES]
    relations = [lake.sql(ROWS) for lake in lakes]
    assert orbitlake.compact(store).after
    for rows, fetch in zip(relations, FETCHES.values(), strict=True):
        with pytest.raises(StoreChangedError, match="Run it again") as caught:
            fetch(rows)
        assert isinstance(caught.value, duckdb.IOException)  # which earlier releases raised
        assert isinstance(rows, duckdb.DuckDBPyRelation)
        assert len(fetch(rows)) >= len(rows) == 12
    assert type(pickle.loads(pickle.dumps(caught.value))) is StoreChangedError


def test_a_scan_says_to_run_it_again(store):
    lake = orbitlake.open(store)
    scans = [lake.scan("cryosat_fdm"), lake.scan("products"), lake.scan("altimetry")]
    orbitlake.compact(store)
    for frame in scans:
        for fetch in (pl.LazyFrame.collect, lake.to_xarray):
            with pytest.raises(StoreChangedError, match="Run it again") as caught:
                fetch(frame)
            assert isinstance(caught.value, FileNotFoundError | duckdb.IOException)


@pytest.mark.parametrize(
    "analyse",
    [lambda lake: lake.grid("cryosat_fdm", "swh", "30deg"), lambda lake: lake.export(ROWS, f"{lake.path}.csv")],
)
def test_an_overtaken_analysis_says_to_run_it_again(store, analyse, monkeypatch):
    run = Session.run

    def overtaken(session, statement):
        rows = run(session, statement)
        if rows is not None and "cryosat_fdm" in statement:
            orbitlake.ingest(put(store.parent / "more", fdm(100 + 10 * len(taken))), store)
            taken.append(orbitlake.compact(store))
        return rows

    taken = []
    monkeypatch.setattr(Session, "run", overtaken)
    with pytest.raises(StoreChangedError, match="Run it again"):
        analyse(orbitlake.open(store))


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_bytes(b"?" * 99)], ids=["lost", "damaged"])
def test_a_real_fault_advises_verify_though_the_store_has_changed(store, spoil):
    lake, path = orbitlake.open(store), next(store.glob("cryosat_fdm/*/*/*"))
    rows = lake.sql(ROWS)
    orbitlake.ingest(put(store.parent / "later", fdm(9 * 86400)), store)
    spoil(path)
    for fetch in (rows.fetchall, lambda: lake.sql(ROWS).df(), lambda: lake.scan("cryosat_fdm").collect()):
        with pytest.raises(orbitlake.QueryError, match="verify") as caught:
            fetch()
        assert not isinstance(caught.value, StoreChangedError)


def test_a_fault_of_the_query_itself_keeps_duckdbs_error(store):
    with pytest.raises(duckdb.ConversionException) as caught:
        orbitlake.open(store).sql("SELECT product::INT FROM cryosat_fdm").fetchall()
    assert type(caught.value) is duckdb.ConversionException


def test_verify_neither_waits_for_a_run_nor_writes(store):
    before = {path: path.stat().st_mtime_ns for path in store.rglob("*")}
    with Folder(str(store)).lock(None):
        assert orbitlake.verify(store, waiting=pytest.fail).ok
    assert before == {path: path.stat().st_mtime_ns for path in store.rglob("*")}


def test_runs_go_on_during_verify_and_are_no_fault(store, monkeypatch):
    def check(*arguments):
        monkeypatch.setattr(verify, "is_intact", is_intact)
        orbitlake.compact(store, waiting=pytest.fail)
        return is_intact(*arguments)

    is_intact = verify.is_intact
    monkeypatch.setattr(verify, "is_intact", check)
    assert orbitlake.verify(store).ok
    assert verify.is_intact is is_intact


def test_a_file_that_comes_and_is_about_to_go_during_verify_is_not_extra(store, monkeypatch):
    def ingesting(*arguments):
        orbitlake.ingest(put(store.parent / "more", fdm(100)), store)
        return faults(*arguments)

    def merging(disk):
        found = notes(disk)
        monkeypatch.setattr(Folder, "delete", lambda *_: None)  # the run stands still after its commits
        orbitlake.compact(store)
        return found

    faults, notes = verify.faults, verify.notes
    monkeypatch.setattr(verify, "faults", ingesting)
    monkeypatch.setattr(verify, "notes", merging)
    assert orbitlake.verify(store).faults == []


@pytest.mark.parametrize("route", ["name", "link", "working directory"])
def test_a_path_that_is_not_utf_8_is_refused_before_anything_is_made(unmerged, tmp_path, monkeypatch, route):
    (folder := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()
    (tmp_path / "link").symlink_to(folder)
    monkeypatch.chdir(folder if route == "working directory" else tmp_path)
    monkeypatch.setenv("PREFECT_HOME", str(folder / "prefect"))
    store = {"name": f"{folder}/lake", "link": "link/lake"}.get(route, "lake")
    source = str(unmerged.parent / "in1")
    commands = [["ingest", source], ["ingest", source, "--direct"], ["sql", "FROM products"], ["remove", "x"]]
    commands += [[name] for name in ("demo", "status", "verify", "compact", "describe", "serve")]
    for command in commands:
        error = CliRunner().invoke(app, [*command, "--store", store]).exception
        assert isinstance(error, orbitlake.UsageError), command
        assert "caf\\xe9/lake is not UTF-8" in str(error), command
    for call in (orbitlake.open, orbitlake.demo, lambda store: orbitlake.ingest(source, store)):
        with pytest.raises(orbitlake.UsageError, match="not UTF-8"):
            call(store)
    assert not os.listdir(folder)


def test_an_output_folder_that_is_not_utf_8_works_or_is_refused(unmerged, tmp_path, monkeypatch):
    (folder := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()
    monkeypatch.chdir(folder)
    with orbitlake.open(unmerged) as lake:
        lake.export(ROWS, "rows.csv")
        for name in ("rows.parquet", "rows.nc"):
            with pytest.raises(orbitlake.UsageError, match="not UTF-8"):
                lake.export(ROWS, name)
    assert os.listdir() == ["rows.csv"]
