"""Queries keep to the memory, threads and temporary folder that they are given."""

import gc
import os
import tempfile

import pytest
from typer.testing import CliRunner

import orbitlake
from orbitlake.cli import app
from orbitlake.config import load_config
from orbitlake.config.limits import Resources
from orbitlake.query import connection

LARGE = "CREATE TEMP TABLE large AS SELECT hash(i) AS a, hash(i + 1) AS b, hash(i + 2) AS c FROM range(1500000) t(i)"
SETTINGS = "SELECT current_setting('memory_limit'), current_setting('threads'), current_setting('temp_directory')"


@pytest.fixture(autouse=True)
def spill(tmp_path, monkeypatch):
    (folder := tmp_path / "spill").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr("orbitlake.config.limits._configured", Resources())
    monkeypatch.chdir(tmp_path)
    return folder


def test_a_query_spills_into_a_private_folder_that_goes_with_the_lake(crafted_store, spill):
    with orbitlake.open(crafted_store, memory_limit="24MB", threads=1) as lake:
        lake.sql(LARGE)
        (folder,) = spill.iterdir()
        assert (folder.stat().st_mode & 0o777, os.listdir()) == (0o700, ["spill"])
        assert sum(file.stat().st_size for file in folder.iterdir()) > 1e6
    assert not os.listdir(spill)


def test_the_folder_of_an_unclosed_lake_lasts_as_long_as_its_relations(crafted_store, spill):
    rows = orbitlake.open(crafted_store).sql("FROM cryosat_l2i")
    gc.collect()
    assert (len(rows), len(os.listdir(spill))) == (6, 1)
    del rows
    gc.collect()
    assert not os.listdir(spill)


def test_a_scan_of_a_view_keeps_to_its_lakes_limits(crafted_store, spill, tmp_path, monkeypatch):
    parents, make = [], connection._spill_folder
    with orbitlake.open(crafted_store, temp_directory=tmp_path) as lake:
        monkeypatch.setattr(connection, "_spill_folder", lambda parent: parents.append(parent) or make(parent))
        assert len(lake.scan("altimetry").collect())
    assert (set(parents), os.listdir(tmp_path)) == ({str(tmp_path)}, ["spill"])


def test_arguments_override_variables_which_override_the_file(crafted_store, tmp_path, monkeypatch):
    (tmp_path / "orbitlake.toml").write_text('[query]\nmemory_limit = "1GiB"\nthreads = 5\ntemp_directory = "."')
    monkeypatch.setenv("ORBITLAKE_QUERY_THREADS", "3")
    with orbitlake.open(crafted_store) as one, orbitlake.open(crafted_store, threads=7) as other:
        assert [lake.sql(SETTINGS).fetchall()[0][1] for lake in (one, other)] == [3, 7]
    printed = CliRunner().invoke(app, ["sql", SETTINGS, "--format", "csv", "--store", str(crafted_store)]).stdout
    assert printed.splitlines()[1].startswith(f"1.0 GiB,3,{tmp_path}/orbitlake-spill-")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("memory_limit", each) for each in ("lots", "4", "-1GB", "1MB", "80%", 4)),
        *(("threads", each) for each in (0, "two", 1.5)),
        ("temp_directory", "s3://bucket/spill"),
    ],
)
def test_a_wrong_limit_is_refused_wherever_it_is_given(crafted_store, tmp_path, monkeypatch, key, value):
    with pytest.raises(orbitlake.UsageError, match=f"`{key}`: must be"):
        orbitlake.open(crafted_store, **{key: value})
    (tmp_path / "own.toml").write_text(f"[query]\n{key} = {value!r}")
    with pytest.raises(orbitlake.UsageError, match=rf"own.toml: query\.{key}:? must be"):
        load_config("own.toml")
    monkeypatch.setenv(variable := f"ORBITLAKE_QUERY_{key.upper()}", str(value))
    with pytest.raises(orbitlake.UsageError, match=f"{variable}: must be"):
        load_config()


def test_a_missing_folder_is_named(crafted_store):
    with pytest.raises(orbitlake.UsageError, match=r"absent as temp_directory: No such"):
        orbitlake.open(crafted_store, temp_directory="absent").sql("SELECT 1")


def test_a_full_folder_is_named_with_what_to_do(crafted_store, spill):
    with orbitlake.open(crafted_store, memory_limit="24MB", threads=1, temp_directory=spill) as lake:
        lake.sql("SET max_temp_directory_size = '1MB'")  # by default, DuckDB sets it to the room on the disk
        for statement in (LARGE, "SELECT md5(i::VARCHAR) FROM range(1500000) t(i) ORDER BY 1"):
            with pytest.raises(orbitlake.QueryError, match=f"{spill} is full.*`temp_directory`"):
                lake.sql(statement).to_arrow_table()
